"""stops.txt as the model's stops, and the footpaths between them."""

import numpy as np
from scipy.spatial import KDTree

from gtfs_sync.feed.csv.table import Table
from gtfs_sync.importers.gtfs.columns import (
    UNKNOWN,
    Defects,
    index_of,
    look_up,
    repeated,
    whole_numbers,
)
from gtfs_sync.model.arrays import Flags, Floats, Ints, offsets
from gtfs_sync.model.costs import Walking
from gtfs_sync.model.network import Footpaths, Stops


def read_stops(table: Table, defects: Defects) -> Stops:
    """Return one stop for each row. Impossible coordinates become NaN."""
    ids = table.strings("stop_id")
    twice = np.flatnonzero(repeated(table, "stop_id"))
    defects.note(table, twice, "rows that share an id", "stop_id", "the last of each is used")

    latitude, longitude = table.floats("stop_lat"), table.floats("stop_lon")
    # Exports write 0,0 for "unknown", which would put all such stops within a walk of each other.
    located = (abs(latitude) <= 90) & (abs(longitude) <= 180) & ((latitude != 0) | (longitude != 0))
    unlocated = np.flatnonzero(~located & is_platform(table))
    defects.note(table, unlocated, "stops with no coordinates", "stop_id", "given no walks")

    station = look_up(table, "parent_station", index_of(ids))
    orphans = np.flatnonzero(station == UNKNOWN)
    defects.note(table, orphans, "stops of an unknown station", "parent_station", "taken alone")
    station[(station < 0) | (station == np.arange(len(ids)))] = -1
    return Stops(
        tuple(ids),
        tuple(table.strings("stop_name")),
        np.where(located, latitude, np.nan),
        np.where(located, longitude, np.nan),
        station,
    )


def is_platform(table: Table) -> Flags:
    """Return which rows are places to board, and not stations, entrances or nodes."""
    return whole_numbers(table, "location_type") <= 0


def walking_seconds(metres: Floats, walking: Walking) -> Floats:
    """Return the whole seconds that great-circle distances take on foot. NaN stays NaN."""
    return np.ceil(metres * walking.detour / (walking.speed_kmh / 3.6))


def find_footpaths(stops: Stops, boardable: Flags, walking: Walking) -> Footpaths:
    """Join the boardable stops that lie within the radius, and every stop to itself."""
    a, b = _pairs_within(stops, boardable, walking.radius_metres)
    seconds = walking_seconds(stops.metres(a, b), walking)
    own = np.arange(len(stops))
    origin, to = np.concatenate([own, a, b]), np.concatenate([own, b, a])
    order = np.lexsort((to, origin))
    return Footpaths(
        offsets(np.bincount(origin, minlength=len(stops))),
        to[order].astype(np.int32),
        np.concatenate([np.zeros(len(stops)), seconds, seconds])[order].astype(np.int32),
    )


def nearest_metres(stops: Stops, others: Stops, among: Ints) -> Floats:
    """Return the distance from each stop to the nearest of some others; infinite if unknown."""
    metres, located = np.full(len(stops), np.inf), np.flatnonzero(stops.positions)
    tree = KDTree(others.in_space(among[others.positions[among] > 0]))
    metres[located] = tree.query(stops.in_space(located))[0]
    return metres


def _pairs_within(stops: Stops, among: Flags, metres: float) -> tuple[Ints, Ints]:
    located = np.flatnonzero(among & ~np.isnan(stops.latitude)).astype(np.int32)
    # A chord is never longer than its arc.
    pairs = KDTree(stops.in_space(located)).query_pairs(metres + 0.001, output_type="ndarray")
    a, b = located[pairs.T]
    near = stops.metres(a, b) <= metres
    return a[near], b[near]
