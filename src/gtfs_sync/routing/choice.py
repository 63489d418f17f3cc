"""Which journey riders take at each moment, read from the labels.

The cost of a first boarding falls linearly as the rider comes later: at the waiting weight until
the vehicle arrives, then at the dwell weight until it leaves. The cheapest of these lines, cut
off at the cost of being unserved, divides a demand row's hours into intervals with one journey.
"""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import as_int64, inlined, kernel, subroutine
from gtfs_sync.kernels.simd import WIDTH
from gtfs_sync.model.arrays import Flags, Floats, Ints, Singles
from gtfs_sync.routing.graph import Graph
from gtfs_sync.routing.weights import INFINITE_COST, Weights

NONE = -1
TOO_SHORT, TOO_NARROW = -1, -2
"""The arrays for the answers have too few rows, or too few columns."""
TIE = 0.02
"""Ride-seconds within which two costs are equal: above the rounding of float32 labels."""


class FirstBoardings(NamedTuple):
    """The vehicles that riders may board first. Place ``p`` has ``first[p]:first[p + 1]``.

    ``arrival`` and ``departure`` are the vehicle's, less the ``walk`` to it. They are sorted by the
    first.
    """

    first: Ints
    longest_dwell: Ints
    call: Ints
    walk: Ints
    arrival: Ints
    departure: Ints


class Queries(NamedTuple):
    """Demand rows whose destinations share a block of labels."""

    row: Ints
    origin: Ints
    lane: Ints
    start: Floats
    end: Floats


class DepartureIntervals(NamedTuple):
    """Arrays for the answers. The last five have a column a leg, and ``NONE`` past the last."""

    row: Ints
    start: Floats
    end: Floats
    board: Ints
    alight: Ints
    walk: Ints
    buffer: Ints
    seated: Flags


class Street(NamedTuple):
    """The buses as they run, and the timetable's labels with those of the actual boardings.

    Unless the two ``differ``, these are the timetable's own.
    """

    graph: Graph
    labels: Singles
    differ: bool


class Scratch(NamedTuple):
    """For each boarding of one origin: its cost but for waiting, and the best from it onwards."""

    cost: Floats
    best_intercept: Floats
    best: Ints

    @classmethod
    def of(cls, boardings: FirstBoardings) -> "Scratch":
        """Return room for the origin with the most boardings."""
        most = int(np.diff(boardings.first).max()) + 1
        return cls(np.empty(most), np.empty(most), np.empty(most, dtype=np.int32))


@inlined
def _ride(graph: Graph, weights: Weights, labels: Singles, lane: int, board: int) -> int:
    """Return the call at which a rider who boards at ``board`` gets off."""
    events, call = graph.events, board + 1
    while call + 1 < events.first_call[events.trip[board] + 1]:
        stay = labels[call * WIDTH + lane]
        stay += weights.stand * (events.departure[call] - events.arrival[call])
        stay += weights.ride * (events.arrival[call] - events.departure[call - 1])
        if events.can_alight[call] and stay > labels[(call - 1) * WIDTH + lane] + TIE:
            break
        call += 1
    return call


@inlined
def _kept_seat(graph: Graph, weights: Weights, labels: Singles, lane: int, call: int) -> int:
    """Return the first call of the trip that a rider stays on for after ``call``, or ``NONE``."""
    events, seats, trip = graph.events, graph.seats, graph.events.trip[call]
    if call + 1 < events.first_call[trip + 1]:
        return NONE
    left = labels[(call - 1) * WIDTH + lane]
    left -= weights.ride * (events.arrival[call] - events.departure[call - 1])
    for seat in range(seats.first[trip], seats.first[trip + 1]):
        first = as_int64(events.first_call[seats.onward[seat]])
        layover = events.departure[first] - events.arrival[call]
        if labels[first * WIDTH + lane] + weights.stand * layover <= left + TIE:
            return first
    return NONE


@inlined
def _best_arc(graph: Graph, labels: Singles, lane: int, call: int, finish: float) -> int:
    """Return the best transfer after a call, or ``NONE`` where it is no cheaper than ``finish``."""
    best, least = NONE, min(finish - TIE, INFINITE_COST / 2)
    for arc in range(graph.arcs.first[call], graph.arcs.first[call + 1]):
        cost = labels[graph.arcs.target[arc] * WIDTH + lane] + graph.arcs.cost[arc]
        if cost < least:
            best, least = arc, cost
    return best


@inlined
def _boarded(graph: Graph, labels: Singles, lane: int, target: int) -> int:
    """Return the call behind an arc's target."""
    boarding = target - len(graph.events.stop)
    if boarding < 0:
        return target
    best, boardings = labels[target * WIDTH + lane], graph.boardings
    while labels[boardings.call[boarding] * WIDTH + lane] + boardings.intercept[boarding] > best:
        boarding += 1
    return int(boardings.call[boarding])


