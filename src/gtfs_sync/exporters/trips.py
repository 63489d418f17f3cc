"""Giving every trip variant its id and its row of trips.txt."""

import numpy as np

from gtfs_sync.exporters.calendar import Services
from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.exporters.optional import dangling_shapes
from gtfs_sync.exporters.unique_ids import UniqueIds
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


def assign_trip_ids(draft: Draft) -> None:
    """Give each variant the published trip's id or a new, unique one."""
    ids = UniqueIds(draft.feed, (*TRIP_COLUMNS, ("translations.txt", "record_id")))
    for trip, variants in draft.changed.items():
        for variant in variants:
            published = draft.trip_ids[trip]
            variant.id = published if variant.keeps_id else ids.after(published)


def keeps_short_name(variant: TripVariant) -> bool:
    """Return whether a variant may carry the trip_short_name, which is unique in a service day.

    An explicit trip on some of its own dates is still the train that riders know by that number.
    """
    return variant.keeps_id or not (variant.added or variant.days_earlier or variant.frequency_rows)


def write_trips(draft: Draft) -> None:
    """Edit trips.txt, and add the services that its rows need."""
    table = draft.feed.table("trips.txt")
    outside_ids = {column: "" for column in table.columns if column.endswith("_trip_id")}
    services, shapes = Services(draft), table.strings("shape_id")
    not_to_copy = _shapes_not_to_copy(draft.feed)
    for trip, variants in draft.changed.items():
        row = int(draft.schedule.trip_rows[trip])
        for variant in variants:
            cells = {}
            if (service := services.of(variant)) != draft.services[trip]:
                cells["service_id"] = service
            if variant.block != draft.blocks[trip]:
                cells["block_id"] = variant.block
            if "trip_short_name" in table.columns and not keeps_short_name(variant):
                cells["trip_short_name"] = ""
            if not variant.keeps_id:
                if shapes[row] in not_to_copy:
                    cells["shape_id"] = ""
                draft.edit("trips.txt").copy(row, {**cells, **outside_ids, "trip_id": variant.id})
            elif cells:
                draft.edit("trips.txt").set(row, cells)
        if not any(variant.keeps_id for variant in variants):
            draft.edit("trips.txt").drop([row])


def _shapes_not_to_copy(feed: Feed) -> set[str]:
    """Return the dangling shape ids that a copy of a trip can leave blank.

    Continuous stopping requires a shape_id, so there a blank would be an error of a new kind.
    """
    dangling = dangling_shapes(feed)
    return dangling if dangling and not _stops_continuously(feed) else set()


def _stops_continuously(feed: Feed) -> bool:
    return not all(
        np.isin(whole_numbers(feed.table(name), column), _NO_CONTINUOUS_STOPPING).all()
        for name in ("routes.txt", "stop_times.txt")
        for column in ("continuous_pickup", "continuous_drop_off")
    )
