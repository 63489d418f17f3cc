"""What one demand row pays on its paths: the lower envelope of its departure options.

Each path and each trip of its first line gives an option. A rider who reaches the origin by its
``departure`` pays its ``intercept`` less the waiting weight times the time of coming. An option is
the best from the latest departure of any cheaper one until its own, which needs no sorting.
"""

from typing import NamedTuple

from gtfs_sync.evaluation.transfer_risk import RECOVERED, odds
from gtfs_sync.kernels.compiled import inlined
from gtfs_sync.kernels.simd import (
    RANK_RANGE,
    WIDTH,
    Lanes,
    beside,
    count,
    first_lanes,
    floor,
    greater,
    head,
    lesser,
    load,
    locate,
    pack,
    pick,
    ranks,
    repeat,
    spread,
    store,
    total,
    unpacked,
    where,
)
from gtfs_sync.model.arrays import Records, Singles
from gtfs_sync.model.demand import EVEN
from gtfs_sync.optimizer.problem.rider_limits import COST
from gtfs_sync.optimizer.search.paths.path_set import PathSet
from gtfs_sync.optimizer.search.paths.time_matrix import (
    ARRIVAL,
    BOARDING,
    DEPARTURE,
    SPENT,
    TimeMatrix,
)
from gtfs_sync.routing.weights import INFINITE_COST, Weights

_odds = inlined(odds)


class DepartureOptions(NamedTuple):
    """Arrays of options. ``arrival`` and ``departure`` are the vehicle's, less the walk to it.

    Riders choose by the timetable, so what delays add to their transfers is apart, as ``risk``.
    """

    intercept: Singles
    arrival: Singles
    departure: Singles
    risk: Singles
    rank: Singles


@inlined
def _ride(times: TimeMatrix, leg: Records, first: int) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Return, for a block of a leg's trips: which serve it, their cost, and their three times."""
    cells, board, alight = times.cells, leg.board + 4 * first, leg.alight + 4 * first
    departure, alighting = load(cells, board + DEPARTURE), load(cells, alight + ARRIVAL)
    cost = load(cells, board + BOARDING) + load(cells, alight + SPENT)
    serves = (cost < INFINITE_COST / 2) & (departure <= alighting)
    return serves, cost, load(cells, board + ARRIVAL), departure, alighting


@inlined
def _risk(weights: Weights, leg: Records, departure: Lanes, there: Lanes, trip: Lanes) -> Lanes:
    """Return ``transfer_risk`` for riders who are ``there``, with one block of departures."""
    leaves, after = pick(departure, trip), pick(departure, beside(trip, 1))
    before = pick(departure, beside(trip, -1))
    # The next bus after a full block is not at hand: it is taken to keep the headway.
    gap = where(leaves < after, after - leaves, leaves - before)
    missed = _odds(lesser(greater((there - leaves) * leg.scale + leg.miss, 0), 1))
    caught = _odds(lesser(greater((before - there) * leg.scale + leg.catch, 0), 1))
    loss = lesser(gap * weights.wait, leg.longest_loss)
    gain = lesser((leaves - before) * weights.wait, leg.longest_loss)
    return (missed * loss - caught * gain) * (1 - RECOVERED)


