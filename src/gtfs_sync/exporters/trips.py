"""The rows of trips.txt and stop_times.txt for every version."""

from functools import cache

import numpy as np

from gtfs_sync.exporters.draft import Draft, Version
from gtfs_sync.exporters.fresh import FreshIds
from gtfs_sync.exporters.optional import lost_shapes
from gtfs_sync.exporters.services import Services
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.times import BLANK, format_time
from gtfs_sync.importers.columns import EMPTY, whole_numbers
from gtfs_sync.model.arrays import Flags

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
    fresh = FreshIds(draft.feed, (*TRIP_COLUMNS, ("translations.txt", "record_id")))
    for trip, versions in draft.changed.items():
        for version in versions:
            published = draft.trip_ids[trip]
            version.id = published if version.keeps_id else fresh.after(published)


def keeps_short_name(version: Version) -> bool:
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


def write_stop_times(draft: Draft) -> None:
    """Edit stop_times.txt. Only the id and the cells whose times change are written anew."""
    calls = _Calls(draft)
    for trip, versions in draft.changed.items():
        rows = draft.schedule.call_rows(int(draft.schedule.trip_rows[trip])).tolist()
        for version in versions:
            if version.keeps_id and not version.retimed:
                continue
            edit = draft.edit("stop_times.txt")
            for row, cells in zip(rows, calls.cells(version, rows), strict=True):
                if not version.keeps_id:
                    edit.copy(row, {**cells, "trip_id": version.id})
                elif cells:
                    edit.set(row, cells)
        if not any(version.keeps_id for version in versions):
            draft.edit("stop_times.txt").drop(rows)


class _Calls:
    """Works out the cells that differ between a version's calls and the published rows."""

    def __init__(self, draft: Draft) -> None:
        table = draft.feed.table("stop_times.txt")
        self._draft = draft
        self._written = {name: table.times(name) for name in ("arrival_time", "departure_time")}
        self._has_timepoints = "timepoint" in table.columns
        self._text = cache(format_time)

    def cells(self, version: Version, rows: list[int]) -> list[dict[str, str]]:
        cells: list[dict[str, str]] = [{} for _ in rows]
        written = [column[rows] for column in self._written.values()]
        blank = (written[0] == BLANK) & (written[1] == BLANK)
        needed = _needs_times(blank, np.array(version.held or 0) > 0)
        for name, old, new in zip(self._written, written, self._draft.times(version), strict=True):
            differs = np.flatnonzero((old != new) & ((old != BLANK) | needed))
            for call, seconds in zip(differs.tolist(), new[differs].tolist(), strict=True):
                cells[call][name] = self._text(seconds)
        if self._has_timepoints:
            for call in np.flatnonzero(blank & needed).tolist():
                cells[call]["timepoint"] = "0"
        return cells


def _needs_times(blank: Flags, held: Flags) -> Flags:
    """Return the calls that must have both times: held ones, and the blank stretch around each.

    A time in the middle of a blank stretch changes how the rest of it is interpolated.
    """
    stretch = np.cumsum(~blank)
    return held | (blank & np.isin(stretch, stretch[blank & held]))
