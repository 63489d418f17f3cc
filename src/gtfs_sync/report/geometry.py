"""Line geometry: the feed's shapes, or else straight lines from stop to stop.

gtfs-kit has route geometry too, but it would parse the zip a second time and knows nothing of the
repairs that reading made, of inferred directions, or of which trips start in a window.
"""

import logging
from functools import cached_property

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.gtfs.shapes import read_shapes
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.timetable import Timetable

_SHAPE_MARGIN = 0.05
"""Degrees. A shape that goes this far beyond its stops has a bad point, or is another trip's."""


class Shapes:
    """The paths of one feed's trips, as rows of longitude and latitude."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule

    def of(self, trips: Timetable) -> list[Floats]:
        """Return a path for each stop pattern that has two known points."""
        stops, paths = self._schedule.stops, []
        for trip in np.unique(trips.pattern, return_index=True)[1].tolist():
            calls = trips.stop[trips.calls(trip)]
            points = np.column_stack([stops.longitude[calls], stops.latitude[calls]])
            points = points[np.isfinite(points).all(axis=1)]
            if len(points) >= 2:
                shape = self._shapes.get(self._shape_ids[trips.identity[trip]])
                paths.append(shape if shape is not None and _fits(shape, points) else points)
        return paths

    @cached_property
    def _shape_ids(self) -> list[str]:
        return self._schedule.feed.table("trips.txt").strings("shape_id")

    @cached_property
    def _shapes(self) -> dict[str, Floats]:
        try:
            return read_shapes(self._schedule.feed.table("shapes.txt"))
        except GtfsSyncError as error:
            logging.getLogger(__name__).warning("%s. Lines are drawn from stop to stop.", error)
            return {}


def _fits(shape: Floats, stops: Floats) -> bool:
    low, high = stops.min(axis=0), stops.max(axis=0)
    margin = np.maximum(_SHAPE_MARGIN, high - low)
    return bool(((shape >= low - margin) & (shape <= high + margin)).all())
