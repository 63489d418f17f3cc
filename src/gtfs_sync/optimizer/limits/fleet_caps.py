"""No fleet needs more buses, pull-outs, bus-hours or running time than the budget allows."""

from collections import defaultdict
from collections.abc import Iterator

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.problem.problem import Limit, Violation

_UNITS = {60.0: " min", 3600.0: " h"}


class FleetCapLimit(Limit):
    """Each fleet keeps to the caps of the budget. The annealer penalizes the excess of each."""

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield the most buses, pull-outs, bus-hours and minutes of running time over a cap."""
        budget, worst = self.problem.budget, defaultdict[tuple[str, float], float](float)
        for cap in budget.caps:
            excess = budget.excess(evaluation.vehicles.matrix, cap) / cap.unit
            worst[cap.name, cap.unit] = max(worst[cap.name, cap.unit], excess)
        for (name, unit), amount in worst.items():
            if amount:
                yield Violation(amount, name, detail=f", by {amount:.3g}{_UNITS.get(unit, '')}")
