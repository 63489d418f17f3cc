"""Two feeds' service compared by content, and their dates grouped into day types.

Trips are known by hashes of their stops and times, never by trip id, service id or row number.
"""

import datetime
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from gtfs_sync.analysis.line_summary import LineKey
from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.fingerprints import Hashes
from gtfs_sync.importers.gtfs.nights import day_type_hashes
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.gtfs.trip_instances import TripInstances
from gtfs_sync.model.arrays import Ints, Longs
from gtfs_sync.model.night import Night
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import Window

Dates = list[datetime.date]


@dataclass(frozen=True, eq=False)
class FeedSide:
    """One side of a comparison. ``flipped`` routes number their directions unlike the other's."""

    schedule: Schedule
    flipped: frozenset[str] = frozenset()
    _instances: dict[Window, TripInstances] = field(default_factory=dict, repr=False)

    @cached_property
    def keys(self) -> list[LineKey]:
        """The key of each line."""
        routes = [self.schedule.routes[line.route].id for line in self.schedule.lines]
        return [
            LineKey(route, line.direction ^ (route in self.flipped))
            for route, line in zip(routes, self.schedule.lines, strict=True)
        ]

    @cached_property
    def pattern_hash(self) -> Hashes:
        """A hash of each trip's route, stops and boarding rules.

        The schedule's own hash includes the direction, which may be inferred otherwise in the
        other feed.
        """
        trips = self.schedule.trips
        stops = fingerprints.of_texts(self.schedule.stops.ids)[trips.stop]
        calls = fingerprints.of_sequences(
            trips.first_call, stops, trips.can_board, trips.can_alight
        )
        routes = fingerprints.of_texts(key.route_id for key in self.keys)
        return fingerprints.of_rows(calls, routes[trips.line])

    @cached_property
    def content(self) -> Hashes:
        """A hash of each trip's stop pattern and its times, counted from its start."""
        trips = self.schedule.trips
        start = np.repeat(trips.start, trips.lengths)
        times = fingerprints.of_sequences(
            trips.first_call, trips.arrival - start, trips.departure - start
        )
        return fingerprints.of_rows(self.pattern_hash, times)

    def possible_instances(self, window: Window) -> TripInstances:
        """Return the trip instances that start in a window on any date."""
        if window not in self._instances:
            self._instances[window] = self.schedule.possible_instances(window.start, window.end)
        return self._instances[window]

    def position(self, trips: Timetable) -> Longs:
        """Return the index in the schedule of each trip of one date's timetable."""
        return np.searchsorted(self.schedule.trip_rows, trips.identity)

    def covers(self, date: datetime.date) -> bool:
        """Return whether a date lies between the feed's first and last day of service."""
        span = self.schedule.date_range
        return span is not None and span[0] <= date <= span[1]


def match_sides(old: Schedule, new: Schedule) -> tuple[FeedSide, FeedSide]:
    """Return both feeds, with the new one's directions matched to the old one's by stop order."""
    before, after = _segments(old), _segments(new)

    def shared(route: str, flip: int) -> int:
        pairs = ((before.get((route, d), set()), after.get((route, d ^ flip), ())) for d in (0, 1))
        return sum(len(a.intersection(b)) for a, b in pairs)

    flipped = frozenset(route for route, _ in after if shared(route, 1) > shared(route, 0))
    return FeedSide(old), FeedSide(new, flipped)


@dataclass(frozen=True, eq=False)
class Day:
    """The trip instances of one side that start in one date's window.

    Every day is taken as 24 hours long, so that windows leave no gap and never overlap, even
    when the clocks change.
    """

    side: FeedSide
    date: datetime.date
    window: Window

    @cached_property
    def instances(self) -> TripInstances:
        """The trip instances that run on the date."""
        possible = self.side.possible_instances(self.window)
        return possible[self.side.schedule.running(possible, self.date)]

    @cached_property
    def line(self) -> Ints:
        """The line of each trip instance."""
        return self.side.schedule.trips.line[self.instances.trip]

    @cached_property
    def hashes(self) -> Hashes:
        """A hash of each trip instance's stop pattern and times."""
        return fingerprints.of_rows(self.side.content[self.instances.trip], self.instances.start)

    def night(self, routes: set[str]) -> Night:
        """Return the trip instances of some routes as a night, with no trips outside the window."""
        schedule = self.side.schedule
        wanted = np.array([key.route_id in routes for key in self.side.keys], dtype=bool)
        trips = schedule.timetable(self.instances[wanted[self.line]])
        nothing = trips.take(np.empty(0, dtype=np.int32))
        return Night(self.date, (self.date,), self.window, schedule.network, trips, nothing)

    def by_route(self) -> dict[str, int]:
        """Return a hash of each route's trip instances."""
        sums = np.zeros(len(self.side.keys), dtype=np.uint64)
        np.add.at(sums, self.line, self.hashes)
        routes: dict[str, int] = {}
        for line in np.unique(self.line).tolist():
            route = self.side.keys[line].route_id
            routes[route] = (routes.get(route, 0) + int(sums[line])) % 2**64
        return routes


