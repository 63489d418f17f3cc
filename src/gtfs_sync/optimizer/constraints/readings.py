"""A plan for delays loses under none of the readings."""

from collections.abc import Iterator

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.evaluation.readings import READINGS, Readings
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution


class ReadingsConstraint(Constraint):
    """Riders pay no more than today on time, whichever reading is true of them.

    Each check routes them once for each reading, so the constraint is lazy. The annealer has no
    penalty: the incumbent falls back on an earlier plan. The written feed's readings are reported.
    """

    lazy = True
    written_tolerance = None

    def __init__(self, problem: Problem, readings: Readings) -> None:
        self._readings, self._timetable = readings, problem.night.timetable
        self._published: dict[str, float] = {}

    @classmethod
    def of(cls, problem: Problem) -> "ReadingsConstraint | None":
        """Return the constraint unless a price or a rule may rightly cost riders something."""
        settings = problem.settings
        free = settings.budget != "priced" and not problem.published_violations
        if not (free and settings.plans_for_delays):
            return None
        return cls(problem, Readings(problem.night, problem.assumptions, settings))

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the share of the cost that is lost under each reading."""
        if not solution.changed.any():
            return
        self._published = self._published or self._readings.costs(self._timetable)
        for name, cost in self._readings.costs(evaluation.journeys.timetable).items():
            if (loss := cost / (self._published[name] or 1) - 1) > ROUNDING:
                yield Violation(loss, f"the rule that riders do not lose {READINGS[name]}")
