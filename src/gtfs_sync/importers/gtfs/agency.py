"""The agency's time zone, and the effect of clock changes on service days."""

import datetime
import zoneinfo
from dataclasses import dataclass

from gtfs_sync.feed.csv.table import Table
from gtfs_sync.importers.gtfs.columns import Defects
from gtfs_sync.model.window import DAY, Window

_EVENING, _MORNING = 21 * 3600, DAY + 6 * 3600
_LAST_DAY = datetime.date.max.toordinal()


@dataclass(frozen=True)
class TimeZone:
    """The zone that a feed's times are in."""

    zone: datetime.tzinfo = datetime.UTC

    def changes_during(self, window: Window, date: datetime.date) -> bool:
        """Return whether the window overlaps 21:00–06:00 of a night when the clocks change."""
        today = date.toordinal()
        return any(
            self._utc_offset(today + day, 12) != self._utc_offset(today + day + 1, 12)
            for day in range(-1, 3)
            if window.start < day * DAY + _MORNING and window.end > day * DAY + _EVENING
        )

    def elapsed(self, date: datetime.date, day: int) -> int:
        """Return the true seconds from a date's midnight to 00:00:00 of a service day ``day`` on.

        GTFS counts a service day from noon minus twelve hours, which is not always midnight.
        """
        today = date.toordinal()
        # Some zones change at midnight itself, so its offset is read just before.
        midnight = self._utc_offset(today - 1, 22)
        return day * DAY + midnight - self._utc_offset(today + day, 12)

    def start_of(self, other: "TimeZone", window: Window, date: datetime.date, day: int) -> int:
        """Return when another zone's service day ``day`` after a date begins, on this clock."""
        today = date.toordinal()
        here = self._utc_offset(today + window.start // DAY, 12)
        if self.changes_during(window, date):
            here = self._utc_offset(today - 1, 22)
        return day * DAY + here - other._utc_offset(today + day, 12)

    def _utc_offset(self, ordinal: int, hour: int) -> int:
        moment = datetime.datetime.fromordinal(min(max(ordinal, 1), _LAST_DAY)).replace(hour=hour)
        return int((self.zone.utcoffset(moment) or datetime.timedelta()).total_seconds())


def read_time_zone(agencies: Table, defects: Defects) -> TimeZone:
    """Return the first agency_timezone given; UTC, which never changes, if there is none."""
    for row, name in enumerate(agencies.strings("agency_timezone")):
        if name:
            try:
                return TimeZone(zoneinfo.ZoneInfo(name))
            except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
                outcome = "so clock changes go unnoticed"
                defects.note(agencies, [row], "unknown time zones", "agency_timezone", outcome)
                break
    return TimeZone()
