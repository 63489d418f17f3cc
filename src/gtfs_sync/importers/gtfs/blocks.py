"""What occupies a feed's buses around a window, and which dates agree on that."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.columns import index_of, look_up, whole_numbers
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.gtfs.stop_times import WINDOW_COLUMNS
from gtfs_sync.model.timetable import NO_BLOCK
from gtfs_sync.model.trip_ends import UNKNOWN, TripEnds
from gtfs_sync.model.window import BLOCK_HORIZON, DAY, LONGEST_IDLE, Window
from gtfs_sync.vehicles.blocks import (
    adjoining_trips,
    block_links,
    busy_until,
    core_minutes,
    find_pieces,
)
from gtfs_sync.vehicles.layover import shortest_links


class TripSpan(NamedTuple):
    """The time for which a trip occupies its vehicle, in seconds on its service day's clock."""

    trip_id: str
    service: str
    block: str
    start: int
    end: int
    row: int = -1
    origin: int = UNKNOWN
    destination: int = UNKNOWN


def with_all_routes(schedule: Schedule) -> Schedule:
    """Return the schedule, read again if it omits a whole route, such as an ignored one."""
    modelled = {schedule.routes[line.route].id for line in schedule.lines}
    running = set(schedule.feed.table("trips.txt").distinct("route_id").to_pylist())
    if any(route.id in running and route.id not in modelled for route in schedule.routes):
        return Schedule(schedule.feed, schedule.walking, like=schedule)
    return schedule


def as_written(schedule: Schedule) -> Schedule:
    """Return the schedule of all routes, with a trip and a call for each row of the feed."""
    whole = with_all_routes(schedule)
    if whole.is_merged:
        return Schedule(schedule.feed, schedule.walking, like=schedule, literal=True)
    return whole


def unmodelled_spans(schedule: Schedule) -> list[TripSpan]:
    """Return the flex trips, defective ones and loose deadheads that have a block."""
    trips, calls = schedule.feed.table("trips.txt"), schedule.feed.table("stop_times.txt")
    modelled = np.setdiff1d(schedule.trip_rows, schedule.loose_deadhead_rows)
    blocked = look_up(trips, "block_id", schedule.block_ids.index) >= 0
    blocked[[row for rows in schedule.pieces.values() for row in rows]] = False
    rows = np.setdiff1d(np.flatnonzero(blocked), modelled)
    if len(rows) == 0:
        return []
    ids, services, blocks = (
        trips.column(c).take(rows).to_pylist() for c in ("trip_id", "service_id", "block_id")
    )
    trip = look_up(calls, "trip_id", index_of(ids))
    start, end = np.full(len(rows), np.iinfo(np.int32).max), np.full(len(rows), -1)
    for column in ("arrival_time", "departure_time", *WINDOW_COLUMNS):
        times = calls.times(column)
        known = (trip >= 0) & (times >= 0)
        np.minimum.at(start, trip[known], times[known])
        np.maximum.at(end, trip[known], times[known])
    own = np.flatnonzero(trip >= 0)
    own = own[np.argsort(whole_numbers(calls, "stop_sequence")[own], kind="stable")]
    stop = np.maximum(look_up(calls, "stop_id", schedule.stops.index), UNKNOWN)
    origin, destination = np.full((2, len(rows)), UNKNOWN)
    origin[trip[own[::-1]]], destination[trip[own]] = stop[own[::-1]], stop[own]
    columns = (column.tolist() for column in (start, end, rows, origin, destination))
    spans = map(TripSpan, ids, services, blocks, *columns)
    return [span for span in spans if span.end >= 0]


