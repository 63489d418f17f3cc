"""A timetable laid out for the route pool: a row for each node, a lane for each trip of its line.

Lanes are in order of time. A row is a run of blocks of sixteen trips. Each block holds four
vectors, chosen so that the cost of a leg is ``BOARDING`` at one node plus ``SPENT`` at another.
"""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined
from gtfs_sync.kernels.simd import WIDTH, first_lanes, load, store, where
from gtfs_sync.model.arrays import Flags, Ints, Records, Singles, offsets
from gtfs_sync.model.line_stops import Nodes
from gtfs_sync.routing.weights import NEVER, Weights

ARRIVAL, DEPARTURE, BOARDING, SPENT, BLOCK = range(0, 5 * WIDTH, WIDTH)
UNUSED = -1


class Grid(NamedTuple):
    """``row`` is where each node's cells start, or ``UNUSED``; ``trips`` counts each line's."""

    cells: Singles
    row: Ints
    first_node: Ints
    trips: Ints


def lay_out_rows(nodes: Nodes, used: Flags, room: Ints) -> tuple[Ints, int]:
    """Return the rows of the used nodes, with ``room`` trips for each line, and their size."""
    starts = offsets(used * -(-room[nodes.line] // WIDTH) * BLOCK)
    return np.where(used, starts[:-1], UNUSED).astype(np.int32), int(starts[-1])


@inlined
def cell(lane: int) -> int:
    """Return where in a row a trip's first value is."""
    return lane // WIDTH * BLOCK + lane % WIDTH


@inlined
def clear(grid: Grid, line: int, first: int, end: int) -> None:
    """Let the lanes ``first:end`` of a line call nowhere."""
    for node in range(grid.first_node[line], grid.first_node[line + 1]):
        if grid.row[node] == UNUSED:
            continue
        for lane in range(first - first % WIDTH, end, WIDTH):
            block = grid.row[node] + cell(lane)
            for at in (block + BOARDING, block + SPENT):
                old = load(grid.cells, at)
                new = where(first_lanes(end - lane), NEVER, old)
                store(grid.cells, at, where(first_lanes(first - lane), old, new))


@inlined
def draw(
    grid: Grid, weights: Weights, calls: Records, trip: Records, lane: int, shift: int, held: Ints
) -> None:
    """Write a trip into a cleared lane, ``shift`` seconds late and with minutes ``held`` by node.

    ``held`` counts nodes from the line's first.
    """
    column, first_node = cell(lane), grid.first_node[trip.line]
    spent, left = 0.0, calls[trip.first].arrival + shift
    for index in range(trip.first, trip.last + 1):
        call = calls[index]
        arrival = call.arrival + shift
        if trip.first < index < trip.last:
            shift += 60 * held[call.node - first_node]
        departure = call.departure + shift
        spent += weights.ride * (arrival - left)
        if grid.row[call.node] != UNUSED:
            at = np.uint64(grid.row[call.node] + column)
            grid.cells[at + np.uint64(ARRIVAL)] = arrival
            grid.cells[at + np.uint64(DEPARTURE)] = departure
            if call.can_board:
                # The dwell here is paid by those who board, and is in SPENT further on.
                grid.cells[at + np.uint64(BOARDING)] = weights.wait * arrival - spent
            if call.can_alight:
                grid.cells[at + np.uint64(SPENT)] = spent
        spent += weights.stand * (departure - arrival)
        left = departure
