"""Planned connections, written as timed transfers between two trips."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, partial
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.importers.gtfs.day_types import is_clock_change
from gtfs_sync.model.datesets import DateSet, later
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import NO_BLOCK, Timetable
from gtfs_sync.model.window import DAY, Window

TimedConnections: TypeAlias = tuple[Night, Plan, Iterable[tuple[int, int]]]
"""A night, its plan, and (arriving call, departing call) pairs of ``plan.timetable(night)``."""

FILE = "transfers.txt"
_KEY = ("from_stop_id", "to_stop_id", "from_trip_id", "to_trip_id")
_FREQUENCY_BASED = "use a frequency-based trip, and a row cannot name one of its departures"
_NOT_ALWAYS_FEASIBLE = "would not hold at every call or on every date that a row covers"


class _FeedTrip(NamedTuple):
    """A trip of the revised feed, with the nights on which it runs.

    Its service day is ``day`` days after the night's date.
    """

    id: str
    day: int
    nights: DateSet


def write_timed_transfers(draft: Draft, timed: Sequence[TimedConnections]) -> None:
    """Add a type 1 row for each pair of feed trips behind each connection.

    Call it after `follow_transfers`, because a published row for the same trips takes precedence.
    """
    writer = _TimedTransferWriter(draft)
    for night, plan, connections in timed:
        writer.write(night, plan.timetable(night), connections)
    for reason, count in writer.skipped.items():
        draft.warnings.append(
            f"{count} planned connections are not written as timed: they {reason}"
        )


class _TimedTransferWriter:
    """Adds rows that tie with no other, and counts the connections that cannot have one."""

    def __init__(self, draft: Draft) -> None:
        edits = {FILE: draft.edits[FILE]} if FILE in draft.edits else {}
        table = draft.feed.edited(edits).table(FILE)
        self._draft, self._finder = draft, _FeedTripFinder(draft)
        self._taken = set(zip(*map(table.strings, _KEY), strict=True))
        self._clocks_change = cache(self._any_clock_change)
        self.skipped: Counter[str] = Counter()

    def write(
        self, night: Night, timetable: Timetable, connections: Iterable[tuple[int, int]]
    ) -> None:
        """Write the connections between calls of a night's planned timetable."""
        dates, stop_ids = self._draft.axis.pack(night.dates), self._draft.schedule.stops.ids
        feed_trips = cache(partial(self._finder.find, night, timetable))
        for arriving, departing in connections:
            blocks = timetable.block[timetable.trip[[arriving, departing]]]
            if blocks[0] == blocks[1] != NO_BLOCK:
                continue  # a bus need not be told to wait for itself
            feeders, onward = (
                feed_trips(int(timetable.trip[call])) for call in (arriving, departing)
            )
            if not (feeders and onward):
                self.skipped[_FREQUENCY_BASED] += 1
            elif not _holds_on_loops(timetable, arriving, departing):
                self.skipped[_NOT_ALWAYS_FEASIBLE] += 1
            else:
                stops = stop_ids[timetable.stop[arriving]], stop_ids[timetable.stop[departing]]
                for a, b in product(feeders, onward):
                    if a.id != b.id and a.nights & b.nights & dates:
                        self._add(night.window, stops, a, b)

    def _add(self, window: Window, stops: tuple[str, str], a: _FeedTrip, b: _FeedTrip) -> None:
        key = (*stops, a.id, b.id)
        if any((*own, a.id, b.id) in self._taken for own in product(*map(self._names, stops))):
            return
        self._taken.add(key)
        if a.day != b.day and self._clocks_change(window, a.nights & b.nights):
            self.skipped[_NOT_ALWAYS_FEASIBLE] += 1
        else:
            self._draft.edit(FILE).add(dict(zip(_KEY, key, strict=True), transfer_type="1"))

    def _names(self, stop_id: str) -> tuple[str, ...]:
        """Return all that a row for two trips may call a stop: its id, its station's or nothing."""
        stops = self._draft.schedule.stops
        station = stops.station[stops.index[stop_id]]
        return stop_id, stops.ids[station] if station >= 0 else stop_id, ""

    def _any_clock_change(self, window: Window, nights: DateSet) -> bool:
        """Return whether two service days are an hour out of step on any of these nights."""
        schedule = self._draft.schedule
        return any(is_clock_change(schedule, window, d) for d in self._draft.axis.unpack(nights))


def _holds_on_loops(timetable: Timetable, arriving: int, departing: int) -> bool:
    """Return whether the connection works between the calls that a router takes a row to mean.

    Those are the feeder's last chance to alight at the stop, and the other's first to board.
    """
    feeder, onward = (timetable.calls(int(timetable.trip[call])) for call in (arriving, departing))
    alights = (timetable.stop[feeder] == timetable.stop[arriving]) & timetable.can_alight[feeder]
    boards = (timetable.stop[onward] == timetable.stop[departing]) & timetable.can_board[onward]
    arrivals, departures = timetable.arrival[feeder][alights], timetable.departure[onward][boards]
    return bool(len(arrivals) and len(departures) and arrivals[-1] <= departures[0])


class _FeedTripFinder:
    """Finds the explicit trips of the revised feed by their route, stops and times."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._by_start: dict[tuple[str, int], list[TripVariant]] = defaultdict(list)
        for trip, start in enumerate(draft.schedule.trips.start.tolist()):
            if trip not in draft.templates:
                for variant in draft.variants(trip):
                    time_of_day = (start + variant.shift) % DAY
                    self._by_start[draft.routes[trip], time_of_day].append(variant)

    def find(self, night: Night, timetable: Timetable, trip: int) -> list[_FeedTrip]:
        """Return the feed's trips that represent a trip of a night's timetable."""
        calls, start = timetable.calls(trip), int(timetable.start[trip])
        route = night.network.route_of(int(timetable.line[trip])).id
        wanted = timetable.stop[calls], timetable.arrival[calls], timetable.departure[calls]
        found, zone = [], self._draft.schedule.time_zone
        for ahead in zone.seasons:
            for variant in self._by_start.get((route, (start - ahead) % DAY), ()):
                arrival, departure = self._draft.times(variant)
                by = start - int(departure[0])
                have = self._draft.stops(variant.trip), arrival + by, departure + by
                if all(map(np.array_equal, have, wanted)):
                    day = (by - ahead) // DAY
                    nights = later(variant.dates, -day) & zone.season(ahead, start)
                    found.append(_FeedTrip(variant.id, day, nights))
        return found
