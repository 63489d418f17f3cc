"""What the agency may spend, and what a timetable is worth under that budget."""

from dataclasses import dataclass

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.vehicles.fleet import BUSES, BUSES_NO_LAYOVER, CYCLE_TIME, RUNNING_TIME


@dataclass(frozen=True, eq=False)
class Budget:
    """Caps and prices on what routes use, by fleet: the routes of one agency and mode.

    Attributes
    ----------
    fleet
        The fleet of each route.
    today
        Each route's usage as published, with the columns of ``vehicles.fleet``.
    caps
        A row a fleet; infinite where there is no cap.
    rates
        Ride-seconds for each unit used.
    """

    fleet: Ints
    today: Floats
    caps: Floats
    rates: Floats

    @classmethod
    def of(
        cls, night: Night, settings: Settings, published: TimetableEvaluation, movable: list[int]
    ) -> "Budget":
        """Return the budget for a night. Extra buses go to the fleet with most movable buses."""
        fleets = [(route.agency, route.mode) for route in night.network.routes]
        index = {name: i for i, name in enumerate(sorted(set(fleets)))}
        fleet = np.array([index[name] for name in fleets], dtype=np.int32)
        caps, rates = _by_fleet(fleet, published.usage), np.zeros(4)
        caps[:, CYCLE_TIME] = np.inf
        if settings.budget == "priced":
            caps[:] = np.inf
            if settings.fleet == "whole":
                rates[BUSES] = settings.costs.bus * night.window.seconds
            else:
                rates[CYCLE_TIME] = settings.costs.bus
        elif movable:
            routes = np.unique(night.network.line_route[movable])
            cap = caps[np.bincount(fleet[routes], published.usage[routes, BUSES]).argmax()]
            # An extra bus may drive all night; taking one away leaves that cap alone.
            cap[RUNNING_TIME] += max(0, settings.extra_buses) * night.window.seconds
            cap[[BUSES, BUSES_NO_LAYOVER]] += settings.extra_buses
        return cls(fleet, published.usage, caps, rates)

    def left_for(self, routes: Ints) -> Floats:
        """Return the caps less what all other routes use."""
        others = self.today.copy()
        others[routes] = 0
        return self.caps - _by_fleet(self.fleet, others)

    def excess(self, evaluation: TimetableEvaluation) -> Floats:
        """Return by how much each fleet's usage is over its caps; negative where it is under."""
        return _by_fleet(self.fleet, evaluation.usage) - self.caps

    def objective(self, evaluation: TimetableEvaluation) -> float:
        """Return the ride-seconds of all riders, plus the price of the buses if they have one."""
        score = evaluation.score
        return 60 * score.cost_per_rider * score.riders + float(
            (evaluation.usage * self.rates).sum()
        )


def _by_fleet(fleet: Ints, usage: Floats) -> Floats:
    totals = np.zeros((fleet.max() + 1, usage.shape[1]))
    np.add.at(totals, fleet, usage)
    return totals
