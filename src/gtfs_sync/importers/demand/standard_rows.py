"""Turning a table of GTFS-ride or TIDES into plain counts at stops, or a plain list of pairs."""

import logging
from collections.abc import Iterator

from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.importers.demand.columns import HeadedTable, plain
from gtfs_sync.importers.demand.counts import CountReader
from gtfs_sync.importers.demand.feed_lookup import FeedLookup
from gtfs_sync.importers.demand.periods import BOARDED
from gtfs_sync.importers.demand.places import PlaceIndex
from gtfs_sync.importers.demand.sheets import Number, SheetRow, fold
from gtfs_sync.importers.demand.standards import StandardTable
from gtfs_sync.importers.demand.totals_and_notes import data_rows

_COUNTS = ("boardings", "alightings")
_EVENTS = {"passenger boarded": "boardings", "passenger alighted": "alightings"}
_NO_COUNTS = "1"  # the record_use of a row that only says that a trip or a stop was cancelled

_Record = dict[str, str]


def in_plain_form(table: StandardTable, places: PlaceIndex, feed: FeedLookup) -> HeadedTable:
    """Return the table with one column for each role. Its rows keep their numbers.

    What a row leaves out, its stop or its time, is taken from its trip in the feed.
    """
    rows = [row for row in data_rows(table, places, ()) if table.value(row, "use") != _NO_COUNTS]
    if plain(table.name("boardings")) == "total_boardings":  # the rest sum up routes or the system
        rows = [row for row in rows if table.value(row, "stop")]
    read = _rides if "rider" in table.columns else _counts
    records = list(read(table, rows, feed))
    roles = ["stop", *_COUNTS]
    if any(own.get("destination") for own in records):
        roles = ["origin", "destination", "riders"]
    if any(table.value(row, "start") for row in rows):
        roles += ["start", "end"]
    elif any(own[BOARDED] for own in records):
        roles += [BOARDED]
    elif rows and table.columns.keys() & {"trip", BOARDED}:
        logging.getLogger(__name__).warning(
            "%s: no row has a time, or a %s with one in the feed, so the riders of every hour are "
            "put in the window",
            table.sheet.name,
            table.name("trip") or "trip_id",
        )
    return HeadedTable(
        table.sheet,
        {role: column for column, role in enumerate(roles)},
        [
            SheetRow(row.number, tuple(own[role] for role in roles))
            for row, own in zip(rows, records, strict=True)
        ],
        SheetRow(table.header.number, tuple(table.name(role) for role in roles)),
    )


def _counts(table: StandardTable, rows: list[SheetRow], feed: FeedLookup) -> Iterator[_Record]:
    roles = *_COUNTS, "count"
    reader = CountReader(table.sheet, (c for r in rows for n in roles for c in table.values(r, n)))
    for row in rows:
        counts = {
            role: sum(reader.read(row, cell, role) for cell in table.values(row, role))
            for role in roles
        }
        if role := _EVENTS.get(fold(table.value(row, "event"))):
            counts[role] = counts["count"] if table.value(row, "count") else 1
        stop, boarded = _call(table, row, "stop", feed)
        yield {
            **{role: Number(counts[role]) for role in _COUNTS},
            **{role: table.value(row, role) for role in ("start", "end")},
            "stop": stop,
            BOARDED: boarded,
        }


def _rides(table: StandardTable, rows: list[SheetRow], feed: FeedLookup) -> Iterator[_Record]:
    """Yield each row as one rider: of a pair, and as a boarding in case no row has an end."""
    for row in rows:
        origin, boarded = _call(table, row, "origin", feed)
        destination, _ = _call(table, row, "destination", feed)
        as_pair = {"origin": origin, "destination": destination, "riders": Number(1)}
        as_count = {"stop": origin, "boardings": Number(1), "alightings": Number(0)}
        yield as_pair | as_count | {BOARDED: boarded}


def _call(table: StandardTable, row: SheetRow, role: str, feed: FeedLookup) -> tuple[str, str]:
    """Return the stop of a role, and the time of boarding."""
    stop, time = table.value(row, role), table.value(row, BOARDED)
    if stop and time:
        return stop, time
    sequence = table.value(row, f"{role}_sequence").removesuffix(".0")
    calls = (feed.call(trip, stop, sequence) for trip in table.values(row, "trip"))
    if not (call := next(filter(None, calls), None)):
        return stop, time
    return call.stop_id, time or ("" if call.departure is None else format_time(call.departure))
