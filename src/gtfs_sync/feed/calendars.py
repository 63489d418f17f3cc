"""The dates on which each service runs."""

import datetime
import logging
from collections import defaultdict
from functools import cache

import numpy as np
from numpy.typing import NDArray

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv import limits
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.feed import Feed
from gtfs_sync.model.arrays import Longs

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

FIRST_DATE, LAST_DATE = datetime.date(1970, 1, 1), datetime.date(2099, 12, 31)
"""Where a range that stands for "always", such as 00010101 to 99991231, is cut.

They are fixed, so that a feed and its revision are cut alike.
"""

_SLACK_DAYS = 366  # a service moved by a day across either date is not cut
_ADDED, _REMOVED = 1, 2

_Week = tuple[datetime.date, datetime.date, tuple[int, ...]]
"""A row of calendar.txt: first date, last date, and a flag for each weekday from Monday."""


def service_dates(feed: Feed) -> dict[str, frozenset[datetime.date]]:
    """Return the dates of every service in calendar.txt and calendar_dates.txt.

    Either file may be absent. A service listed twice runs on the dates of both rows, and a date
    that is both added and removed is removed. Services with the same rules share one set.
    """
    weeks = _weeks(feed.table("calendar.txt"))
    added, removed = _exceptions(feed.table("calendar_dates.txt"))
    rules = {
        service: (tuple(weeks[service]), frozenset(added[service]), frozenset(removed[service]))
        for service in dict.fromkeys([*weeks, *added, *removed])
    }
    distinct = set(rules.values())
    _check_size([week for ranges, _, _ in distinct for week in ranges])
    day = cache(datetime.date.fromordinal)  # so that all the sets share their date objects
    dates = {
        (ranges, more, fewer): more.union(*(map(day, _ordinals(week)) for week in ranges)) - fewer
        for ranges, more, fewer in distinct
    }
    return {service: dates[rule] for service, rule in rules.items()}


def _weeks(calendar: Table) -> dict[str, list[_Week]]:
    starts, ends = _cut(calendar.dates("start_date"), calendar.dates("end_date"))
    flags = np.column_stack([_choice(calendar, day, (0, 1), default=0) for day in WEEKDAYS])
    weeks = defaultdict(list)
    for service, start, end, week in zip(
        calendar.strings("service_id"), starts.tolist(), ends.tolist(), flags.tolist(), strict=True
    ):
        weeks[service].append((start, end, tuple(week)))
    return weeks


def _cut(
    starts: NDArray[np.datetime64], ends: NDArray[np.datetime64]
) -> tuple[NDArray[np.datetime64], NDArray[np.datetime64]]:
    first, last = np.datetime64(FIRST_DATE), np.datetime64(LAST_DATE)
    early, late = starts < first - _SLACK_DAYS, ends > last + _SLACK_DAYS
    if count := np.count_nonzero(early | late):
        logging.getLogger(__name__).warning(
            "calendar.txt: %d open-ended service(s) are followed only within %s to %s.",
            count,
            FIRST_DATE,
            LAST_DATE,
        )
    return np.where(early, first, starts), np.where(late, last, ends)


def _exceptions(
    table: Table,
) -> tuple[dict[str, list[datetime.date]], dict[str, list[datetime.date]]]:
    """Return the added and the removed dates by service."""
    kinds = _choice(table, "exception_type", (_ADDED, _REMOVED), default=None).tolist()
    added: dict[str, list[datetime.date]] = defaultdict(list)
    removed: dict[str, list[datetime.date]] = defaultdict(list)
    for service, date, kind in zip(
        table.strings("service_id"), table.dates("date").tolist(), kinds, strict=True
    ):
        (added if kind == _ADDED else removed)[service].append(date)
    return added, removed


def _choice(table: Table, name: str, allowed: tuple[int, int], default: int | None) -> Longs:
    values = table.integers(name, default)
    if (wrong := np.flatnonzero(~np.isin(values, allowed))).size:
        cause = f"{name} is {values[wrong[0]]}; it must be {allowed[0]} or {allowed[1]}"
        raise table.error(wrong[0], cause)
    return values


def _ordinals(week: _Week) -> list[int]:
    start, end, flags = week
    days = np.arange(start.toordinal(), end.toordinal() + 1)
    ordinals: list[int] = days[np.array(flags, bool)[(days - 1) % 7]].tolist()  # 1 is a Monday
    return ordinals


def _check_size(weeks: list[_Week]) -> None:
    days = sum(max((end - start).days + 1, 0) * sum(flags) // 7 for start, end, flags in weeks)
    if days > limits.MAX_SERVICE_DAYS:
        raise GtfsSyncError(
            f"calendar.txt: the services run on {days:,} dates in all, past the limit of "
            f"{limits.MAX_SERVICE_DAYS:,}; give open-ended services a nearer end_date"
        )
