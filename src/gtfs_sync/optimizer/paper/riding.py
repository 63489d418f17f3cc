"""Equations (2) to (10): what riders on fixed routes pay once offsets and holding are known.

Each rider takes the first trip that (4) allows, so n, u, v and both waiting costs follow from the
timetable. Times are seconds on the window's clock, and costs are ride-seconds.
"""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import as_int64, inlined, kernel
from gtfs_sync.model.arrays import Floats, Ints, Longs, Records
from gtfs_sync.routing.weights import INFINITE_COST, Weights

ARRIVAL, DEPARTURE, DWELL, BOARDS, ALIGHTS, NEXT_DEPARTURE, NEXT_TRIP, FIELDS = range(8)
NO_TRIP = 2**30
COST, STRANDED = range(2)


class LineTimes(NamedTuple):
    """Each line's timetable, in ``cells`` from ``first[line]``: ``width[line]`` trips a node.

    ``BOARDS`` and ``ALIGHTS`` are positions in the trip, and ``DWELL`` is its dwell so far.
    ``NEXT_DEPARTURE`` and ``NEXT_TRIP`` list a node's boardings in order of time. ``cursor``
    remembers how far down that list each leg of a route has come.
    """

    cells: Ints
    first: Longs
    width: Longs
    cursor: Longs


@kernel
def write_line(
    calls: Records, first_call: Ints, source: Ints, shift: Ints, held: Ints, line_times: Ints
) -> None:
    """Equation (3): write a line's trips into ``line_times``: nodes by trips by fields.

    The first ``len(shift)`` of ``source`` run that much later, and hold for ``held`` minutes.
    """
    for node in range(line_times.shape[0]):
        for trip in range(line_times.shape[1]):
            line_times[node, trip, ALIGHTS] = -1
            line_times[node, trip, NEXT_DEPARTURE] = NO_TRIP
    for trip in range(len(source)):
        first, last = first_call[source[trip]], first_call[source[trip] + 1] - 1
        moves = trip < len(shift)
        delay, dwell = (shift[trip] if moves else 0), 0
        for index in range(first, last + 1):
            call = calls[index]
            node, arrival = call.node, call.arrival + delay
            if moves and first < index < last:
                delay += 60 * held[node]
            departure = call.departure + delay
            line_times[node, trip, ARRIVAL], line_times[node, trip, DEPARTURE] = arrival, departure
            line_times[node, trip, DWELL], line_times[node, trip, BOARDS] = dwell, index - first
            dwell += departure - arrival
            if call.can_alight:
                line_times[node, trip, ALIGHTS] = index - first
            if call.can_board and index < last:
                here, rank = line_times[node], trip  # no more than this many have boarded yet
                while rank > 0 and here[rank - 1, NEXT_DEPARTURE] > departure:
                    here[rank, NEXT_DEPARTURE] = here[rank - 1, NEXT_DEPARTURE]
                    here[rank, NEXT_TRIP] = here[rank - 1, NEXT_TRIP]
                    rank -= 1
                here[rank, NEXT_DEPARTURE], here[rank, NEXT_TRIP] = departure, trip


@inlined
def _catch(times: LineTimes, leg: Records, step: int, ready: float) -> tuple[int, int]:
    """Constraint (4): return the cells at both ends of a leg on its first trip from ``ready``."""
    cells, width, rank = times.cells, times.width[leg.line], times.cursor[step]
    board = times.first[leg.line] + leg.board * width
    alight = times.first[leg.line] + leg.alight * width
    while rank > 0 and cells[np.uint64(board + rank - 1), NEXT_DEPARTURE] >= ready:
        rank -= 1
    on = off = -1
    while on < 0 and rank < width:
        here = np.uint64(board + rank)
        rank += 1
        if cells[here, NEXT_DEPARTURE] == NO_TRIP:
            break
        if cells[here, NEXT_DEPARTURE] >= ready:
            trip = cells[here, NEXT_TRIP]
            if cells[np.uint64(alight + trip), ALIGHTS] > cells[np.uint64(board + trip), BOARDS]:
                on, off = board + trip, alight + trip
    times.cursor[step] = rank
    return on, off


