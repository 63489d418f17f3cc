"""The two forms of a limit on riders that the surrogate can follow from move to move."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar, NamedTuple
from weakref import WeakKeyDictionary

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.optimizer.problem.problem import Limit, Problem, Violation
from gtfs_sync.routing.router import Router

UNSERVED, LOSERS, LOST_CONNECTIONS, COST = range(4)
"""The surrogate's measures: three counts of riders, and what today's riders pay in ride-seconds.

The cost of each group of other riders follows these.
"""


class RiderCountLimit(Limit):
    """At most a share of today's riders is counted by one of the surrogate's measures.

    Attributes
    ----------
    weight
        The first penalty for one rider too many, as a share of what a rider pays today.
    """

    on_riders = True
    measure: ClassVar[int]
    weight: ClassVar[float]
    message: ClassVar[str]

    @abstractmethod
    def share(self, evaluation: TimetableEvaluation) -> tuple[float, float]:
        """Return the share of riders that counts against a timetable, and the most that may."""

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield the share of riders over the limit."""
        counted, most = self.share(evaluation)
        if counted > most + ROUNDING:
            yield Violation(counted - most, self.message)


class Trial(NamedTuple):
    """The ride-seconds that a plan saves today's riders on time, and saves a limit's riders."""

    saved: float
    saved_others: float


class OtherRidersLimit(Limit):
    """Some other riders lose at most a share of what the plan saves today's riders on time.

    Attributes
    ----------
    saving_share
        That share. It is 0 where they may lose nothing.
    """

    lazy = on_riders = yields_to_rules = True
    saving_share: ClassVar[float]
    message: str

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._minutes: WeakKeyDictionary[TimetableEvaluation, float] = WeakKeyDictionary()

    @cached_property
    @abstractmethod
    def router(self) -> Router:
        """The router of those riders."""

    def timetable(self, plan: Plan) -> Timetable:
        """Return the trips that they may take under a plan."""
        night = self.problem.night
        return self.problem.assumptions.trimmed(night, plan.timetable(night))

    def rider_minutes(self, plan: Plan, evaluation: TimetableEvaluation) -> float:
        """Return what they pay under a plan. Each evaluation is routed once."""
        if evaluation not in self._minutes:
            self._minutes[evaluation] = self.router.rider_minutes(self.timetable(plan))
        return self._minutes[evaluation]

    def trial(self, plan: Plan, evaluation: TimetableEvaluation) -> Trial:
        """Return what a plan saves."""
        published = self.problem.published
        each = published.score.cost_per_rider - evaluation.score.cost_per_rider
        others = self.rider_minutes(Plan(), published) - self.rider_minutes(plan, evaluation)
        return Trial(60 * each * published.score.riders, 60 * others)

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield what they lose beyond that, as a share of what today's riders pay."""
        if not plan.lines:
            return
        (saved, saved_others), today = self.trial(plan, evaluation), self.problem.published.score
        excess = -saved_others - self.saving_share * max(0, saved)
        if (share := excess / (60 * today.cost_per_rider * today.riders or 1)) > ROUNDING:
            yield Violation(share, self.message)
