"""The walks between the places of a demand and the stops near them."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Ints, Longs, ranges
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.network import Network


class AccessLinks(NamedTuple):
    """The shortest walk between each place and each stop near it, sorted by both."""

    place: Longs
    stop: Longs
    seconds: Ints


def find_access_links(network: Network, demand: Demand) -> AccessLinks:
    """Return the walks of every place. A stop that the network lacks has none."""
    stops, paths = network.stops, network.footpaths
    members = [
        (index, member)
        for index, place in enumerate(demand.places)
        for stop_id in place.stops
        if stop_id in stops.index
        for member in stops.members(stops.index[stop_id])
    ]
    place, member = np.array(members, dtype=np.int64).reshape(-1, 2).T
    counts = np.diff(paths.first)[member]
    path = ranges(paths.first[member], counts)
    place, stop, seconds = np.repeat(place, counts), paths.to[path], paths.seconds[path]
    order = np.lexsort((seconds, stop, place))
    _, shortest = np.unique((place[order] << 32) + stop[order], return_index=True)
    kept = order[shortest]
    return AccessLinks(place[kept], stop[kept].astype(np.int64), seconds[kept])
