"""Small moves that give a plan's most often missed transfers another minute of slack."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from gtfs_sync.evaluation.delays import Delays, night_keys
from gtfs_sync.evaluation.simulation import TRAINING
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.solution import HOLDS, OFFSET, Solution
from gtfs_sync.routing.journeys import Journeys

SlackMove: TypeAlias = frozenset[tuple[int, int, int]]
"""Minutes to add to some variables: each a movable line, a column and the minutes."""

_NIGHTS = 20
_RISKIEST = 40


class _Risk(NamedTuple):
    """A pair of nodes between which riders miss transfers."""

    feeder: int
    onward: int


def transfer_slack_moves(problem: Problem, journeys: Journeys, seed: int) -> list[SlackMove]:
    """Return moves worth trying on the plan that has these journeys, the likeliest first."""
    risks = _risks(problem, journeys, seed)
    moves_for = _SlackMoves(problem)
    moves = list(moves_for.together(risks))
    for risk in risks[:_RISKIEST]:
        moves += [*moves_for.together(_near(problem, risks, risk)), *moves_for.alone(risk)]
    return [move for move in dict.fromkeys(moves) if move]


def apply_move(problem: Problem, solution: Solution, move: SlackMove) -> Solution | None:
    """Return the solution after a move, or None where that breaks the bounds of a line."""
    decisions, solution = problem.decisions, solution.copy()
    for line, column, minutes in move:
        solution.matrix[line, column] += minutes
        node = decisions.nodes.first[decisions.movable[line]] + column - HOLDS
        if column >= HOLDS and solution.matrix[line, column] > decisions.hold_limit[node]:
            return None
    return solution if problem.within_bounds(solution) == solution else None


def _risks(problem: Problem, journeys: Journeys, seed: int) -> list[_Risk]:
    """Return pairs of nodes by how many riders miss a connection there, most first."""
    timetable, transfers = journeys.timetable, journeys.transfers
    delays, nodes = Delays(problem.evaluator.vehicles, timetable), problem.decisions.nodes
    missed = np.zeros(len(transfers.riders))
    for key in night_keys(seed, TRAINING, _NIGHTS):
        actual = delays.draw(key)
        lost = (actual.arrival - timetable.arrival)[transfers.alight]
        lost -= (actual.departure - timetable.departure)[transfers.board]
        missed += transfers.riders * (lost > transfers.wait + transfers.dwell)
    ends = [nodes.of(timetable, calls[missed > 0]) for calls in (transfers.alight, transfers.board)]
    pairs, pair = np.unique(np.stack(ends, axis=1), axis=0, return_inverse=True)
    order = np.argsort(-np.bincount(pair.ravel(), missed[missed > 0]), kind="stable")
    return [_Risk(*own) for own in pairs[order].tolist()]


def _near(problem: Problem, risks: list[_Risk], risk: _Risk) -> list[_Risk]:
    """Return the risks within a walk of this one: those of one transfer point."""
    paths, stop = problem.night.network.footpaths, problem.decisions.nodes.stop
    here = stop[risk.feeder]
    near = set(paths.to[paths.first[here] : paths.first[here + 1]].tolist())
    return [other for other in risks if stop[other.feeder] in near]


class _SlackMoves:
    """Ways to add slack to a transfer. Those of a line that is fixed or may not hold are empty."""

    def __init__(self, problem: Problem) -> None:
        self._decisions = problem.decisions
        self._index = {line: index for index, line in enumerate(self._decisions.movable)}
        self._route = problem.night.network.line_route

    def alone(self, risk: _Risk) -> Iterator[SlackMove]:
        """Widen one connection from either side."""
        yield self._hold(risk.onward)
        yield self._arrive_sooner(risk.feeder)
        for whole_route in False, True:
            yield self._shift(risk.feeder, -1, whole_route)
            yield self._shift(risk.onward, 1, whole_route)

    def together(self, risks: list[_Risk]) -> Iterator[SlackMove]:
        """Widen all at once, as lines that meet each other need: each at its riskiest node."""
        line = self._decisions.nodes.line
        for move, nodes in (
            (self._arrive_sooner, [risk.feeder for risk in risks]),
            (self._hold, [risk.onward for risk in risks]),
        ):
            riskiest = {int(line[node]): node for node in reversed(nodes)}
            yield frozenset().union(*map(move, riskiest.values()))

    def _hold(self, node: int) -> SlackMove:
        nodes = self._decisions.nodes
        line = int(nodes.line[node])
        if line not in self._index or not self._decisions.hold_limit[node]:
            return frozenset()
        return frozenset({(self._index[line], HOLDS + node - int(nodes.first[line]), 1)})

    def _arrive_sooner(self, node: int) -> SlackMove:
        """Arrive a minute sooner and leave as before."""
        return self._hold(node) and self._hold(node) | self._shift(node, -1, whole_route=False)

    def _shift(self, node: int, minutes: int, whole_route: bool) -> SlackMove:
        own = int(self._decisions.nodes.line[node])
        return frozenset(
            (index, OFFSET, minutes)
            for line, index in self._index.items()
            if line == own or (whole_route and self._route[line] == self._route[own])
        )
