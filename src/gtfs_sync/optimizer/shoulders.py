"""Riders just outside the window, at whose expense a plan must not make its gains.

Moving every bus a little later looks like a saving if those who came before the window, and now
wait longer, are not counted.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import SHOULDER
from gtfs_sync.optimizer.evaluator import Assessment, Evaluator
from gtfs_sync.optimizer.freedom import OFFSET, SPACING
from gtfs_sync.optimizer.problem import Problem

KEPT = 2 / 3
"""The share of its saved minutes that a plan must keep when the shoulders are counted too."""


class Shoulders:
    """Demand that reaches an edge of the window goes on beyond it at the same rate.

    The evaluator has the rows of the window, then those of the shoulders.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._minutes: dict[Plan, float] = {}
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
        plan = problem.freedom.plan(genes)
        if plan not in self._minutes:
            timetable = plan.timetable(self.evaluator.night)
            self._minutes[plan] = _minutes(self.evaluator.assess(timetable))
        return (_minutes(self.published) - self._minutes[plan]) / saved


def find_shoulders(problem: Problem) -> Shoulders | None:
    """Return the shoulders, if a plan has to answer to them.

    It has not where no trip starts in them, as nobody travels then, nor where a price or a rule
    may rightly cost riders something.
    """
    window, start = problem.night.window, problem.night.extended.start
    before = (start >= window.start - SHOULDER) & (start < window.start)
    served = (before | ((start >= window.end) & (start < window.end + SHOULDER))).any()
    forced = problem.faults(problem.freedom.published(), problem.published)
    return (
        Shoulders(problem) if served and not forced and problem.settings.budget == "today" else None
    )


def drawn_back(problem: Problem, genes: Ints) -> Iterator[Ints]:
    """Yield a plan with less and less of the shift that its lines share. Connections stay."""
    spacings = [own[row[SPACING]] for own, row in zip(problem.freedom.spacings, genes, strict=True)]
    lowest = np.array([spacing.lowest for spacing in spacings])
    highest = lowest + [len(spacing.source) - 1 for spacing in spacings]
    shared = float(np.median(genes[:, OFFSET]))
    for minutes in sorted({round(shared * step / 6) for step in range(1, 7)} - {0}, key=abs):
        nearer = genes.copy()
        nearer[:, OFFSET] = (genes[:, OFFSET] - minutes).clip(lowest, highest)
        yield problem.lay_out(nearer).genes


def _minutes(assessment: Assessment) -> float:
    return assessment.score.cost_per_rider * assessment.score.riders
