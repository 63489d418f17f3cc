"""A feed's span of service, and the window to suggest for it."""

import numpy as np

from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.window import DAY, NIGHT, Window, clock

_HOUR = 3600
_BREAK = 90 * 60
"""Seconds without a departure that count as a break in service."""
_DAY_START_HOUR = 4
"""The hour at which one day's service is taken to give way to the next."""
_OWL_HOURS = (2, 3)
"""The hours of the day in which only a night network runs."""


def service_hours(schedule: Schedule) -> list[Window]:
    """Return the spans of the day in which trips start, on any date.

    Each lasts from the minute of a departure to the end of the minute of another.
    """
    minutes = np.unique(_departures(schedule)[0] // 60 * 60)
    if len(minutes) == 0:
        return []
    following = np.append(minutes[1:], minutes[0] + DAY)
    breaks = np.flatnonzero(following - minutes > _BREAK)
    if len(breaks) == 0:
        return [Window(0, DAY)]
    starts, lasts = following[breaks] % DAY, minutes[np.roll(breaks, -1)]
    spans = zip(starts.tolist(), ((lasts - starts) % DAY).tolist(), strict=True)
    return [Window(start, start + length + 60) for start, length in sorted(spans)]


def describe_hours(schedule: Schedule) -> str:
    """Return the service hours in words, such as "05:00–09:30 and 15:00–23:10"."""
    spans = service_hours(schedule)
    if spans == [Window(0, DAY)]:
        return "round the clock"
    texts = [f"{clock(span.start)}–{clock(span.end - 60)}" for span in spans]
    return " and ".join(texts) or "never"


def suggest_window(schedule: Schedule) -> Window | None:
    """Return the night if several routes run through it, or else the last hours of full service.

    Those are up to four hours in a row, each with at least half as many routes as the busiest.
    They are where headways are longest and connections matter most. None if nothing ever runs.
    """
    seconds, route = _departures(schedule)
    if len(seconds) == 0:
        return None
    routes_an_hour = np.bincount(np.unique(route * 24 + seconds // _HOUR) % 24, minlength=24)
    if routes_an_hour[list(_OWL_HOURS)].min() >= 2:
        return NIGHT
    full = np.roll(routes_an_hour * 2 >= routes_an_hour.max(), -_DAY_START_HOUR)
    last = first = int(np.flatnonzero(full)[-1])
    while first > max(last - 3, 0) and full[first - 1]:
        first -= 1
    start = (first + _DAY_START_HOUR) % 24 * _HOUR
    return Window(start, start + (last + 1 - first) * _HOUR)


def window_option(window: Window) -> str:
    """Return the command-line option that selects a window, on the clock of its date."""
    ends = (f"{time // 3600:02d}:{time // 60 % 60:02d}" for time in (window.start, window.end))
    hours = "-".join(ends) if window.start >= DAY else f"{clock(window.start)}-{clock(window.end)}"
    return "--night" if window == NIGHT else f"--window {hours}"


def _departures(schedule: Schedule) -> tuple[Ints, Ints]:
    """Return the local time of day and the route of each departure that runs on some date."""
    departures = schedule.departures
    running = schedule.service_days.running[schedule.service[departures.trip]]
    route = np.array([line.route for line in schedule.lines], dtype=np.int32)
    seasons = schedule.time_zone.seasons
    start = departures.start[running] + max(seasons, key=lambda ahead: seasons[ahead].bit_count())
    return start % DAY, route[schedule.trips.line[departures.trip[running]]]
