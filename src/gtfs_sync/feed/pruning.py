"""Choosing the rows of a feed that belong together, along partridge's graph of references.

partridge's own graph drops stations, and every row with a blank reference. Ours keeps both: stops
go by their station, and each table gets a blank row for blanks to refer to. Only row numbers come
back, so the rows that are kept keep their bytes.
"""

from collections.abc import Collection

import networkx as nx
import numpy as np
import pandas as pd
import partridge.gtfs

from gtfs_sync.feed.csv.editing import only_rows
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.partridge_feeds import FrameSource, stations_of

_HOMES = {
    "agency_id": "agency.txt",
    "pathway_id": "pathways.txt",
    "route_id": "routes.txt",
    "stop_id": "stops.txt",
    "trip_id": "trips.txt",
}
_REFERENCES = {
    "stop_times.txt": "trip_id",
    "frequencies.txt": "trip_id",
    "transfers.txt": "from_stop_id to_stop_id from_route_id to_route_id from_trip_id to_trip_id",
    "pathways.txt": "from_stop_id to_stop_id",
    "attributions.txt": "agency_id route_id trip_id",
    "stop_areas.txt": "stop_id",
    "location_group_stops.txt": "stop_id",
    "route_networks.txt": "route_id",
    "translations.txt": " ".join(_HOMES),
}
"""A row goes when one of these columns names a row that is gone."""
_USERS = {
    "routes.txt": ("trips.txt", "route_id"),
    "shapes.txt": ("trips.txt", "shape_id"),
    "stops.txt": ("stop_times.txt", "station"),
}
"""In an extract, a row also goes when no row of this file has its value in this column."""


def without_loose_rows(feed: Feed) -> Feed:
    """Return a feed without the rows that name a trip, stop or route that it lacks."""
    return _pruned(feed, _graph(), {})


def only_trips(feed: Feed, trip_ids: Collection[str]) -> Feed:
    """Return these trips with their routes, shapes and stations, and the rows that name those."""
    graph = _graph()
    for name, (user, column) in _USERS.items():
        graph.add_edge(name, user, dependencies=[{name: column, user: column}])
    return _pruned(feed, graph, {"trips.txt": {"trip_id": [*trip_ids, ""]}})


def _graph() -> nx.DiGraph:
    graph = nx.DiGraph()
    for name, columns in _REFERENCES.items():
        for column in columns.split():
            key = column.removeprefix("from_").removeprefix("to_")
            graph.add_edge(name, _HOMES[key])
            pairs = graph.edges[name, _HOMES[key]].setdefault("dependencies", [])
            pairs.append({name: column, _HOMES[key]: key})
    return graph


def _pruned(feed: Feed, graph: nx.DiGraph, view: dict[str, dict[str, list[str]]]) -> Feed:
    chosen = partridge.gtfs.Feed(FrameSource(lambda name: _keys(feed, name)), view, graph)
    files = {}
    for name in feed.paths:
        if name in graph:
            rows = chosen.get(name)["row"].to_numpy()
            files[name] = only_rows(feed.table(name), rows[rows >= 0])
        else:
            files[name] = feed.raw(name)
    return Feed(feed.name, files, feed.source)


def _keys(feed: Feed, name: str) -> pd.DataFrame:
    """Return a file's ids and row numbers. Rows that stand for no row of it have the number -1."""
    frame = _columns(feed, name, *_HOMES, "shape_id", *_REFERENCES.get(name, "").split())
    frame["row"] = np.arange(len(frame))
    if name == "translations.txt":
        named = _columns(feed, name, "table_name", "record_id")
        files = named["table_name"].replace("stop_times", "trips") + ".txt"
        for key, home in _HOMES.items():
            frame[key] = named["record_id"].where(files == home, "")
    extra = pd.DataFrame({"stop_id": [""]})
    if name == "stop_times.txt":  # an on-demand trip may call at any stop of a group
        extra = pd.concat([extra, _columns(feed, "location_group_stops.txt", "stop_id")])
    extra = extra.reindex(columns=frame.columns, fill_value="").assign(row=-1)
    frame = pd.concat([frame, extra], ignore_index=True)
    if name in ("stops.txt", "stop_times.txt"):
        stops = _columns(feed, "stops.txt", "stop_id", "parent_station")
        frame["station"] = stations_of(frame["stop_id"], stops)
    return frame


def _columns(feed: Feed, name: str, *columns: str) -> pd.DataFrame:
    return pd.DataFrame({key: feed.table(name).column(key).to_pandas() for key in columns})