@inlined
def _on_board(cells: Ints, weights: Weights, on: int, off: int) -> float:
    """Return the cost from leaving one stop to reaching another, with the sum of z in (10)."""
    dwell = cells[off, DWELL] - cells[on, DWELL] - (cells[on, DEPARTURE] - cells[on, ARRIVAL])
    riding = cells[off, ARRIVAL] - cells[on, DEPARTURE] - dwell
    return float(weights.ride * riding + weights.stand * dwell)


@inlined
def _boarding(cells: Ints, weights: Weights, on: int, there: float) -> float:
    """Return WC of (7) and the first term of (10) for a rider who is ``there`` at v."""
    waiting = max(0.0, cells[on, ARRIVAL] - there)
    return float(weights.wait * waiting + weights.stand * (cells[on, DEPARTURE] - there - waiting))


@inlined
def _capped(most: float, least: float, cap: float) -> tuple[float, float]:
    """Return the mean of a cost that falls evenly but stops at ``cap``, and the share at it."""
    if most < cap:
        return (most + least) / 2, 0.0
    over = 1.0 if least >= cap else (most - cap) / (most - least)
    return over * cap + (1 - over) * (cap + least) / 2, over


@kernel
def ride(
    times: LineTimes, weights: Weights, groups: Records, legs: Records, chosen: Longs, out: Floats
) -> None:
    """Add the cost and the unserved riders of the ``chosen`` groups to ``out``.

    It has a row for each of them, or one row for their sum.
    """
    cells = times.cells
    for index in range(len(chosen)):
        group, leg = groups[chosen[index]], legs[chosen[index], 0]
        now, end = group.start + leg.walk, group.end + leg.walk
        instant, per_second = end <= now, 1 / (end - now)
        left, cost, stranded = 1.0, 0.0, 0.0
        for step in range(group.legs):
            times.cursor[step] = 0
        while instant or now < end:
            ready = now if instant else now + 1e-6
            on, off = _catch(times, leg, as_int64(0), ready)
            if on < 0:
                break
            onward = group.fixed_cost + _on_board(cells, weights, on, off)
            for step in range(1, group.legs):
                after = legs[chosen[index], step]
                there = cells[off, ARRIVAL] + after.walk  # (2)
                at, off = _catch(times, after, step, there + after.buffer)
                if at < 0:
                    onward = INFINITE_COST
                    break
                onward += _boarding(cells, weights, at, there) + _on_board(cells, weights, at, off)
            # The cost falls evenly until the vehicle comes, and again until it leaves.
            most = onward + weights.first_wait_share * _boarding(cells, weights, on, now)
            for event in range(ARRIVAL, DEPARTURE + 1):
                until = min(end, cells[on, event])
                if until > now or (instant and left > 0):
                    until = max(now, until)
                    share = left if instant else (until - now) * per_second
                    least = onward + weights.first_wait_share * _boarding(cells, weights, on, until)
                    mean, over = _capped(most, least, weights.stranded)
                    cost, stranded = cost + share * mean, stranded + share * over
                    left, now, most = left - share, until, least
            instant = False
        row = min(index, len(out) - 1)
        out[row, COST] += group.riders * (cost + left * weights.stranded)
        out[row, STRANDED] += group.riders * (stranded + left)


@kernel
def ride_every_cell(
    times: LineTimes,
    weights: Weights,
    groups: Records,
    legs: Records,
    chosen: Longs,
    lines: Longs,
    firsts: Longs,
    out: Floats,
) -> None:
    """Add up ``ride`` for each row of ``firsts``, which names the times of each of ``lines``.

    This overwrites ``times.first``.
    """
    for cell in range(len(firsts)):
        for column in range(len(lines)):
            times.first[lines[column]] = firsts[cell, column]
        ride(times, weights, groups, legs, chosen, out[cell : cell + 1])
