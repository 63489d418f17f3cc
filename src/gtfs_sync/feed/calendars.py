"""The dates on which each service runs."""

import datetime
from collections import defaultdict

import numpy as np

from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.table import Table

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

HORIZON_DAYS = 30 * 366
"""How long a calendar.txt range is followed past the start of the feed's latest service."""

_ADDED, _REMOVED = 1, 2


def service_dates(feed: Feed) -> dict[str, frozenset[datetime.date]]:
    """Return the dates of every service in calendar.txt and calendar_dates.txt."""
    calendar, exceptions = feed.table("calendar.txt"), feed.table("calendar_dates.txt")
    dates = _weekly_dates(calendar)
    kinds = exceptions.integers("exception_type")
    if (wrong := np.flatnonzero((kinds != _ADDED) & (kinds != _REMOVED))).size:
        raise exceptions.error(wrong[0], f"exception_type is {kinds[wrong[0]]}, not 1 or 2")
    changes: dict[int, dict[str, set[datetime.date]]] = defaultdict(lambda: defaultdict(set))
    services, days = exceptions.strings("service_id"), exceptions.dates("date").tolist()
    for service, day, kind in zip(services, days, kinds.tolist(), strict=True):
        changes[kind][service].add(day)
    for service in dict.fromkeys(services):
        weekly = dates.get(service, frozenset())
        dates[service] = (weekly | changes[_ADDED][service]) - changes[_REMOVED][service]
    return dates


def _weekly_dates(calendar: Table) -> dict[str, frozenset[datetime.date]]:
    dates: dict[str, frozenset[datetime.date]] = {}
    if not len(calendar):
        return dates
    starts, ends = calendar.dates("start_date"), calendar.dates("end_date")
    ends = np.minimum(ends, starts.max() + HORIZON_DAYS)
    weeks = np.column_stack([calendar.integers(day, 0) for day in WEEKDAYS])
    for service, start, end, week in zip(
        calendar.strings("service_id"), starts, ends, weeks, strict=True
    ):
        days = np.arange(start, end + 1)
        runs = days[week[(days.astype(np.int64) + 3) % 7] == 1]
        dates[service] = dates.get(service, frozenset()).union(runs.tolist())
    return dates
