"""New services, for trips that run on only some of their published dates."""

import datetime
from collections import Counter

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.exporters.unique_ids import UniqueIds
from gtfs_sync.feed.calendars import WEEKDAYS
from gtfs_sync.feed.csv.values import format_date
from gtfs_sync.model.datesets import DateSet

SERVICE_COLUMNS = (
    ("calendar.txt", "service_id"),
    ("calendar_dates.txt", "service_id"),
    ("trips.txt", "service_id"),
    ("timeframes.txt", "service_id"),
    ("booking_rules.txt", "prior_notice_service_id"),
)


class Services:
    """Finds the service of each trip variant, and writes a service for each new set of dates.

    Published services are never edited or pruned: fares and booking rules may name them.
    """

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._ids = UniqueIds(draft.feed, SERVICE_COLUMNS)
        self._written: dict[DateSet, str] = {}

    def of(self, variant: TripVariant) -> str:
        """Return the id of a service that runs on exactly the variant's dates."""
        published = self._draft.services[variant.trip]
        if variant.dates == self._draft.dates(variant.trip):
            return published
        if variant.dates not in self._written:
            self._written[variant.dates] = self._ids.after(published)
            self._write(self._written[variant.dates], self._draft.axis.unpack(variant.dates))
        return self._written[variant.dates]

    def _write(self, service: str, dates: list[datetime.date]) -> None:
        weekly: set[datetime.date] = set()
        if len(self._draft.feed.table("calendar.txt")):
            weekly = _weekly_dates(dates)
            weekdays = {date.weekday() for date in weekly}
            row = {name: str(int(day in weekdays)) for day, name in enumerate(WEEKDAYS)}
            if weekly:
                span = {"start_date": format_date(dates[0]), "end_date": format_date(dates[-1])}
                self._draft.edit("calendar.txt").add({"service_id": service, **row, **span})
        for date in sorted(weekly.symmetric_difference(dates)):
            exception_type = "2" if date in weekly else "1"
            cells = {
                "service_id": service,
                "date": format_date(date),
                "exception_type": exception_type,
            }
            self._draft.edit("calendar_dates.txt").add(cells)


def _weekly_dates(dates: list[datetime.date]) -> set[datetime.date]:
    """Return the weekly pattern between the first and last date that needs fewest exceptions."""
    span = [dates[0] + datetime.timedelta(days) for days in range((dates[-1] - dates[0]).days + 1)]
    running = Counter(date.weekday() for date in dates)
    possible = Counter(date.weekday() for date in span)
    return {date for date in span if 2 * running[date.weekday()] > possible[date.weekday()]}
