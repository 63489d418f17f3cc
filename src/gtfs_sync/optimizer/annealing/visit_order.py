"""The order in which the annealer visits routes, and clusters of routes that share riders."""

import numpy as np

from gtfs_sync.model.arrays import Floats, Longs, offsets
from gtfs_sync.optimizer.annealing.params import AnnealingParams, AnnealingSchedule
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import MOST_LINES
from gtfs_sync.optimizer.annealing.paths.surrogate import SurrogateModel
from gtfs_sync.optimizer.annealing.visits import VisitOrder


def visit_order(
    surrogate: SurrogateModel,
    routes: Longs,
    schedule: AnnealingSchedule,
    params: AnnealingParams,
    rng: np.random.Generator,
) -> VisitOrder:
    """Return visits to each of these movable routes, mixed with visits to clusters of them."""
    table, rounds = surrogate.problem.tables.routes, range(params.visit_rounds)
    first, end = table["first_line"].tolist(), table["end_line"].tolist()
    transfer_riders = surrogate.transfer_riders * np.isin(np.arange(len(first)), routes)
    groups = []
    for route in np.concatenate([rng.permutation(routes) for _ in rounds]).tolist():
        groups.append([route])
        if rng.random() < schedule.cluster_visit_rate:
            groups.append(_cluster(route, transfer_riders, params.cluster_stop_chance, rng))
        sharing = np.flatnonzero(table["group"] == table["group"][route])
        few = 1 < len(sharing) <= params.max_group_routes and np.isin(sharing, routes).all()
        if few and rng.random() < 1 / len(sharing):
            groups.append(sharing.tolist())
        if rng.random() < schedule.network_visit_rate:
            groups.append(routes.tolist())
    visits = [[line for r in group for line in range(first[r], end[r])] for group in groups]
    visits = [visit[:MOST_LINES] for visit in visits]
    sizes = np.array([len(visit) for visit in visits])
    return VisitOrder(offsets(sizes), np.concatenate(visits).astype(np.int32))


def _cluster(
    route: int, transfer_riders: Floats, stop_chance: float, rng: np.random.Generator
) -> list[int]:
    """Return a route and others, drawn by how many riders transfer to the cluster so far."""
    cluster = [route]
    for _ in range(rng.geometric(stop_chance)):
        weight = transfer_riders[cluster].sum(axis=0) ** 2
        weight[cluster] = 0
        if not weight.any():
            break
        cluster.append(int(rng.choice(len(weight), p=weight / weight.sum())))
    return cluster
