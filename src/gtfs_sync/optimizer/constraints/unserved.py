"""A plan leaves no more riders unserved than the published timetable does."""

from collections.abc import Iterator
from dataclasses import dataclass

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution


@dataclass(frozen=True)
class UnservedConstraint(Constraint):
    """At most this ``share`` of riders has no journey. The annealer penalizes each one more.

    They are counted as in the nominal score, so that the quietest minutes are protected too.
    """

    share: float
    written_tolerance = ROUNDING

    @classmethod
    def of(cls, problem: Problem) -> "UnservedConstraint":
        """Return the constraint, which does not bind where the planner asks for fewer buses."""
        return cls(
            1.0 if problem.settings.fewer_buses else problem.published.nominal_score.stranded_share
        )

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the share of riders over the cap."""
        if (unserved := evaluation.nominal_score.stranded_share) > self.share + 1e-12:
            yield Violation(unserved - self.share, "the cap on unserved riders")
