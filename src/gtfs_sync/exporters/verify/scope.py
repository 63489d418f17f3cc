"""What the checks share: the scope of the plans, a view of each feed, and counts by date.

The scope is what may differ. It is worked out from the published feed and the plans alone.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import product, zip_longest
from typing import NamedTuple

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.blocks import with_writable_blocks
from gtfs_sync.importers.gtfs.attachments import Attached
from gtfs_sync.importers.gtfs.blocks import as_written
from gtfs_sync.importers.gtfs.linked_trips import splits_and_joins
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.datesets import DateAxis, DateSet, later
from gtfs_sync.model.network import Line
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import DAY, NIGHT


class VerificationError(GtfsSyncError):
    """The revised feed failed a check. The message says which."""


class DateCounter:
    """A count for each key and date. Layer ``n`` of a key has the dates with more than ``n``."""

    def __init__(self) -> None:
        self._layers: dict[Hashable, list[DateSet]] = {}
        self._examples: dict[Hashable, list[tuple[DateSet, str]]] = {}

    def add(self, key: Hashable, dates: DateSet, example: str) -> None:
        """Count a key once more on these dates. ``example`` says what happens, for a message."""
        if not dates:
            return
        self._examples.setdefault(key, []).append((dates, example))
        layers = self._layers.setdefault(key, [])
        for depth, layer in enumerate(layers):
            layers[depth], dates = layer | dates, layer & dates
            if not dates:
                return
        layers.append(dates)

    def beyond(self, other: "DateCounter") -> tuple[DateSet, str] | None:
        """Return the dates and an example of a key that is counted more often than in ``other``."""
        for key, layers in self._layers.items():
            for here, there in zip_longest(layers, other._layers.get(key, ()), fillvalue=0):
                if excess := here & ~there:
                    found = reversed(self._examples[key])
                    return next((dates & excess, text) for dates, text in found if dates & excess)
        return None


class PlanScope:
    """The window, and the dates on which each route and line has a plan."""

    def __init__(self, published: Schedule, plans: Sequence[tuple[Night, Plan]]) -> None:
        self.plans, self.block_ids = plans, published.block_ids
        self.window = plans[0][0].window if plans else NIGHT
        self.axis = DateAxis(published.service_dates)
        self.routes: dict[int, DateSet] = defaultdict(int)
        self.lines: dict[Line, DateSet] = defaultdict(int)
        for night, given in plans:
            dates, plan = self.axis.pack(night.dates), with_writable_blocks(published, night, given)
            reassigned = {int(night.timetable.line[trip]) for trip, _ in plan.reassigned}
            for index in reassigned.union(planned.line for planned in plan.lines):
                line = night.network.lines[index]
                self.routes[line.route] |= dates
                self.lines[line] |= dates
        self._add_companions(published)

    def _add_companions(self, published: Schedule) -> None:
        """Take in the routes whose trips move with a planned one, or are divided with it."""
        route = published.trip_route.tolist()
        for own in published.attachments:
            if route[own.host] in self.routes:
                duplicate = own.kind is Attached.DUPLICATE
                self.routes[route[own.trip]] |= self.routes[route[own.host]] * duplicate
        for trips in splits_and_joins(published):
            if any(route[trip] in self.routes for trip in trips):
                self.routes.update({route[trip]: self.routes.get(route[trip], 0) for trip in trips})

    def require_no_more(self, counts: DateCounter, limit: DateCounter, message: str) -> None:
        """Raise ``message``, with an example and a date, if any count exceeds its limit."""
        if found := counts.beyond(limit):
            date = self.axis.first(found[0])
            raise VerificationError(f"{message}: {found[1]}, in or after the window of {date}")


class DatedInstance(NamedTuple):
    """A trip instance, ``start`` seconds (under a day) after the window opens on ``dates``.

    Those are ``day`` days after its service dates.
    ``frequency_based`` says that a frequency row gives it, and ``assumed`` that the row is inexact.
    """

    trip: int
    start: int
    dates: DateSet
    day: int
    frequency_based: bool
    assumed: bool


class FeedView:
    """The published or the revised feed, in the terms that the checks compare."""

    def __init__(self, schedule: Schedule, scope: PlanScope) -> None:
        self.schedule, self.scope = schedule, scope
        self.feed, self.trips = schedule.feed, schedule.trips
        self.ids = schedule.trip_column("trip_id")
        self.services = schedule.trip_column("service_id")
        self._dates: dict[str, DateSet] = {}

    @cached_property
    def written(self) -> "FeedView":
        """The same feed, with a trip and a call for each of its rows."""
        return FeedView(as_written(self.schedule), self.scope) if self.schedule.is_merged else self

    def rows(self, trip: int) -> list[int]:
        """Return the rows of trips.txt of a trip's pieces."""
        row = int(self.schedule.trip_rows[trip])
        return [row, *self.schedule.pieces.get(row, ())]

    def service_dates(self, service: str) -> DateSet:
        """Return the dates of a service."""
        if service not in self._dates:
            dates = self.schedule.service_dates.get(service, ())
            self._dates[service] = self.scope.axis.pack(dates)
        return self._dates[service]

    def dates(self, trip: int) -> DateSet:
        """Return the service dates of a trip."""
        return self.service_dates(self.services[trip])

    @cached_property
    def route(self) -> Ints:
        """The route of each trip."""
        return self.schedule.trip_route

    @cached_property
    def explicit(self) -> list[int]:
        """The explicit trips: those that are not frequency templates."""
        departures = self.schedule.departures
        return sorted(departures.trip[departures.frequency_row < 0].tolist())

    @cached_property
    def instances(self) -> list[DatedInstance]:
        """Every trip instance, at any hour, of the routes that have a plan, but for deadheads."""
        departures = self.schedule.departures
        chosen = np.isin(self.route[departures.trip], list(self.scope.routes))
        chosen &= ~self.schedule.deadhead[departures.trip]
        columns = (
            departures.trip,
            departures.start,
            departures.frequency_row >= 0,
            departures.assumed,
        )
        rows, zone = [own[chosen].tolist() for own in columns], self.schedule.time_zone
        found = []
        for (trip, start, *form), ahead in product(zip(*rows, strict=True), zone.seasons):
            day, since = divmod(start + ahead - self.scope.window.start, DAY)
            dates = self.dates(trip) & zone.season(ahead, start + ahead)
            found.append(DatedInstance(trip, since, later(dates, day), day, *form))
        return found

    def duplicate_dates(self, instance: DatedInstance) -> DateSet:
        """Return the dates on which an instance is another one, listed again."""
        schedule, service = self.schedule, self.schedule.service[instance.trip]
        if service < len(schedule.service_dates):
            return 0
        own = self.scope.axis.pack(schedule.calendars[service])
        return instance.dates & ~later(own, instance.day)

    def planned_dates(self, instance: DatedInstance) -> DateSet:
        """Return the dates on which an instance is in the window and its route has a plan."""
        if instance.start >= self.scope.window.seconds:
            return 0
        return instance.dates & self.scope.routes[int(self.route[instance.trip])]

    def retimable_ids(self) -> set[str]:
        """Return the trips in the window on a date when their line has a plan, and companions."""
        lines = [self.scope.lines.get(line, 0) for line in self.schedule.lines]
        line = self.trips.line.tolist()
        trips = {i.trip for i in self.instances if self.planned_dates(i) & lines[line[i.trip]]}
        written, rows = self.written.schedule, [row for trip in trips for row in self.rows(trip)]
        trips = set(np.searchsorted(written.trip_rows, rows).tolist())
        for own in written.attachments:
            trips.update([own.trip] * (own.host in trips))
        for linked in splits_and_joins(written):
            trips.update(() if trips.isdisjoint(linked) else linked)
        return {self.written.ids[trip] for trip in trips}

    def layover_rows(self) -> dict[str, Ints]:
        """Return the rows of stop_times.txt in which each column of times holds a layover."""
        schedule = self.written.schedule
        sides = {"arrival_time": (schedule.leads, 0), "departure_time": (schedule.trails, -1)}
        return {
            column: np.array(
                [schedule.call_rows(row)[end] for row in schedule.trip_rows[own.seconds > 0]],
                np.int32,
            )
            for column, (own, end) in sides.items()
        }
