"""What the agency may spend, and what a timetable is worth under that budget."""

from dataclasses import dataclass

import numpy as np

from gtfs_sync.evaluation.evaluator import Assessment
from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.vehicles.fleet import BUSES, BUSES_NO_LAYOVER, DRIVING, TURNAROUND


@dataclass(frozen=True, eq=False)
class Budget:
    """Caps and prices on what routes use (see ``fleet``), pooled by agency and mode.

    Attributes
    ----------
    group
        The pool of each route.
    today
        What each route uses as published.
    caps
        A row a pool; infinite where there is no cap.
    rates
        Ride-seconds for each unit used.
    stranded_share
        The share of riders that may be stranded.
    """

    group: Ints
    today: Floats
    caps: Floats
    rates: Floats
    stranded_share: float

    @classmethod
    def of(
        cls, night: Night, settings: Settings, published: Assessment, movable: list[int]
    ) -> "Budget":
        """Return the budget for a night. Extra buses go to the pool with most movable buses."""
        pools = [(route.agency, route.mode) for route in night.network.routes]
        index = {pool: i for i, pool in enumerate(sorted(set(pools)))}
        group = np.array([index[pool] for pool in pools], dtype=np.int32)
        caps, rates = _pooled(group, published.usage), np.zeros(4)
        caps[:, TURNAROUND] = np.inf
        if settings.budget == "priced":
            caps[:] = np.inf
            if settings.fleet == "whole":
                rates[BUSES] = settings.costs.bus * night.window.seconds
            else:
                rates[TURNAROUND] = settings.costs.bus
        elif movable:
            routes = np.unique(night.network.line_route[movable])
            cap = caps[np.bincount(group[routes], published.usage[routes, BUSES]).argmax()]
            # An extra bus may drive all night; taking one away leaves the driving cap alone.
            cap[DRIVING] += max(0, settings.extra_buses) * night.window.seconds
            cap[[BUSES, BUSES_NO_LAYOVER]] += settings.extra_buses
        fewer = settings.extra_buses < 0 and settings.budget == "today"
        stranded_share = 1.0 if fewer else published.score.stranded_share
        return cls(group, published.usage, caps, rates, stranded_share)

    def left_for(self, routes: Ints) -> Floats:
        """Return the caps less what all other routes use."""
        others = self.today.copy()
        others[routes] = 0
        return self.caps - _pooled(self.group, others)

    def faults(self, assessment: Assessment) -> list[str]:
        """Name the caps that a timetable exceeds."""
        over = (_pooled(self.group, assessment.usage) - self.caps).max(axis=0) > 0
        broken = {
            "the cap on buses": over[BUSES] or over[BUSES_NO_LAYOVER],
            "the cap on driving minutes": over[DRIVING],
            "the cap on stranded riders": assessment.score.stranded_share
            > self.stranded_share + 1e-12,
        }
        return [name for name, exceeded in broken.items() if exceeded]

    def objective(self, assessment: Assessment) -> float:
        """Return the ride-seconds of all riders, plus the price of the buses if they have one."""
        score = assessment.score
        return 60 * score.cost_per_rider * score.riders + float(
            (assessment.usage * self.rates).sum()
        )


def _pooled(group: Ints, usage: Floats) -> Floats:
    pooled = np.zeros((group.max() + 1, usage.shape[1]))
    np.add.at(pooled, group, usage)
    return pooled
