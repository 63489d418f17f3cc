"""Nights when the clocks change. They stay as published."""

import datetime
import logging
from collections.abc import Sequence

from gtfs_sync.importers.schedule import Schedule
from gtfs_sync.model.window import Window

_NAMED = 4
"""Dates that the notice spells out."""


def is_clock_change(schedule: Schedule, window: Window, date: datetime.date) -> bool:
    """Return whether that date's window overlaps 21:00–06:00 around a change of UTC offset.

    On such a night 25:10 of one service day and 01:10 of the next are an hour apart, so a plan
    made for other nights would not keep its connections.
    """
    return schedule.time_zone.changes_during(window, date)


def announce_clock_changes(dates: Sequence[datetime.date]) -> None:
    """Log one notice for all these nights, if there are any."""
    if dates:
        named = ", ".join(map(str, dates[:_NAMED]))
        more = f" and {len(dates) - _NAMED} more" if len(dates) > _NAMED else ""
        logging.getLogger(__name__).warning(
            "Nights when the clocks change stay as published: %s%s", named, more
        )
