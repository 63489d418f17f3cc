"""The plan that costs least when buses are late, of those that are good when they are not."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.evaluation.evaluator import Assessment
from gtfs_sync.evaluation.simulation import TRAINING, simulate
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.lateness import LateScore
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.constraints.idle_holds import has_idle_holds
from gtfs_sync.optimizer.constraints.spillover import KEPT, find_shoulders
from gtfs_sync.optimizer.problem.decision_space import HOLDS, Freedom
from gtfs_sync.optimizer.problem.problem import Problem

_HEAT = 10  # nights on which a plan must win before it is simulated on all


class Entry(NamedTuple):
    """A plan with its merit in ride-seconds, on time and with what lateness adds."""

    genes: Ints
    assessment: Assessment
    late: LateScore
    on_time: float

    def merit(self, nights: int | None = None) -> float:
        """Return the mean over the first simulated nights; by default, over all."""
        added = float(np.mean(self.late.costs[:nights])) - self.late.on_time_cost_per_rider
        return self.on_time + 60 * added * self.assessment.score.riders


class Contest:
    """Compares plans on the same simulated nights, starting with one that keeps every rule."""

    def __init__(self, problem: Problem, seed: int, first: Plan) -> None:
        self._problem, self._seed = problem, seed
        self._forced = bool(problem.faults(problem.freedom.published(), problem.published))
        self._shoulders = find_shoulders(problem) if problem.settings.method == "search" else None
        genes = genes_of(problem.freedom, first)
        self.best = self._simulate(genes, problem.assess(genes))

    def enter(self, genes: Ints, *, heat: bool = False) -> bool:
        """Return whether a plan has become the best. With ``heat``, few nights may rule it out."""
        if (genes == self.best.genes).all():
            return False
        assessment = self._problem.assess(genes)
        if not self._qualifies(genes, assessment):
            return False
        runs = self._problem.settings.lateness.runs
        for nights in [_HEAT, runs] if heat and runs > _HEAT else [runs]:
            entry = self._simulate(genes, assessment, nights)
            if entry.merit() >= self.best.merit(nights):
                return False
        if self._shoulders and self._shoulders.kept(genes, assessment) < KEPT:
            return False
        self.best = entry
        return True

    def _qualifies(self, genes: Ints, assessment: Assessment) -> bool:
        problem = self._problem
        if problem.faults(genes, assessment) or has_idle_holds(problem, genes, assessment):
            return False
        objective = problem.budget.objective
        return self._forced or objective(assessment) <= objective(problem.published)

    def _simulate(self, genes: Ints, assessment: Assessment, nights: int | None = None) -> Entry:
        late = simulate(self._problem.evaluator, assessment, self._seed, TRAINING, nights)
        return Entry(genes, assessment, late, self._problem.merit(genes, assessment))


def genes_of(freedom: Freedom, plan: Plan) -> Ints:
    """Return the genes of a plan that was made with this freedom, with its single trips' shifts."""
    genes = freedom.published()
    for wanted in plan.lines:
        index, nodes = freedom.movable.index(wanted.line), freedom.nodes
        source, shift = np.array([(trip.source, trip.shift) for trip in wanted.trips]).T
        ways = [
            (((shift - s.shift[row]) // 60).tolist(), choice, s.lowest + row)
            for choice, s in enumerate(freedom.spacings[index])
            if s.headway == wanted.headway and s.source.shape[1] == len(source)
            for row in np.flatnonzero(s.allowed & (s.source == source).all(axis=1)).tolist()
        ]
        nudges, choice, offset = min(ways, key=lambda way: np.count_nonzero(way[0]))
        genes[index, :HOLDS] = choice, offset
        genes[index, freedom.nudges :][: len(nudges)] = nudges
        own = slice(nodes.first[wanted.line], nodes.first[wanted.line + 1])
        for hold in wanted.holds:
            here = (nodes.stop[own] == hold.stop) & (nodes.visit[own] == hold.visit)
            genes[index, HOLDS + here.argmax()] = hold.seconds // 60
    return genes
