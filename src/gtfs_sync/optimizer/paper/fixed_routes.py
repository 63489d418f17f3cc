"""The cost of a solution to riders who keep to fixed routes."""

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Longs, Records, records
from gtfs_sync.optimizer.paper.riding import FIELDS, LineTimes, ride, write_line
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.solution import HEADWAY, HOLDS, OFFSET, Solution
from gtfs_sync.routing.weights import Weights


class FixedRouteEvaluator:
    """The times of every line under a ``solution``, with spare memory for the times of options."""

    def __init__(self, decisions: DecisionSpace, solution: Solution) -> None:
        self.decisions, self.solution = decisions, solution.copy()
        self.weights = Weights.of(decisions.settings.costs)
        timetable, nodes = decisions.night.timetable, decisions.nodes
        node = nodes.of(timetable, np.arange(len(timetable.stop)))
        self._calls = records(
            node=node - nodes.first[nodes.line[node]],
            arrival=timetable.arrival,
            departure=timetable.departure,
            can_board=timetable.can_board,
            can_alight=timetable.can_alight,
        )
        self._nodes = np.diff(nodes.first)
        moves = np.isin(timetable.line, decisions.movable) & timetable.starts_in(
            decisions.night.window
        )
        self._fixed = [
            np.flatnonzero((timetable.line == line) & ~moves).astype(np.int32)
            for line in range(len(self._nodes))
        ]
        width = np.array([len(trips) for trips in self._fixed], dtype=np.int64)
        width[decisions.movable] += decisions.max_trips
        self._size = width * self._nodes
        self._end = int(self._size.sum())
        cells = np.empty((self._end, FIELDS), dtype=np.int32)
        cursor = np.zeros(self.weights.legs, dtype=np.int64)
        self.times = LineTimes(cells, np.cumsum(self._size) - self._size, width, cursor)
        nothing = np.zeros(0, dtype=np.int32)
        for line in np.setdiff1d(np.flatnonzero(width), decisions.movable).tolist():
            self._write(line, nothing, nothing, nothing, self.times.first[line])
        for index, row in enumerate(solution.matrix):
            self.set(index, row)

    def set(self, index: int, row: Ints) -> None:
        """Give the ``index``-th movable line these variables."""
        self.solution.matrix[index] = row
        self._write_variables(index, row, self.times.first[self.decisions.lines[index].line])

    def make_room(self, legs: int) -> None:
        """Allow routes of this many legs. Staying seated adds to those that the costs allow."""
        if legs > len(self.times.cursor):
            self.times = self.times._replace(cursor=np.zeros(legs, dtype=np.int64))

    def try_out(self, options: dict[int, Ints]) -> dict[int, Longs]:
        """Write rows of variables for some movable lines; return where the times of each begin."""
        firsts, end = {}, self._end
        for index, rows in options.items():
            size = int(self._size[self.decisions.lines[index].line])
            firsts[index], end = end + size * np.arange(len(rows)), end + size * len(rows)
        if end > len(self.times.cells):
            cells = np.empty((end, FIELDS), dtype=np.int32)
            cells[: self._end] = self.times.cells[: self._end]
            self.times = self.times._replace(cells=cells)
        for index, rows in options.items():
            for row, first in zip(rows, firsts[index].tolist(), strict=True):
                self._write_variables(index, row, first)
        return firsts

    def cost(self, groups: Records, legs: Records) -> Floats:
        """Return the ride-seconds and the unserved riders of each group."""
        out = np.zeros((len(groups), 2))
        ride(self.times, self.weights, groups, legs, np.arange(len(groups)), out)
        return out

    def _write_variables(self, index: int, row: Ints, first: int) -> None:
        headway_option = self.decisions.headway_options[index][row[HEADWAY]]
        at = row[OFFSET] - headway_option.lowest
        line = self.decisions.lines[index].line
        self._write(line, headway_option.source[at], headway_option.shift[at], row[HOLDS:], first)

    def _write(self, line: int, source: Ints, shift: Ints, held: Ints, first: int) -> None:
        line_times = self.times.cells[first : first + self._size[line]]
        write_line(
            self._calls,
            self.decisions.night.timetable.first_call,
            np.concatenate([source, self._fixed[line]]),
            np.ascontiguousarray(shift),
            np.ascontiguousarray(held),
            line_times.reshape(self._nodes[line], -1, FIELDS),
        )
