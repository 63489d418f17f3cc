"""A plan for delays loses under none of the readings."""

from functools import cached_property

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.evaluation.readings import READINGS, Readings
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.rider_limits import OtherRidersLimit
from gtfs_sync.routing.router import Router


class ReadingLimit(OtherRidersLimit):
    """Riders pay no more than today on time, under one reading."""

    lifted_by = "robust"
    saving_share = 0.0

    def __init__(self, problem: Problem, readings: Readings, name: str) -> None:
        super().__init__(problem)
        self._readings, self.name = readings, name
        self.message = f"the rule that riders do not lose {READINGS[name]}"

    @classmethod
    def of(cls, problem: Problem) -> list["ReadingLimit"]:
        """Return one for each reading that differs here, unless a price may rightly cost riders."""
        settings = problem.settings
        if settings.budget == "priced" or not settings.plans_for_delays:
            return []
        readings = Readings(problem.night, problem.assumptions, settings)
        return [cls(problem, readings, name) for name in readings.distinct]

    def rider_minutes(self, plan: Plan, evaluation: TimetableEvaluation) -> float:
        """Return what riders pay under this reading. On time, the evaluation has that already."""
        if self.name == "on_time":
            return evaluation.score.cost_per_rider * evaluation.score.riders
        return super().rider_minutes(plan, evaluation)

    @cached_property
    def router(self) -> Router:
        """The router of today's riders under this reading."""
        return self._readings.router(self.name)
