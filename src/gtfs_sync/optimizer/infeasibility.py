"""What a planner is told where no plan keeps every limit."""

import math
from collections.abc import Callable, Sequence

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.hours import HoursBudget
from gtfs_sync.optimizer.problem.budget import ALL_FLEETS, HOURS
from gtfs_sync.optimizer.problem.problem import Candidate, Problem
from gtfs_sync.vehicles.usage import PAID_SECONDS

_KEPT_UNDER_A_CUT = (
    "every line keeps its first and last trips and at least half its frequency, or a trip an hour"
)


class CutTooDeep(GtfsSyncError):
    """No plan meets a cut in hours. One that may break other limits has ``reached`` so much."""

    def __init__(self, message: str, reached: HoursBudget) -> None:
        super().__init__(message)
        self.reached = reached

    def __reduce__(self) -> tuple[type, tuple[str, HoursBudget]]:
        return type(self), (str(self), self.reached)  # it may come back from a cluster

    def with_nearest(self, search: Callable[[HoursBudget], object]) -> GtfsSyncError:
        """Return the error with a whole number of hours, or per cent, that a ``search`` has met."""
        budget = self.reached._replace(amount=math.ceil(self.reached.amount))
        while budget.amount < 0:
            try:
                search(budget)
                break
            except CutTooDeep as again:
                nearer = max(budget.amount * 7 / 8, again.reached.amount)
                budget = budget._replace(amount=math.ceil(nearer))
        return GtfsSyncError(
            f"{self}. A higher --effort may cut deeper. At this one, the nearest budget that can "
            f"be met is --hours={budget}"
        )


def only_over_hours(problem: Problem) -> bool:
    """Return whether a cut in hours is all that the published timetable fails."""
    return [own.message for own in problem.published_violations] == [HOURS]


def infeasible(problem: Problem, tried: Sequence[Candidate]) -> GtfsSyncError:
    """Return the error for a problem whose candidates, these among them, all break a limit."""
    settings, found = problem.settings, f"no timetable was found for {problem.night.date}"
    if (asked := settings.hours_budget) and only_over_hours(problem):
        today = problem.published.vehicles
        paid = min(own.evaluation.vehicles.matrix[ALL_FLEETS, PAID_SECONDS] for own in tried)
        unit = asked._replace(amount=1).seconds(today.seconds_in_window[ALL_FLEETS])
        reached = max((paid - today.matrix[ALL_FLEETS, PAID_SECONDS]) / unit, asked.amount + 1e-6)
        message = f"{found} that meets --hours={asked} while {_KEPT_UNDER_A_CUT}"
        return CutTooDeep(message, asked._replace(amount=reached))
    in_force = [f"the rule for route {rule.route}" for rule in settings.routes]
    in_force += [f"the lock on {name}" for name in settings.lock]
    if settings.budget != "priced":
        fewer = f"a budget of fewer buses, though {_KEPT_UNDER_A_CUT}"
        in_force.append(fewer if settings.fewer_buses else "the budget")
    nearest = min((own for own in tried if own.violations), key=lambda own: own.rank)
    broken = "; ".join(violation.message for violation in nearest.violations)
    return GtfsSyncError(
        f"{found} that keeps every rule. The nearest breaks {broken}. In force: "
        f"{', '.join(in_force) or 'the limits on shifts'}"
    )
