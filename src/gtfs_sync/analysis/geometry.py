"""The paths that trips take: the feed's shapes, or else straight lines from stop to stop."""

import logging
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.gtfs.shapes import metres_along
from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.model.timetable import Timetable

_SHAPE_MARGIN = 0.05
"""Degrees. A shape that goes this far beyond its stops has a bad point, or is another trip's."""
_POINT_COLUMNS = ("shape_pt_lon", "shape_pt_lat", "shape_pt_sequence")


class Shapes:
    """The paths of one feed's trips, as rows of longitude and latitude."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self._lengths: dict[tuple[int, str], tuple[float, bool]] = {}

    def of(self, trips: Timetable) -> list[Floats]:
        """Return a path for each stop pattern that has two known points."""
        paths = []
        for trip in np.unique(trips.pattern, return_index=True)[1].tolist():
            _, points, shape = self._path(trips, trip)
            if len(points) >= 2:
                paths.append(points if shape is None else shape)
        return paths

    def geometry(self, trips: Timetable) -> shapely.MultiLineString | None:
        """Return those paths as one geometry, if there are any."""
        paths = self.of(trips)
        return shapely.MultiLineString(paths) if paths else None

    def length(self, trip: int) -> tuple[float, bool]:
        """Return the metres of one of the schedule's trips, and whether they follow a shape.

        They run from its first stop to its last. gtfs-kit would count the whole of a shape that
        crosses itself, even for a short turn.
        """
        trips = self.schedule.trips
        key = int(trips.pattern[trip]), self._shape_ids[trips.identity[trip]]
        if key not in self._lengths:
            stops, points, shape = self._path(trips, trip)
            along = None if shape is None else metres_along(shape, points)
            straight = float(self.schedule.stops.metres(stops[:-1], stops[1:]).sum())
            found = (straight, False) if along is None else (float(along[-1] - along[0]), True)
            self._lengths[key] = found
        return self._lengths[key]

    def _path(self, trips: Timetable, trip: int) -> tuple[Ints, Floats, Floats | None]:
        """Return a trip's stops that have a place, those places, and its shape if that fits."""
        stops, calls = self.schedule.stops, trips.stop[trips.calls(trip)]
        points = np.column_stack([stops.longitude[calls], stops.latitude[calls]])
        known = np.isfinite(points).all(axis=1)
        line = self._lines.get(self._shape_ids[trips.identity[trip]]) if known.sum() >= 2 else None
        shape = None if line is None else shapely.get_coordinates(line)
        fits = shape is not None and _fits(shape, points[known])
        return calls[known], points[known], shape if fits else None

    @cached_property
    def _shape_ids(self) -> list[str]:
        return self.schedule.feed.table("trips.txt").strings("shape_id")

    @cached_property
    def _lines(self) -> dict[str, Any]:
        import gtfs_kit
        import pandas as pd

        try:
            table = self.schedule.feed.table("shapes.txt")
            columns = {key: table.floats(key) for key in _POINT_COLUMNS}
        except GtfsSyncError as error:
            logging.getLogger(__name__).warning("%s. Lines are drawn from stop to stop.", error)
            return {}
        points = pd.DataFrame(columns | {"shape_id": table.column("shape_id").to_pandas()})
        placed = np.isfinite(points["shape_pt_lon"] + points["shape_pt_lat"])
        points = points[placed & (points["shape_id"] != "")]
        points = points[points["shape_id"].duplicated(keep=False)]  # one point makes no line
        if points.empty:
            return {}
        lines = gtfs_kit.geometrize_shapes(points)
        return dict(zip(lines["shape_id"], lines.geometry, strict=True))


def _fits(shape: Floats, stops: Floats) -> bool:
    low, high = stops.min(axis=0), stops.max(axis=0)
    margin = np.maximum(_SHAPE_MARGIN, high - low)
    return bool(((shape >= low - margin) & (shape <= high + margin)).all())
