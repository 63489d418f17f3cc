"""A feed's day types, each a ``Night``: the dates with one timetable and blocks in a window."""

import datetime
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.blocks import BlockCalendar
from gtfs_sync.importers.gtfs.dated_rules import DatedRules
from gtfs_sync.importers.gtfs.day_types import (
    DateGroup,
    NearbyTrips,
    all_dates,
    announce_clock_changes,
    find_nearby_trips,
    group_dates,
    is_clock_change,
    typical_date,
)
from gtfs_sync.importers.gtfs.hours import describe_hours, suggest_window, window_option
from gtfs_sync.importers.gtfs.other_feeds import others_of
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.gtfs.trip_instances import TripInstances
from gtfs_sync.model.arrays import Flags
from gtfs_sync.model.network import ANY
from gtfs_sync.model.night import Night
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import SHOULDER, Window
from gtfs_sync.model.wording import WEEKDAYS


def find_nights(
    schedule: Schedule,
    window: Window,
    date: datetime.date | None = None,
    weekdays: Collection[int] | None = None,
) -> list[Night]:
    """Return the day types, the one with most dates first; or only that of ``date``.

    With ``weekdays``, they have only their dates on those days.

    A night when the clocks change has no day type. Asked for by ``date`` it has no ``dates``: it
    can be scored, but no plan applies to it.

    Raises
    ------
    GtfsSyncError
        If nothing runs in the window, or ``date`` lies outside the feed.
    """
    nearby = find_nearby_trips(schedule, window)
    groups = group_dates(schedule, nearby)
    if weekdays and groups:
        groups = _on_weekdays(schedule, window, groups, weekdays)
    served = all_dates(groups)
    changes = {day for day in served if is_clock_change(schedule, window, day)}
    if date is not None:
        if date not in served or date in changes:
            return [_night_without_day_type(schedule, window, date, served)]
        own = next(group.inside for group in groups if date in group.dates)
        groups = [group for group in groups if group.inside == own]
    calendar = BlockCalendar(schedule, window)
    groups = [
        replace(group, dates=alike, blocks=hash((calendar.signature(dates[0]), *connections)))
        for group in groups
        for dates in calendar.alike_dates(group.dates)
        for connections, alike in _by_connections(schedule, window, nearby, dates).items()
    ]
    if date is not None:
        own = next(group.blocks for group in groups if date in group.dates)
        groups = [group for group in groups if group.blocks == own]
    announce_clock_changes([day for day in all_dates(groups) if day in changes])

    day_types: dict[tuple[int, int], list[DateGroup]] = {}
    for group in groups:
        if dates := tuple(day for day in group.dates if day not in changes):
            day_types.setdefault((group.inside, group.blocks), []).append(
                replace(group, dates=dates)
            )
    if not day_types:
        raise GtfsSyncError(_why_no_day_type(schedule, window, served))
    nights = [
        _night(schedule, window, nearby, calendar, date or typical_date(day_type), day_type)
        for day_type in day_types.values()
    ]
    return sorted(nights, key=lambda night: (-len(night.dates), night.dates[0]))


def _on_weekdays(
    schedule: Schedule, window: Window, groups: Sequence[DateGroup], weekdays: Collection[int]
) -> list[DateGroup]:
    each = ((own, tuple(day for day in own.dates if day.weekday() in weekdays)) for own in groups)
    if found := [replace(own, dates=dates) for own, dates in each if dates]:
        return found
    asked, served = (
        ",".join(WEEKDAYS[day].lower() for day in sorted(days))
        for days in (weekdays, {date.weekday() for date in all_dates(groups)})
    )
    raise GtfsSyncError(
        f"{schedule.feed.name} has no trip that starts in {window} on {asked}; try --days {served}"
    )


def _by_connections(
    schedule: Schedule, window: Window, nearby: NearbyTrips, dates: Sequence[datetime.date]
) -> dict[tuple[int, ...], tuple[datetime.date, ...]]:
    """Split dates into those with the same transfer rules and connections to other feeds."""
    rules = DatedRules(schedule, nearby, dates[0])
    alike: dict[tuple[int, ...], list[datetime.date]] = {}
    for date in dates:
        key = tuple(other.signature(window, date) for other in others_of(schedule))
        alike.setdefault(key + rules.active(date), []).append(date)
    return {key: tuple(own) for key, own in alike.items()}


def night_on(schedule: Schedule, window: Window, date: datetime.date) -> Night:
    """Return just that date, which may have no trips. It has no ``dates`` if the clocks change."""
    changes = is_clock_change(schedule, window, date)
    nearby = find_nearby_trips(schedule, window, date if changes else None)
    calendar = BlockCalendar(schedule, window, date if changes else None)
    night = _night(schedule, window, nearby, calendar, date, ())
    return night if changes else replace(night, dates=(date,))


