"""Choosing the paths that earn their place in the pool.

The most used paths of a row are often near copies of each other. Instead, each path is priced at
a few moments on a few timetables, and paths are taken in turn by what they save over those taken.
"""

from gtfs_sync.kernels.compiled import kernel, wide
from gtfs_sync.kernels.simd import WIDTH, greater, lesser, load, repeat, spread, store, total, where
from gtfs_sync.model.arrays import Floats, Singles
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import Focus
from gtfs_sync.optimizer.annealing.paths.departure_options import add_offers
from gtfs_sync.optimizer.annealing.paths.path_set import Pool
from gtfs_sync.optimizer.annealing.paths.time_matrix import Grid
from gtfs_sync.routing.weights import Weights


@kernel
def sample_costs(
    grid: Grid, pool: Pool, weights: Weights, focus: Focus, moments: Singles, costs: Singles
) -> None:
    """Fill ``costs`` with each path's cost at ``WIDTH`` moments, as shares of a row's hours."""
    offers, slope = focus.offers, weights.first_wait_share * weights.wait
    for row in pool.rows:
        times = load(moments, 0) * (row.late - row.early) + row.early
        for path in range(row.first, row.end):
            size = add_offers(grid, pool, weights, row, pool.paths[path], offers, wide(0))
            best = repeat(weights.stranded)
            for offer in range(size):
                cost = spread(offers.key, offer) - times * slope
                best = where(times <= spread(offers.leaves, offer), lesser(cost, best), best)
            store(costs, path * WIDTH, best)


@kernel
def rate_paths(pool: Pool, stranded: float, costs: Singles, best: Singles, worth: Floats) -> None:
    """Fill ``worth``, all zeros, with the ride-seconds that each path saves when its turn comes.

    ``costs`` has a row for each timetable sampled, and ``best`` is room for a vector each.
    """
    for row in pool.rows:
        riders = row.rate * (row.late - row.early) / (WIDTH * len(costs))
        for sample in range(len(costs)):
            store(best, sample * WIDTH, repeat(stranded))
        while True:
            chosen, most = -1, 0.0
            for path in range(row.first, row.end):
                saved = repeat(0)
                for sample in range(len(costs)):
                    cost = load(costs[sample], path * WIDTH)
                    saved = saved + greater(load(best, sample * WIDTH) - cost, 0)
                if total(saved) > most:
                    chosen, most = path, total(saved)
            if chosen < 0:
                break
            worth[chosen] = riders * most
            for sample in range(len(costs)):
                cost = load(costs[sample], chosen * WIDTH)
                store(best, sample * WIDTH, lesser(load(best, sample * WIDTH), cost))
