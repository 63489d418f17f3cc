"""The agency's time zone, the local clock of its stops, and the effect of clock changes."""

import datetime
import zoneinfo
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.columns import Defects, filled
from gtfs_sync.importers.gtfs.stops import is_platform
from gtfs_sync.model.arrays import Ints, Longs
from gtfs_sync.model.datesets import DateAxis, DateSet, later
from gtfs_sync.model.network import Stops
from gtfs_sync.model.window import DAY, Window

_EVENING, _MORNING = 21 * 3600, DAY + 6 * 3600
_LAST_DAY = datetime.date.max.toordinal()
_MARGIN = 7  # days beyond the calendar that a trip or a window may reach
_ALWAYS: DateSet = -1


@dataclass(frozen=True, eq=False)
class TimeZone:
    """The ``zone`` that a feed's times are in, and the ``local`` one of its stops and windows.

    ``seasons`` has the local dates for each number of seconds by which the local clock is ahead.
    A zone that is not ``known`` is taken as UTC, which never changes.
    """

    zone: datetime.tzinfo = datetime.UTC
    local: datetime.tzinfo = datetime.UTC
    seasons: Mapping[int, DateSet] = field(default_factory=lambda: {0: _ALWAYS})
    known: bool = True

    def ahead(self, ordinals: Longs) -> Ints:
        """Return the seconds by which the local clock is ahead of the feed's on these dates."""
        if len(self.seasons) == 1:
            return np.full(ordinals.shape, next(iter(self.seasons)), dtype=np.int32)
        days, day = np.unique(ordinals, return_inverse=True)
        seconds = [_ahead(self.local, self.zone, own) for own in days.tolist()]
        return np.array(seconds, dtype=np.int32)[day].reshape(ordinals.shape)

    def season(self, ahead: int, start: int) -> DateSet:
        """Return the dates from whose midnight a local time has the clock so far ahead."""
        return later(self.seasons[ahead], -(start // DAY))

    def changes_during(self, window: Window, date: datetime.date) -> bool:
        """Return whether the window overlaps 21:00–06:00 of a night when either clock changes."""
        today = date.toordinal()
        return any(
            _utc_offset(zone, today + day, 12) != _utc_offset(zone, today + day + 1, 12)
            for day in range(-1, 3)
            if window.start < day * DAY + _MORNING and window.end > day * DAY + _EVENING
            for zone in {self.zone, self.local}
        )

    def elapsed(self, date: datetime.date, day: int) -> int:
        """Return the true seconds from a date's midnight to 00:00:00 of a service day ``day`` on.

        GTFS counts a service day from noon minus twelve hours, which is not always midnight.
        """
        today = date.toordinal()
        # Some zones change at midnight itself, so its offset is read just before.
        midnight = _utc_offset(self.local, today - 1, 22)
        return day * DAY + midnight - _utc_offset(self.zone, today + day, 12)

    def start_of(self, other: "TimeZone", window: Window, date: datetime.date, day: int) -> int:
        """Return when another feed's service day ``day`` after a date begins, on this clock.

        If either zone is not known, both feeds are taken to have the same local time.
        """
        today = date.toordinal()
        local = self.local if self.known else other.local
        here = _utc_offset(local, today + window.start // DAY, 12)
        if self.changes_during(window, date):
            here = _utc_offset(local, today - 1, 22)
        return day * DAY + here - _utc_offset(other.zone if other.known else local, today + day, 12)


def _utc_offset(zone: datetime.tzinfo, ordinal: int, hour: int) -> int:
    moment = datetime.datetime.fromordinal(min(max(ordinal, 1), _LAST_DAY)).replace(hour=hour)
    return int((zone.utcoffset(moment) or datetime.timedelta()).total_seconds())


def _ahead(local: datetime.tzinfo, zone: datetime.tzinfo, ordinal: int) -> int:
    return _utc_offset(local, ordinal, 12) - _utc_offset(zone, ordinal, 12)


def read_time_zone(
    feed: Feed, stops: Stops, services: Mapping[str, Collection[datetime.date]], defects: Defects
) -> TimeZone:
    """Return the first agency_timezone that can be read, with the zone that most stops are in.

    Where the agency has none, its times are taken to be those of its stops.
    """
    agencies, table = feed.table("agency.txt"), feed.table("stops.txt")
    local = _commonest_zone(table, stops, defects)
    outcome = f"so times are taken to be in {local}" if local else "so clock changes go unnoticed"
    named = _zones(agencies, "agency_timezone", outcome, defects)
    zone = next(filter(None, named), local)
    if zone is None:
        return TimeZone(known=False)
    if local is None or local == zone or not any(seasons := _seasons(local, zone, services)):
        return TimeZone(zone, zone)
    defects.warnings.append(
        f"stops.txt: most stops have the stop_timezone {local}, though the feed's times are in "
        f"{zone} (agency_timezone). Windows, dates and the times shown are local"
    )
    return TimeZone(zone, local, seasons)


def _zones(
    table: Table, column: str, outcome: str, defects: Defects
) -> list[zoneinfo.ZoneInfo | None]:
    """Return the zone of each row; None where it is blank or unknown."""
    codes, names = table.codes(column)
    zones = list(map(_zone, names))
    unknown = [code for code, name in enumerate(names) if name and zones[code] is None]
    rows = np.flatnonzero(np.isin(codes, unknown))
    defects.note(table, rows, "unknown time zones", column, outcome)
    return [zones[code] for code in codes.tolist()]


def _zone(name: str) -> zoneinfo.ZoneInfo | None:
    try:
        return zoneinfo.ZoneInfo(name) if name else None
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return None


def _commonest_zone(table: Table, stops: Stops, defects: Defects) -> zoneinfo.ZoneInfo | None:
    """Return the stop_timezone of most platforms. That of a station comes before their own."""
    if not filled(table, "stop_timezone").any():
        return None
    zones = _zones(table, "stop_timezone", "taken as the agency's", defects)
    counts = Counter(
        (zones[stops.station[stop]] if stops.station[stop] >= 0 else None) or zones[stop]
        for stop in np.flatnonzero(is_platform(table)).tolist()
    )
    return max(counts, key=lambda zone: (counts[zone], zone is None, str(zone)), default=None)


def _seasons(
    local: datetime.tzinfo, zone: datetime.tzinfo, services: Mapping[str, Collection[datetime.date]]
) -> dict[int, DateSet]:
    ends = [end(dates).toordinal() for dates in services.values() if dates for end in (min, max)]
    since, until = min(ends, default=1) - _MARGIN, max(ends, default=1) + _MARGIN
    dates = defaultdict(list)
    for day in range(max(since, 1), min(until, _LAST_DAY) + 1):
        dates[_ahead(local, zone, day)].append(datetime.date.fromordinal(day))
    axis = DateAxis(services)
    return {ahead: axis.pack(own) for ahead, own in dates.items()}
