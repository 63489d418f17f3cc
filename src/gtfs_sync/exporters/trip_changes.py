"""The changes that plans make to the feed's trip instances, and the variants of explicit trips.

A plan refers to the trips of a night's timetable. Each of those is an instance of a feed trip,
which may be a different trip on different dates.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.datesets import DateSet, later
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import Window


class PlannedCopy(NamedTuple):
    """A planned copy of a trip instance: its shift and any holding at each call, in seconds."""

    shift: int
    held: tuple[int, ...]
    added: bool


UNCHANGED = PlannedCopy(0, (), False)


class TripChange(NamedTuple):
    """A published trip instance and the copies that replace it.

    It runs on the service day ``day`` days after the night's date, and leaves at ``start`` on the
    window's clock. ``frequency_row`` is -1 for an explicit trip.
    """

    trip: int
    day: int
    frequency_row: int
    start: int
    copies: list[PlannedCopy]


@dataclass(frozen=True)
class PatternChange:
    """The changes to one stop pattern, on dates that have the same feed trips behind it."""

    dates: DateSet
    window: Window
    instances: list[TripChange]


def find_trip_changes(
    draft: Draft, schedule: Schedule, plans: Sequence[tuple[Night, Plan]]
) -> list[PatternChange]:
    """Return the changes to every pattern that a plan affects. The nights are ``schedule``'s."""
    changes: list[PatternChange] = []
    for night, plan in plans:
        if patterns := _changed_patterns(night, plan):
            for dates, instances in _date_groups(draft, schedule, night):
                changes += (
                    PatternChange(
                        dates,
                        night.window,
                        [TripChange(*instances[s], c) for s, c in copies.items()],
                    )
                    for copies in patterns
                )
    return changes


def _changed_patterns(night: Night, plan: Plan) -> list[dict[int, list[PlannedCopy]]]:
    """Return, for each pattern that changes, the copies of each of its trips in the window."""
    timetable = night.timetable
    inside = timetable.starts_in(night.window)
    patterns: dict[int, dict[int, list[PlannedCopy]]] = defaultdict(dict)
    for line in plan.lines:
        copies: dict[int, list[PlannedCopy]] = {}
        for source in np.flatnonzero(inside & (timetable.line == line.line)).tolist():
            copies[source] = patterns[int(timetable.pattern[source])][source] = []
        for trip in line.trips:
            held = tuple(line.holding(timetable, trip.source).tolist())
            copies[trip.source].append(
                PlannedCopy(int(trip.shift), held if any(held) else (), trip.added)
            )
    return [p for p in patterns.values() if any(copies != [UNCHANGED] for copies in p.values())]


def _date_groups(
    draft: Draft, schedule: Schedule, night: Night
) -> Iterator[tuple[DateSet, list[tuple[int, int, int, int]]]]:
    """Group a night's dates by the trip instances behind them, and yield each group with those.

    All dates of a day type have equally many instances. So wherever those of one date all recur,
    they are all there is, and the schedule is asked once for each group rather than each date.
    """
    starts = night.timetable.start[night.timetable.starts_in(night.window)]
    remaining = draft.axis.pack(night.dates)
    while remaining:
        date = draft.axis.first(remaining)
        instances = schedule.trip_instances(date, night.window)
        if not np.array_equal(instances.start, starts):
            raise GtfsSyncError(f"the plan for {night.date} does not fit the timetable of {date}")
        trips = np.searchsorted(draft.schedule.trip_rows, instances.trip_row).tolist()
        days = instances.day.tolist()
        alike = remaining
        for trip, day in zip(trips, days, strict=True):
            alike &= later(draft.dates(trip), -day)
        yield (
            alike,
            list(zip(trips, days, instances.frequency_row.tolist(), starts.tolist(), strict=True)),
        )
        remaining &= ~alike


def revise_explicit_trips(draft: Draft, changes: Sequence[PatternChange]) -> None:
    """Give each explicit trip one variant for each distinct change, on all dates that have it."""
    replaced: dict[int, DateSet] = defaultdict(int)
    copies: dict[int, dict[tuple[PlannedCopy, int], DateSet]] = defaultdict(
        lambda: defaultdict(int)
    )
    for pattern in changes:
        for instance in pattern.instances:
            if instance.frequency_row >= 0:
                continue
            dates = later(pattern.dates, instance.day)
            if UNCHANGED not in instance.copies:
                replaced[instance.trip] |= dates
            for copy, count in Counter(c for c in instance.copies if c != UNCHANGED).items():
                for repeat in range(count):
                    copies[instance.trip][copy, repeat] |= dates
    for trip in sorted({*replaced, *copies}):
        variants = [
            _variant(draft, trip, c, dates) for (c, _), dates in sorted(copies[trip].items())
        ]
        if rest := draft.dates(trip) & ~replaced[trip]:
            variants.insert(0, TripVariant(trip, rest, keeps_id=True))
        elif successors := [variant for variant in variants if not variant.added]:
            max(successors, key=lambda variant: variant.dates.bit_count()).keeps_id = True
        draft.changed[trip] = variants


def _variant(draft: Draft, trip: int, copy: PlannedCopy, dates: DateSet) -> TripVariant:
    trips = draft.schedule.trips
    # GTFS has no negative times: 00:02 less five minutes is 23:57 of the day before.
    on_previous_day = bool(trips.arrival[trips.first_call[trip]] + copy.shift < 0)
    return TripVariant(
        trip, later(dates, -on_previous_day), copy.shift, copy.held, on_previous_day, copy.added
    )