def day_type_hashes(schedule: Schedule, window: Window) -> dict[datetime.date, int]:
    """Return a hash of the trips that start in the window, for each date that has any.

    Hashes can be compared between feeds. That of a night when the clocks change includes its
    date, so it shows whether that night was altered but matches no other.
    """
    hashes = {}
    for group in group_dates(schedule, find_nearby_trips(schedule, window)):
        for date in group.dates:
            hashes[date] = group.inside
            if is_clock_change(schedule, window, date):
                hashes[date] = fingerprints.digest(f"{date} {group.inside}".encode())
    return dict(sorted(hashes.items()))


def _night(
    schedule: Schedule,
    window: Window,
    nearby: NearbyTrips,
    calendar: BlockCalendar,
    date: datetime.date,
    day_type: Sequence[DateGroup],
) -> Night:
    instances = nearby.instances
    running = schedule.running(instances, date)
    inside = np.flatnonzero(running & nearby.inside)
    timetable = schedule.timetable(
        instances[np.append(inside, np.flatnonzero(running & nearby.around))]
    )
    just_ended = ~nearby.inside & ~nearby.around & (instances.end > window.start - SHOULDER)
    earlier = schedule.timetable(instances[running & just_ended])
    assumed = set(timetable.line[: len(inside)][instances.assumed[inside]].tolist())
    for other in others_of(schedule):
        found = other.instances(window, date)
        timetable = Timetable.join([timetable, other.timetable(found[found.end > window.start])])
        earlier = Timetable.join([earlier, other.timetable(found[found.end <= window.start])])
        assumed.update(other.timetable(found[found.assumed & found.start_in(window)]).line.tolist())
    network = schedule.network
    present = {ANY, *timetable.identity.tolist()}
    rules = DatedRules(schedule, nearby, date).on(date)
    rules = [r for r in rules if r.from_trip in present and r.to_trip in present]
    vehicle_trips = calendar.trips_on(date)
    return Night(
        date,
        all_dates(day_type),
        window,
        replace(network, transfer_rules=tuple(rules)),
        timetable,
        schedule.timetable(_neighbours(schedule, nearby, running, day_type)),
        frozenset(assumed),
        earlier,
        vehicle_trips[~vehicle_trips.starts_in(window)],
        calendar.shortest_links({date, *(group.dates[0] for group in day_type)}),
        _surroundings(schedule, nearby, [date, *(group.dates[0] for group in day_type)]),
    )


def _surroundings(
    schedule: Schedule, nearby: NearbyTrips, dates: Sequence[datetime.date]
) -> tuple[Timetable, ...]:
    """Return ``Night.around`` for dates that have the same trips in the window."""
    instances = nearby.instances
    route = schedule.network.line_name[schedule.trips.line[instances.trip]]
    served = route[nearby.inside & schedule.running(instances, dates[0])]
    near = instances[nearby.near & np.isin(route, served)]
    each = (near[schedule.running(near, date)] for date in dates)
    distinct = {fingerprints.of_multiset(own.content): own for own in each}
    return tuple(map(schedule.timetable, distinct.values()))


def _neighbours(
    schedule: Schedule, nearby: NearbyTrips, running: Flags, day_type: Sequence[DateGroup]
) -> TripInstances:
    """Return the day type's distinct instances near the window that match none ``running``."""
    instances = nearby.instances
    on_any_date = np.zeros(len(instances), dtype=bool)
    for group in day_type:
        on_any_date |= schedule.running(instances, group.dates[0])
    others = instances[
        on_any_date & nearby.near & ~np.isin(instances.content, instances.content[running])
    ]
    return others[np.sort(np.unique(others.content, return_index=True)[1])]


def _night_without_day_type(
    schedule: Schedule, window: Window, date: datetime.date, served: Sequence[datetime.date]
) -> Night:
    """Return the night of a date on which the clocks change, or trips only run into the window."""
    night = night_on(schedule, window, date)
    if (night.timetable.start[~night.timetable.of_other_feed] < window.end).any():
        announce_clock_changes([] if night.dates else [date])
        return night
    name, span = schedule.feed.name, schedule.date_range
    if span and not span[0] <= date <= span[1]:
        raise GtfsSyncError(f"{date} is outside {name}, which runs from {span[0]} to {span[1]}")
    others = [day for day in served if day != date]
    if not others:
        raise GtfsSyncError(_why_no_day_type(schedule, window, others))
    nearest = min(others, key=lambda day: abs(day - date))
    raise GtfsSyncError(
        f"{name} has no service in {window} on {date:%A} {date}. Other dates have some "
        f"({len(others):,} in all); the nearest is {nearest:%A}, --date {nearest}"
    )


def _why_no_day_type(schedule: Schedule, window: Window, served: Sequence[datetime.date]) -> str:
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
