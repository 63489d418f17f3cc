"""Walks between stops, from their coordinates."""

import numpy as np
from scipy.spatial import KDTree

from gtfs_sync.model.arrays import Flags, Floats, Ints, offsets
from gtfs_sync.model.costs import Walking
from gtfs_sync.model.network import EARTH_RADIUS, Footpaths, Stops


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


def _pairs_within(stops: Stops, among: Flags, metres: float) -> tuple[Ints, Ints]:
    located = np.flatnonzero(among & ~np.isnan(stops.latitude)).astype(np.int32)
    lat, lon = np.radians(stops.latitude[located]), np.radians(stops.longitude[located])
    # Points in space need no map projection, and a chord is never longer than its arc.
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    pairs = KDTree(points * EARTH_RADIUS).query_pairs(metres + 0.001, output_type="ndarray")
    a, b = located[pairs.T]
    near = stops.metres(a, b) <= metres
    return a[near], b[near]
