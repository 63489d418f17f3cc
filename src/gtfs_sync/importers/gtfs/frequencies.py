"""The departures of trips on their own service day, with frequencies.txt expanded."""

from dataclasses import dataclass

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv import limits
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.columns import Defects, index_of, look_up, whole_numbers
from gtfs_sync.model.arrays import Flags, Ints, Longs, ranges
from gtfs_sync.model.timetable import Timetable

EXPLICIT = -1


@dataclass(frozen=True, eq=False)
class Departures:
    """Every departure of every usable trip, in order of ``start``.

    Attributes
    ----------
    trip
        The position in ``Schedule.trips``.
    frequency_row
        The row of frequencies.txt that gives it, or ``EXPLICIT``.
    start
        Seconds on the clock of its service day.
    assumed
        Its row states a bare headway, so that ``start`` is an assumption.
    """

    trip: Ints
    frequency_row: Ints
    start: Ints
    assumed: Flags


def read_departures(feed: Feed, trips: Timetable, defects: Defects) -> Departures:
    """Return the departures of ``trips``, whose identities are rows of trips.txt.

    A trip that frequencies.txt names is a template: it never runs at its own times, even when
    all its rows are faulty.
    """
    table, trip_ids = feed.table("frequencies.txt"), feed.table("trips.txt").strings("trip_id")
    trip_row = look_up(table, "trip_id", index_of(trip_ids))
    defects.note(table, np.flatnonzero(trip_row < 0), "rows of an unknown trip", "trip_id")
    row, repeats = _expand(table, np.isin(trip_row, trips.identity), defects)
    explicit = np.flatnonzero(~np.isin(trips.identity, trip_row))

    starts = np.concatenate([trips.start[explicit], repeats])
    order = np.argsort(starts, kind="stable")
    trip = np.concatenate([explicit, np.searchsorted(trips.identity, trip_row[row])])
    frequency_row = np.concatenate([np.full(len(explicit), EXPLICIT), row])[order]
    bare_headways = np.flatnonzero(whole_numbers(table, "exact_times") != 1)
    return Departures(
        trip[order].astype(np.int32),
        frequency_row.astype(np.int32),
        starts[order].astype(np.int32),
        np.isin(frequency_row, bare_headways),
    )


def _expand(table: Table, modelled: Flags, defects: Defects) -> tuple[Longs, Longs]:
    """Return the row and the start, in seconds, of each departure of the ``modelled`` rows."""
    start, end = table.times("start_time"), table.times("end_time")
    headway = whole_numbers(table, "headway_secs")
    valid = (start >= 0) & (end > start) & (headway > 0)
    faulty = np.flatnonzero(modelled & ~valid)
    defects.note(table, faulty, "rows with no usable times or headway", "trip_id")

    rows = np.flatnonzero(modelled & valid)
    counts = -((start[rows].astype(np.int64) - end[rows]) // headway[rows])
    if counts.sum() > limits.MAX_FREQUENCY_TRIPS:
        raise GtfsSyncError(
            f"{table.name} expands to {counts.sum():,} trips, over the limit of "
            f"{limits.MAX_FREQUENCY_TRIPS:,}; line {table.line_number(int(rows[counts.argmax()]))} "
            f"alone gives {counts.max():,}. Check its headway_secs"
        )
    row = np.repeat(rows, counts)
    return row, start[row] + ranges(np.zeros_like(counts), counts) * headway[row]
