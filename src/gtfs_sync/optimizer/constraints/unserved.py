"""A plan leaves no more riders unserved than the published timetable does."""

from collections.abc import Iterator
from dataclasses import dataclass

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution


def most_unserved(problem: Problem) -> float:
    """Return the share of the riders that a plan may leave with no journey.

    Today's riders nearly all have one, so no new journey can make up for one that is lost. As many
    may lose theirs as may lose a last connection.
    """
    settings = problem.settings
    allowed = settings.service.lost_connection_share * settings.riders_follow_service
    return min(1.0, problem.published.score.stranded_share + allowed)


@dataclass(frozen=True)
class UnservedConstraint(Constraint):
    """At most this ``share`` of riders has no journey. The annealer penalizes each one more."""

    share: float
    written_tolerance = ROUNDING
    on_riders = True

    @classmethod
    def of(cls, problem: Problem) -> "UnservedConstraint":
        """Return the constraint, which does not bind where the planner asks for fewer buses."""
        return cls(1.0 if problem.settings.fewer_buses else most_unserved(problem))

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the share of riders over the cap."""
        if (unserved := evaluation.score.stranded_share) > self.share + 1e-12:
            yield Violation(unserved - self.share, "the cap on unserved riders")
