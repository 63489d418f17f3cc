"""Checks that files, rows and columns outside the plans are intact, and that references hold."""

from collections.abc import Collection, Mapping
from itertools import pairwise

import numpy as np

from gtfs_sync.exporters.optional import optional_table
from gtfs_sync.exporters.verify.scope import VerificationError
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.columns import filled
from gtfs_sync.model.arrays import Flags, Ints

TRIP_COLUMNS = {
    "trips.txt": ("trip_id",),
    "stop_times.txt": ("trip_id",),
    "frequencies.txt": ("trip_id",),
    "transfers.txt": ("from_trip_id", "to_trip_id"),
    "attributions.txt": ("trip_id",),
    "translations.txt": ("record_id",),
    "calendar.txt": (),
    "calendar_dates.txt": (),
    "feed_info.txt": (),
}
"""The files that a plan may change, and their columns that name trips."""

_KEYS = {
    "trips.txt": "trip_id",
    "stop_times.txt": "trip_id stop_sequence",
    "frequencies.txt": "trip_id start_time",
    "transfers.txt": (
        "from_stop_id to_stop_id from_route_id to_route_id from_trip_id to_trip_id service_id"
    ),
    "attributions.txt": "attribution_id",
    "translations.txt": "table_name field_name language record_id record_sub_id field_value",
    "calendar.txt": "service_id",
    "calendar_dates.txt": "service_id date",
    "feed_info.txt": "feed_version",
}
_MAY_GROW = ("calendar.txt", "calendar_dates.txt", "transfers.txt")


def changed_files(published: Feed, revised: Feed) -> list[str]:
    """Return the files that differ, having checked that a plan may change each of them."""
    if lost := sorted(set(published.paths) - set(revised.paths)):
        raise VerificationError(f"{lost[0]} is missing")
    changed = [
        name
        for name in revised.paths
        if name not in published.paths or published.raw(name) != revised.raw(name)
    ]
    if wrong := [name for name in changed if name not in TRIP_COLUMNS]:
        raise VerificationError(f"{wrong[0]} is not as published, though no plan concerns it")
    return changed


def check_rows(
    published: Feed,
    revised: Feed,
    changed: Collection[str],
    retimable: set[str],
    layovers: Mapping[str, Ints],
) -> None:
    """Check the changed files. Only rows about ``retimable`` or new trips may differ.

    So may feed_version, and the rows of stop_times.txt that ``layovers`` has for a column.
    """
    ids = retimable | (
        _values(revised, "trips.txt", "trip_id") - _values(published, "trips.txt", "trip_id")
    )
    records = ids | _attributions(published, ids) | _attributions(revised, ids)
    for name in changed:
        before, after = published.table(name), revised.table(name)
        named = records if name == "translations.txt" else ids
        free = [_naming(t, TRIP_COLUMNS[name], named) for t in (before, after)]
        version = {
            "feed_version": np.arange(len(before) * (name == "feed_info.txt"), dtype=np.int32)
        }
        _check_kept(
            before, after, ~free[0], ~free[1], layovers if name == "stop_times.txt" else version
        )
        # stop_times.txt is long, and its other rows have just been shown to be unchanged.
        keyed = free if name == "stop_times.txt" else [np.ones_like(flags) for flags in free]
        _check_keys(before, after, *keyed)
    if new := sorted(_dangling(revised) - _dangling(published)):
        raise VerificationError("{} names {!r}, which does not exist".format(*new[0]))
    if not _overlapping(published) & retimable and (new_overlaps := _overlapping(revised) & ids):
        raise VerificationError(
            f"frequency rows of trip {min(new_overlaps)!r} overlap or are empty"
        )


def _values(feed: Feed, name: str, column: str) -> set[str]:
    return set(optional_table(feed, name).distinct(column).to_pylist()) - {""}


def _attributions(feed: Feed, trips: set[str]) -> set[str]:
    table = optional_table(feed, "attributions.txt")
    pairs = zip(table.strings("attribution_id"), table.strings("trip_id"), strict=True)
    return {attribution for attribution, trip in pairs if attribution and trip in trips}


