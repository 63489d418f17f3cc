"""Greedy selection of the paths for the path set.

The most used paths of a row are often near copies of each other. Instead, each path is costed at
a few moments on a few timetables, and paths are taken in turn by what they save over those taken.
"""

from gtfs_sync.kernels.compiled import as_int64, kernel
from gtfs_sync.kernels.simd import WIDTH, greater, lesser, load, repeat, spread, store, total, where
from gtfs_sync.model.arrays import Floats, Singles
from gtfs_sync.optimizer.search.paths.delta_evaluator import DeltaEvaluator
from gtfs_sync.optimizer.search.paths.departure_options import add_options
from gtfs_sync.optimizer.search.paths.path_set import PathSet
from gtfs_sync.optimizer.search.paths.time_matrix import TimeMatrix
from gtfs_sync.routing.weights import Weights


@kernel
def sample_costs(
    times: TimeMatrix,
    path_set: PathSet,
    weights: Weights,
    delta: DeltaEvaluator,
    moments: Singles,
    costs: Singles,
) -> None:
    """Fill ``costs`` with each path's cost at ``WIDTH`` moments, as shares of a row's hours."""
    options = delta.options
    for row in path_set.rows:
        slope = row.first_wait_share * weights.wait
        arrivals = load(moments, 0) * (row.late - row.early) + row.early
        for path in range(row.first, row.end):
            size = add_options(
                times, path_set, weights, row, path_set.paths[path], options, as_int64(0)
            )
            best = repeat(weights.stranded)
            for option in range(size):
                cost = spread(options.intercept, option) - arrivals * slope
                best = where(
                    arrivals <= spread(options.departure, option), lesser(cost, best), best
                )
            store(costs, path * WIDTH, best)


@kernel
def rate_paths(
    path_set: PathSet, stranded: float, costs: Singles, best: Singles, worth: Floats
) -> None:
    """Fill ``worth``, all zeros, with the ride-seconds that each path saves when its turn comes.

    ``costs`` has a row for each timetable sampled, and ``best`` is room for a vector each.
    """
    for row in path_set.rows:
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
