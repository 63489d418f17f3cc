"""A plan costs no more than the published timetable, unless a rule forces a change."""

from collections.abc import Iterator

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.problem.problem import Limit, Violation


class NoWorseLimit(Limit):
    """The on-time objective is at most the published one.

    The annealer needs no penalty, as that is all but what it minimizes.
    """

    on_riders = yields_to_rules = True

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield the excess as a share of the published objective."""
        both = evaluation, self.problem.published
        planned, today = map(self.problem.budget.objective, both)
        if (excess := (planned - today) / (today or 1)) > ROUNDING:
            riders = evaluation.score.riders
            costs = " against ".join(f"{own / 60 / riders:.2f}" for own in (planned, today))
            message = f"the rule that no plan is worse than published ({costs} a rider)"
            yield Violation(excess, message)
