"""Reading shapes, and measuring how far along a shape its stops lie."""

import numpy as np
import shapely

from gtfs_sync.feed.csv.table import Table
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.network import EARTH_RADIUS

_MAX_DISTANCE_FROM_SHAPE = 150.0
"""Metres. A shape that most stops miss by more is another trip's, or drawn backwards."""


def read_shapes(table: Table) -> dict[str, Floats]:
    """Return the longitude and latitude of each shape's points, in order."""
    codes, ids = table.codes("shape_id")
    points = np.column_stack([table.floats("shape_pt_lon"), table.floats("shape_pt_lat")])
    order = np.lexsort((table.floats("shape_pt_sequence"), codes))
    order = order[np.isfinite(points[order]).all(axis=1)]
    bounds = np.searchsorted(codes[order], np.arange(len(ids) + 1))
    return {
        shape_id: points[order[start:end]]
        for shape_id, start, end in zip(ids, bounds[:-1], bounds[1:], strict=True)
        if shape_id and end - start >= 2
    }


def metres_along(shape: Floats, stops: Floats) -> Floats | None:
    """Return the stops' distances along a shape, never decreasing, or None if it does not fit.

    Both arguments are rows of longitude and latitude.
    """
    if np.isnan(stops).any():
        return None
    path, places = _flatten(shape, shape[0]), _flatten(stops, shape[0])
    line, points = shapely.linestrings(path), shapely.points(places)
    along: Floats = shapely.line_locate_point(line, points)
    if not (np.diff(along) > 0).all():
        along = _locate_in_order(path, places)
    misses = shapely.distance(shapely.line_interpolate_point(line, along), points)
    return along if np.median(misses) <= _MAX_DISTANCE_FROM_SHAPE and along[-1] > along[0] else None


def _flatten(points: Floats, origin: Floats) -> Floats:
    """Return metres east and north of the origin."""
    degrees = (points - origin + 180) % 360 - 180
    return np.asarray(np.radians(degrees) * EARTH_RADIUS * [np.cos(np.radians(origin[1])), 1])


def _locate_in_order(path: Floats, places: Floats) -> Floats:
    """Match places to the path's segments in order, with the least total distance.

    The nearest point will not do where a path passes a place twice, as loops and spurs do.
    """
    step = np.diff(path, axis=0)
    length = np.hypot(*step.T)
    east, north = (places[:, [axis]] - path[:-1, axis] for axis in (0, 1))
    share = np.clip((east * step[:, 0] + north * step[:, 1]) / np.maximum(length**2, 1e-9), 0, 1)
    total = np.hypot(east - share * step[:, 0], north - share * step[:, 1])
    for place in range(1, len(places)):
        before = total[place - 1]
        earlier_segment = np.concatenate([[np.inf], np.minimum.accumulate(before)[:-1]])
        backwards = np.maximum(share[place - 1] - share[place], 0) * length
        total[place] += np.minimum(earlier_segment, before + backwards)

    start = np.cumsum(length) - length
    along = np.empty(len(places))
    segment = int(np.argmin(total[-1]))
    for place in reversed(range(len(places))):
        along[place] = start[segment] + share[place, segment] * length[segment]
        if place:
            before = total[place - 1, : segment + 1].copy()
            backwards = max(share[place - 1, segment] - share[place, segment], 0)
            before[segment] += backwards * length[segment]
            segment = int(np.argmin(before))
    return np.maximum.accumulate(along)
