"""What the agency may spend, and what a timetable is worth under that budget."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.model.arrays import Floats
from gtfs_sync.vehicles.inference import COUNTS
from gtfs_sync.vehicles.usage import (
    BUS_SECONDS,
    BUSES_OUT,
    CYCLE_TIME,
    FEWEST,
    PAID_SECONDS,
    POOLED,
    PULL_OUTS,
    RUNNING_TIME,
    Fleets,
    VehicleModel,
    VehicleUsage,
)

ALL_FLEETS = -1
HOURS = "the budget in hours"


class Cap(NamedTuple):
    """A limit on the usage columns ``first:end`` of one ``row``, and its name for the planner.

    ``unit`` is how much of the usage makes a bus, a pull-out, an hour or a minute. The ``scope``
    says how it is counted, where that is not as in the summary.
    """

    row: int
    first: int
    end: int
    name: str
    unit: float = 1.0
    scope: str = ""


@dataclass(frozen=True, eq=False)
class Budget:
    """Caps and a price on the usage matrix of ``vehicles.usage``.

    Attributes
    ----------
    limits
        The most that may be used, in the cells that ``caps`` name.
    priced, rate
        The greatest of these columns, over all fleets, costs so many ride-seconds a unit.
    """

    fleets: Fleets
    caps: tuple[Cap, ...]
    limits: Floats
    priced: slice
    rate: float

    @classmethod
    def of(cls, model: VehicleModel, published: VehicleUsage, movable: list[int]) -> "Budget":
        """Return the budget for a night. Extra buses go to the fleet with most movable service."""
        night, settings = model.night, model.settings
        if settings.budget == "priced":
            if settings.fleet == "whole":
                priced, rate = model.bus_columns, settings.costs.bus * night.window.seconds
            else:
                priced, rate = slice(CYCLE_TIME, CYCLE_TIME + 1), settings.costs.bus
            return cls(model.fleets, (), published.matrix, priced, rate)
        if hours := settings.hours_budget:
            most = published.matrix[ALL_FLEETS, PAID_SECONDS]
            most += np.floor(hours.seconds(published.seconds_in_window[ALL_FLEETS]))
            cap = Cap(ALL_FLEETS, PAID_SECONDS, PAID_SECONDS + 1, HOURS, 3600)
            free = cls(model.fleets, (), published.matrix, slice(0, 1), 0.0)
            return free.with_caps([(cap, most)] if movable else [])
        timetable = night.timetable
        moves = (timetable.starts_in(night.window) & np.isin(timetable.line, movable)).nonzero()[0]
        fleet = model.fleets.of_route[night.network.line_route[timetable.line[moves]]]
        inferred = model.is_inferred(published.trips)[moves]
        several = np.count_nonzero(published.matrix[:ALL_FLEETS, RUNNING_TIME]) > 1
        caps = [
            cap._replace(scope=" for one agency and mode" * bool(several) + cap.scope)
            for row in np.unique(fleet).tolist()
            for cap in _fleet_caps(model, row, inferred[fleet == row].any())
        ]
        if movable:
            caps += _shared_caps(model, published)
        limits = published.matrix.copy()
        limits[:, BUS_SECONDS] += np.floor(settings.extra_hours_share * published.seconds_in_window)
        limits[:, BUSES_OUT:] = limits[:, BUSES_OUT:].max(axis=1, keepdims=True, initial=0)
        if movable:
            main = int(np.bincount(fleet, timetable.running_time[moves]).argmax())
            limits[[main, ALL_FLEETS]] += _extra(model, limits.shape[1])
        return cls(model.fleets, tuple(caps), limits, slice(0, 1), 0.0)

    def with_caps(self, caps: Iterable[tuple[Cap, float]]) -> "Budget":
        """Return the budget with further caps, each with the most that it allows."""
        every, limits = list(self.caps), self.limits.copy()
        for cap, most in caps:
            every.append(cap)
            limits[cap.row, cap.first : cap.end] = most
        return replace(self, caps=tuple(every), limits=limits)

    @property
    def counts(self) -> list[int]:
        """The columns with a cap or a price that take a matching to work out."""
        columns = {cap.first for cap in self.caps} | ({self.priced.start} if self.rate else set())
        columns |= {PULL_OUTS} if PAID_SECONDS in columns else set()
        counted = set(range(FEWEST, BUSES_OUT)) | (set() if self.fleets.by_blocks else {PULL_OUTS})
        return sorted(columns & counted)

    def excess(self, usage: Floats, cap: Cap) -> float:
        """Return by how much a usage matrix is over a cap; negative where it is under."""
        return float((usage - self.limits)[cap.row, cap.first : cap.end].max())

    def objective(self, evaluation: TimetableEvaluation) -> float:
        """Return the ride-seconds of all riders on time, plus the price of the buses."""
        score = evaluation.score
        return 60 * score.cost_per_rider * score.riders + self.price(evaluation.vehicles.matrix)

    def price(self, usage: Floats) -> float:
        """Return the ride-seconds charged for a usage matrix; 0 unless buses are priced."""
        return self.rate * float(usage[ALL_FLEETS, self.priced].max(initial=0))


def _fleet_caps(model: VehicleModel, row: int, inferred: bool) -> Iterator[Cap]:
    if model.minutes.size:
        yield Cap(row, BUSES_OUT, BUSES_OUT + len(model.minutes), "the cap on buses")
    yield from _count_caps(row, FEWEST) if inferred else ()
    yield Cap(row, PULL_OUTS, PULL_OUTS + 1, "the cap on pull-outs")
    yield Cap(row, BUS_SECONDS, BUS_SECONDS + 1, "the cap on bus-hours", 3600)
    if model.settings.budget == "today":
        yield Cap(row, RUNNING_TIME, RUNNING_TIME + 1, "the cap on running time", 60)


def _shared_caps(model: VehicleModel, published: VehicleUsage) -> Iterator[Cap]:
    """Yield the caps on all fleets together, where those on each do not imply them."""
    if np.count_nonzero(published.matrix[:ALL_FLEETS, BUSES_OUT:].any(axis=1)) > 1:
        yield Cap(ALL_FLEETS, BUSES_OUT, BUSES_OUT + len(model.minutes), "the cap on buses")
    yield from _count_caps(ALL_FLEETS, POOLED) if model.pools_fleets else ()


def _count_caps(row: int, first: int) -> Iterator[Cap]:
    for column, count in enumerate(COUNTS, first):
        scope = " with no layover" * (not count.layover)
        scope += f", counting {count.margin // 60} minutes either side" * bool(count.margin)
        yield Cap(row, column, column + 1, "the cap on buses", scope=scope)


def _extra(model: VehicleModel, columns: int) -> Floats:
    """Return what the extra buses add to a fleet's limits.

    One more bus may run all night. One fewer lowers the number of buses alone, and may cost a
    pull-out, since a bus that goes home in the window has to come out again.
    """
    buses, extra = model.settings.extra_buses, np.zeros(columns)
    extra[PULL_OUTS] = abs(buses)
    if buses > 0:
        extra[[RUNNING_TIME, BUS_SECONDS]] = buses * model.night.window.seconds
    extra[slice(FEWEST, None) if buses > 0 else model.bus_columns] = buses
    return extra
