"""The best timetables seen for each route at other numbers of buses and trips.

A route gives up a bus, or takes one, far more readily when the timetable to switch to has
already been fitted. Every visit tries them all, so a rising price finds the cheapest cut first.
"""

import math
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import subroutine
from gtfs_sync.model.arrays import Floats, Ints, Records
from gtfs_sync.optimizer.problem.feasibility import Layout
from gtfs_sync.optimizer.problem.tables import Space
from gtfs_sync.vehicles.fleet import BUSES, BUSES_NO_LAYOVER

SHELVES = 6
_ENTRY = np.dtype([("size", np.int64), ("cost", np.float64), ("usage", np.float64, 4)])


class Archive(NamedTuple):
    """A matrix of genes for each shelf, and an entry for each shelf and route.

    An entry's ``size`` names its buses and trips, and is 0 on an empty shelf. Its ``cost`` is
    on the scale of the route's ``level``, which follows the riders' cost of the route's moves.
    """

    genes: Ints
    entries: Records
    level: Floats


def make_archive(space: Space, genes: Ints) -> Archive:
    """Return an empty archive."""
    routes = len(space.routes)
    entries = np.zeros((SHELVES, routes), dtype=_ENTRY)
    return Archive(np.zeros((SHELVES, *genes.shape), dtype=np.int32), entries, np.zeros(routes))


@subroutine
def size_of(space: Space, layout: Layout, route: int) -> int:
    """Return a number that differs between two timetables of a route if their buses or trips do."""
    size = int(layout.usage[route, BUSES] * 1024 + layout.usage[route, BUSES_NO_LAYOVER])
    for line in range(space.routes[route].first_line, space.routes[route].end_line):
        size = size * 1021 + layout.trips[line]
    return size


@subroutine
def shelve(
    space: Space,
    layout: Layout,
    archive: Archive,
    prices: Floats,
    route: int,
    cost: float,
    own: bool,
) -> None:
    """File a route's present genes, in place of the same size or of the worst at these prices.

    They replace the same size only if they cost less, or are the route's ``own`` from now on.
    """
    members, size = space.routes[route], size_of(space, layout, route)
    chosen, worst = 0, -math.inf
    for shelf in range(SHELVES):
        entry = archive.entries[shelf, route]
        if entry.size == size:
            if entry.cost <= cost and not own:
                return
            chosen = shelf
            break
        value = entry.cost if entry.size else math.inf
        for item in range(4):
            value += entry.usage[item] * (prices[members.group, item] + space.rates[item])
        if value > worst:
            chosen, worst = shelf, value
    entry = archive.entries[chosen, route]
    entry.size, entry.cost = size, cost
    for item in range(4):
        entry.usage[item] = layout.usage[route, item]
    for line in range(members.first_line, members.end_line):
        for gene in range(layout.genes.shape[1]):
            archive.genes[chosen, line, gene] = layout.genes[line, gene]
