"""What one demand row pays on the paths of the pool.

Each path and each trip of its first line gives an *offer*: be at the origin by the time it
``leaves``, and pay its ``key`` less the waiting weight times the time of coming. An offer is the
best from the latest departure of any cheaper offer until its own, which needs no sorting.
"""

from typing import NamedTuple

from gtfs_sync.kernels.compiled import inlined
from gtfs_sync.kernels.simd import (
    RANK_RANGE,
    WIDTH,
    Lanes,
    count,
    first_lanes,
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
    where,
)
from gtfs_sync.model.arrays import Records, Singles
from gtfs_sync.optimizer.annealing.paths.path_set import Pool
from gtfs_sync.optimizer.annealing.paths.time_matrix import (
    ARRIVAL,
    BOARDING,
    DEPARTURE,
    SPENT,
    Grid,
)
from gtfs_sync.routing.weights import NEVER, Weights


class Offers(NamedTuple):
    """Room for offers. The vehicle ``comes`` and ``leaves``, less the walk to it."""

    key: Singles
    comes: Singles
    leaves: Singles
    rank: Singles


@inlined
def _ride(grid: Grid, leg: Records, first: int) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Return, for a block of a leg's trips: which serve it, their cost, and their three times."""
    cells, board, alight = grid.cells, leg.board + 4 * first, leg.alight + 4 * first
    leaves, arrives = load(cells, board + DEPARTURE), load(cells, alight + ARRIVAL)
    cost = load(cells, board + BOARDING) + load(cells, alight + SPENT)
    serves = (cost < NEVER / 2) & (leaves <= arrives)
    return serves, cost, load(cells, board + ARRIVAL), leaves, arrives


@inlined
def _go_on(
    grid: Grid, weights: Weights, leg: Records, there: Lanes, waiting: Lanes
) -> tuple[Lanes, Lanes]:
    """Put the ``waiting`` riders on a leg's next trip. Return their cost and their arrival."""
    cost, arrival, ready = repeat(NEVER), there, there + leg.buffer
    for first in range(0, grid.trips[leg.line], WIDTH):
        serves, costs, comes, leaves, arrives = _ride(grid, leg, first)
        leaves = pack(leaves, serves, NEVER)
        trip = locate(leaves, ready)
        caught = waiting & (ready <= pick(leaves, trip))
        aboard = greater(there - pick(pack(comes, serves, 0), trip), 0)
        own = pick(pack(costs, serves, NEVER), trip) + aboard * (weights.wait - weights.stand)
        cost = where(caught, own, cost)
        arrival = where(caught, pick(pack(arrives, serves, 0), trip), arrival)
        waiting = waiting & (cost > NEVER / 2)
        if not count(waiting):
            break
    return cost - there * weights.wait, arrival


@inlined
def append(offers: Offers, size: int, key: Lanes, comes: Lanes, leaves: Lanes, mask: Lanes) -> int:
    """Add the masked offers, and return how many there are now."""
    store(offers.key, size, pack(key, mask, 0))
    store(offers.comes, size, pack(comes, mask, 0))
    store(offers.leaves, size, pack(leaves, mask, 0))
    return int(size + count(mask))


@inlined
def add_offers(
    grid: Grid, pool: Pool, weights: Weights, row: Records, path: Records, offers: Offers, size: int
) -> int:
    """Add the offers of one path, a lane for each first trip, and return how many there are now."""
    leg, share = pool.legs[path.first], weights.first_wait_share
    for first in range(0, grid.trips[leg.line], WIDTH):
        serves, key, comes, leaves, arrives = _ride(grid, leg, first)
        comes, leaves = comes - leg.walk, leaves - leg.walk
        before = comes * weights.wait + (leaves - comes) * weights.stand
        key = key + before * (share - 1) + (path.cost - weights.wait * leg.walk)
        serves = serves & (row.early < leaves)
        late = serves & (row.horizon <= leaves)
        # Of the trips past the horizon, only the first can be anyone's best.
        mask = serves & (leaves <= head(pack(leaves, late, NEVER)))
        for after in range(path.first + 1, path.end):
            onward = pool.legs[after]
            cost, arrives = _go_on(grid, weights, onward, arrives + onward.walk, mask)
            key = key + cost
            mask = mask & (cost < NEVER / 2)
        cheap = key - lesser(leaves, row.late) * (share * weights.wait) < weights.stranded
        size = append(offers, size, key, comes, leaves, mask & cheap)
        if count(late):
            break
    return size


@inlined
def rank_offers(offers: Offers, size: int, row: Records, weights: Weights) -> None:
    """Order the offers by key, with no ties."""
    scale = RANK_RANGE / (weights.stranded + weights.first_wait_share * weights.wait * row.late)
    for first in range(0, size, WIDTH):
        store(
            offers.rank, first, ranks(greater(load(offers.key, first) * scale, -RANK_RANGE), first)
        )


@inlined
def best_between(
    offers: Offers, size: int, first: int, row: Records, weights: Weights
) -> tuple[Lanes, Lanes]:
    """Return from when until when each of the ranked offers from ``first`` is the best."""
    rank, slope = load(offers.rank, first), max(weights.first_wait_share * weights.wait, 1e-6)
    since = greater((load(offers.key, first) - weights.stranded) * (1 / slope), row.early)
    for other in range(size):
        cheaper = spread(offers.rank, other) < rank
        since = where(cheaper, greater(spread(offers.leaves, other), since), since)
    until = lesser(load(offers.leaves, first), row.late)
    return lesser(since, until), until


@inlined
def integrate(offers: Offers, size: int, row: Records, weights: Weights) -> tuple[float, float]:
    """Return the ride-seconds of a row's riders, and how many are stranded."""
    rank_offers(offers, size, row, weights)
    share = weights.first_wait_share
    saved = served = repeat(0)
    for first in range(0, size, WIDTH):
        since, until = best_between(offers, size, first, row, weights)
        mean = load(offers.key, first) - (since + until) * (share * weights.wait / 2)
        # Those who come while the vehicle stands have no wait for their lateness to shorten.
        comes = load(offers.comes, first)
        least, most = greater(since - comes, 0), greater(until - comes, 0)
        aboard = (most - least) * (most + least) * (share * (weights.wait - weights.stand) / 2)
        real = first_lanes(size - first)
        saved = saved + where(real, (until - since) * (weights.stranded - mean) - aboard, 0)
        served = served + where(real, until - since, 0)
    seconds = row.late - row.early
    cost = row.rate * (weights.stranded * seconds - total(saved))
    return cost, row.rate * (seconds - total(served))
