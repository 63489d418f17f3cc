"""The readings that a plan must not lose under, which join the search once it nears a loss."""

import math

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.evaluation.readings import MARGINS
from gtfs_sync.model.score import share_saved
from gtfs_sync.optimizer.annealing.paths.path_set import NO_BUS_WAITS
from gtfs_sync.optimizer.constraints.readings import ReadingsConstraint
from gtfs_sync.optimizer.problem.problem import Constraint, Problem

VIEWS = MARGINS | {"no_bus_waits": NO_BUS_WAITS}
"""The readings that the surrogate can cost, in the order of a ``RiderCost``."""


class ReadingWatch:
    """Finds the readings under which a plan nears a loss. Most plans come near none.

    Attributes
    ----------
    views, constraints
        Those found so far, as ``PathStore.views`` has them, and the constraints that guard them.
    """

    def __init__(self, problem: Problem) -> None:
        self._published = problem.published
        self._readings = problem.find(ReadingsConstraint)
        self._same_as_usual = [NO_BUS_WAITS] * problem.night.network.is_nominal
        self.views: list[int] = []
        self.constraints: list[Constraint] = []

    def check(self, evaluation: TimetableEvaluation, alert: float) -> bool:
        """Add the views that keep under this share of a plan's saving; return if any is new."""
        if not self._readings:
            return False
        least = alert * share_saved(
            *(e.score.cost_per_rider for e in (self._published, evaluation))
        )
        unwatched = (
            name for name, view in VIEWS.items() if view not in self.views + self._same_as_usual
        )
        savings = self._readings.only(unwatched).savings(evaluation)
        found = [name for name, saved in savings.items() if saved < least]
        self.views += [VIEWS[name] for name in found]
        self.constraints += [self._readings.only([name]) for name in found]
        return bool(found)

    def slack(self, evaluation: TimetableEvaluation, kept: float) -> list[float]:
        """Return the ride-seconds that a plan may add under each of ``VIEWS``, if it is watched.

        It is to keep the share ``kept`` of its saving on time.
        """
        today = self._published.score
        least = kept * max(0, share_saved(today.cost_per_rider, evaluation.score.cost_per_rider))
        watched = [name for name in VIEWS if VIEWS[name] in self.views]
        saved = (
            self._readings.only(watched).savings(evaluation) if self._readings and watched else {}
        )
        cost = 60 * today.cost_per_rider * today.riders
        return [cost * (saved.get(name, math.inf) - least + ROUNDING) for name in VIEWS]