def differing_routes(old: Day, new: Day) -> set[str]:
    """Return the ids of the routes whose trip instances differ."""
    return {route for route, _ in old.by_route().items() ^ new.by_route().items()}


@dataclass
class Calendar:
    """The dates on which either feed has a trip in a window, grouped into day types.

    Attributes
    ----------
    day_types
        Dates that are alike in the old feed and alike in the new one, the largest group first.
    only_old, only_new
        Dates that lie beyond the other feed's calendar.
    """

    day_types: list[list[datetime.date]] = field(default_factory=list)
    only_old: list[datetime.date] = field(default_factory=list)
    only_new: list[datetime.date] = field(default_factory=list)


def pair_dates(old: FeedSide, new: FeedSide, window: Window) -> Calendar:
    """Group the dates into day types by what runs in the window in each feed."""
    before, after = day_type_hashes(old.schedule, window), day_type_hashes(new.schedule, window)
    calendar = Calendar()
    day_types: dict[tuple[int | None, int | None], list[datetime.date]] = {}
    for date in sorted(before.keys() | after.keys()):
        if date not in after and not new.covers(date):
            calendar.only_old.append(date)
        elif date not in before and not old.covers(date):
            calendar.only_new.append(date)
        else:
            day_types.setdefault((before.get(date), after.get(date)), []).append(date)
    calendar.day_types = sorted(day_types.values(), key=lambda dates: -len(dates))
    return calendar


def merge_alike(
    old: FeedSide, new: FeedSide, window: Window, day_types: list[list[datetime.date]]
) -> list[list[datetime.date]]:
    """Join the day types that differ only in routes that do not change, the largest group first."""
    merged: dict[tuple[frozenset[tuple[str, int]], ...], list[datetime.date]] = {}
    for dates in day_types:
        a, b = (frozenset(Day(side, dates[0], window).by_route().items()) for side in (old, new))
        merged.setdefault((a - b, b - a), []).extend(dates)
    return sorted(map(sorted, merged.values()), key=lambda dates: -len(dates))


def follow_each_other(old: Schedule, new: Schedule) -> bool:
    """Return whether one feed's calendar ends before the other's begins."""
    a, b = old.date_range, new.date_range
    return a is not None and b is not None and (a[1] < b[0] or b[1] < a[0])


def pair_weekdays(
    old: Schedule, new: Schedule, window: Window
) -> list[tuple[datetime.date, Dates]]:
    """Return each weekday's usual timetable: an old date that has it, and the new dates.

    Weekdays that are alike in both feeds are joined. The largest group comes first.
    """
    before, after = _usual_day_types(old, window), _usual_day_types(new, window)
    pairs: dict[tuple[int | None, int | None], tuple[datetime.date, Dates]] = {}
    for weekday in sorted(before.keys() & after.keys()):
        (was, old_dates), (now, new_dates) = before[weekday], after[weekday]
        pairs.setdefault((was, now), (old_dates[0], []))[1].extend(new_dates)
    found = [(old_date, sorted(dates)) for old_date, dates in pairs.values()]
    return sorted(found, key=lambda pair: -len(pair[1]))


def _usual_day_types(schedule: Schedule, window: Window) -> dict[int, tuple[int | None, Dates]]:
    """Return the commonest day type of each weekday, which may be no service, and its dates."""
    day_types = day_type_hashes(schedule, window)
    first, last = schedule.date_range or (datetime.date.max, datetime.date.min)
    by_weekday: dict[int, dict[int | None, Dates]] = {}
    for date in map(datetime.date.fromordinal, range(first.toordinal(), last.toordinal() + 1)):
        by_weekday.setdefault(date.weekday(), {}).setdefault(day_types.get(date), []).append(date)
    return {
        weekday: max(own.items(), key=lambda item: len(item[1]))
        for weekday, own in by_weekday.items()
    }


def _segments(schedule: Schedule) -> dict[tuple[str, int], set[tuple[str, str]]]:
    """Return the pairs of consecutive stop ids of each route and direction."""
    trips = schedule.trips
    segments: dict[tuple[str, int], set[tuple[str, str]]] = {}
    for trip in np.unique(trips.pattern, return_index=True)[1].tolist():
        line = schedule.lines[trips.line[trip]]
        ids = [schedule.stops.ids[stop] for stop in trips.stop[trips.calls(trip)].tolist()]
        own = segments.setdefault((schedule.routes[line.route].id, line.direction), set())
        own.update(pairwise(ids))
    return segments
