"""Riders just outside the window, at whose expense a plan must not make its gains.

Moving every bus a little later looks like a saving if those who came before the window, and now
wait longer, are not counted.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.window import SHOULDER
from gtfs_sync.optimizer.evaluator import Assessment, Evaluator
from gtfs_sync.optimizer.problem import Problem

KEPT = 2 / 3
"""The share of its saved minutes that a plan must keep when the shoulders are counted too."""


class Shoulders:
    """Demand that reaches an edge of the window goes on beyond it at the same rate.

    The evaluator has the rows of the window, then those of the shoulders.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        night, demand = problem.night, problem.demand
        lasting = demand.end > demand.start
        before = np.flatnonzero(lasting & (demand.start == night.window.start))
        after = np.flatnonzero(lasting & (demand.end == night.window.end))
        outside = np.concatenate([before, after])
        rows = np.concatenate([np.arange(len(demand)), outside])
        starts = np.concatenate([demand.start[before] - SHOULDER, demand.end[after]])
        riders = demand.riders[outside] * SHOULDER / (demand.end - demand.start)[outside]
        wide = Demand(
            demand.places,
            demand.origin[rows],
            demand.destination[rows],
            np.concatenate([demand.riders, riders]),
            np.concatenate([demand.start, starts]),
            np.concatenate([demand.end, starts + SHOULDER]),
        )
        settings = replace(problem.settings, instants=None)
        self.evaluator = Evaluator(replace(night, timetable=night.extended), wide, settings)

    @cached_property
    def published(self) -> Assessment:
        """The published timetable's score for all these riders."""
        return self.evaluator.assess()

    def kept(self, genes: Ints, assessment: Assessment) -> float:
        """Return the minutes that a plan saves all these riders, over those saved in the window."""
        problem = self._problem
        saved = _minutes(problem.published) - _minutes(assessment)
        if saved <= 0:
            return 1.0
        timetable = problem.freedom.plan(genes).timetable(self.evaluator.night)
        return (_minutes(self.published) - _minutes(self.evaluator.assess(timetable))) / saved


def _minutes(assessment: Assessment) -> float:
    return assessment.score.cost_per_rider * assessment.score.riders
