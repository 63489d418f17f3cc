"""Faulty values of shape_dist_traveled, which a copy of a trip must not repeat."""

from collections.abc import Iterable

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.optional import optional_table
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.network import metres_between

DISTANCE = "shape_dist_traveled"
_AT_THE_END = 11.1  # metres from its shape's end within which validators let a trip overrun it


def with_faulty_distances(schedule: Schedule, trips: Iterable[int]) -> set[int]:
    """Return those of these trips whose distances fail to rise, or overrun their shape."""
    calls, faulty = schedule.feed.table("stop_times.txt"), set[int]()
    if DISTANCE not in calls.columns:
        return faulty
    try:
        distances, ends = calls.floats(DISTANCE), _shape_ends(schedule)
    except GtfsSyncError:  # a cell that is no number is no reason to throw away a finished search
        return faulty
    stops, shapes = schedule.stops, schedule.trip_column("shape_id")
    for trip in trips:
        own = distances[schedule.call_rows(int(schedule.trip_rows[trip]))]
        own, last = own[~np.isnan(own)], schedule.trips.stop[schedule.trips.calls(trip)][-1]
        length, *place = ends.get(shapes[trip], (np.inf, np.nan, np.nan))
        apart = metres_between(stops.latitude[last], stops.longitude[last], *place)
        if (np.diff(own) <= 0).any() or (own.max(initial=0) > length > 0 and apart > _AT_THE_END):
            faulty.add(trip)
    return faulty


def _shape_ends(schedule: Schedule) -> dict[str, tuple[float, float, float]]:
    """Return the greatest distance of each shape, and the latitude and longitude there."""
    table = optional_table(schedule.feed, "shapes.txt")
    codes, ids = table.codes("shape_id")
    points = np.column_stack([table.floats(c) for c in (DISTANCE, "shape_pt_lat", "shape_pt_lon")])
    order = np.argsort(-np.nan_to_num(points[:, 0]), kind="stable")
    furthest = order[np.unique(codes[order], return_index=True)[1]]
    return {ids[codes[row]]: tuple(points[row]) for row in furthest}
