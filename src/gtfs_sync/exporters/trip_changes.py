"""From plans, which speak of a night's trips, to the runs of the feed behind them."""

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
    """A planned copy of a run: its shift and its holding at each call (or none), in seconds."""

    shift: int
    held: tuple[int, ...]
    added: bool


UNCHANGED = PlannedCopy(0, (), False)


class TripChange(NamedTuple):
    """A published run and the copies that replace it.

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
    """The fates of all runs of one stop pattern, on dates that spell them alike."""

    dates: DateSet
    window: Window
    runs: list[TripChange]


def find_trip_changes(
    draft: Draft, schedule: Schedule, plans: Sequence[tuple[Night, Plan]]
) -> list[PatternChange]:
    """Return the fate of every pattern that a plan changes. The nights come from ``schedule``."""
    fates: list[PatternChange] = []
    for night, plan in plans:
        if patterns := _changed_patterns(night, plan):
            for dates, runs in _date_groups(draft, schedule, night):
                fates += (
                    PatternChange(
                        dates, night.window, [TripChange(*runs[s], c) for s, c in copies.items()]
                    )
                    for copies in patterns
                )
    return fates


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
    """Split a night's dates by the feed's runs behind them, and yield each part with its runs.

    All dates of a kind have equally many runs. So wherever the runs of one date all recur, they
    are all there is, and the schedule is asked once for each spelling rather than for each date.
    """
    starts = night.timetable.start[night.timetable.starts_in(night.window)]
    left = draft.axis.pack(night.dates)
    while left:
        date = draft.axis.first(left)
        runs = schedule.runs(date, night.window)
        if not np.array_equal(runs.start, starts):
            raise GtfsSyncError(f"the plan for {night.date} does not fit the timetable of {date}")
        trips = np.searchsorted(draft.schedule.trip_rows, runs.trip_row).tolist()
        days = runs.day.tolist()
        alike = left
        for trip, day in zip(trips, days, strict=True):
            alike &= later(draft.dates(trip), -day)
        yield (
            alike,
            list(zip(trips, days, runs.frequency_row.tolist(), starts.tolist(), strict=True)),
        )
        left &= ~alike


def revise_explicit_trips(draft: Draft, fates: Sequence[PatternChange]) -> None:
    """Give each explicit trip one version for each of its fates, on all dates with that fate."""
    replaced: dict[int, DateSet] = defaultdict(int)
    copies: dict[int, dict[tuple[PlannedCopy, int], DateSet]] = defaultdict(
        lambda: defaultdict(int)
    )
    for pattern in fates:
        for run in pattern.runs:
            if run.frequency_row >= 0:
                continue
            dates = later(pattern.dates, run.day)
            if UNCHANGED not in run.copies:
                replaced[run.trip] |= dates
            for copy, count in Counter(c for c in run.copies if c != UNCHANGED).items():
                for twin in range(count):
                    copies[run.trip][copy, twin] |= dates
    for trip in sorted({*replaced, *copies}):
        versions = [
            _version(draft, trip, c, dates) for (c, _), dates in sorted(copies[trip].items())
        ]
        if rest := draft.dates(trip) & ~replaced[trip]:
            versions.insert(0, TripVariant(trip, rest, keeps_id=True))
        elif heirs := [version for version in versions if not version.added]:
            max(heirs, key=lambda version: version.dates.bit_count()).keeps_id = True
        draft.changed[trip] = versions


def _version(draft: Draft, trip: int, copy: PlannedCopy, dates: DateSet) -> TripVariant:
    trips = draft.schedule.trips
    # GTFS has no negative times: 00:02 less five minutes is 23:57 of the day before.
    moved = bool(trips.arrival[trips.first_call[trip]] + copy.shift < 0)
    return TripVariant(trip, later(dates, -moved), copy.shift, copy.held, moved, copy.added)
