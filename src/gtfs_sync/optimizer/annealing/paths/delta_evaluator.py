"""Repricing the riders that a few lines touch, many times over.

A focus lists the demand rows with a path on its lines. For each it keeps the best offers of all
other paths, which no move on these lines can change, and so reprices only the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined, kernel, subroutine, wide
from gtfs_sync.kernels.simd import WIDTH, aligned, first_lanes, load, store
from gtfs_sync.model.arrays import Ints, Longs, Records
from gtfs_sync.optimizer.annealing.paths.departure_options import (
    Offers,
    add_offers,
    append,
    best_between,
    integrate,
    rank_offers,
)
from gtfs_sync.optimizer.annealing.paths.path_set import Pool
from gtfs_sync.optimizer.annealing.paths.time_matrix import Grid
from gtfs_sync.routing.weights import Weights

EVERY_LINE = -1
MOST_LINES = 62
_FAIR_SAMPLE = 16  # rows that a move has changed, before it may be judged by them
_DOUBT = 1.8  # standard errors

_TOUCHED = np.dtype(
    [
        *((name, np.int64) for name in ("row", "lines", "first_path", "end_path")),
        *((name, np.int64) for name in ("first_offer", "offers")),
        *((name, np.float64) for name in ("cost", "stranded", "new_cost", "new_stranded")),
    ]
)


class Bill(NamedTuple):
    """What some demand rows pay on the pool's paths.

    ``cost`` is in ride-seconds, ``stranded`` counts the riders ``inside`` the window, and ``harm``
    is the cost with each row weighed by its ``care``.
    """

    cost: float
    stranded: float
    harm: float


class Focus(NamedTuple):
    """The working memory of one thread.

    Attributes
    ----------
    bit
        For each line, its bit in masks of the focus's lines; 0 outside the focus.
    touched, size
        The touched rows, ``size[0]`` of them, with their ``paths`` on the focus's lines, their
        ``others`` offers, and their present and their newly priced figures.
    work
        A count of the work done, roughly in step with the time it took.
    """

    bit: Longs
    touched: Records
    size: Longs
    seen: Ints
    paths: Ints
    others: Offers
    offers: Offers
    work: Longs


def make_focus(pool: Pool, room: Ints) -> Focus:
    """Return memory for a pool whose lines have at most ``room`` trips."""
    before = np.concatenate([[0], np.cumsum(room[pool.legs["line"][pool.paths["first"]]])])
    offers = before[pool.rows["end"]] - before[pool.rows["first"]]
    return Focus(
        np.zeros(len(room), dtype=np.int64),
        np.zeros(len(pool.rows), dtype=_TOUCHED),
        np.zeros(1, dtype=np.int64),
        np.zeros(len(pool.rows), dtype=np.int32),
        np.zeros(len(pool.paths), dtype=np.int32),
        Offers(*(aligned(int(size) + 2 * WIDTH) for size in [offers.sum()] * 3 + [0])),
        Offers(*(aligned(int(offers.max(initial=0)) + 2 * WIDTH) for _ in range(4))),
        np.zeros(1, dtype=np.int64),
    )


@inlined
def _work(paths: int, offers: int) -> int:
    return 8 * paths + offers + offers * offers // 64


@inlined
def _lines_of(pool: Pool, focus: Focus, path: Records) -> int:
    lines = 0
    for leg in range(path.first, path.end):
        lines |= focus.bit[pool.legs[leg].line]
    return lines


@subroutine
def _split_row(grid: Grid, pool: Pool, weights: Weights, focus: Focus, touched: Records) -> None:
    """List a row's paths on the focus's lines, and keep the best offers of its other paths."""
    row, offers, size = pool.rows[touched.row], focus.offers, wide(0)
    touched.lines, touched.end_path = 0, touched.first_path
    for index in range(row.first, row.end):
        path = pool.paths[index]
        lines = _lines_of(pool, focus, path)
        if lines:
            touched.lines |= lines
            focus.paths[touched.end_path] = index
            touched.end_path += 1
        else:
            size = add_offers(grid, pool, weights, row, path, offers, size)
    focus.work[0] += _work(row.end - row.first, size)
    rank_offers(offers, size, row, weights)
    end = touched.first_offer
    for first in range(0, size, WIDTH):
        since, until = best_between(offers, size, first, row, weights)
        key, comes = load(offers.key, first), load(offers.comes, first)
        mask = first_lanes(size - first) & (since < until)
        end = append(focus.others, end, key, comes, load(offers.leaves, first), mask)
    touched.offers = end - touched.first_offer


@subroutine
def reprice(
    grid: Grid, pool: Pool, weights: Weights, focus: Focus, changed: int, limit: float
) -> Bill:
    """Return the change in the bill after a move on some lines.

    Rows come in random order, so those priced so far are a sample. Once it puts the change
    clearly above ``limit``, the rest are skipped and the change is infinite.
    """
    offers, others, cost, stranded, harm = focus.offers, focus.others, 0.0, 0.0, 0.0
    rows, moved, squares = focus.size[0], 0, 0.0
    start = focus.work[0] * 7919 % max(1, rows)
    for seen in range(rows):
        touched = focus.touched[start + seen - rows * (start + seen >= rows)]
        if not touched.lines & changed:
            continue
        if moved >= _FAIR_SAMPLE:
            share = seen / rows
            margin = cost - limit * share
            if margin > 0 and margin**2 > _DOUBT**2 * (squares - cost**2 / moved) * (1 - share):
                return Bill(math.inf, 0.0, 0.0)
        row, size = pool.rows[touched.row], touched.offers
        for first in range(0, size, WIDTH):
            store(offers.key, first, load(others.key, touched.first_offer + first))
            store(offers.comes, first, load(others.comes, touched.first_offer + first))
            store(offers.leaves, first, load(others.leaves, touched.first_offer + first))
        for at in range(touched.first_path, touched.end_path):
            path = pool.paths[focus.paths[at]]
            size = add_offers(grid, pool, weights, row, path, offers, size)
        focus.work[0] += _work(touched.end_path - touched.first_path, size)
        touched.new_cost, touched.new_stranded = integrate(offers, size, row, weights)
        change = touched.new_cost - touched.cost
        cost, squares, moved = cost + change, squares + change**2, moved + (change != 0)
        stranded += row.inside * (touched.new_stranded - touched.stranded)
        harm += row.care * change
    return Bill(cost, stranded, harm)


@inlined
def accept(focus: Focus, changed: int) -> None:
    """Make the figures of the last repricing the present ones."""
    for index in range(focus.size[0]):
        touched = focus.touched[index]
        if touched.lines & changed:
            touched.cost, touched.stranded = touched.new_cost, touched.new_stranded


@subroutine
def refocus(grid: Grid, pool: Pool, weights: Weights, focus: Focus) -> Bill:
    """Focus on the lines that have a ``bit``, and return the bill of the touched rows."""
    for line in range(len(focus.bit)):
        for at in range(pool.first_row[line], pool.first_row[line + (focus.bit[line] != 0)]):
            focus.seen[pool.row[at]] = 1
    size = paths = offers = 0
    for row in range(len(pool.rows)):
        if focus.seen[row]:
            touched = focus.touched[size]
            touched.row, touched.first_path, touched.first_offer = row, paths, offers
            touched.cost = touched.stranded = 0.0
            _split_row(grid, pool, weights, focus, touched)
            focus.seen[row], size = 0, size + 1
            paths, offers = touched.end_path, offers + touched.offers
    focus.size[0] = size
    bill = reprice(grid, pool, weights, focus, wide(EVERY_LINE), math.inf)
    accept(focus, wide(EVERY_LINE))
    return bill


@kernel
def price_all(grid: Grid, pool: Pool, weights: Weights, focus: Focus) -> Bill:
    """Return the bill of all rows."""
    for line in range(len(focus.bit)):
        focus.bit[line] = 1
    bill = refocus(grid, pool, weights, focus)
    for line in range(len(focus.bit)):
        focus.bit[line] = 0
    cost, stranded, harm = bill
    for row in pool.rows:
        riders = row.rate * (row.late - row.early) * (row.first == row.end)
        cost, stranded = cost + riders * weights.stranded, stranded + riders * row.inside
        harm += riders * weights.stranded * row.care
    return Bill(cost, stranded, harm)
