"""What the plans allow to differ, worked out from the published feed and the plans alone."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.datesets import DateAxis, DateSet, later
from gtfs_sync.model.network import Line
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import DAY, NIGHT


class Tally:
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

    def beyond(self, other: "Tally") -> tuple[DateSet, str] | None:
        """Return an example of what is more frequent here than there, with its dates, if any is."""
        for key, layers in self._layers.items():
            for here, there in zip_longest(layers, other._layers.get(key, ()), fillvalue=0):
                if excess := here & ~there:
                    found = reversed(self._examples[key])
                    return next((dates & excess, text) for dates, text in found if dates & excess)
        return None


class VerificationError(GtfsSyncError):
    """The revised feed is not what it should be. The message says how."""


class Run(NamedTuple):
    """A trip's departure, ``start`` seconds (under a day) after the window opens on ``dates``."""

    trip: int
    start: int
    dates: DateSet
    repeated: bool
    assumed: bool


class Scope:
    """The window, and the dates on which each route and line has a plan."""

    def __init__(self, published: Schedule, plans: Sequence[tuple[Night, Plan]]) -> None:
        self.plans = plans
        self.window = plans[0][0].window if plans else NIGHT
        self.axis = DateAxis(published.service_dates)
        self.routes: dict[int, DateSet] = defaultdict(int)
        self.lines: dict[Line, DateSet] = defaultdict(int)
        for night, plan in plans:
            dates = self.axis.pack(night.dates)
            for line in (night.network.lines[planned.line] for planned in plan.lines):
                self.routes[line.route] |= dates
                self.lines[line] |= dates

    def require_no_more(self, tally: Tally, limit: Tally, complaint: str) -> None:
        """Raise the complaint, with an example and a date, if anything exceeds its limit."""
        if found := tally.beyond(limit):
            date = self.axis.first(found[0])
            raise VerificationError(f"{complaint}: {found[1]}, in or after the window of {date}")


class FeedView:
    """The published or the revised feed, in the terms that the checks compare."""

    def __init__(self, schedule: Schedule, scope: Scope) -> None:
        self.schedule, self.scope = schedule, scope
        self.feed, self.trips = schedule.feed, schedule.trips
        self.ids = schedule.trip_column("trip_id")
        self.services = schedule.trip_column("service_id")
        self._dates: dict[str, DateSet] = {}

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
        return np.array([line.route for line in self.schedule.lines], np.int32)[self.trips.line]

    @cached_property
    def explicit(self) -> list[int]:
        """The trips that run at their own times."""
        departures = self.schedule.departures
        return sorted(departures.trip[departures.frequency_row < 0].tolist())

    @cached_property
    def runs(self) -> list[Run]:
        """Every run, at any hour, of the routes that have a plan."""
        departures = self.schedule.departures
        chosen = np.isin(self.route[departures.trip], list(self.scope.routes))
        days, starts = np.divmod(departures.start[chosen] - self.scope.window.start, DAY)
        repeated, assumed = departures.frequency_row[chosen] >= 0, departures.assumed[chosen]
        columns = (c.tolist() for c in (departures.trip[chosen], starts, days, repeated, assumed))
        return [
            Run(trip, start, later(self.dates(trip), day), is_repeated, is_assumed)
            for trip, start, day, is_repeated, is_assumed in zip(*columns, strict=True)
        ]

    def planned_dates(self, run: Run) -> DateSet:
        """Return the dates on which a run is in the window and its route has a plan."""
        if run.start >= self.scope.window.seconds:
            return 0
        return run.dates & self.scope.routes[int(self.route[run.trip])]

    def movable_ids(self) -> set[str]:
        """Return the trips with a run in the window on a date when their line has a plan."""
        lines = [self.scope.lines.get(line, 0) for line in self.schedule.lines]
        line = self.trips.line.tolist()
        return {self.ids[r.trip] for r in self.runs if self.planned_dates(r) & lines[line[r.trip]]}
