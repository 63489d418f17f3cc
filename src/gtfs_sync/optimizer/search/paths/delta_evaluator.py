"""Delta evaluation: the change in the riders' cost after a move on a few selected lines.

Selecting lines lists the demand rows with a path on them. For each row it keeps the best departure
options of all other paths, which no move on these lines can change, so only the rest are costed.
"""

import math
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import as_int64, inlined, kernel, subroutine
from gtfs_sync.kernels.simd import WIDTH, aligned, first_lanes, load, store
from gtfs_sync.model.arrays import Floats, Ints, Longs, Records
from gtfs_sync.optimizer.problem.rider_limits import COST, LOSERS, LOST_CONNECTIONS, UNSERVED
from gtfs_sync.optimizer.search.paths.departure_options import (
    DepartureOptions,
    add_options,
    append,
    best_between,
    integrate,
    rank_options,
)
from gtfs_sync.optimizer.search.paths.last_connections import lost_riders
from gtfs_sync.optimizer.search.paths.path_set import PathSet
from gtfs_sync.optimizer.search.paths.time_matrix import TimeMatrix
from gtfs_sync.routing.weights import Weights

EVERY_LINE = -1
MOST_LINES = 62
_MIN_SAMPLE = 16  # rows that a move has changed, before it may be judged by them

_AFFECTED_ROW = np.dtype(
    [
        *((name, np.int64) for name in ("row", "lines", "first_path", "end_path")),
        *((name, np.int64) for name in ("first_option", "options")),
        *((name, np.float64) for name in ("cost", "stranded", "new_cost", "new_stranded")),
    ]
)
_AFFECTED_CONNECTION = np.dtype(
    [("index", np.int64), ("lines", np.int64), ("lost", np.float64), ("new_lost", np.float64)]
)


class DeltaEvaluator(NamedTuple):
    """The working memory of one thread's delta evaluation.

    Attributes
    ----------
    bit
        For each line, its bit in masks of the selected lines; 0 if it is not selected.
    affected_rows, size
        The affected rows, ``size[0]`` of them, with their ``paths`` on the selected lines, the
        ``others`` departure options, and their costs before and after the last move.
    connections
        The last connections on the selected lines, ``size[1]`` of them, and who loses each.
    change, prices
        What the last move adds to each of the surrogate's measures, and the worth of a unit.
    work
        A count of the work done, roughly in step with the time it took.
    standard_errors
        By how many of them a sample of the rows must be over its limit to reject a move.
    """

    bit: Longs
    affected_rows: Records
    size: Longs
    seen: Ints
    paths: Ints
    others: DepartureOptions
    options: DepartureOptions
    connections: Records
    change: Floats
    prices: Floats
    work: Longs
    standard_errors: float = math.inf


def make_delta_evaluator(path_set: PathSet, max_trips: Ints) -> DeltaEvaluator:
    """Return memory for a path set whose lines have at most ``max_trips`` trips."""
    before = np.concatenate(
        [[0], np.cumsum(max_trips[path_set.legs["line"][path_set.paths["first"]]])]
    )
    options = before[path_set.rows["end"]] - before[path_set.rows["first"]]
    measures = int(path_set.rows["measure"].max(initial=COST)) + 1
    return DeltaEvaluator(
        np.zeros(len(max_trips), dtype=np.int64),
        np.zeros(len(path_set.rows), dtype=_AFFECTED_ROW),
        np.zeros(2, dtype=np.int64),
        np.zeros(len(path_set.rows), dtype=np.int32),
        np.zeros(len(path_set.paths), dtype=np.int32),
        DepartureOptions(*(aligned(int(size) + 2 * WIDTH) for size in [options.sum()] * 4 + [0])),
        DepartureOptions(*(aligned(int(options.max(initial=0)) + 2 * WIDTH) for _ in range(5))),
        np.zeros(len(path_set.last_connections), dtype=_AFFECTED_CONNECTION),
        np.zeros(measures),
        np.zeros(measures),
        np.zeros(1, dtype=np.int64),
    )


@inlined
def _work(paths: int, options: int) -> int:
    return 8 * paths + options + options * options // 64


@inlined
def _losers(row: Records, cost: float) -> float:
    return float(row.riders * min(max((cost - row.loses_from) * row.loss_scale, 0), 1))


@inlined
def _lines_of(path_set: PathSet, delta: DeltaEvaluator, path: Records) -> int:
    lines = 0
    for leg in range(path.first, path.end):
        lines |= delta.bit[path_set.legs[leg].line]
    return lines


@subroutine
def _split_row(
    times: TimeMatrix,
    path_set: PathSet,
    weights: Weights,
    delta: DeltaEvaluator,
    affected: Records,
) -> None:
    """List a row's paths on the selected lines, and keep the best options of its other paths."""
    row, options, size = path_set.rows[affected.row], delta.options, as_int64(0)
    affected.lines, affected.end_path = 0, affected.first_path
    for index in range(row.first, row.end):
        path = path_set.paths[index]
        lines = _lines_of(path_set, delta, path)
        if lines:
            affected.lines |= lines
            delta.paths[affected.end_path] = index
            affected.end_path += 1
        else:
            size = add_options(times, path_set, weights, row, path, options, size)
    delta.work[0] += _work(row.end - row.first, size)
    rank_options(options, size, row, weights)
    end = affected.first_option
    for first in range(0, size, WIDTH):
        since, until = best_between(options, size, first, row, weights)
        intercept, arrival = load(options.intercept, first), load(options.arrival, first)
        mask = first_lanes(size - first) & (since < until)
        departure, risk = load(options.departure, first), load(options.risk, first)
        end = append(delta.others, end, intercept, arrival, departure, risk, mask)
    affected.options = end - affected.first_option


