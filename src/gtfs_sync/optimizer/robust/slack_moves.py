"""Small changes to a plan that give its most often missed connections another minute."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from gtfs_sync.evaluation.delays import Delays, night_keys
from gtfs_sync.evaluation.simulation import TRAINING
from gtfs_sync.model.arrays import Ints
from gtfs_sync.optimizer.problem.decision_space import HOLDS, OFFSET
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.routing.journeys import Journeys

Change: TypeAlias = frozenset[tuple[int, int, int]]
"""Minutes to add to some genes: each a movable line, a gene and the minutes."""

_NIGHTS = 20
_RISKIEST = 40


class _Risk(NamedTuple):
    """Riders miss connections from one node to another."""

    feeder: int
    onward: int


def paddings(problem: Problem, journeys: Journeys, seed: int) -> list[Change]:
    """Return changes worth trying on the plan that has these journeys, the likeliest first."""
    risks = _risks(problem, journeys, seed)
    maker = _Changes(problem)
    changes = list(maker.together(risks))
    for risk in risks[:_RISKIEST]:
        changes += [*maker.together(_near(problem, risks, risk)), *maker.alone(risk)]
    return [change for change in dict.fromkeys(changes) if change]


def changed(problem: Problem, genes: Ints, change: Change) -> Ints | None:
    """Return the genes after a change, or None where it breaks the limits of a line."""
    freedom, genes = problem.freedom, genes.copy()
    for line, gene, minutes in change:
        genes[line, gene] += minutes
        node = freedom.nodes.first[freedom.movable[line]] + gene - HOLDS
        if gene >= HOLDS and genes[line, gene] > freedom.hold_limit[node]:
            return None
    return genes if (problem.lay_out(genes).genes == genes).all() else None


def _risks(problem: Problem, journeys: Journeys, seed: int) -> list[_Risk]:
    """Return pairs of nodes by how many riders miss a connection there, most first."""
    timetable, transfers = journeys.timetable, journeys.transfers
    delays, nodes = Delays(problem.night, timetable, problem.settings), problem.freedom.nodes
    missed = np.zeros(len(transfers.riders))
    for key in night_keys(seed, TRAINING, _NIGHTS):
        actual = delays.draw(key)
        lost = (actual.arrival - timetable.arrival)[transfers.alight]
        lost -= (actual.departure - timetable.departure)[transfers.board]
        missed += transfers.riders * (lost > transfers.wait + transfers.stand)
    ends = [nodes.of(timetable, calls[missed > 0]) for calls in (transfers.alight, transfers.board)]
    pairs, pair = np.unique(np.stack(ends, axis=1), axis=0, return_inverse=True)
    order = np.argsort(-np.bincount(pair.ravel(), missed[missed > 0]), kind="stable")
    return [_Risk(*own) for own in pairs[order].tolist()]


def _near(problem: Problem, risks: list[_Risk], risk: _Risk) -> list[_Risk]:
    """Return the risks within a walk of this one: those of one interchange."""
    paths, stop = problem.night.network.footpaths, problem.freedom.nodes.stop
    here = stop[risk.feeder]
    near = set(paths.to[paths.first[here] : paths.first[here + 1]].tolist())
    return [other for other in risks if stop[other.feeder] in near]


class _Changes:
    """Ways to widen a connection. Those of a line that may not move or hold are empty."""

    def __init__(self, problem: Problem) -> None:
        self._freedom = problem.freedom
        self._index = {line: index for index, line in enumerate(self._freedom.movable)}
        self._route = problem.night.network.line_route

    def alone(self, risk: _Risk) -> Iterator[Change]:
        """Widen one connection from either side."""
        yield self._hold(risk.onward)
        yield self._pad(risk.feeder)
        for whole_route in False, True:
            yield self._shift(risk.feeder, -1, whole_route)
            yield self._shift(risk.onward, 1, whole_route)

    def together(self, risks: list[_Risk]) -> Iterator[Change]:
        """Widen all at once, as lines that meet each other need: each at its riskiest node."""
        line = self._freedom.nodes.line
        for move, nodes in (
            (self._pad, [risk.feeder for risk in risks]),
            (self._hold, [risk.onward for risk in risks]),
        ):
            riskiest = {int(line[node]): node for node in reversed(nodes)}
            yield frozenset().union(*map(move, riskiest.values()))

    def _hold(self, node: int) -> Change:
        nodes = self._freedom.nodes
        line = int(nodes.line[node])
        if line not in self._index or not self._freedom.hold_limit[node]:
            return frozenset()
        return frozenset({(self._index[line], HOLDS + node - int(nodes.first[line]), 1)})

    def _pad(self, node: int) -> Change:
        """Arrive a minute sooner and leave as before."""
        return self._hold(node) and self._hold(node) | self._shift(node, -1, whole_route=False)

    def _shift(self, node: int, minutes: int, whole_route: bool) -> Change:
        own = int(self._freedom.nodes.line[node])
        return frozenset(
            (index, OFFSET, minutes)
            for line, index in self._index.items()
            if line == own or (whole_route and self._route[line] == self._route[own])
        )
