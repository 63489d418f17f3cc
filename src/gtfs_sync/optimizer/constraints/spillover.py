"""Riders just outside the window, at whose expense a plan must not make its gains.

Moving every bus a little later looks like a saving if those who came before the window, and now
wait longer, are not counted.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gtfs_sync.evaluation.evaluator import Assessment, Evaluator
from gtfs_sync.model.arrays import Ints, Longs
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import SHOULDER, Window
from gtfs_sync.optimizer.annealing.paths.path_set import Stakes
from gtfs_sync.optimizer.problem.problem import Problem

KEPT = 2 / 3
"""The share of its saved minutes that a plan must keep when the shoulders are counted too."""

_AIM = KEPT + 0.02  # the pool is not exact, so the search aims a little higher
_WEIGHT = 0.1  # between plans that keep enough, what a rider outside counts against one inside
_FEWEST_ROWS, _ONE_IN = 400, 8  # how many of the shoulders' rows the pool takes
_COLUMNS = "origin", "destination", "riders", "start", "end"


class Shoulders:
    """Demand that reaches an edge of the window goes on beyond it at the same rate.

    A plan's *harm* is what these riders pay, plus a third or so of what the window's riders pay.
    It is no more than today's just where the plan keeps enough of its saving.
    """

    def __init__(self, problem: Problem, outside: Demand) -> None:
        self._problem, self._outside = problem, outside
        self._night = replace(problem.night, timetable=problem.night.extended)
        self._settings = replace(problem.settings, instants=None)
        self._evaluator = Evaluator(self._night, outside, self._settings)
        self._minutes: dict[Plan, float] = {}

    @cached_property
    def sample(self) -> Evaluator:
        """The evaluator for the window's rows, then a few that stand for all the shoulders'."""
        outside, inside = self._outside, self._problem.demand
        draws, total = max(_FEWEST_ROWS, len(outside) // _ONE_IN), outside.riders.sum()
        if draws < len(outside):
            rng = np.random.default_rng(self._settings.seed)
            riders = rng.multinomial(draws, outside.riders / total) * (total / draws)
            outside = _take(replace(outside, riders=riders), np.flatnonzero(riders))
        both: dict[str, Any] = {
            name: np.append(getattr(inside, name), getattr(outside, name)) for name in _COLUMNS
        }
        return Evaluator(self._night, replace(inside, **both), self._settings)

    @cached_property
    def stakes(self) -> Stakes:
        """How the rows of the sample count in the search's energy, and in the harm."""
        riders = self.sample.demand.riders
        inside = np.arange(len(riders)) < len(self._problem.demand)
        weight = np.where(inside, 1, _WEIGHT)
        return Stakes(riders * weight, inside, np.where(inside, 1 - _AIM, 1) / weight)

    def kept(self, genes: Ints, assessment: Assessment) -> float:
        """Return the minutes that a plan saves all riders, over those saved in the window."""
        inside = _minutes(self._problem.published) - _minutes(assessment)
        return 1 + self.saved(genes) / inside if inside > 0 else 1.0

    def spare(self, genes: Ints, assessment: Assessment) -> float:
        """Return the ride-seconds that may be added to a plan's harm."""
        inside = _minutes(self._problem.published) - _minutes(assessment)
        return 60 * ((1 - _AIM) * inside + self.saved(genes))

    def saved(self, genes: Ints) -> float:
        """Return the ride-minutes that a plan saves the shoulders' riders. It is remembered."""
        plans = Plan(), self._problem.freedom.plan(genes)
        for plan in plans:
            if plan not in self._minutes:
                self._minutes[plan] = _minutes(self._evaluator.assess(plan.timetable(self._night)))
        return self._minutes[plans[0]] - self._minutes[plans[1]]


def find_shoulders(problem: Problem) -> Shoulders | None:
    """Return the shoulders, if a plan has to answer to them.

    It has not where no trip starts in them, as nobody travels then, nor where a price or a rule
    may rightly cost riders something.
    """
    window, start = problem.night.window, problem.night.extended.start
    before = (start >= window.start - SHOULDER) & (start < window.start)
    served = (before | ((start >= window.end) & (start < window.end + SHOULDER))).any()
    forced = problem.faults(problem.freedom.published(), problem.published)
    outside = _beyond(problem.demand, window)
    if forced or problem.settings.budget != "today" or not (served and outside.riders.any()):
        return None
    return Shoulders(problem, outside)


def _beyond(demand: Demand, window: Window) -> Demand:
    lasting = demand.end > demand.start
    before = np.flatnonzero(lasting & (demand.start == window.start))
    after = np.flatnonzero(lasting & (demand.end == window.end))
    rows = _take(demand, np.concatenate([before, after]))
    start = np.concatenate([demand.start[before] - SHOULDER, demand.end[after]])
    riders = rows.riders * SHOULDER / (rows.end - rows.start)
    return replace(rows, riders=riders, start=start, end=start + SHOULDER)


def _take(demand: Demand, rows: Longs) -> Demand:
    return Demand(demand.places, *(getattr(demand, name)[rows] for name in _COLUMNS))


def _minutes(assessment: Assessment) -> float:
    return assessment.score.cost_per_rider * assessment.score.riders
