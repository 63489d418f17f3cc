"""Pairing the days of two feeds that have no date in common, such as summer and autumn."""

import datetime

from gtfs_sync.importers.nights import kinds_of_night
from gtfs_sync.importers.schedule import Schedule
from gtfs_sync.model.window import Window

Dates = list[datetime.date]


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
    before, after = _usual(old, window), _usual(new, window)
    pairs: dict[tuple[int | None, int | None], tuple[datetime.date, Dates]] = {}
    for weekday in sorted(before.keys() & after.keys()):
        (was, old_dates), (now, new_dates) = before[weekday], after[weekday]
        pairs.setdefault((was, now), (old_dates[0], []))[1].extend(new_dates)
    found = [(old_date, sorted(dates)) for old_date, dates in pairs.values()]
    return sorted(found, key=lambda pair: -len(pair[1]))


def _usual(schedule: Schedule, window: Window) -> dict[int, tuple[int | None, Dates]]:
    """Return the commonest kind of each weekday, which may be no service, and its dates."""
    kinds = kinds_of_night(schedule, window)
    first, last = schedule.date_range or (datetime.date.max, datetime.date.min)
    by_weekday: dict[int, dict[int | None, Dates]] = {}
    for date in map(datetime.date.fromordinal, range(first.toordinal(), last.toordinal() + 1)):
        by_weekday.setdefault(date.weekday(), {}).setdefault(kinds.get(date), []).append(date)
    return {
        weekday: max(own.items(), key=lambda kind: len(kind[1]))
        for weekday, own in by_weekday.items()
    }
