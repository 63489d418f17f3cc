"""No fleet needs more buses, pull-outs, bus-hours or running time than the budget allows."""

from collections.abc import Iterator

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.problem.problem import Limit, Problem, Violation

_UNITS = {60.0: " min", 3600.0: " h"}


class FleetCapLimit(Limit):
    """Each fleet keeps to the caps of the budget. The annealer penalizes the excess of each."""

    lifted_by = "hours"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._budget = problem.budget  # before other limits have added their caps

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield the most buses, pull-outs, bus-hours and minutes of running time over a cap."""
        budget, matrix = self._budget, evaluation.vehicles.matrix
        over = [(budget.excess(matrix, cap) / cap.unit, cap) for cap in budget.caps]
        worst: dict[str, Violation] = {}
        for amount, cap in over:
            if amount > (worst[cap.name].amount if cap.name in worst else 0):
                detail = f", by {amount:.3g}{_UNITS.get(cap.unit, '')}{cap.scope}"
                worst[cap.name] = Violation(amount, cap.name, detail=detail)
        yield from worst.values()
