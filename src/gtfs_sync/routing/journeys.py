"""The journeys that riders take on a timetable, and what they cost."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs
from gtfs_sync.model.costs import Costs
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.timetable import Timetable

_COLUMNS = (
    "row",
    "start",
    "end",
    "riders",
    "board",
    "alight",
    "walk",
    "buffer",
    "seated",
    "egress",
)


class Transfers(NamedTuple):
    """Every change of vehicle, from the call ``alight`` to the call ``board``.

    In seconds, ``wait`` is the time at the stop until the vehicle comes, ``dwell`` the time on
    board until it leaves, and ``slack`` how much later the rider could be and keep the ``buffer``.
    """

    journey: Longs
    alight: Ints
    board: Ints
    riders: Floats
    wait: Ints
    dwell: Ints
    slack: Ints
    buffer: Ints


@dataclass(frozen=True, eq=False)
class Journeys:
    """Each demand row's hours, cut into intervals in which all its riders travel alike.

    Attributes
    ----------
    row, start, end, riders
        The demand row, when the riders reach their origin, and how many they are. Intervals are
        sorted by row and time.
    board, alight
        Calls of ``timetable``, a column a leg, and -1 past the last leg. Unserved riders have
        no leg.
    walk, buffer
        Seconds before each leg. At a pulse the bus waits for the walk: the buffer is minus that.
    seated
        The legs for which riders stay on board from the one before.
    egress
        Seconds on foot after the last leg.
    """

    timetable: Timetable
    demand: Demand
    costs: Costs
    row: Ints
    start: Floats
    end: Floats
    riders: Floats
    board: Ints
    alight: Ints
    walk: Ints
    buffer: Ints
    seated: Flags
    egress: Ints

    def __len__(self) -> int:
        return len(self.row)

    def of_rows(self, first: int, end: int) -> "Journeys":
        """Return the intervals of the demand's rows ``first:end``."""
        intervals = slice(*np.searchsorted(self.row, [first, end]))
        return replace(self, **{name: getattr(self, name)[intervals] for name in _COLUMNS})

    def of_demand(self, demand: Demand) -> "Journeys":
        """Return the same journeys with the riders of a demand that has the same rows."""
        riders = demand.riders_between(self.row, self.start, self.end)
        return replace(self, demand=demand, riders=riders)

    @cached_property
    def time_on_foot(self) -> Ints:
        """The seconds that the walk before each leg takes out of the time until its departure."""
        return self.walk + np.minimum(self.buffer, 0)

    @cached_property
    def stranded(self) -> Flags:
        """Which intervals have no journey under the cost of being unserved."""
        return self.board[:, 0] < 0

    @cached_property
    def transfers(self) -> Transfers:
        """Every transfer."""
        journey, leg = np.nonzero((self.board[:, 1:] >= 0) & ~self.seated[:, 1:])
        alight, board = self.alight[journey, leg], self.board[journey, leg + 1]
        there = self.timetable.arrival[alight] + self.time_on_foot[journey, leg + 1]
        wait = np.maximum(0, self.timetable.arrival[board] - there)
        spare = self.timetable.departure[board] - there
        buffer, riders = np.maximum(self.buffer[journey, leg + 1], 0), self.riders[journey]
        return Transfers(journey, alight, board, riders, wait, spare - wait, spare - buffer, buffer)

    @cached_property
    def parts(self) -> dict[str, Floats]:
        """The mean ride-minutes of each interval's riders, for each of ``score.RIDER_PARTS``."""
        costs, timetable, transfers = self.costs, self.timetable, self.transfers
        journey, leg = np.nonzero(self.board >= 0)
        board, alight = self.board[journey, leg], self.alight[journey, leg]
        dwell = timetable.cumulative_dwell[alight] - timetable.cumulative_dwell[board + 1]
        rode = timetable.arrival[alight] - timetable.departure[board] - dwell
        first_wait, first_dwell = self._first_boarding()

        def by_interval(interval: Longs, seconds: Ints | Longs) -> Floats:
            return np.asarray(np.bincount(interval, seconds, len(self)) / 60)

        dwelling = by_interval(journey, dwell) + costs.first_wait_share * first_dwell / 60
        dwelling += by_interval(transfers.journey, transfers.dwell)
        staying, onward = np.nonzero(self.seated & (self.board >= 0))
        layover = timetable.departure[self.board[staying, onward]]
        dwelling += by_interval(
            staying, layover - timetable.arrival[self.alight[staying, onward - 1]]
        )
        return {
            "trips": costs.ride * by_interval(journey, rode),
            "walk": costs.walk * (self.walk.sum(axis=1) + self.egress) / 60,
            "holding": costs.stand * dwelling,
            "first_wait": costs.wait * costs.first_wait_share * first_wait / 60,
            "transfer_wait": costs.wait * by_interval(transfers.journey, transfers.wait),
            "transfer_penalty": np.bincount(transfers.journey, minlength=len(self))
            * float(costs.transfer),
            "stranded_cost": self.stranded * float(costs.stranded),
        }

    @cached_property
    def cost(self) -> Floats:
        """The mean ride-minutes of each interval's riders."""
        return np.asarray(np.sum(list(self.parts.values()), axis=0))

    def _first_boarding(self) -> tuple[Floats, Floats]:
        """Return the mean seconds of waiting for the first vehicle, and of dwell in it."""
        wait, stand = np.zeros(len(self)), np.zeros(len(self))
        served = np.flatnonzero(~self.stranded)
        call, walk = self.board[served, 0], self.walk[served, 0]
        early, late = self.start[served], self.end[served]
        comes = self.timetable.arrival[call] - walk
        riders, mean = self._coming(served, early, late)
        before, mean_before = self._coming(served, early, np.clip(comes, early, late))
        waiting = np.divide(before, riders, out=np.ones(len(call)), where=riders > 0)
        wait[served] = waiting * np.maximum(0, comes - mean_before)
        stand[served] = self.timetable.departure[call] - walk - mean - wait[served]
        return wait, np.maximum(0, stand)  # rounding may leave it a hair below

    def _coming(self, intervals: Longs, since: Floats, until: Floats) -> tuple[Floats, Floats]:
        """Return a measure of the riders of intervals between two times, and their mean time."""
        mass, mean, demand = until - since, (since + until) / 2, self.demand
        if demand.profiles is not None:
            row = self.row[intervals]
            own = np.flatnonzero(~demand.has_hours[row])
            origin = demand.origin[row[own]]
            mass[own], mean[own] = demand.profiles.between(origin, since[own], until[own])
        return mass, mean
