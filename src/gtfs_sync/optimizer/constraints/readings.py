"""A plan for delays loses under none of the readings."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.evaluation.readings import READINGS, Readings
from gtfs_sync.model.score import share_saved
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution

NO_LOSS = "the rule that riders do not lose"
"""How the message of each violation begins."""


@dataclass(frozen=True, eq=False)
class ReadingsConstraint(Constraint):
    """Riders pay no more than today on time, under each of the readings in ``names``.

    A check routes them once for each, so the constraint is lazy. Once a plan nears a loss at
    another margin, the annealer costs some demand rows at that one too, and penalizes a loss.
    """

    readings: Readings
    published: Timetable
    names: tuple[str, ...] = tuple(READINGS)
    _costs: WeakKeyDictionary[Timetable, dict[str, float]] = field(
        default_factory=WeakKeyDictionary
    )
    lazy = True
    written_tolerance = None

    @classmethod
    def of(cls, problem: Problem) -> "ReadingsConstraint | None":
        """Return the constraint unless a price or a rule may rightly cost riders something."""
        night, settings = problem.night, problem.settings
        free = settings.budget != "priced" and not problem.published_violations
        if not (free and settings.plans_for_delays):
            return None
        return cls(Readings(night, problem.assumptions, settings), night.timetable)

    def only(self, names: Iterable[str]) -> "ReadingsConstraint":
        """Return the constraint on these readings alone."""
        return replace(self, names=tuple(names))

    def savings(self, evaluation: TimetableEvaluation) -> dict[str, float]:
        """Return the share of the cost that a plan saves under each reading."""
        before, after = map(self._routed, (self.published, evaluation.journeys.timetable))
        return {name: share_saved(before[name], after[name]) for name in self.names}

    def _routed(self, timetable: Timetable) -> dict[str, float]:
        known = self._costs.setdefault(timetable, {})
        if unknown := [name for name in self.names if name not in known]:
            known.update(self.readings.costs(timetable, unknown))
        return known

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the share of the cost that is lost under each reading."""
        for name, saved in self.savings(evaluation).items() if solution.changed.any() else ():
            if saved < -ROUNDING:
                yield Violation(-saved, f"{NO_LOSS} {READINGS[name]}")
