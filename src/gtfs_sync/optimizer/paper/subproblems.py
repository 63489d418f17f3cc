"""The blocks of lines into which step 4 is cut, and the options of each line in a block."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Longs
from gtfs_sync.optimizer.paper.assignment import NO_LINE, Assignment
from gtfs_sync.optimizer.paper.fixed_routes import Board
from gtfs_sync.optimizer.paper.tables import Options, promised_lines, sharing, within_limits
from gtfs_sync.optimizer.problem.decision_space import HOLDS, OFFSET, SPACING
from gtfs_sync.optimizer.problem.feasibility import Layout
from gtfs_sync.optimizer.problem.problem import Problem

Menu = Sequence[Sequence[int]]
"""The spacings that each movable line may take in step 4."""

_WHOLE_LINES, _WHOLE_CELLS = 12, 30_000
_ROUTE_CELLS, _JOINT_CELLS = 12_000, 1_500
_PAIRS_OF_TRIPS = 5e7  # counting buses compares every two trips of a route, in every cell
_HOLDING_STOPS = 5  # tried on a line in one block


class Blocks:
    """Cuts step 4 into problems that HiGHS can take, given the routes that riders use."""

    def __init__(
        self, problem: Problem, board: Board, layout: Layout, assignment: Assignment, menu: Menu
    ) -> None:
        self._problem, self._freedom, self._board = problem, problem.freedom, board
        self._layout, self._assignment, self._menu = layout, assignment, menu
        self._route = problem.space.lines["route"]

    def whole(self) -> Options | None:
        """Return every offset and every holding of every line, if that is few enough."""
        lines = list(range(len(self._freedom.lines)))
        if len(lines) > _WHOLE_LINES:
            return None
        sizes = {
            line: sum(
                len(self._offsets(line, spacing))
                * (self._freedom.longest_hold(line, spacing) + 1) ** len(self._holding(line)[0])
                for spacing in self._menu[line]
            )
            for line in lines
        }
        if _count_cells(self._sets(lines), sizes) > self._affordable(lines, _WHOLE_CELLS):
            return None
        return {line: self._allowed(line, self._every_choice(line)) for line in lines}

    def of_route(self, route: int, rng: np.random.Generator) -> Options:
        """Return a route's lines, each with any offset or a change to one of its holds."""
        options = {
            line: self._allowed(line, [*self._shifts(line), *self._holds(line, rng)])
            for line in np.flatnonzero(self._route == route).tolist()
        }
        return self._thinned(options, _ROUTE_CELLS, rng)

    def of_meeting(self, route: int, rng: np.random.Generator) -> Options:
        """Return the offsets of a route and of one that its riders change to or from."""
        changes = self._changes[route]
        if not changes.any():
            return {}
        other = rng.choice(len(changes), p=changes / changes.sum())
        lines = np.flatnonzero(np.isin(self._route, [route, other])).tolist()
        options = {line: self._allowed(line, self._shifts(line)) for line in lines}
        return self._thinned(options, _JOINT_CELLS, rng)

    @cached_property
    def _changes(self) -> Floats:
        """The riders who change between each two movable routes. A promise counts as many."""
        count, line = len(self._problem.space.routes), self._assignment.legs["line"]
        route = np.full(len(self._board.sheets.first) + 1, count)
        route[self._freedom.movable] = self._route
        changes = np.zeros((count + 1, count + 1))
        np.add.at(
            changes, (route[line[:, :-1]], route[line[:, 1:]]), self._assignment.riders[:, 1:]
        )
        many = changes.max() + 1
        for lines in promised_lines(self._problem):
            routes = self._route[[line for line in lines if line >= 0]]
            changes[np.ix_(routes, routes)] = many
        np.fill_diagonal(changes, 0)
        return np.asarray((changes + changes.T)[:count, :count])

    @cached_property
    def _changing(self) -> Floats:
        """The riders who change vehicles at each node, or at another line's node at its stop."""
        freedom, legs = self._freedom, self._assignment.legs
        nodes, onward = freedom.nodes, legs["line"][:, 1:] != NO_LINE
        riders = self._assignment.riders[:, 1:][onward]
        boarding, alighting = (
            np.bincount(nodes.first[part["line"]] + part[end], riders, len(nodes)).astype(float)
            for part, end in ((legs[:, 1:][onward], "board"), (legs[:, :-1][onward], "alight"))
        )
        promised = nodes.of(freedom.night.timetable, np.array(freedom.promised_calls, np.int64))
        boarding[promised] += boarding.max() + 1
        at_stop = np.bincount(nodes.stop, boarding + alighting)[nodes.stop]
        return np.asarray((boarding + at_stop / 100) * (freedom.hold_limit > 0))

    def _holding(self, line: int) -> tuple[Longs, Floats]:
        """Return the genes of the transfer stops where a line may hold, and their riders."""
        first, end = self._freedom.nodes.first[self._freedom.lines[line].line :][:2]
        nodes = np.flatnonzero(self._changing[first:end])
        return HOLDS + nodes, self._changing[first + nodes]

    def _offsets(self, line: int, spacing: int) -> Longs:
        own = self._freedom.spacings[line][spacing]
        return own.lowest + np.flatnonzero(own.allowed)

    def _every_choice(self, line: int) -> Iterator[Ints]:
        genes, _ = self._holding(line)
        for spacing in self._menu[line]:
            minutes = range(self._freedom.longest_hold(line, spacing) + 1)  # (16)
            offsets = self._offsets(line, spacing).tolist()  # (15)
            for offset, *held in itertools.product(offsets, *[minutes] * len(genes)):
                row = np.zeros_like(self._board.genes[line])
                row[SPACING], row[OFFSET], row[genes] = spacing, offset, held
                yield row

    def _shifts(self, line: int) -> Iterator[Ints]:
        present = self._board.genes[line]
        if 0 in self._menu[line]:
            yield np.zeros_like(present)
        for spacing in self._menu[line]:
            held = np.minimum(present, self._freedom.longest_hold(line, spacing))
            for offset in self._offsets(line, spacing).tolist():
                row = held.copy()
                row[SPACING], row[OFFSET] = spacing, offset
                yield row

    def _holds(self, line: int, rng: np.random.Generator) -> Iterator[Ints]:
        """Yield changes to one hold that move either what follows it or what precedes it."""
        present, (genes, riders) = self._board.genes[line], self._holding(line)
        drawn = genes[np.argsort(rng.exponential(size=len(genes)) / riders)[:_HOLDING_STOPS]]
        longest = self._freedom.longest_hold(line, present[SPACING])
        for gene in np.union1d(drawn, HOLDS + np.flatnonzero(present[HOLDS:])).tolist():
            for minutes in range(longest + 1 if gene in genes else 1):
                for advance in 0, minutes - present[gene]:
                    row = present.copy()
                    row[gene], row[OFFSET] = minutes, present[OFFSET] - advance
                    yield row

    def _allowed(self, line: int, rows: Iterator[Ints] | list[Ints]) -> Ints:
        """Return the present genes, then the other rows that keep to the line's limits."""
        distinct = {row.tobytes(): row for row in (self._board.genes[line], *rows)}
        options = np.stack(list(distinct.values()))
        allowed = np.zeros(len(options), dtype=bool)
        within_limits(self._problem.space, self._layout, line, options, allowed)
        return options[allowed]

    def _sets(self, lines: list[int]) -> list[set[int]]:
        """Return the sets of these lines that need a table."""
        sets = [set(own) for own in sharing(self._board, self._assignment, lines)]
        sets += [{b for b in lines if self._route[b] == self._route[a]} for a in lines]
        sets += [promised & set(lines) for promised in promised_lines(self._problem)]
        distinct = [set(own) for own in {frozenset(own) for own in sets if own}]
        return [own for own in distinct if not any(own < other for other in distinct)]

    def _affordable(self, lines: list[int], cells: int) -> int:
        """Return this many cells, or fewer where a route of these lines has very many trips."""
        spacings = self._freedom.spacings
        trips = [max(spacings[line][s].source.shape[1] for s in self._menu[line]) for line in lines]
        return min(cells, int(_PAIRS_OF_TRIPS / np.bincount(self._route[lines], trips).max() ** 2))

    def _thinned(self, options: Options, most: int, rng: np.random.Generator) -> Options:
        """Drop options at random from the lines with most, until the tables are small enough."""
        sets, sizes = self._sets(sorted(options)), {k: len(rows) for k, rows in options.items()}
        most = self._affordable(list(options), most)
        while _count_cells(sets, sizes) > most and max(sizes.values()) > 1:
            sizes[max(sizes, key=sizes.__getitem__)] -= 1
        return {
            line: rows[[0, *np.sort(1 + rng.permutation(len(rows) - 1)[: sizes[line] - 1])]]
            for line, rows in options.items()
        }


def _count_cells(sets: list[set[int]], sizes: dict[int, int]) -> int:
    return sum(math.prod(sizes[line] for line in lines) for lines in sets)
