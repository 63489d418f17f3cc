"""What traced journeys cost, part by part, and the transfers that they make."""

from typing import NamedTuple

from gtfs_sync.kernels.compiled import as_int64, inlined, kernel
from gtfs_sync.model.arrays import Floats, Ints, Longs
from gtfs_sync.model.profiles import NO_RIDERS
from gtfs_sync.routing.choice import NONE, DepartureIntervals
from gtfs_sync.routing.totals import Riders, profile_integrals
from gtfs_sync.routing.weights import Weights


class CallTimes(NamedTuple):
    """The columns of a ``Timetable`` that a journey's cost depends on."""

    arrival: Ints
    departure: Ints
    cumulative_dwell: Longs


class Transfers(NamedTuple):
    """Every change of vehicle, from the call ``alight`` to the call ``board``.

    In seconds, ``wait`` is the time at the stop until the vehicle comes, ``dwell`` the time on
    board until it leaves, and ``slack`` how much later the rider could be and keep the ``buffer``.
    """

    journey: Longs
    alight: Ints
    board: Ints
    riders: Floats
    wait: Ints
    dwell: Ints
    slack: Ints
    buffer: Ints


class CostTotals(NamedTuple):
    """Sums over all riders: the ride-minutes of each of ``score.RIDER_PARTS``, and transfers.

    ``waited`` is the minutes of ``transfer_wait`` without their weight.
    """

    trips: float
    walk: float
    holding: float
    first_wait: float
    transfer_wait: float
    transfer_penalty: float
    stranded_cost: float
    transfers: float
    waited: float


@inlined
def _change(times: CallTimes, found: DepartureIntervals, at: int, leg: int) -> tuple[int, int]:
    """Return the seconds at the stop, and then on board, in the transfer to a leg."""
    board = found.board[at, leg]
    there = times.arrival[found.alight[at, leg - 1]] + found.walk[at, leg]
    there += min(found.buffer[at, leg], 0)
    wait = max(0, times.arrival[board] - there)
    return wait, times.departure[board] - there - wait


@kernel
def list_transfers(
    times: CallTimes, found: DepartureIntervals, riders: Floats, out: Transfers
) -> None:
    """Fill ``out``, which has a row for each transfer."""
    size = 0
    for at in range(len(found.row)):
        for leg in range(1, found.board.shape[1]):
            if found.board[at, leg] == NONE:
                break
            if not found.seated[at, leg]:
                wait, dwell = _change(times, found, at, leg)
                buffer = max(found.buffer[at, leg], 0)
                out.journey[size], out.riders[size] = at, riders[at]
                out.alight[size], out.board[size] = found.alight[at, leg - 1], found.board[at, leg]
                out.wait[size], out.dwell[size] = wait, dwell
                out.slack[size], out.buffer[size] = wait + dwell - buffer, buffer
                size += 1


@inlined
def _coming(riders: Riders, row: int, since: float, until: float) -> tuple[float, float]:
    """Return a measure of a row's riders between two times, and their mean time."""
    mass, moment = profile_integrals(riders, riders.profile[row], since, until)
    mean = since + moment / mass if mass > NO_RIDERS else since
    return max(mass, 0.0), min(max(mean, since), until)


@inlined
def _first_boarding(
    times: CallTimes, found: DepartureIntervals, riders: Riders, at: int
) -> tuple[float, float]:
    """Return the mean seconds of waiting for the first vehicle, and of dwell in it."""
    call, walk, early, late = found.board[at, 0], found.walk[at, 0], found.start[at], found.end[at]
    comes = float(times.arrival[call] - walk)
    mass, mean = before, mean_before = _coming(riders, found.row[at], early, late)
    if comes < late:
        before, mean_before = _coming(riders, found.row[at], early, max(comes, early))
    wait = (before / mass if mass > 0 else 1.0) * max(0.0, comes - mean_before)
    # Rounding may leave the dwell a hair below zero.
    return wait, max(0.0, times.departure[call] - walk - mean - wait)


@inlined
def _on_the_way(
    times: CallTimes, found: DepartureIntervals, at: int
) -> tuple[int, int, int, int, int]:
    """Return a journey's seconds of riding, walking, dwell and transfer wait, and its transfers."""
    rode = walked = stood = waited = transfers = as_int64(0)
    for leg in range(found.board.shape[1]):
        board, alight = found.board[at, leg], found.alight[at, leg]
        if board == NONE:
            break
        dwell = times.cumulative_dwell[alight] - times.cumulative_dwell[board + 1]
        rode += times.arrival[alight] - times.departure[board] - dwell
        walked, stood = walked + found.walk[at, leg], stood + dwell
        if found.seated[at, leg]:
            stood += times.departure[board] - times.arrival[found.alight[at, leg - 1]]
        elif leg:
            wait, dwell = _change(times, found, at, leg)
            waited, stood, transfers = waited + wait, stood + dwell, transfers + 1
    return rode, walked, stood, waited, transfers


@kernel
def cost_journeys(
    times: CallTimes,
    found: DepartureIntervals,
    egress: Ints,
    weights: Weights,
    demand: Riders,
    riders: Floats,
    cost: Floats,
    totals: Floats,
) -> None:
    """Fill each interval's mean ``cost`` in ride-minutes, and add to the ``CostTotals``."""
    for at in range(len(found.row)):
        stranded, first_wait, first_dwell = found.board[at, 0] == NONE, 0.0, 0.0
        if not stranded:
            first_wait, first_dwell = _first_boarding(times, found, demand, at)
        rode, walked, stood, waited, transfers = _on_the_way(times, found, at)
        parts = (
            weights.ride * rode,
            weights.walk * (walked + egress[at]),
            weights.stand * (stood + weights.first_wait_share * first_dwell),
            weights.wait * weights.first_wait_share * first_wait,
            weights.wait * waited,
            weights.transfer * transfers,
            weights.stranded * stranded,
        )
        cost[at] = 0.0
        for part in range(len(parts)):
            cost[at] += parts[part] / 60
            totals[part] += riders[at] * (parts[part] / 60)
        totals[-2] += riders[at] * transfers
        totals[-1] += riders[at] * (waited / 60)