@subroutine
def _cut_off(times: TimeMatrix, path_set: PathSet, delta: DeltaEvaluator, changed: int) -> float:
    """Return how many more riders lose a last connection after a move."""
    riders = 0.0
    for index in range(delta.size[1]):
        affected = delta.connections[index]
        if affected.lines & changed:
            affected.new_lost = lost_riders(times, path_set.last_connections[affected.index])
            riders += affected.new_lost - affected.lost
            delta.work[0] += 8
    return riders


@subroutine
def delta_cost(
    times: TimeMatrix,
    path_set: PathSet,
    weights: Weights,
    delta: DeltaEvaluator,
    changed: int,
    limit: float,
) -> bool:
    """Work out the ``change`` after a move on some lines, and return whether that was finished.

    Rows come in random order, so those costed so far are a sample. Once it puts the change, at the
    ``prices``, clearly above ``limit``, the rest are skipped.
    """
    options, others, change, prices = delta.options, delta.others, delta.change, delta.prices
    rows, moved, cost, squares = delta.size[0], 0, 0.0, 0.0
    for measure in range(len(change)):
        change[measure] = 0
    if prices[LOST_CONNECTIONS]:
        change[LOST_CONNECTIONS] = _cut_off(times, path_set, delta, changed)
        limit -= prices[LOST_CONNECTIONS] * change[LOST_CONNECTIONS]
    start = delta.work[0] * 7919 % max(1, rows)
    for seen in range(rows):
        affected = delta.affected_rows[start + seen - rows * (start + seen >= rows)]
        if not affected.lines & changed:
            continue
        if moved >= _MIN_SAMPLE:
            share = seen / rows
            margin = cost - limit * share
            variance = (squares - cost**2 / moved) * (1 - share)
            if margin > 0 and margin**2 > delta.standard_errors**2 * variance:
                return False
        row, size = path_set.rows[affected.row], affected.options
        for first in range(0, size, WIDTH):
            store(options.intercept, first, load(others.intercept, affected.first_option + first))
            store(options.arrival, first, load(others.arrival, affected.first_option + first))
            store(options.departure, first, load(others.departure, affected.first_option + first))
            store(options.risk, first, load(others.risk, affected.first_option + first))
        for at in range(affected.first_path, affected.end_path):
            path = path_set.paths[delta.paths[at]]
            size = add_options(times, path_set, weights, row, path, options, size)
        delta.work[0] += _work(affected.end_path - affected.first_path, size)
        affected.new_cost, affected.new_stranded = integrate(options, size, path_set, row, weights)
        dearer = affected.new_cost - affected.cost
        stranded = affected.new_stranded - affected.stranded
        losers = _losers(row, affected.new_cost) - _losers(row, affected.cost)
        change[row.measure] += dearer
        change[UNSERVED] += stranded
        change[LOSERS] += losers
        own = prices[row.measure] * dearer + prices[UNSERVED] * stranded + prices[LOSERS] * losers
        cost, squares, moved = cost + own, squares + own**2, moved + (own != 0)
    if not prices[LOST_CONNECTIONS]:
        change[LOST_CONNECTIONS] = _cut_off(times, path_set, delta, changed)
    return True


@inlined
def accept(delta: DeltaEvaluator, changed: int) -> None:
    """Make the costs after the last move the present ones."""
    for index in range(delta.size[0]):
        affected = delta.affected_rows[index]
        if affected.lines & changed:
            affected.cost, affected.stranded = affected.new_cost, affected.new_stranded
    for index in range(delta.size[1]):
        if delta.connections[index].lines & changed:
            delta.connections[index].lost = delta.connections[index].new_lost


@subroutine
def select_lines(
    times: TimeMatrix, path_set: PathSet, weights: Weights, delta: DeltaEvaluator
) -> float:
    """Select the lines that have a ``bit``, and return the cost of the affected rows."""
    for line in range(len(delta.bit)):
        for at in range(
            path_set.first_row[line], path_set.first_row[line + (delta.bit[line] != 0)]
        ):
            delta.seen[path_set.row[at]] = 1
    size = paths = options = 0
    for row in range(len(path_set.rows)):
        if delta.seen[row]:
            affected = delta.affected_rows[size]
            affected.row, affected.first_path, affected.first_option = row, paths, options
            affected.cost = affected.stranded = 0.0
            _split_row(times, path_set, weights, delta, affected)
            delta.seen[row], size = 0, size + 1
            paths, options = affected.end_path, options + affected.options
    delta.size[0], delta.size[1] = size, 0
    for index in range(len(path_set.last_connections)):
        connection, own = path_set.last_connections[index], delta.connections[delta.size[1]]
        own.index, own.lost = index, 0.0
        own.lines = delta.bit[connection.feeder] | delta.bit[connection.onward]
        delta.size[1] += own.lines != 0
    delta_cost(times, path_set, weights, delta, as_int64(EVERY_LINE), math.inf)
    accept(delta, as_int64(EVERY_LINE))
    return float(delta.change[COST])


@kernel
def total_cost(
    times: TimeMatrix, path_set: PathSet, weights: Weights, delta: DeltaEvaluator
) -> None:
    """Put the measures of all rows in ``delta.change``."""
    for line in range(len(delta.bit)):
        delta.bit[line] = 1
    select_lines(times, path_set, weights, delta)
    for line in range(len(delta.bit)):
        delta.bit[line] = 0
    for row in path_set.rows:
        riders = row.rate * (row.late - row.early) * (row.first == row.end)
        delta.change[row.measure] += riders * weights.stranded
        delta.change[UNSERVED] += riders * (row.measure == COST)
