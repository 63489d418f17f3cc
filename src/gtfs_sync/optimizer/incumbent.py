"""The best plan found so far that keeps every rule."""

from collections.abc import Callable

import numpy as np

from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.evaluator import Assessment
from gtfs_sync.optimizer.freedom import HOLDS
from gtfs_sync.optimizer.problem import Problem

Rank = tuple[int, float]
Unfair = Callable[[Ints, Assessment], bool]

_CLOSE = 1e-4  # a plan that promises less than this over a confirmed one is not worth routing


class Incumbent:
    """Collects scored plans, starting with the published timetable."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._plans: list[tuple[int, float, Ints, list[str]]] = []
        self.offer(problem.freedom.published(), problem.published)

    def offer(self, genes: Ints, assessment: Assessment, unfair: bool = False) -> Rank:
        """Remember a plan, and return its rank: how many rules it breaks, then its merit."""
        faults = self._problem.faults(genes, assessment)
        faults += ["the care for riders just outside the window"] * unfair
        rank = len(faults), self._problem.merit(genes, assessment)
        if not self._plans or rank < self._plans[0][:2]:
            self._assessment = assessment
        self._plans.append((*rank, genes.copy(), faults))
        self._plans.sort(key=lambda plan: plan[:2])
        return rank

    @property
    def genes(self) -> Ints:
        """The best plan's genes; while none keeps every rule, the nearest one's."""
        return self._plans[0][2].copy()

    @property
    def assessment(self) -> Assessment:
        """The score with which the best plan was offered."""
        return self._assessment

    def reviewed(self, unfair: Unfair) -> "Incumbent":
        """Return the best plans scored anew by the router, down to one that keeps every rule."""
        problem = self._problem
        final = Incumbent(problem)
        for tried, (broken, merit, genes, _) in enumerate(self._plans):
            if broken or final._plans[0][:2] <= (0, merit + _CLOSE * abs(merit) * bool(tried)):
                break
            scored = without_idle_holds(problem, genes)
            final.offer(*scored, unfair(*scored))
        return final

    def confirm(self, unfair: Unfair = lambda *_: False) -> Plan:
        """Return the best plan that still keeps every rule when the router has had the last word.

        Raises
        ------
        GtfsSyncError
            If there is none, which needs rules that the published timetable breaks.
        """
        broken, _, genes, faults = self.reviewed(unfair)._plans[0]
        if broken:
            raise self._problem.conflict(self._plans[0][3] or faults)
        return self._problem.freedom.plan(genes)


def idle_holds(problem: Problem, genes: Ints, assessment: Assessment) -> tuple[Ints, Ints]:
    """Return the lines and genes of holds at stops where no rider changes vehicles.

    A hold that a promised connection may need is never idle.
    """
    freedom, journeys, published = problem.freedom, assessment.journeys, problem.night.timetable
    calls = np.concatenate([journeys.transfers.alight, journeys.transfers.board])
    busy = np.concatenate([journeys.timetable.stop[calls], published.stop[freedom.promised_calls]])
    line, gene = np.nonzero(genes[:, HOLDS : freedom.nudges])
    node = freedom.nodes.first[freedom.movable][line] + gene
    idle = ~np.isin(freedom.nodes.stop[node], busy)
    return line[idle].astype(np.int32), (HOLDS + gene[idle]).astype(np.int32)


def without_idle_holds(problem: Problem, genes: Ints) -> tuple[Ints, Assessment]:
    """Return a plan less its idle holds, with its exact score."""
    genes = genes.copy()
    while True:
        assessment = problem.assess(genes)
        idle = idle_holds(problem, genes, assessment)
        if not len(idle[0]):
            return genes, assessment
        genes[idle] = 0
