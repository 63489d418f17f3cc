"""The parts of a feed that the model omits but the exporter must allow for.

Ignored routes and defective trips still share vehicles and transfers with retimed trips. Optional
files may be unreadable, and shape ids may dangle.
"""

from typing import NamedTuple

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.columns import filled, index_of, look_up
from gtfs_sync.importers.gtfs.schedule import Schedule


class TripSpan(NamedTuple):
    """The time for which a trip occupies its vehicle, in seconds on its service day's clock."""

    trip_id: str
    service: str
    block: str
    start: int
    end: int


def with_all_routes(schedule: Schedule) -> Schedule:
    """Return the schedule, read again if it omits a whole route, such as an ignored one."""
    modelled = {schedule.routes[line.route].id for line in schedule.lines}
    running = set(schedule.feed.table("trips.txt").distinct("route_id").to_pylist())
    if any(route.id in running and route.id not in modelled for route in schedule.routes):
        return Schedule(schedule.feed, schedule.walking)
    return schedule


def unmodelled_spans(schedule: Schedule) -> list[TripSpan]:
    """Return the defective trips that have a block, from their earliest to their latest time."""
    trips, calls = schedule.feed.table("trips.txt"), schedule.feed.table("stop_times.txt")
    rows = np.setdiff1d(np.flatnonzero(filled(trips, "block_id")), schedule.trip_rows)
    if len(rows) == 0:
        return []
    ids, services, blocks = (
        trips.column(c).take(rows).to_pylist() for c in ("trip_id", "service_id", "block_id")
    )
    trip = look_up(calls, "trip_id", index_of(ids))
    start, end = np.full(len(rows), np.iinfo(np.int32).max), np.full(len(rows), -1)
    for column in ("arrival_time", "departure_time"):
        times = calls.times(column)
        known = (trip >= 0) & (times >= 0)
        np.minimum.at(start, trip[known], times[known])
        np.maximum.at(end, trip[known], times[known])
    spans = map(TripSpan, ids, services, blocks, start.tolist(), end.tolist())
    return [span for span in spans if span.end >= 0]


def optional_table(feed: Feed, name: str) -> Table:
    """Return a table, or an empty one if the file cannot be read.

    Such a file is passed through with a warning when the feed is written. It is no reason to
    throw away a finished search.
    """
    try:
        return feed.table(name)
    except GtfsSyncError:
        return Feed(feed.name, {}).table(name)


def dangling_shapes(feed: Feed) -> set[str]:
    """Return the trips' shape ids that shapes.txt lacks; none if that file cannot be read."""
    try:
        shapes = feed.table("shapes.txt").distinct("shape_id").to_pylist()
    except GtfsSyncError:
        return set()
    return set(feed.table("trips.txt").distinct("shape_id").to_pylist()) - {"", *shapes}