def _naming(table: Table, columns: Collection[str], ids: set[str]) -> Flags:
    found = np.zeros(len(table), dtype=bool)
    for codes, values in map(table.codes, columns):
        found |= np.array([value in ids for value in values], dtype=bool)[codes]
    return found


def _check_kept(
    before: Table, after: Table, old: Flags, new: Flags, loose: Mapping[str, Ints]
) -> None:
    """Check that the rows marked ``old`` are the first of those marked ``new``, cell for cell.

    Each column may differ in its ``loose`` rows.
    """
    name = before.name
    if after.columns[: len(before.columns)] != before.columns:
        raise VerificationError(f"{name} has lost or reordered a column")
    old_rows, new_rows = np.flatnonzero(old), np.flatnonzero(new)
    new_rows, extra = new_rows[: len(old_rows)], new_rows[len(old_rows) :]
    if len(new_rows) < len(old_rows) or (len(extra) and name not in _MAY_GROW):
        raise VerificationError(f"{name} has lost or gained a row that no plan concerns")
    for column in after.columns:
        (old_codes, old_values), (new_codes, new_values) = before.codes(column), after.codes(column)
        index = {value: code for code, value in enumerate(old_values)}
        recoded = np.array([index.get(value, -1) for value in new_values], dtype=np.int32)
        differing = old_rows[old_codes[old_rows] != recoded[new_codes[new_rows]]]
        if len(wrong := np.setdiff1d(differing, loose.get(column, ()))):
            line = before.line_number(int(wrong[0]))
            raise VerificationError(f"{column} on line {line} of the published {name} has changed")


def _check_keys(before: Table, after: Table, old: Flags, new: Flags) -> None:
    """Check that none of the rows marked ``new`` repeats the key of another."""
    # Copies of a trip repeat its defects, so only a file that had none is held to that.
    if _duplicate(before, old) is None and (row := _duplicate(after, new)) is not None:
        raise VerificationError(
            f"{after.name}, line {after.line_number(row)} repeats the key of a row"
        )


def _duplicate(table: Table, chosen: Flags) -> int | None:
    """Return one of the chosen rows whose key an earlier one has."""
    key = _KEYS[table.name].split()
    rows = np.flatnonzero(chosen & filled(table, key[0]) if len(key) == 1 else chosen)
    hashes = fingerprints.of_rows(*(table.codes(column)[0][rows] for column in key))
    order = np.argsort(hashes, kind="stable")
    repeats = order[1:][np.diff(hashes[order]) == 0]
    return int(rows[repeats[0]]) if len(repeats) else None


def _dangling(feed: Feed) -> set[tuple[str, str]]:
    """Return each reference that a plan could break and that dangles, with its file."""
    trips = _values(feed, "trips.txt", "trip_id")
    services = _values(feed, "calendar.txt", "service_id")
    services |= _values(feed, "calendar_dates.txt", "service_id")
    stops = _values(feed, "stops.txt", "stop_id")
    references = [
        ("trips.txt", "service_id", services),
        ("trips.txt", "trip_id", _values(feed, "stop_times.txt", "trip_id")),
        ("transfers.txt", "from_stop_id", stops),
        ("transfers.txt", "to_stop_id", stops),
    ]
    for name, columns in TRIP_COLUMNS.items():
        references += [(name, column, trips) for column in columns if column != "record_id"]
    found = {
        (name, value)
        for name, column, known in references
        for value in _values(feed, name, column) - known
    }
    records = dict.fromkeys(("trips", "stop_times", "frequencies"), trips)
    records["attributions"] = _values(feed, "attributions.txt", "attribution_id")
    table = optional_table(feed, "translations.txt")
    for target, record in zip(table.strings("table_name"), table.strings("record_id"), strict=True):
        if record and target in records and record not in records[target]:
            found.add((table.name, record))
    return found


def _overlapping(feed: Feed) -> set[str]:
    """Return the trips with frequency rows that overlap or hold no departure."""
    table = feed.table("frequencies.txt")
    times = (table.times(column).tolist() for column in ("start_time", "end_time"))
    rows = sorted(zip(table.strings("trip_id"), *times, strict=True))
    empty = {trip for trip, start, end in rows if end <= start}
    return empty | {a[0] for a, b in pairwise(rows) if a[0] == b[0] and b[1] < a[2]}
