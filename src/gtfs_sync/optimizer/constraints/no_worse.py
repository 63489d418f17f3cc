"""A plan costs no more than the published timetable, unless a rule forces a change."""

from collections.abc import Iterator
from dataclasses import dataclass

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.optimizer.problem.budget import Budget
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution


@dataclass(frozen=True, eq=False)
class NoWorseConstraint(Constraint):
    """The on-time objective is at most the published one.

    The annealer needs no penalty, as that is all but what it minimizes.
    """

    budget: Budget
    objective: float
    cost_per_rider: float
    lazy = True
    written_tolerance = ROUNDING
    on_riders = True

    @classmethod
    def of(cls, problem: Problem) -> "NoWorseConstraint | None":
        """Return the constraint if the published timetable keeps all those before it."""
        if problem.published_violations:
            return None
        budget, published = problem.budget, problem.published
        return cls(budget, budget.objective(published), published.score.cost_per_rider)

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the excess as a share of the published objective."""
        if (
            excess := (self.budget.objective(evaluation) - self.objective) / (self.objective or 1)
        ) > 0:
            cost = evaluation.score.cost_per_rider
            costs = f"{cost:.2f} against {self.cost_per_rider:.2f}"
            yield Violation(
                excess, f"the rule that no plan is worse than published ({costs} a rider)"
            )
