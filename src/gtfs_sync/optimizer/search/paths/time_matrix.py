"""A timetable as the surrogate reads it: a row for each node, a SIMD lane for each trip.

Lanes are in order of time. A row is a series of blocks of sixteen trips. Each block holds four
vectors, chosen so that the cost of a leg is ``BOARDING`` at one node plus ``SPENT`` at another.
"""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined, subroutine
from gtfs_sync.kernels.simd import WIDTH, first_lanes, load, store, where
from gtfs_sync.model.arrays import Flags, Ints, Records, Singles, offsets
from gtfs_sync.model.line_stops import LineStops
from gtfs_sync.routing.weights import INFINITE_COST, Weights

ARRIVAL, DEPARTURE, BOARDING, SPENT, BLOCK = range(0, 5 * WIDTH, WIDTH)
UNUSED = -1


class TimeMatrix(NamedTuple):
    """The times of all lines. ``row`` is where a node's cells start; ``trips`` counts a line's."""

    cells: Singles
    row: Ints
    first_node: Ints
    trips: Ints


def allocate_rows(nodes: LineStops, used: Flags, max_trips: Ints) -> tuple[Ints, int]:
    """Return the rows of the used nodes, with ``max_trips`` trips for each line, and their size."""
    starts = offsets(used * -(-max_trips[nodes.line] // WIDTH) * BLOCK)
    return np.where(used, starts[:-1], UNUSED).astype(np.int32), int(starts[-1])


@inlined
def cell(lane: int) -> int:
    """Return where in a row a trip's first value is."""
    return lane // WIDTH * BLOCK + lane % WIDTH


@inlined
def clear(times: TimeMatrix, line: int, first: int, end: int) -> None:
    """Let the lanes ``first:end`` of a line call nowhere."""
    for node in range(times.first_node[line], times.first_node[line + 1]):
        if times.row[node] == UNUSED:
            continue
        for lane in range(first - first % WIDTH, end, WIDTH):
            block = times.row[node] + cell(lane)
            for at in (block + BOARDING, block + SPENT):
                old = load(times.cells, at)
                new = where(first_lanes(end - lane), INFINITE_COST, old)
                store(times.cells, at, where(first_lanes(first - lane), old, new))


@subroutine
def write_trip(
    times: TimeMatrix,
    weights: Weights,
    calls: Records,
    trip: Records,
    lane: int,
    shift: int,
    held: Ints,
) -> None:
    """Write a trip into a cleared lane, ``shift`` seconds late and with minutes ``held`` by node.

    ``held`` counts nodes from the line's first.
    """
    column, first_node = cell(lane), times.first_node[trip.line]
    spent, left = 0.0, calls[trip.first].arrival + shift
    for index in range(trip.first, trip.last + 1):
        call = calls[index]
        arrival = call.arrival + shift
        if trip.first < index < trip.last:
            shift += 60 * held[call.node - first_node]
        departure = call.departure + shift
        spent += weights.ride * (arrival - left)
        if times.row[call.node] != UNUSED:
            at = np.uint64(times.row[call.node] + column)
            times.cells[at + np.uint64(ARRIVAL)] = arrival
            times.cells[at + np.uint64(DEPARTURE)] = departure
            if call.can_board:
                # The dwell here is paid by those who board, and is in SPENT further on.
                times.cells[at + np.uint64(BOARDING)] = weights.wait * arrival - spent
            if call.can_alight:
                times.cells[at + np.uint64(SPENT)] = spent
        spent += weights.stand * (departure - arrival)
        left = departure
