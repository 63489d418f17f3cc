"""A plan drawn as sheets, on which riders with fixed routes can be priced."""

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Longs, Records, records
from gtfs_sync.optimizer.paper.riding import FIELDS, Sheets, draw, ride
from gtfs_sync.optimizer.problem.decision_space import HOLDS, OFFSET, SPACING, Freedom
from gtfs_sync.routing.weights import Weights


class Board:
    """The sheet of every line under ``genes``, with room behind them for trial sheets."""

    def __init__(self, freedom: Freedom, genes: Ints) -> None:
        self.freedom, self.genes = freedom, genes.copy()
        self.weights = Weights.of(freedom.settings.costs)
        timetable, nodes = freedom.night.timetable, freedom.nodes
        node = nodes.of(timetable, np.arange(len(timetable.stop)))
        self._calls = records(
            node=node - nodes.first[nodes.line[node]],
            arrival=timetable.arrival,
            departure=timetable.departure,
            can_board=timetable.can_board,
            can_alight=timetable.can_alight,
        )
        self._nodes = np.diff(nodes.first)
        moves = np.isin(timetable.line, freedom.movable) & timetable.starts_in(freedom.night.window)
        self._staying = [
            np.flatnonzero((timetable.line == line) & ~moves).astype(np.int32)
            for line in range(len(self._nodes))
        ]
        width = np.array([len(trips) for trips in self._staying], dtype=np.int64)
        width[freedom.movable] += freedom.room
        self._size = width * self._nodes
        self._end = int(self._size.sum())
        cells = np.empty((self._end, FIELDS), dtype=np.int32)
        cursor = np.zeros(self.weights.legs, dtype=np.int64)
        self.sheets = Sheets(cells, np.cumsum(self._size) - self._size, width, cursor)
        nothing = np.zeros(0, dtype=np.int32)
        for line in np.setdiff1d(np.flatnonzero(width), freedom.movable).tolist():
            self._draw(line, nothing, nothing, nothing, self.sheets.first[line])
        for index, row in enumerate(genes):
            self.set(index, row)

    def set(self, index: int, row: Ints) -> None:
        """Give the ``index``-th movable line these genes."""
        self.genes[index] = row
        self._draw_genes(index, row, self.sheets.first[self.freedom.lines[index].line])

    def try_out(self, options: dict[int, Ints]) -> dict[int, Longs]:
        """Draw rows of genes for some movable lines; return where the sheets of each begin."""
        firsts, end = {}, self._end
        for index, rows in options.items():
            size = int(self._size[self.freedom.lines[index].line])
            firsts[index], end = end + size * np.arange(len(rows)), end + size * len(rows)
        if end > len(self.sheets.cells):
            cells = np.empty((end, FIELDS), dtype=np.int32)
            cells[: self._end] = self.sheets.cells[: self._end]
            self.sheets = self.sheets._replace(cells=cells)
        for index, rows in options.items():
            for row, first in zip(rows, firsts[index].tolist(), strict=True):
                self._draw_genes(index, row, first)
        return firsts

    def price(self, groups: Records, legs: Records) -> Floats:
        """Return the ride-seconds and the stranded riders of each group."""
        out = np.zeros((len(groups), 2))
        ride(self.sheets, self.weights, groups, legs, np.arange(len(groups)), out)
        return out

    def _draw_genes(self, index: int, row: Ints, first: int) -> None:
        spacing = self.freedom.spacings[index][row[SPACING]]
        at = row[OFFSET] - spacing.lowest
        line = self.freedom.lines[index].line
        self._draw(line, spacing.source[at], spacing.shift[at], row[HOLDS:], first)

    def _draw(self, line: int, source: Ints, shift: Ints, held: Ints, first: int) -> None:
        sheet = self.sheets.cells[first : first + self._size[line]]
        draw(
            self._calls,
            self.freedom.night.timetable.first_call,
            np.concatenate([source, self._staying[line]]),
            np.ascontiguousarray(shift),
            np.ascontiguousarray(held),
            sheet.reshape(self._nodes[line], -1, FIELDS),
        )
