"""A small feed with only some dates and routes."""

import datetime
from collections.abc import Collection

import numpy as np

from gtfs_sync.feed import schema
from gtfs_sync.feed.csv.editing import TableEdit
from gtfs_sync.feed.csv.values import format_date
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.pruning import only_trips
from gtfs_sync.importers.gtfs.blocks import as_written
from gtfs_sync.importers.gtfs.schedule import Schedule

_FARE_FILES = ("fare_", "timeframes.txt", "rider_categories.txt")


def extract_feed(
    schedule: Schedule, service_days: Collection[datetime.date], routes: Collection[int]
) -> Feed:
    """Return the usable trips of these routes on these service days, and what they refer to.

    Fares are left out, as one that loses its rules would apply to every trip. So are files that
    the reference does not define.
    """
    schedule = as_written(schedule)
    feed, days = schedule.feed, frozenset(service_days)
    services = schedule.trip_column("service_id")
    dates = {service: days & schedule.service_dates[service] for service in set(services)}
    wanted = np.isin(schedule.trip_route, list(routes)).tolist()
    trips = zip(schedule.trip_column("trip_id"), services, wanted, strict=True)
    kept = {trip: service for trip, service, is_wanted in trips if is_wanted and dates[service]}
    dates = {service: dates[service] for service in sorted(set(kept.values()))}
    for service in feed.table("booking_rules.txt").strings("prior_notice_service_id"):
        dates[service] = dates.get(service) or schedule.service_dates.get(service, frozenset())

    files = {name: feed.raw(name) for name in feed.file_names if _is_kept(name)}
    extract = only_trips(Feed(feed.name, files, feed.source), kept)
    calendar = TableEdit(extract.table("calendar_dates.txt"))
    for service, own in dates.items():
        for date in sorted(own):
            calendar.add({"service_id": service, "date": format_date(date), "exception_type": "1"})
    return extract.edited({"calendar_dates.txt": calendar})


def _is_kept(name: str) -> bool:
    known = name in schema.COLUMNS or name == "locations.geojson"
    return known and name not in schema.CALENDAR_FILES and not name.startswith(_FARE_FILES)
