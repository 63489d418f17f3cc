"""Differences between two feeds other than the service, file by file."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from gtfs_sync.analysis.diff.content import FeedSide
from gtfs_sync.analysis.diff.details import (
    cell_hashes,
    columns_of,
    detail_changes,
    unmodelled_changes,
)
from gtfs_sync.analysis.diff.lines import LineChange
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed import schema
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.fingerprints import Hashes
from gtfs_sync.model.wording import counted

_SERVICE_FILES = {"trips.txt", "stop_times.txt", "frequencies.txt", *schema.CALENDAR_FILES}
_KEYS = {
    "agency.txt": "agency_id",
    "stops.txt": "stop_id",
    "routes.txt": "route_id",
    "levels.txt": "level_id",
    "pathways.txt": "pathway_id",
    "fare_attributes.txt": "fare_id",
    "feed_info.txt": "feed_publisher_name",
}


@dataclass(frozen=True)
class FileChange:
    """A file that is ``"added"``, ``"removed"`` or ``"changed"``, and how, in words."""

    file: str
    status: str
    detail: str = ""


def compare_files(old: FeedSide, new: FeedSide, lines: Iterable[LineChange]) -> list[FileChange]:
    """Return the differences that the comparison of ``lines`` does not show."""
    before, after = old.schedule.feed, new.schedule.feed
    changes = list(_trip_changes(old, new, lines))
    for file in sorted({*before.paths, *after.paths} - _SERVICE_FILES):
        if file in before.paths and file in after.paths:
            if before.raw(file) != after.raw(file) and (detail := _difference(file, old, new)):
                changes.append(FileChange(file, "changed", detail))
        elif not _is_empty_table(file, old if file in before.paths else new):
            changes.append(FileChange(file, "removed" if file in before.paths else "added"))
    return sorted(changes, key=lambda change: change.file)


def _trip_changes(
    old: FeedSide, new: FeedSide, lines: Iterable[LineChange]
) -> Iterator[FileChange]:
    details: dict[str, list[str]] = {}
    for file, column, count in detail_changes(old, new, lines):
        details.setdefault(file, []).append(f"{column} differs on {counted(count, 'trip')}")
    added, removed = unmodelled_changes(old, new)
    if added or removed:
        details.setdefault("trips.txt", []).append(
            f"of the trips with no usable timetable, {added:,} added and {removed:,} removed"
        )
    for file, phrases in details.items():
        yield FileChange(file, "changed", "; ".join(phrases))


def _is_empty_table(file: str, side: FeedSide) -> bool:
    try:
        return file in schema.COLUMNS and len(side.schedule.feed.table(file)) == 0
    except GtfsSyncError:
        return False


def _difference(file: str, old: FeedSide, new: FeedSide) -> str:
    """Say how two files with different bytes differ; nothing if they mean the same."""
    if not file.endswith((".txt", ".csv")):
        return "other content"
    try:
        a, b = old.schedule.feed.table(file), new.schedule.feed.table(file)
    except GtfsSyncError:
        return "other content"
    if file not in schema.COLUMNS and (sorted(a.columns) != sorted(b.columns) or not len(a)):
        return "other content"  # it may be prose, whose first line is no header
    columns = columns_of(a, b)
    return _row_changes(_cells(a, columns, old), _cells(b, columns, new), _KEYS.get(file))


def _row_changes(was: dict[str, Hashes], now: dict[str, Hashes], key: str | None) -> str:
    """Count the rows added and removed. Two with the same value in column ``key`` are one edit."""
    if not was:
        return ""
    old_rows, new_rows = fingerprints.of_rows(*was.values()), fingerprints.of_rows(*now.values())
    removed_rows = np.flatnonzero(~np.isin(old_rows, new_rows))
    added_rows = np.flatnonzero(~np.isin(new_rows, old_rows))
    edits, phrases = 0, []
    if key in was:
        _, i, j = np.intersect1d(was[key][removed_rows], now[key][added_rows], return_indices=True)
        edits = len(i)
        if columns := [
            name for name in was if (was[name][removed_rows[i]] != now[name][added_rows[j]]).any()
        ]:
            phrases.append(f"{counted(edits, 'row')} edited ({', '.join(columns)})")
    counts = (len(added_rows) - edits, "added"), (len(removed_rows) - edits, "removed")
    phrases += [f"{counted(count, 'row')} {verb}" for count, verb in counts if count]
    return ", ".join(phrases)


def _cells(table: Table, columns: list[str], side: FeedSide) -> dict[str, Hashes]:
    """Return each column's hashes, with trips and services known by content and not by id."""
    cells = {}
    for column in columns:
        if column in ("trip_id", "from_trip_id", "to_trip_id"):
            cells[column] = cell_hashes(table, column, _trip_aliases(side))
        elif column.endswith("service_id"):
            cells[column] = cell_hashes(table, column, _service_aliases(side))
        else:
            cells[column] = cell_hashes(table, column)
    if table.name == "translations.txt" and "record_id" in cells:
        of_trips = np.isin(table.strings("table_name"), ("trips", "stop_times", "frequencies"))
        aliased = cell_hashes(table, "record_id", _trip_aliases(side))
        cells["record_id"] = np.where(of_trips, aliased, cells["record_id"])
    return cells


def _trip_aliases(side: FeedSide) -> Mapping[str, str]:
    schedule = side.schedule
    ids = schedule.feed.table("trips.txt").strings("trip_id")
    hashes = fingerprints.of_rows(side.content, schedule.trips.start).tolist()
    return {ids[row]: str(h) for row, h in zip(schedule.trip_rows.tolist(), hashes, strict=True)}


def _service_aliases(side: FeedSide) -> Mapping[str, str]:
    services = side.schedule.service_dates
    return {service: f"on {sorted(dates)}" for service, dates in services.items()}
