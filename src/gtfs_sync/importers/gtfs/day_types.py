"""Grouping dates by the trips that run in and around a window, as the basis of day types.

Nights when the clocks change belong to no day type, and are identified here too.
"""

import datetime
import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.gtfs.trip_instances import TripInstances
from gtfs_sync.model.arrays import Flags
from gtfs_sync.model.window import DAY, LOOKAHEAD, NEIGHBOURHOOD, SHOULDER, Window

_LISTED_DATES = 4
"""Dates that the clock-change notice lists."""


@dataclass(frozen=True)
class DateGroup:
    """Dates, in order, on which the same services run in and around the window.

    ``inside`` is a hash of the trips that start in the window, and ``surroundings`` one of the
    other trips that riders may take. ``blocks`` is one of the buses and of what other feeds offer,
    once those are known.
    """

    dates: tuple[datetime.date, ...]
    inside: int
    surroundings: int
    blocks: int = 0


@dataclass(frozen=True, eq=False)
class NearbyTrips:
    """The trip instances in and around a window, of all services.

    Attributes
    ----------
    inside
        Which start in the window.
    around
        Which of the others are under way in it, or start within ``LOOKAHEAD`` after it.
    near
        Which of the others a retimed trip could overtake or be overtaken by.
    """

    instances: TripInstances
    inside: Flags
    around: Flags
    near: Flags


def find_nearby_trips(
    schedule: Schedule, window: Window, clock_change: datetime.date | None = None
) -> NearbyTrips:
    """Return the trip instances in and around a window. See ``Schedule.possible_instances``."""
    earliest = window.start - max(schedule.longest_trip + SHOULDER, NEIGHBOURHOOD)
    instances = schedule.possible_instances(earliest, window.end + LOOKAHEAD, clock_change)
    instances = instances[
        (instances.end > window.start - SHOULDER)
        | (instances.start >= window.start - NEIGHBOURHOOD)
    ]
    inside = instances.start_in(window)
    around = ~inside & (instances.end > window.start)
    return NearbyTrips(
        instances, inside, around, ~inside & (instances.start < window.end + NEIGHBOURHOOD)
    )


def group_dates(schedule: Schedule, nearby: NearbyTrips) -> list[DateGroup]:
    """Group the dates on which a trip starts in the window, taking every day as 24 hours long.

    A timetable is hashed once a group, so the work follows the variety of a calendar and hardly
    its length.
    """
    instances, calendar = nearby.instances, schedule.service_days
    ordinals = np.unique(calendar.days[:, None] - np.unique(instances.day[nearby.inside]))
    ordinals = ordinals[(ordinals >= 1) & (ordinals <= datetime.date.max.toordinal())]
    service_sets = calendar.service_set(ordinals[:, None] + np.unique(instances.day))
    seasons = schedule.time_zone.ahead(ordinals[:, None] + np.unique(instances.start // DAY))
    alike: dict[bytes, list[datetime.date]] = {}
    for ordinal, sets in zip(ordinals.tolist(), np.hstack([service_sets, seasons]), strict=True):
        alike.setdefault(sets.tobytes(), []).append(datetime.date.fromordinal(ordinal))

    groups = []
    for dates in alike.values():
        running = schedule.running(instances, dates[0])
        inside, around = (instances.content[running & c] for c in (nearby.inside, nearby.around))
        if len(inside):
            hashes = fingerprints.of_multiset(inside), fingerprints.of_multiset(around)
            groups.append(DateGroup(tuple(dates), *hashes))
    return groups


def all_dates(groups: Sequence[DateGroup]) -> tuple[datetime.date, ...]:
    """Return the dates of these groups, in order."""
    return tuple(sorted(date for group in groups for date in group.dates))


def typical_date(groups: Sequence[DateGroup]) -> datetime.date:
    """Return the first date with the most common surroundings.

    No plan changes those, so a retimed feed is scored on the same date as its original.
    """
    dates: dict[int, list[datetime.date]] = {}
    for group in groups:
        dates.setdefault(group.surroundings, []).extend(group.dates)
    return min((-len(alike), min(alike)) for alike in dates.values())[1]


def is_clock_change(schedule: Schedule, window: Window, date: datetime.date) -> bool:
    """Return whether that date's window overlaps 21:00–06:00 around a change of UTC offset.

    On such a night 25:10 of one service day and 01:10 of the next are an hour apart, so a plan
    made for other nights would not keep its connections.
    """
    return schedule.time_zone.changes_during(window, date)


def announce_clock_changes(dates: Sequence[datetime.date]) -> None:
    """Log one notice for all these nights, if there are any."""
    if dates:
        named = ", ".join(map(str, dates[:_LISTED_DATES]))
        more = f" and {len(dates) - _LISTED_DATES} more" if len(dates) > _LISTED_DATES else ""
        logging.getLogger(__name__).warning(
            "Nights when the clocks change stay as published: %s%s", named, more
        )
