"""No fleet needs more buses, pull-outs, bus-hours or running time than the budget allows."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.optimizer.problem.budget import Budget
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution


@dataclass(frozen=True)
class FleetCapConstraint(Constraint):
    """Each fleet keeps to the caps of the budget. The annealer penalizes the excess of each."""

    budget: Budget

    @classmethod
    def of(cls, problem: Problem) -> "FleetCapConstraint":
        """Return the constraint. A priced budget has no caps."""
        return cls(problem.budget)

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the most buses, pull-outs, bus-hours and minutes of running time over a cap."""
        worst: dict[str, float] = defaultdict(float)
        for cap in self.budget.caps:
            excess = self.budget.excess(evaluation.vehicles.matrix, cap) / cap.unit
            worst[cap.name] = max(worst[cap.name], excess)
        yield from (Violation(amount, name) for name, amount in worst.items() if amount)
