"""pathways.txt as the walking times between a station's platforms, and to its entrances."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv import limits
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.columns import Defects, look_up, whole_numbers
from gtfs_sync.importers.gtfs.stops import walking_seconds
from gtfs_sync.model.arrays import Flags, Floats, Ints
from gtfs_sync.model.costs import Walking
from gtfs_sync.model.network import Stops
from gtfs_sync.model.window import DAY

_ENTRANCE, _BOARDING_AREA = 2, 4
_STAIR_SECONDS = 0.6
_NO_TIME = 1e-6  # a sparse graph has no edge of length 0


Walks = dict[tuple[int, int], int]
"""The seconds from one stop to another."""


class Pathways(NamedTuple):
    """The quickest ways ``between`` two platforms, and either way between one and ``entrances``."""

    between: Walks
    entrances: Walks


def read_pathways(
    feed: Feed, stops: Stops, boardable: Flags, walking: Walking, defects: Defects
) -> Pathways:
    """Return the seconds of the quickest ways from and to each platform that has pathways."""
    try:
        table = feed.table("pathways.txt")
        stated = _stated_seconds(table, walking)
    except GtfsSyncError as error:
        defects.warnings.append(f"{error}. Walks within stations go by distance instead")
        return Pathways({}, {})
    if len(table) == 0 or len(stops) == 0:
        return Pathways({}, {})
    a, b = (look_up(table, f"{side}_stop_id", stops.index) for side in ("from", "to"))
    known = (a >= 0) & (b >= 0)
    defects.note(table, np.flatnonzero(~known), "rows with an unknown stop", "pathway_id")
    metres = np.zeros(len(table))
    metres[known] = stops.metres(a[known], b[known])
    ways = *stated, walking_seconds(metres, walking)
    seconds = np.select([way > 0 for way in ways], ways, _NO_TIME).clip(max=DAY)
    back = known & (whole_numbers(table, "is_bidirectional") != 0)
    kind = whole_numbers(feed.table("stops.txt"), "location_type")
    area, entrance = kind == _BOARDING_AREA, (kind == _ENTRANCE) & ~boardable
    place = np.where(area & (stops.station >= 0), stops.station, np.arange(len(stops)))
    ends = place[np.append(a[known], b[back])], place[np.append(b[known], a[back])]
    walks = _quickest(*ends, np.append(seconds[known], seconds[back]), boardable | entrance, stops)
    doors = {pair: int(entrance[list(pair)].sum()) for pair in walks}
    return Pathways(*({pair: walks[pair] for pair in walks if doors[pair] == n} for n in (0, 1)))


def _stated_seconds(table: Table, walking: Walking) -> tuple[Floats, ...]:
    """Return each pathway's seconds by its time, its length and its stairs, in order of trust."""
    return (
        table.floats("traversal_time"),
        table.floats("length") / (walking.speed_kmh / 3.6),
        np.abs(table.floats("stair_count")) * _STAIR_SECONDS,
    )


def _quickest(a: Ints, b: Ints, seconds: Floats, wanted: Flags, stops: Stops) -> Walks:
    order = np.argsort(seconds)  # of stairs and a lift between two nodes, the quicker counts
    edges = order[np.unique(np.stack([a, b])[:, order], axis=1, return_index=True)[1]]
    graph = coo_array((seconds[edges], (a[edges], b[edges])), shape=(len(stops),) * 2).tocsr()
    station = connected_components(graph, directed=False)[1]
    sizes, platforms = np.bincount(station), np.bincount(station, wanted)
    if (sizes * platforms).sum() > len(stops) + limits.MAX_PATHWAY_PAIRS:
        largest = stops.ids[int(np.argmax(station == (sizes * platforms).argmax()))]
        raise GtfsSyncError(
            f"pathways.txt joins over {limits.MAX_PATHWAY_PAIRS:,} pairs of a platform and another "
            f"place, most of them around stop {largest!r}. Pathways belong within one station"
        )
    walks = {}
    for own in np.flatnonzero(platforms > 1):
        nodes = np.flatnonzero(station == own)
        ends = np.flatnonzero(wanted[nodes])
        times = dijkstra(graph[nodes][:, nodes], indices=ends)[:, ends]
        for i, j in np.argwhere((times > 0) & (times < DAY)).tolist():
            walks[int(nodes[ends[i]]), int(nodes[ends[j]])] = int(np.ceil(times[i, j] - 0.01))
    return walks
