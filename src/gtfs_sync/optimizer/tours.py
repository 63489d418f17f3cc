"""The order in which routes, and clusters of connected routes, are visited."""

import numpy as np

from gtfs_sync.model.arrays import Floats, Longs, offsets
from gtfs_sync.optimizer.annealing import Tour
from gtfs_sync.optimizer.recipe import Recipe
from gtfs_sync.optimizer.space import Space
from gtfs_sync.routing.focus import MOST_LINES

_ROUNDS = 3


def draw_tour(
    space: Space, exchange: Floats, routes: Longs, recipe: Recipe, rng: np.random.Generator
) -> Tour:
    """Return visits to each of these movable routes, mixed with visits to clusters of them.

    ``exchange`` holds the riders who change between each two movable routes.
    """
    first, end = space.routes["first_line"].tolist(), space.routes["end_line"].tolist()
    pull = exchange * np.isin(np.arange(len(first)), routes)
    groups = []
    for route in np.concatenate([rng.permutation(routes) for _ in range(_ROUNDS)]).tolist():
        groups.append([route])
        if rng.random() < recipe.clusters:
            groups.append(_grow([route], pull, rng))
        if rng.random() < recipe.wholes:
            groups.append(routes.tolist())
    visits = [[line for r in group for line in range(first[r], end[r])] for group in groups]
    visits = [visit[:MOST_LINES] for visit in visits]
    sizes = np.array([len(visit) for visit in visits])
    return Tour(offsets(sizes), np.concatenate(visits).astype(np.int32))


def _grow(cluster: list[int], exchange: Floats, rng: np.random.Generator) -> list[int]:
    """Add routes to a cluster, by how many riders change between them and it."""
    for _ in range(rng.geometric(0.3)):
        pull = exchange[cluster].sum(axis=0) ** 2
        pull[cluster] = 0
        if not pull.any():
            break
        cluster.append(int(rng.choice(len(pull), p=pull / pull.sum())))
    return cluster