@inlined
def _transfer(
    times: TimeMatrix, weights: Weights, leg: Records, there: Lanes, waiting: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Put the ``waiting`` riders on a leg's next trip. Return their cost, risk and arrival."""
    risk = repeat(0)
    cost, reached, ready = repeat(INFINITE_COST), there, there + leg.buffer
    for first in range(0, times.trips[leg.line], WIDTH):
        serves, costs, arrival, departure, alighting = _ride(times, leg, first)
        departure = pack(departure, serves, INFINITE_COST)
        trip = locate(departure, ready)
        leaves, lane = pick(departure, trip), unpacked(trip, serves)
        caught = waiting & (ready <= leaves) & (leaves < INFINITE_COST / 2)
        aboard = greater(there - pick(arrival, lane), leg.least_aboard)
        own = pick(costs, lane) + aboard * (weights.wait - weights.stand)
        if leg.scale > 0:
            risk = where(caught, _risk(weights, leg, departure, there, trip), risk)
        cost = where(caught, own, cost)
        reached = where(caught, pick(alighting, lane), reached)
        waiting = waiting & (cost > INFINITE_COST / 2)
        if not count(waiting):
            break
    return cost - there * weights.wait, risk, reached


@inlined
def append(
    options: DepartureOptions,
    size: int,
    intercept: Lanes,
    arrival: Lanes,
    departure: Lanes,
    risk: Lanes,
    mask: Lanes,
) -> int:
    """Add the masked options, and return how many there are now."""
    store(options.intercept, size, pack(intercept, mask, 0))
    store(options.arrival, size, pack(arrival, mask, 0))
    store(options.departure, size, pack(departure, mask, 0))
    store(options.risk, size, pack(risk, mask, 0))
    return int(size + count(mask))


@inlined
def add_options(
    times: TimeMatrix,
    path_set: PathSet,
    weights: Weights,
    row: Records,
    path: Records,
    options: DepartureOptions,
    size: int,
) -> int:
    """Add the options of one path, a lane for each first trip, and return the new number."""
    leg, share = path_set.legs[path.first], row.first_wait_share
    for first in range(0, times.trips[leg.line], WIDTH):
        serves, intercept, arrival, departure, alighting = _ride(times, leg, first)
        arrival, departure = arrival - leg.walk, departure - leg.walk
        before = arrival * weights.wait + (departure - arrival) * weights.stand
        intercept = intercept + before * (share - 1) + (path.cost - weights.wait * leg.walk)
        serves = serves & (row.early < departure)
        late = serves & (row.horizon <= departure)
        # Of the trips past the horizon, only the first can be anyone's best.
        mask = serves & (departure <= head(pack(departure, late, INFINITE_COST)))
        risk = repeat(0)
        for after in range(path.first + 1, path.end):
            onward = path_set.legs[after]
            there = alighting + onward.walk
            cost, own, alighting = _transfer(times, weights, onward, there, mask)
            intercept, risk = intercept + cost, risk + own
            mask = mask & (cost < INFINITE_COST / 2)
        cheap = intercept - lesser(departure, row.late) * (share * weights.wait) < weights.stranded
        size = append(options, size, intercept, arrival, departure, risk, mask & cheap)
        if count(late):
            break
    return size


@inlined
def rank_options(options: DepartureOptions, size: int, row: Records, weights: Weights) -> None:
    """Order the options by intercept, with no ties."""
    scale = RANK_RANGE / (weights.stranded + row.first_wait_share * weights.wait * row.late)
    for first in range(0, size, WIDTH):
        scaled = greater(load(options.intercept, first) * scale, -RANK_RANGE)
        store(options.rank, first, ranks(scaled, first))


@inlined
def best_between(
    options: DepartureOptions, size: int, first: int, row: Records, weights: Weights
) -> tuple[Lanes, Lanes]:
    """Return from when until when each of the ranked options from ``first`` is the best."""
    rank, slope = load(options.rank, first), max(row.first_wait_share * weights.wait, 1e-6)
    since = greater((load(options.intercept, first) - weights.stranded) * (1 / slope), row.early)
    for other in range(size):
        cheaper = spread(options.rank, other) < rank
        since = where(cheaper, greater(spread(options.departure, other), since), since)
    until = lesser(load(options.departure, first), row.late)
    return lesser(since, until), until


@inlined
def _profile(path_set: PathSet, row: Records, time: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return a row's density of riders at a time, and its integral and moment until then.

    The integral is in seconds, and the moment counts time from the row's first.
    """
    slot = (row.late - row.early) / WIDTH
    share = lesser(greater((time - row.early) * (1 / slot), 0), WIDTH)
    at, cells = floor(lesser(share, WIDTH - 1)), row.profile * 3 * WIDTH
    density = pick(load(path_set.profiles, cells), at)
    mass = pick(load(path_set.profiles, cells + WIDTH), at) + density * share
    moment = pick(load(path_set.profiles, cells + 2 * WIDTH), at) + density * share * share * 0.5
    return density, mass * slot, moment * slot**2


@inlined
def integrate(
    options: DepartureOptions, size: int, path_set: PathSet, row: Records, weights: Weights
) -> tuple[float, float]:
    """Return the ride-seconds of a row's riders, and how many of the window's are unserved."""
    rank_options(options, size, row, weights)
    share = row.first_wait_share
    saved = served = repeat(0)
    for first in range(0, size, WIDTH):
        since, until = best_between(options, size, first, row, weights)
        intercept = load(options.intercept, first) + load(options.risk, first)
        slope = share * weights.wait
        # Those who come during the dwell have no wait that coming later would shorten.
        arrival = load(options.arrival, first)
        least, most = greater(since - arrival, 0), greater(until - arrival, 0)
        aboard = (most - least) * (most + least) * (share * (weights.wait - weights.stand) / 2)
        if row.profile == EVEN:
            mean = intercept - (since + until) * (slope / 2)
            coming = until - since
            gain = coming * (weights.stranded - mean) - aboard
        else:
            _, mass_before, moment_before = _profile(path_set, row, since)
            density, mass, moment = _profile(path_set, row, until)
            coming = mass - mass_before
            gain = coming * (weights.stranded + slope * row.early - intercept)
            gain = gain + (moment - moment_before) * slope - aboard * density
        real = first_lanes(size - first)
        saved = saved + where(real, greater(gain, 0), 0)
        served = served + where(real, coming, 0)
    seconds = row.late - row.early
    cost = row.rate * (weights.stranded * seconds - total(saved))
    return cost, row.rate * (row.measure == COST) * (seconds - total(served))
