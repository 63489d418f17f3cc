"""Feeds to and from partridge."""

import datetime
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import partridge.config
import partridge.gtfs
import pyarrow as pa
import shapely

from gtfs_sync.feed import schema
from gtfs_sync.feed.csv.times import parse_times
from gtfs_sync.feed.frames import TableReader, gtfs_files, numbers, text_frame, typed


class FrameSource(partridge.gtfs.Feed):  # type: ignore[misc]
    """A partridge feed that asks a function for its tables, where partridge reads a folder."""

    def __init__(self, frame_of: Callable[[str], pd.DataFrame]) -> None:
        self._frame_of = frame_of

    def get(self, filename: str) -> pd.DataFrame:
        """Return a table."""
        return self._frame_of(filename)


def from_partridge(source: partridge.gtfs.Feed) -> dict[str, bytes]:
    """Return the files that a partridge feed shows, with the stations and rules that it drops.

    partridge keeps only stops with a call, and only rows whose every reference is filled in. That
    leaves platforms naming a station which is gone, and loses transfers and fares.
    """
    frames = {name: source.get(name) for name in schema.COLUMNS}
    frames["stops.txt"] = _with_coordinates(frames["stops.txt"])
    frames["shapes.txt"] = _with_points(frames["shapes.txt"])
    unfiltered, other_files = _origin(source)
    if len(frames["stops.txt"]):
        _restore_stations(frames, unfiltered)
        _restore_fares(frames, unfiltered)
    return other_files | gtfs_files(frames)


def to_partridge(read: TableReader) -> partridge.gtfs.Feed:
    """Return a partridge feed of our tidied tables, in the types that its own reader gives."""
    config = partridge.config.default_config()
    config.remove_edges_from(list(config.edges))  # they would drop stations
    for _, node in config.nodes(data=True):
        node["converters"] = {key: _converter(key) for key in node.get("converters", ())}

    def table(name: str) -> pd.DataFrame:
        frame = text_frame(read, name)
        required = config.nodes.get(name, {}).get("required_columns", ())
        return frame if len(frame.columns) else pd.DataFrame(columns=list(required), dtype=str)

    return partridge.gtfs.Feed(FrameSource(table), config=config)


def stations_of(stop_ids: pd.Series, stops: pd.DataFrame) -> pd.Series:
    """Return each stop's station, or its own id if it has none."""
    rows = stops.reindex(columns=["stop_id", "parent_station"]).dropna()
    parents = {stop: parent for stop, parent in rows.itertuples(index=False) if parent}
    tops = {stop: parents.get(parent, parent) for stop, parent in parents.items()}
    return stop_ids.map(tops).fillna(stop_ids) if tops else stop_ids


def _converter(column: str) -> Callable[[pd.Series], pd.Series]:
    """Return a converter that survives a blank date or a bad time, as partridge's do not."""
    if column in schema.TIME_COLUMNS:
        return _seconds
    return _dates if column in schema.DATE_COLUMNS else numbers


def _seconds(text: pd.Series) -> pd.Series:
    seconds = pd.Series(parse_times(pa.array(text.fillna(""), pa.string())), text.index, float)
    return typed(text, seconds.where(seconds >= 0))


def _dates(text: pd.Series) -> pd.Series:
    def parse(value: str) -> datetime.date | None:
        try:
            return datetime.date.fromisoformat(value)
        except ValueError:
            return None

    return typed(text, text.astype(object).map(parse, na_action="ignore"))


def _origin(feed: partridge.gtfs.Feed) -> tuple[Callable[[str], pd.DataFrame], dict[str, bytes]]:
    """Return the reader of the tables under all views, and the files that are no GTFS table.

    partridge has no public way to either. Should it change, the view itself is all there is.
    """
    while (below := getattr(getattr(feed, "_read", None), "__self__", feed)) is not feed:
        feed = below
    paths = getattr(feed, "_pathmap", {})
    others = (name for name in paths if name not in schema.COLUMNS and not name.startswith("."))
    return getattr(feed, "_read", feed.get), {
        name: Path(paths[name]).read_bytes() for name in others
    }


def _restore_stations(
    frames: dict[str, pd.DataFrame], unfiltered: Callable[[str], pd.DataFrame]
) -> None:
    shown, every = frames["stops.txt"], unfiltered("stops.txt")
    stations = stations_of(every["stop_id"], every)
    is_shown = every["stop_id"].isin(shown["stop_id"])
    dropped = every[stations.isin(stations[is_shown]) & ~is_shown]
    frames["stops.txt"] = pd.concat([shown, dropped], ignore_index=True)

    kept, transfers = frames["transfers.txt"], unfiltered("transfers.txt")

    def at_dropped_stop(rows: pd.DataFrame) -> pd.Series:
        ends = rows.reindex(columns=["from_stop_id", "to_stop_id"])
        return (ends.isna() | ends.isin(set(dropped["stop_id"]))).any(axis=1)

    if not at_dropped_stop(kept).any():
        more = transfers[at_dropped_stop(transfers)]
        frames["transfers.txt"] = pd.concat([kept, more], ignore_index=True)


def _restore_fares(
    frames: dict[str, pd.DataFrame], unfiltered: Callable[[str], pd.DataFrame]
) -> None:
    rules, fares = unfiltered("fare_rules.txt"), unfiltered("fare_attributes.txt")
    zones = set(frames["stops.txt"].get("zone_id", ()))
    known = dict.fromkeys(("origin_id", "destination_id", "contains_id"), zones)
    known["route_id"] = set(frames["routes.txt"].get("route_id", ()))
    named = rules.reindex(columns=list(known))
    kept = rules[(named.isna() | named.isin(known)).all(axis=1) & named.isna().any(axis=1)]
    rules_now = pd.concat([frames["fare_rules.txt"], kept]).drop_duplicates()
    frames["fare_rules.txt"], shown = rules_now, frames["fare_attributes.txt"]
    if len(fares):
        ruled, still_ruled, there = (
            set(own.get("fare_id", ())) for own in (rules, rules_now, shown)
        )
        more = fares[~fares["fare_id"].isin(there | (ruled - still_ruled))]
        frames["fare_attributes.txt"] = pd.concat([shown, more], ignore_index=True)


def _with_coordinates(stops: pd.DataFrame) -> pd.DataFrame:
    """Return the stops of ``load_geo_feed`` as rows of stops.txt."""
    if not hasattr(stops, "to_crs"):
        return stops
    points = stops.geometry.to_crs(4326)
    plain = pd.DataFrame(stops.drop(columns=stops.geometry.name))
    return plain.assign(stop_lat=points.y, stop_lon=points.x)


def _with_points(shapes: pd.DataFrame) -> pd.DataFrame:
    """Return the shapes of ``load_geo_feed`` as rows of shapes.txt."""
    if not hasattr(shapes, "to_crs"):
        return shapes
    points, shape = shapely.get_coordinates(shapes.geometry.to_crs(4326), return_index=True)
    rows = {"shape_id": shapes["shape_id"].to_numpy()[shape], "shape_pt_lat": points[:, 1]}
    frame = pd.DataFrame(rows | {"shape_pt_lon": points[:, 0]})
    return frame.assign(shape_pt_sequence=frame.groupby("shape_id").cumcount())
