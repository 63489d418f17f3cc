"""The other views of riders that a plan must not lose under: other margins, and the nominal one."""

import math

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.evaluation.readings import MARGINS
from gtfs_sync.model.score import share_saved
from gtfs_sync.optimizer.annealing.paths.path_set import NOMINAL
from gtfs_sync.optimizer.constraints.no_worse import NoWorseConstraint
from gtfs_sync.optimizer.constraints.readings import ReadingsConstraint
from gtfs_sync.optimizer.problem.problem import Constraint, Problem


class ReadingWatch:
    """Finds the views under which a plan nears a loss. Most plans come near none.

    Attributes
    ----------
    views, constraints
        Those found so far, as ``PathStore.views`` has them, and the constraints that guard them.
    """

    def __init__(self, problem: Problem) -> None:
        self._published = problem.published
        self._readings = problem.find(ReadingsConstraint)
        differs = problem.evaluator.nominal is not None and problem.settings.budget != "priced"
        self._no_worse = problem.find(NoWorseConstraint) if differs else None
        self.views: list[int] = []
        self.constraints: list[Constraint] = []

    def check(self, evaluation: TimetableEvaluation, alert: float) -> bool:
        """Add the views that keep under this share of a plan's saving; return if any is new."""
        both, known = (self._published, evaluation), len(self.views)
        least = alert * share_saved(*(own.score.cost_per_rider for own in both))
        nominal = share_saved(*(own.nominal_score.cost_per_rider for own in both))
        if self._no_worse and NOMINAL not in self.views and nominal < least:
            self.views.append(NOMINAL)
            self.constraints.append(self._no_worse)
        if self._readings:
            unwatched = self._readings.only(n for n in MARGINS if MARGINS[n] not in self.views)
            for name, saved in unwatched.savings(evaluation).items():
                if saved < least:
                    self.views.append(MARGINS[name])
                    self.constraints.append(self._readings.only([name]))
        return len(self.views) > known

    def slack(self, evaluation: TimetableEvaluation, kept: float) -> list[float]:
        """Return the ride-seconds that a plan may add under each of ``MARGINS``, if it is watched.

        It is to keep the share ``kept`` of its saving on time.
        """
        today = self._published.score
        least = kept * max(0, share_saved(today.cost_per_rider, evaluation.score.cost_per_rider))
        watched = [name for name in MARGINS if MARGINS[name] in self.views]
        saved = (
            self._readings.only(watched).savings(evaluation) if self._readings and watched else {}
        )
        cost = 60 * today.cost_per_rider * today.riders
        return [cost * (saved.get(name, math.inf) - least + ROUNDING) for name in MARGINS]
