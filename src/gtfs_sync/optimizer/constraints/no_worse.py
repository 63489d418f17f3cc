"""A plan costs no more than the published timetable, unless a rule forces a change."""

from collections.abc import Iterator
from dataclasses import dataclass

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.optimizer.problem.budget import Budget
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution


@dataclass(frozen=True, eq=False)
class NoWorseConstraint(Constraint):
    """The on-time objective is at most the published one, under the assumptions and nominally.

    The annealer needs no penalty, as the first is all but what it minimizes.
    """

    budget: Budget
    objectives: tuple[float, ...]
    cost_per_rider: float
    lazy = True
    written_tolerance = ROUNDING

    @classmethod
    def of(cls, problem: Problem) -> "NoWorseConstraint | None":
        """Return the constraint if the published timetable keeps all those before it."""
        if problem.published_violations:
            return None
        budget, published = problem.budget, problem.published
        return cls(budget, _objectives(budget, published), published.nominal_score.cost_per_rider)

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the excess as a share of the published objective."""
        both = zip(_objectives(self.budget, evaluation), self.objectives, strict=True)
        if (excess := max((new - old) / (old or 1) for new, old in both)) > 0:
            cost = evaluation.nominal_score.cost_per_rider
            costs = f"{cost:.2f} against {self.cost_per_rider:.2f}"
            yield Violation(
                excess, f"the rule that no plan is worse than published ({costs} a rider)"
            )


def _objectives(budget: Budget, evaluation: TimetableEvaluation) -> tuple[float, ...]:
    return budget.objective(evaluation), budget.objective(evaluation, nominal=True)