@subroutine
def _trace(
    graph: Graph,
    weights: Weights,
    egress: Singles,
    labels: Singles,
    street: Street,
    lane: int,
    out: DepartureIntervals,
    at: int,
) -> bool:
    """Complete the journey ``at``, whose first boarding is set, and return whether it fits."""
    k, columns = weights.legs - 1, out.board.shape[1]
    for leg in range(columns):
        call = _ride(graph, weights, labels[k], lane, out.board[at, leg])
        out.alight[at, leg] = call
        if leg == 0 and at > 0 and (out.row[at - 1], out.alight[at - 1, 0]) == (out.row[at], call):
            for rest in range(1, columns):  # the same bus, caught at another stop
                out.board[at, rest] = out.board[at - 1, rest]
                out.alight[at, rest] = out.alight[at - 1, rest]
                out.walk[at, rest] = out.walk[at - 1, rest]
                out.buffer[at, rest] = out.buffer[at - 1, rest]
                out.seated[at, rest] = out.seated[at - 1, rest]
            return True
        board, arc = _kept_seat(graph, weights, labels[k], lane, call), NONE
        if board == NONE and k > 0:
            k -= 1
            finish = egress[graph.events.stop[call] * WIDTH + lane]
            arc = _best_arc(graph, labels[k], lane, call, finish)
            if arc != NONE and street.differ:
                arc = _best_arc(street.graph, street.labels[k], lane, call, finish)
        if board == NONE and arc == NONE:
            return True
        if leg + 1 == columns:
            break
        if arc != NONE:
            arcs = street.graph.arcs
            board = _boarded(street.graph, street.labels[k], lane, arcs.target[arc])
            out.walk[at, leg + 1], out.buffer[at, leg + 1] = arcs.walk[arc], arcs.buffer[arc]
        out.board[at, leg + 1], out.seated[at, leg + 1] = board, arc == NONE
    return False


@inlined
def cost_boardings(
    boardings: FirstBoardings,
    origin: int,
    weights: Weights,
    labels: Singles,
    lane: int,
    scratch: Scratch,
) -> None:
    """Fill ``scratch`` for an origin and the destination in one lane."""
    first, size = boardings.first[origin], boardings.first[origin + 1] - boardings.first[origin]
    scratch.best_intercept[size], scratch.best[size] = INFINITE_COST, NONE
    for i in range(size - 1, -1, -1):
        arrival, departure = boardings.arrival[first + i], boardings.departure[first + i]
        cost = (
            labels[boardings.call[first + i] * WIDTH + lane]
            + weights.walk * boardings.walk[first + i]
        )
        intercept = weights.first_wait_share * (
            weights.wait * arrival + weights.stand * (departure - arrival)
        )
        scratch.cost[i] = cost
        if cost + intercept <= scratch.best_intercept[i + 1]:
            scratch.best_intercept[i], scratch.best[i] = cost + intercept, first + i
        else:
            scratch.best_intercept[i], scratch.best[i] = (
                scratch.best_intercept[i + 1],
                scratch.best[i + 1],
            )


@inlined
def _until_crossing(now: float, until: float, gap: float, slope: float) -> float:
    """Return ``until``, or the earlier moment at which ``gap - slope * t`` changes sign."""
    return gap / slope if slope != 0 and now + 1e-6 < gap / slope < until else until


@inlined
def choose_boarding(
    boardings: FirstBoardings,
    origin: int,
    coming: int,
    weights: Weights,
    scratch: Scratch,
    now: float,
    end: float,
) -> tuple[int, float]:
    """Return the best boarding just after ``now``, and a time up to which it stays the best."""
    first, until = boardings.first[origin], end
    if coming < boardings.first[origin + 1]:
        # A bus that is worse than waiting for another stays so, unless its dwell weighs more.
        awaited = scratch.best[coming - first] if weights.stand <= weights.wait else coming
        until = end if awaited == NONE else min(end, boardings.arrival[awaited])
    wait, stand = weights.first_wait_share * weights.wait, weights.first_wait_share * weights.stand
    dwelling, dwell_intercept = NONE, INFINITE_COST
    for start in range(coming - 1, first - 1, -1):
        if boardings.arrival[start] + boardings.longest_dwell[origin] <= now:
            break
        intercept = scratch.cost[start - first] + stand * boardings.departure[start]
        if boardings.departure[start] > now and intercept < dwell_intercept:
            dwelling, dwell_intercept = start, intercept
    if dwelling != NONE:
        until = min(until, boardings.departure[dwelling])
    wait_intercept = scratch.best_intercept[coming - first]
    until = _until_crossing(now, until, wait_intercept - dwell_intercept, wait - stand)
    until = _until_crossing(now, until, wait_intercept - weights.stranded, wait)
    until = _until_crossing(now, until, dwell_intercept - weights.stranded, stand)
    middle = (now + until) / 2
    by_waiting, by_dwelling = wait_intercept - wait * middle, dwell_intercept - stand * middle
    if min(by_waiting, by_dwelling) >= weights.stranded:
        return NONE, until
    return (dwelling if by_dwelling <= by_waiting else scratch.best[coming - first]), until


@kernel
def choose_journeys(
    graph: Graph,
    weights: Weights,
    egress: Singles,
    labels: Singles,
    street: Street,
    boardings: FirstBoardings,
    queries: Queries,
    scratch: Scratch,
    out: DepartureIntervals,
) -> int:
    """Write the intervals of every query, and return their number, or why they do not fit."""
    at = -1
    for query in range(len(queries.row)):
        origin, lane = queries.origin[query], queries.lane[query]
        cost_boardings(boardings, origin, weights, labels[weights.legs - 1], lane, scratch)
        coming, last = as_int64(boardings.first[origin]), boardings.first[origin + 1]
        now, end, current = queries.start[query], queries.end[query], NONE - 1
        while now < end:
            while coming < last and boardings.arrival[coming] <= now:
                coming += 1
            start, until = choose_boarding(boardings, origin, coming, weights, scratch, now, end)
            if start != current:
                at, current = at + 1, start
                if at == len(out.row):
                    return TOO_SHORT
                out.row[at], out.start[at] = queries.row[query], now
                if start != NONE:
                    out.board[at, 0], out.walk[at, 0] = boardings.call[start], boardings.walk[start]
                    if not _trace(graph, weights, egress, labels, street, lane, out, at):
                        return TOO_NARROW
            out.end[at] = now = until
    return at + 1
