"""A plan does not make its saving by shifting cost to the hours beside the window.

Running every bus a little later looks like a saving if the riders who came before the window, and
now wait longer, are not counted.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import SHOULDER, Window
from gtfs_sync.optimizer.problem.problem import Problem, Violation
from gtfs_sync.optimizer.problem.rider_limits import OtherRidersLimit
from gtfs_sync.routing.router import Router


class SpilloverLimit(OtherRidersLimit):
    """The riders of the shoulder hours lose at most a third of what the window's riders save.

    Demand that reaches an edge of the window is taken to go on beyond it at its rate there.
    """

    saving_share = 1 / 3
    message = "the limit on cost shifted to adjacent hours"

    def __init__(self, problem: Problem, demand: Demand) -> None:
        super().__init__(problem)
        self._night = replace(problem.night, timetable=problem.night.extended)
        self._demand = demand

    @classmethod
    def of(cls, problem: Problem) -> list["SpilloverLimit"]:
        """Return it unless nobody travels in those hours, or a price may rightly cost riders.

        The paper's method knows only the window.
        """
        window, start = problem.night.window, problem.night.extended.start
        before = (start >= window.start - SHOULDER) & (start < window.start)
        served = (before | ((start >= window.end) & (start < window.end + SHOULDER))).any()
        demand = _shoulder_demand(problem.demand, window)
        settings = problem.settings
        applies = bool(served and demand.riders.any())
        applies = applies and settings.budget != "priced" and settings.method != "paper"
        return [cls(problem, demand)] if applies else []

    @cached_property
    def _riders(self) -> Assumptions:
        """Those riders, who like today's set out only when they have a journey, and their trips."""
        night, demand = self._night, self._demand
        journeys = Router(night.network, demand, self.problem.settings.costs).route(night.timetable)
        served = demand.parts(*journeys.stretches(~journeys.stranded))
        if self.problem.settings.riders_follow_service and len(served):
            demand = served
        return Assumptions((), (), demand).with_trips_of(night, journeys)

    @cached_property
    def router(self) -> Router:
        """The router of the shoulder hours' riders."""
        return Router(self._night.network, self._riders.demand, self.problem.settings.costs)

    def timetable(self, plan: Plan) -> Timetable:
        """Return the plan's trips, with those that end just before the window."""
        return self._riders.trimmed(self._night, plan.timetable(self._night))

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield what they lose beyond that. A plan that saves nothing has shifted nothing."""
        if evaluation.score.cost_per_rider < self.problem.published.score.cost_per_rider:
            yield from super().violations(plan, evaluation)


def _shoulder_demand(demand: Demand, window: Window) -> Demand:
    lasting = demand.end > demand.start
    before = np.flatnonzero(lasting & (demand.start == window.start))
    after = np.flatnonzero(lasting & (demand.end == window.end))
    rows = demand.take(np.concatenate([before, after]))
    start = np.concatenate([demand.start[before] - SHOULDER, demand.end[after]])
    edge = np.concatenate([demand.start[before], demand.end[after] - 1]).astype(float)
    riders = SHOULDER * rows.riders_between(np.arange(len(rows)), edge, edge + 1)
    every = np.ones(len(rows), dtype=bool)
    return replace(rows, riders=riders, start=start, end=start + SHOULDER, has_hours=every)
