"""What one demand row pays on the paths of the pool.

Each path and each trip of its first line gives an *offer*: be at the origin by the time it
``leaves``, and pay its ``key`` less the waiting weight times the time of coming. An offer is the
best from the latest departure of any cheaper offer until its own, which needs no sorting.
"""

from typing import NamedTuple

from gtfs_sync.model.arrays import Records, Singles
from gtfs_sync.routing.compiled import inlined
from gtfs_sync.routing.grid import ARRIVAL, BOARDING, DEPARTURE, SPENT, Grid, cell
from gtfs_sync.routing.lanes import (
    RANK_RANGE,
    WIDTH,
    Lanes,
    count,
    first_lanes,
    greater,
    lesser,
    load,
    pack,
    ranks,
    repeat,
    spread,
    store,
    total,
    where,
)
from gtfs_sync.routing.pool import Pool
from gtfs_sync.routing.weights import NEVER, Weights


class Offers(NamedTuple):
    """Room for offers. The vehicle ``comes`` and ``leaves``, less the walk to it."""

    key: Singles
    comes: Singles
    leaves: Singles
    rank: Singles


@inlined
def _connect(grid: Grid, weights: Weights, leg: Records, onward: Singles, there: Lanes) -> Lanes:
    """Return the least cost of going on by a leg, for riders who reach its stop at these times."""
    best, trips, ready = repeat(NEVER), grid.trips[leg.line], there + leg.buffer
    for first in range(0, trips, WIDTH):
        block = leg.board + cell(first)
        for lane in range(min(WIDTH, trips - first)):
            aboard = greater(there - spread(grid.cells, block + ARRIVAL + lane), 0)
            cost = spread(onward, first + lane) + aboard * (weights.wait - weights.stand)
            caught = ready <= spread(grid.cells, block + DEPARTURE + lane)
            best = where(caught, lesser(cost, best), best)
    return best - there * weights.wait


@inlined
def append(offers: Offers, size: int, key: Lanes, comes: Lanes, leaves: Lanes, mask: Lanes) -> int:
    """Add the masked offers, and return how many there are now."""
    store(offers.key, size, pack(key, mask))
    store(offers.comes, size, pack(comes, mask))
    store(offers.leaves, size, pack(leaves, mask))
    return int(size + count(mask))


@inlined
def add_offers(
    grid: Grid,
    pool: Pool,
    weights: Weights,
    row: Records,
    path: Records,
    values: Singles,
    offers: Offers,
    size: int,
) -> int:
    """Add the offers of one path, and return how many there are now.

    Works from the last leg to the first. ``values`` has two rows, used in turn, for the cost of
    each trip of a leg and all that follows it.
    """
    cells, share = grid.cells, weights.first_wait_share
    for index in range(path.end - 1, path.first - 1, -1):
        leg, trips = pool.legs[index], grid.trips[pool.legs[index].line]
        for first in range(0, trips, WIDTH):
            board, alight = leg.board + cell(first), leg.alight + cell(first)
            leaves, arrives = load(cells, board + DEPARTURE), load(cells, alight + ARRIVAL)
            value = load(cells, board + BOARDING) + load(cells, alight + SPENT)
            value = where(leaves <= arrives, value, NEVER)
            if index + 1 < path.end:
                after = pool.legs[index + 1]
                onward = _connect(grid, weights, after, values[~index & 1], arrives + after.walk)
                value = value + onward
            if index > path.first:
                store(values[index & 1], first, value)
                continue
            comes, leaves = load(cells, board + ARRIVAL) - leg.walk, leaves - leg.walk
            before = comes * weights.wait + (leaves - comes) * weights.stand
            key = value + before * (share - 1) + (path.cost - weights.wait * leg.walk)
            cheap = key - lesser(leaves, row.late) * (share * weights.wait) < weights.stranded
            mask = first_lanes(trips - first) & cheap & (row.early < leaves)
            size = append(offers, size, key, comes, leaves, mask)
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
