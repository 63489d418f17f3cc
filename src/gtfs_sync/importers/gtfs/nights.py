"""The kinds of night of a feed: dates that have the same timetable in a window."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.day_types import (
    DateGroup,
    Vicinity,
    all_dates,
    announce_clock_changes,
    find_vicinity,
    group_dates,
    is_clock_change,
    typical_date,
)
from gtfs_sync.importers.gtfs.hours import describe_hours, suggest_window, window_option
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.gtfs.trip_instances import TripInstances
from gtfs_sync.model.arrays import Flags
from gtfs_sync.model.network import ANY
from gtfs_sync.model.night import Night
from gtfs_sync.model.window import SHOULDER, Window


def find_nights(
    schedule: Schedule, window: Window, date: datetime.date | None = None
) -> list[Night]:
    """Return the kinds of night, the one with most dates first; or only that of ``date``.

    A night when the clocks change is of no kind. Asked for by ``date`` it has no ``dates``: it
    can be scored, but no plan applies to it.

    Raises
    ------
    GtfsSyncError
        If nothing runs in the window, or ``date`` lies outside the feed.
    """
    vicinity = find_vicinity(schedule, window)
    groups = group_dates(schedule, vicinity)
    served = all_dates(groups)
    changes = {day for day in served if is_clock_change(schedule, window, day)}
    if date is not None:
        if date not in served or date in changes:
            return [_night_of_no_kind(schedule, window, date, served)]
        own = next(group.inside for group in groups if date in group.dates)
        groups = [group for group in groups if group.inside == own]
    announce_clock_changes([day for day in all_dates(groups) if day in changes])

    kinds: dict[int, list[DateGroup]] = {}
    for group in groups:
        if dates := tuple(day for day in group.dates if day not in changes):
            kinds.setdefault(group.inside, []).append(replace(group, dates=dates))
    if not kinds:
        raise GtfsSyncError(_why_no_kind(schedule, window, served))
    nights = [
        _night(schedule, window, vicinity, date or typical_date(kind), kind)
        for kind in kinds.values()
    ]
    return sorted(nights, key=lambda night: (-len(night.dates), night.dates[0]))


def night_on(schedule: Schedule, window: Window, date: datetime.date) -> Night:
    """Return just that date, which may have no trips. It has no ``dates`` if the clocks change."""
    changes = is_clock_change(schedule, window, date)
    vicinity = find_vicinity(schedule, window, date if changes else None)
    night = _night(schedule, window, vicinity, date, ())
    return night if changes else replace(night, dates=(date,))


def kinds_of_night(schedule: Schedule, window: Window) -> dict[datetime.date, int]:
    """Return a hash of the trips that start in the window, for each date that has any.

    Hashes can be compared between feeds. That of a night when the clocks change includes its
    date, so it shows whether that night was altered but matches no other.
    """
    kinds = {}
    for group in group_dates(schedule, find_vicinity(schedule, window)):
        for date in group.dates:
            kinds[date] = group.inside
            if is_clock_change(schedule, window, date):
                kinds[date] = fingerprints.digest(f"{date} {group.inside}".encode())
    return dict(sorted(kinds.items()))


def _night(
    schedule: Schedule,
    window: Window,
    vicinity: Vicinity,
    date: datetime.date,
    kind: Sequence[DateGroup],
) -> Night:
    runs = vicinity.runs
    running = schedule.running(runs, date)
    inside = np.flatnonzero(running & vicinity.inside)
    timetable = schedule.timetable(
        runs[np.append(inside, np.flatnonzero(running & vicinity.around))]
    )
    network = schedule.network
    present = {ANY, *timetable.identity.tolist()}
    rules = [r for r in network.transfer_rules if r.from_trip in present and r.to_trip in present]
    assumed = timetable.line[: len(inside)][runs.assumed[inside]]
    just_ended = ~vicinity.inside & ~vicinity.around & (runs.end > window.start - SHOULDER)
    return Night(
        date,
        all_dates(kind),
        window,
        replace(network, transfer_rules=tuple(rules)),
        timetable,
        schedule.timetable(_neighbours(schedule, vicinity, running, kind)),
        frozenset(assumed.tolist()),
        schedule.timetable(runs[running & just_ended]),
    )


def _neighbours(
    schedule: Schedule, vicinity: Vicinity, running: Flags, kind: Sequence[DateGroup]
) -> TripInstances:
    """Return the kind's runs near the window that are like none of those ``running``, each once."""
    runs = vicinity.runs
    on_any_date = np.zeros(len(runs), dtype=bool)
    for group in kind:
        on_any_date |= schedule.running(runs, group.dates[0])
    others = runs[on_any_date & vicinity.near & ~np.isin(runs.content, runs.content[running])]
    return others[np.sort(np.unique(others.content, return_index=True)[1])]


def _night_of_no_kind(
    schedule: Schedule, window: Window, date: datetime.date, served: Sequence[datetime.date]
) -> Night:
    """Return a date on which the clocks change, or trips only run into the window."""
    night = night_on(schedule, window, date)
    if (night.timetable.start < window.end).any():
        announce_clock_changes([] if night.dates else [date])
        return night
    name, span = schedule.feed.name, schedule.date_range
    if span and not span[0] <= date <= span[1]:
        raise GtfsSyncError(f"{date} is outside {name}, which runs from {span[0]} to {span[1]}")
    others = [day for day in served if day != date]
    if not others:
        raise GtfsSyncError(_why_no_kind(schedule, window, others))
    nearest = min(others, key=lambda day: abs(day - date))
    raise GtfsSyncError(
        f"{name} has no service in {window} on {date:%A} {date}. Other dates have some "
        f"({len(others):,} in all); the nearest is {nearest:%A}, --date {nearest}"
    )


def _why_no_kind(schedule: Schedule, window: Window, served: Sequence[datetime.date]) -> str:
    name, suggestion = schedule.feed.name, suggest_window(schedule)
    if served:
        return (
            f"{name} has service in {window} only on nights when the clocks change, which stay "
            f"as published. Score one with --date {served[0]}"
        )
    if suggestion is None:
        return ". ".join([f"{name} has no usable trip on any date", *schedule.warnings])
    return (
        f"{name} has no trip that starts in {window}. Its trips start "
        f"{describe_hours(schedule)}; try {window_option(suggestion)}"
    )
