"""The hours in which a feed's night network runs, for ``--window auto``."""

import datetime
from collections import defaultdict

import numpy as np

from gtfs_sync.importers.gtfs.nights import day_type_hashes
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.window import DAY, LONGEST_IDLE, Window

_HOUR = 3600
_OWL = Window(DAY + 2 * _HOUR, DAY + 4 * _HOUR)
"""A night line starts a trip in these hours."""
_WIDEST = Window(DAY - 2 * _HOUR, DAY + 7 * _HOUR)
_TIGHTER = 0.7
"""A gap under this share of a line's night headway belongs to its evening or its morning."""
_EDGE_SHARE = 0.25
"""The share of the lines whose night service may begin before the window, or end after it."""
_STEP = 600
"""The window's ends are multiples of these seconds, at least one beyond the trips there."""
_FEWEST_ROUTES = 2


def night_hours(schedule: Schedule, date: datetime.date | None = None) -> Window | None:
    """Return the hours of the night network on a date, or None if it has none.

    Without a date, it is the timetable with most night trips over all its dates.
    """
    dates = [date] if date else _commonest_first(schedule)
    return next(filter(None, (_hours_on(schedule, own) for own in dates)), None)


def _commonest_first(schedule: Schedule) -> list[datetime.date]:
    dates = defaultdict(list)
    for date, timetable in day_type_hashes(schedule, _OWL).items():
        dates[timetable].append(date)
    trips = {
        own[0]: len(own) * len(schedule.trip_instances(own[0], _OWL)) for own in dates.values()
    }
    return sorted(trips, key=trips.__getitem__, reverse=True)


def _hours_on(schedule: Schedule, date: datetime.date) -> Window | None:
    trips = schedule.trip_instances(date, _WIDEST)
    line, spans, routes = schedule.trips.line[trips.trip], [], set()
    for own in np.unique(line[trips.start_in(_OWL)]).tolist():
        # Branches and short turns start elsewhere, and their starts say nothing of the headway.
        stop = schedule.trips.stop[schedule.trips.first_call[trips.trip]]
        usual = np.bincount(stop[(line == own) & trips.start_in(_OWL)]).argmax()
        if span := _night_service(np.unique(trips.start[(line == own) & (stop == usual)])):
            spans.append(span)
            routes.add(schedule.routes[schedule.lines[own].route].name)
    if len(routes) < _FEWEST_ROUTES:
        return None
    first, last = np.transpose(spans)
    start = int(np.quantile(first, _EDGE_SHARE, method="lower")) // _STEP * _STEP - _STEP
    end = -(-int(np.quantile(last, 1 - _EDGE_SHARE, method="higher")) // _STEP) * _STEP + _STEP
    return Window(max(start, _WIDEST.start), min(end, _WIDEST.end))


def _night_service(starts: Ints) -> tuple[int, int] | None:
    """Return a line's first and last start at its night headway, if it has one.

    A line whose first trip starts after 03:00 is an early morning line.
    """
    middle = int(np.searchsorted(starts, _OWL.start))
    gaps = np.diff(starts)
    at_night = gaps[
        (starts[1:] >= _OWL.start) & (starts[:-1] < _OWL.core.end) & (gaps <= 2 * _HOUR)
    ]
    if not len(at_night):
        return None
    headway = float(np.median(at_night))
    running = gaps <= max(LONGEST_IDLE, 1.5 * headway)
    in_owl = (starts[:-1] >= _OWL.start) & (starts[1:] <= _OWL.end)
    goes_on = running & ((gaps >= _TIGHTER * headway) | in_owl)
    first = last = middle
    while first > 0 and goes_on[first - 1]:
        first -= 1
    while last < len(gaps) and goes_on[last]:
        last += 1
    early = starts[first] > _OWL.start + _HOUR
    return None if early or first == last else (int(starts[first]), int(starts[last]))
