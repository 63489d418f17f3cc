"""A plan does not make its saving by shifting cost to the hours beside the window.

Running every bus a little later looks like a saving if the riders who came before the window, and
now wait longer, are not counted.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gtfs_sync.evaluation.evaluator import Evaluator, TimetableEvaluation
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import SHOULDER, Window
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution

MIN_RETAINED_SAVING = 2 / 3
"""The share of its saved minutes that a plan must keep when the shoulder hours count too."""
SPILLOVER_LIMIT = "the limit on cost shifted to adjacent hours"


class SpilloverConstraint(Constraint):
    """A plan keeps ``MIN_RETAINED_SAVING`` of its saving with the shoulder hours' riders counted.

    Demand that reaches an edge of the window is taken to go on beyond it at its rate there.
    Each check routes those riders, so the constraint is lazy. The annealer's penalty is in
    ``annealing.paths.spillover_sample``.

    Attributes
    ----------
    evaluator
        Scores the shoulder hours' riders, on the night with its earlier trips.
    """

    lazy = True
    written_tolerance = None

    def __init__(self, problem: Problem, outside: Evaluator) -> None:
        self.evaluator = outside
        self._plan, self._published_inside = problem.plan, _minutes(problem.published)
        self._outside = {Plan(): self.evaluator.rider_minutes()}

    @classmethod
    def of(cls, problem: Problem) -> "SpilloverConstraint | None":
        """Return the constraint where a plan has to answer to the shoulder hours.

        It has not where no trip starts in them, as nobody travels then, nor where a price or a
        rule may rightly cost riders something.
        """
        window, start = problem.night.window, problem.night.extended.start
        before = (start >= window.start - SHOULDER) & (start < window.start)
        served = (before | ((start >= window.end) & (start < window.end + SHOULDER))).any()
        free = problem.settings.budget != "priced" and not problem.published_violations
        outside = _shoulder_riders(problem) if problem.decisions.lines and free and served else None
        return cls(problem, outside) if outside else None

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the share of the saving by which too little is retained."""
        if (retained := self.retained_saving(solution, evaluation)) < MIN_RETAINED_SAVING:
            yield Violation(MIN_RETAINED_SAVING - retained, SPILLOVER_LIMIT)

    def retained_saving(self, solution: Solution, evaluation: TimetableEvaluation) -> float:
        """Return the minutes that a plan saves all riders, over those saved in the window."""
        return self.retained_by(self._plan(solution), evaluation)

    def retained_by(self, plan: Plan, evaluation: TimetableEvaluation) -> float:
        """Return the ``retained_saving`` of any plan."""
        inside = self.saved_inside(evaluation)
        return 1 + self._saved_outside(plan) / inside if inside > 0 else 1.0

    def saved_inside(self, evaluation: TimetableEvaluation) -> float:
        """Return the ride-minutes that a plan saves the window's riders."""
        return self._published_inside - _minutes(evaluation)

    def saved_outside(self, solution: Solution) -> float:
        """Return the ride-minutes saved in the shoulder hours. Each plan is routed once."""
        return self._saved_outside(self._plan(solution))

    def _saved_outside(self, plan: Plan) -> float:
        if plan not in self._outside:
            timetable = plan.timetable(self.evaluator.night)
            self._outside[plan] = self.evaluator.rider_minutes(timetable)
        return self._outside[Plan()] - self._outside[plan]


def _shoulder_riders(problem: Problem) -> Evaluator | None:
    """Return the evaluator of those riders, if any: like today's, they have a journey."""
    night = replace(problem.night, timetable=problem.night.extended)
    demand = _shoulder_demand(problem.demand, night.window)
    settings = replace(problem.settings, instants=None)
    if len(demand) and settings.riders_follow_service:
        journeys = Evaluator(night, demand, settings).router.route(night.timetable)
        demand = demand.parts(*journeys.stretches(~journeys.stranded))
    return Evaluator(night, demand, settings) if demand.riders.any() else None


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


def _minutes(evaluation: TimetableEvaluation) -> float:
    return evaluation.score.cost_per_rider * evaluation.score.riders
