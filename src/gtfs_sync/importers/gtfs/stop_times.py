"""trips.txt and stop_times.txt as arrays, less the trips that cannot be modelled."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.csv.times import BLANK, INVALID
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.columns import (
    Defects,
    filled,
    index_of,
    look_up,
    repeated,
    whole_numbers,
)
from gtfs_sync.model.arrays import Flags, Ints, offsets

_NOT_POSSIBLE, _PHONE_AHEAD = 1, 2
WINDOW_COLUMNS = ("start_pickup_drop_off_window", "end_pickup_drop_off_window")
_FLEX_COLUMNS = (*WINDOW_COLUMNS, "location_id", "location_group_id")


@dataclass(frozen=True, eq=False)
class Calls:
    """The calls (stop times) of the usable trips, as flat arrays.

    Trip ``t`` is row ``trip_row[t]`` of trips.txt and has the calls ``first[t]:first[t + 1]``.
    ``row`` is each call's row of stop_times.txt. Both times of a call are ``BLANK``, or neither.
    ``booked`` marks the calls at which riders must phone to be picked up.
    """

    trip_row: Ints
    first: Ints
    row: Ints
    stop: Ints
    arrival: Ints
    departure: Ints
    can_board: Flags
    can_alight: Flags
    booked: Flags


class _Rows(NamedTuple):
    """The rows of stop_times.txt that name a known trip, in calling order."""

    row: Ints
    trip: Ints
    sequence: Ints
    stop: Ints
    arrival: Ints
    departure: Ints


def valid_trips(trips: Table, route: Ints, service: Ints, defects: Defects) -> Flags:
    """Return which rows of trips.txt have an id of their own, a known route and a known service."""
    valid = np.ones(len(trips), dtype=bool)
    for faulty, fault, column in (
        (repeated(trips, "trip_id"), "trips that share an id", "trip_id"),
        (route < 0, "trips of an unknown route", "route_id"),
        (service < 0, "trips of an unknown service", "service_id"),
    ):
        defects.note(trips, np.flatnonzero(valid & faulty), fault, column)
        valid &= ~faulty
    return valid


def read_calls(feed: Feed, wanted: Flags, stops: Mapping[str, int], defects: Defects) -> Calls:
    """Return the calls of the ``wanted`` rows of trips.txt, except those of faulty trips."""
    trips, table = feed.table("trips.txt"), feed.table("stop_times.txt")
    rows = _read_rows(trips, table, stops, defects)
    usable = _usable_trips(trips, table, rows, wanted, defects)
    kept = usable[rows.trip]
    row = rows.row[kept]
    pickup = whole_numbers(table, "pickup_type")[row]
    return Calls(
        np.flatnonzero(usable).astype(np.int32),
        offsets(np.bincount(rows.trip, minlength=len(trips))[usable]),
        row,
        rows.stop[kept],
        rows.arrival[kept],
        rows.departure[kept],
        pickup != _NOT_POSSIBLE,
        (whole_numbers(table, "drop_off_type") != _NOT_POSSIBLE)[row],
        pickup == _PHONE_AHEAD,
    )


def _read_rows(trips: Table, table: Table, stops: Mapping[str, int], defects: Defects) -> _Rows:
    """Read stop_times.txt. Where one of a call's two times is blank, it takes the other."""
    trip = look_up(table, "trip_id", index_of(trips.strings("trip_id")))
    defects.note(table, np.flatnonzero(trip < 0), "rows of an unknown trip", "trip_id")
    sequence = whole_numbers(table, "stop_sequence")
    row = _in_calling_order(trip, sequence)
    trip, sequence = trip[row], sequence[row]
    stop = look_up(table, "stop_id", stops)[row]
    arrival, departure = table.times("arrival_time")[row], table.times("departure_time")[row]
    arrival = np.where(arrival == BLANK, departure, arrival)
    departure = np.where(departure == BLANK, arrival, departure)
    return _Rows(row, trip, sequence, stop, arrival, departure)


def _usable_trips(
    trips: Table, table: Table, rows: _Rows, wanted: Flags, defects: Defects
) -> Flags:
    """Return the ``wanted`` trips with no faulty call. A faulty trip is reported only once."""
    row, trip, sequence, stop, arrival, departure = rows
    usable = wanted.copy()

    def reject(faulty: Flags, fault: str, column: str = "trip_id") -> None:
        calls = np.flatnonzero(faulty)
        calls = calls[usable[trip[calls]]]
        rejected, first_fault = np.unique(trip[calls], return_index=True)
        defects.note(table, row[calls[first_fault]], fault, column)
        usable[rejected] = False

    begins = np.diff(trip, prepend=-1) != 0
    ends = np.roll(begins, -1)
    flex = np.logical_or.reduce([filled(table, column) for column in _FLEX_COLUMNS])
    reject(flex[row], "flex trips")
    reject(stop < 0, "trips that call at an unknown stop", "stop_id")
    reject(sequence < 0, "trips with an unreadable stop_sequence", "stop_sequence")
    reject(~begins & (sequence == np.roll(sequence, 1)), "trips that repeat a stop_sequence")
    reject((arrival == INVALID) | (departure == INVALID), "trips with an unreadable time")
    short = np.flatnonzero(usable & (np.bincount(trip, minlength=len(trips)) < 2))
    defects.note(trips, short, "trips with fewer than two stops", "trip_id")
    usable[short] = False
    reject((begins | ends) & (arrival == BLANK), "trips with no first or last time")
    reject(_goes_back(begins, arrival, departure), "trips that go back in time")
    return usable


def _in_calling_order(trip: Ints, sequence: Ints) -> Ints:
    """Return the rows of known trips, by trip and then by stop_sequence."""
    rows = np.flatnonzero(trip >= 0).astype(np.int32)
    key = (trip[rows].astype(np.int64) << 32) + sequence[rows]
    if (key[1:] >= key[:-1]).all():
        return rows
    return rows[np.argsort(key, kind="stable")]


def _goes_back(begins: Flags, arrival: Ints, departure: Ints) -> Flags:
    """Return which calls end before they begin, or begin before the last timed one ended."""
    back = departure < arrival
    timed = np.flatnonzero(arrival != BLANK)
    earlier, later = timed[:-1], timed[1:]
    back[later[(arrival[later] < departure[earlier]) & ~begins[later]]] = True
    return back


def booked_throughout(calls: Calls) -> Flags:
    """Return the trips that pick up nobody who has not phoned."""
    boards = calls.can_board.copy()
    boards[calls.first[1:] - 1] = False
    free, booked = (
        np.logical_or.reduceat(boards & own, calls.first[:-1])
        for own in (~calls.booked, calls.booked)
    )
    return np.asarray(booked & ~free)
