"""The id and the row of trips.txt of every version."""

import numpy as np

from gtfs_sync.exporters.calendar import Services
from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.exporters.unique_ids import UniqueIds
from gtfs_sync.exporters.unmodelled import lost_shapes
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.columns import EMPTY, whole_numbers

TRIP_COLUMNS = (
    ("trips.txt", "trip_id"),
    ("stop_times.txt", "trip_id"),
    ("frequencies.txt", "trip_id"),
    ("transfers.txt", "from_trip_id"),
    ("transfers.txt", "to_trip_id"),
    ("attributions.txt", "trip_id"),
)
_NO_CONTINUOUS_STOPPING = (EMPTY, 1)


def name_versions(draft: Draft) -> None:
    """Give each version the published trip's id or a fresh one."""
    fresh = UniqueIds(draft.feed, (*TRIP_COLUMNS, ("translations.txt", "record_id")))
    for trip, versions in draft.changed.items():
        for version in versions:
            published = draft.trip_ids[trip]
            version.id = published if version.keeps_id else fresh.after(published)


def keeps_short_name(version: TripVariant) -> bool:
    """Return whether a version may carry the trip_short_name, which is unique in a service day.

    An explicit trip on some of its own dates is still the train that riders know by that number.
    """
    return version.keeps_id or not (version.added or version.moved or version.bands)


def write_trips(draft: Draft) -> None:
    """Edit trips.txt, and add the services that its rows need."""
    table = draft.feed.table("trips.txt")
    outside_ids = {column: "" for column in table.columns if column.endswith("_trip_id")}
    services, shapes = Services(draft), table.strings("shape_id")
    not_to_copy = _shapes_not_to_copy(draft.feed)
    for trip, versions in draft.changed.items():
        row = int(draft.schedule.trip_rows[trip])
        for version in versions:
            cells = {}
            if (service := services.of(version)) != draft.services[trip]:
                cells["service_id"] = service
            if version.block != draft.blocks[trip]:
                cells["block_id"] = version.block
            if "trip_short_name" in table.columns and not keeps_short_name(version):
                cells["trip_short_name"] = ""
            if not version.keeps_id:
                if shapes[row] in not_to_copy:
                    cells["shape_id"] = ""
                draft.edit("trips.txt").copy(row, {**cells, **outside_ids, "trip_id": version.id})
            elif cells:
                draft.edit("trips.txt").set(row, cells)
        if not any(version.keeps_id for version in versions):
            draft.edit("trips.txt").drop([row])


def _shapes_not_to_copy(feed: Feed) -> set[str]:
    """Return the shape ids that lead nowhere, and need not recur in a copy of their trip.

    Continuous stopping requires a shape_id, so there a blank would be an error of a new kind.
    """
    lost = lost_shapes(feed)
    return lost if lost and not _stops_continuously(feed) else set()


def _stops_continuously(feed: Feed) -> bool:
    return not all(
        np.isin(whole_numbers(feed.table(name), column), _NO_CONTINUOUS_STOPPING).all()
        for name in ("routes.txt", "stop_times.txt")
        for column in ("continuous_pickup", "continuous_drop_off")
    )
