"""``extract``: a small feed of the dates and routes that a plan is about."""

import datetime
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.reading import FeedLike, read_feed
from gtfs_sync.feed.writing import require_writable, write_feed
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.names import find_routes
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import LOOKAHEAD


@dataclass(frozen=True)
class Extract:
    """What an extract holds.

    Attributes
    ----------
    dates
        The planned dates. It also has the service days that their windows take trips from.
    routes, trips, stops
        How many rows those files have.
    """

    dates: tuple[datetime.date, ...]
    routes: int
    trips: int
    stops: int

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync extract``."""
        return vars(self) | {"dates": [date.isoformat() for date in self.dates]}


def extract(
    feed: FeedLike,
    path: str | os.PathLike[str],
    settings: Settings | None = None,
    *,
    routes: Sequence[str] = (),
) -> Extract:
    """Write a small feed of the planned dates and routes, for a colleague or a trip planner.

    Parameters
    ----------
    feed
        As for ``optimize``, such as a result's ``feed``.
    path
        The zip to write.
    settings
        Their window and date choose the dates, as they do for ``optimize``.
    routes
        Ids or short names. By default, every route that is under way in the window.
    """
    from gtfs_sync.exporters.extract import extract_feed  # partridge is slow to import

    settings, schedule = settings or Settings(), Schedule(read_feed(feed))
    require_writable(schedule.feed, Path(path))
    window = settings.window
    nights = find_nights(schedule, window, settings.date, settings.weekdays)
    dates = sorted({date for night in nights for date in night.dates or [night.date]})
    near = schedule.possible_instances(window.start - schedule.longest_trip, window.end + LOOKAHEAD)
    near = near[near.end >= window.start]
    if routes := [routes] if isinstance(routes, str) else routes:
        named = [own for name in routes for own in find_routes(schedule.network, str(name))]
        near = near[np.isin(schedule.trip_route[near.trip], named)]
    service_days: set[datetime.date] = set()
    chosen: set[int] = set()
    for date in dates:
        running = near[schedule.running(near, date)]
        service_days.update(date + datetime.timedelta(day) for day in set(running.day.tolist()))
        chosen.update(schedule.trip_route[running.trip[running.start < window.end]].tolist())
    if not chosen:
        raise GtfsSyncError(
            f"no trip of {', '.join(map(str, routes))} runs in {window} on those dates"
        )
    small = extract_feed(schedule, service_days, chosen)
    write_feed(small, Path(path))
    sizes = (len(small.table(f"{name}.txt")) for name in ("routes", "trips", "stops"))
    return Extract(tuple(dates), *sizes)