class BlockCalendar:
    """The trips around a window as buses see them, on any date.

    Ignored routes and defective trips count if the feed has blocks, as they may share a bus.
    """

    def __init__(
        self, schedule: Schedule, window: Window, clock_change: datetime.date | None = None
    ) -> None:
        self._window, self.has_blocks = window, bool(schedule.blocks)
        self._schedule = whole = with_all_routes(schedule) if self.has_blocks else schedule
        reach = BLOCK_HORIZON if self.has_blocks else LONGEST_IDLE
        self._since, self._until = window.start - reach, window.end + reach
        instances = whole.possible_instances(
            self._since - whole.longest_trip, self._until, clock_change
        )
        self._instances = instances = instances[instances.end >= self._since]
        trips = TripEnds.of(whole.trips, whole.own_network)[instances.trip]
        route = np.where(np.isin(trips.identity, schedule.trip_rows), trips.route, UNKNOWN)
        block = whole.block_ids.on_day(trips.block, instances.day)
        self._trips = replace(
            trips, start=instances.start, end=instances.end, route=route, block=block
        )
        self._spans = unmodelled_spans(whole) if self.has_blocks else []

    def trips_on(self, date: datetime.date) -> TripEnds:
        """Return a date's trips: first those of its window, in the night's order."""
        trips = self._trips[self._schedule.running(self._instances, date)]
        inside = trips.starts_in(self._window)
        return trips[inside] + trips[~inside] + self._defective_trips(date)

    def alike_dates(self, dates: Sequence[datetime.date]) -> list[tuple[datetime.date, ...]]:
        """Split dates into those on which the same services occupy the buses."""
        if not self.has_blocks:
            return [tuple(dates)]
        ordinals = np.array([date.toordinal() for date in dates])
        sets = self._schedule.service_days.service_set(
            ordinals[:, None] + np.unique(self._instances.day)
        )
        alike: dict[tuple[bytes, bytes], list[datetime.date]] = defaultdict(list)
        for date, own in zip(dates, sets, strict=True):
            defective = self._defective_trips(date).start.tobytes() if self._spans else b""
            alike[own.tobytes(), defective].append(date)
        return [tuple(own) for own in alike.values()]

    def signature(self, date: datetime.date) -> int:
        """Return a hash that two dates with one timetable share if one set of blocks suits both.

        It covers which trips of the window share a bus, what those buses do just before and after,
        and the other buses that are out in the middle of the window. Block ids do not matter.
        """
        if not self.has_blocks:
            return 0
        trips, window = self.trips_on(date), self._window
        inside = np.flatnonzero(trips.starts_in(window))
        blocks, first = np.unique(trips.block[inside], return_index=True)
        during = (trips.start >= window.start) & (trips.start < window.end)
        chosen = (during | adjoining_trips(trips, window)) & np.isin(
            trips.block, blocks[blocks != NO_BLOCK]
        )
        own, bus = trips[chosen], first[np.searchsorted(blocks, trips.block[chosen])]
        place = np.where(np.flatnonzero(chosen) < len(inside), np.flatnonzero(chosen), -1)
        ends = (
            own.start - own.lead,
            own.start,
            own.end,
            busy_until(trips)[chosen],
            own.origin,
            own.destination,
        )
        pieces = find_pieces(trips, block_links(trips))
        out = pieces.buses_out(pieces.route != UNKNOWN, core_minutes(window))
        hashes = np.sort(fingerprints.of_rows(bus, place, *ends))
        return fingerprints.digest(hashes.tobytes() + out.tobytes())

    def shortest_links(self, dates: Iterable[datetime.date]) -> dict[tuple[int, int], int]:
        """Return the least gap between two stops that the blocks of all these dates allow."""
        if not self.has_blocks:
            return {}
        stops = self._schedule.stops
        each = [shortest_links(self.trips_on(date), stops, self._window) for date in dates]
        shared = [pair for pair in each[0] if all(pair in own for own in each)]
        return {pair: max(own[pair] for own in each) for pair in shared}

    def _defective_trips(self, date: datetime.date) -> TripEnds:
        schedule, rows = self._schedule, []
        today = np.array([date.toordinal() + self._window.start // DAY])
        ahead = int(schedule.time_zone.ahead(today)[0])
        for span in self._spans:
            dates = schedule.service_dates.get(span.service, ())
            block = schedule.block_ids.index[span.block]
            first, last = span.start + ahead, span.end + ahead
            for day in range(-((last - self._since) // DAY), (self._until - first) // DAY + 1):
                if date + datetime.timedelta(day) in dates:
                    start, end = first + day * DAY, last + day * DAY
                    ends = span.origin, span.destination
                    rows.append((start, end, 0, 0, *ends, UNKNOWN, block, span.row, day))
        *columns, days = np.array(rows, dtype=np.int32).reshape(-1, 10).T
        trips = TripEnds(*columns)
        return replace(trips, block=schedule.block_ids.on_day(trips.block, days))
