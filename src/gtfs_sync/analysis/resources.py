"""The buses and pull-outs of a window's own routes, without those of the day around it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.night import Night
from gtfs_sync.vehicles.blocks import block_links, find_pieces
from gtfs_sync.vehicles.inference import COUNTS
from gtfs_sync.vehicles.usage import VehicleModel


class Resources(NamedTuple):
    """What the window's own routes take from the depot.

    Attributes
    ----------
    buses
        By the feed's blocks, the most that are out at once in the window's middle half. Without
        blocks, the fewest that can run those routes' trips.
    pull_outs
        How often a bus leaves the depot for that work: by the feed's blocks, for a trip in
        the middle half.
    """

    buses: int
    pull_outs: int


def own_routes(nights: Sequence[Night]) -> set[str]:
    """Return the ids of the routes that run in the window's middle half, or of all if none does.

    That leaves out those which only end their evening or begin their morning in the window.
    """
    every, own = set(), set()
    for night in nights:
        trips, core = night.inside, night.window.core
        running = (trips.start < core.end) & (trips.end > core.start)
        every |= {night.network.route_of(line).id for line in np.unique(trips.line)}
        own |= {night.network.route_of(line).id for line in np.unique(trips.line[running])}
    return own or every


def count_resources(vehicles: VehicleModel, routes: set[str], buses_out: int) -> Resources:
    """Return what these routes take. ``buses_out`` is the count of a score of the same night."""
    night = vehicles.night
    trips = night.vehicle_trips()
    if vehicles.fleets.by_blocks:
        core, pieces = night.window.core, find_pieces(trips, block_links(trips))
        running = (trips.start < core.end) & (trips.end > core.start)
        return Resources(buses_out, len(np.unique(pieces.of_trip[running])))
    indices = [index for index, route in enumerate(night.network.routes) if route.id in routes]
    own = trips.starts_in(night.window) & np.isin(trips.route, indices)
    graph = vehicles.link_graph(trips[own])
    return Resources(int(graph.first_trips(COUNTS[0]).sum()), len(graph.pieces().start))
