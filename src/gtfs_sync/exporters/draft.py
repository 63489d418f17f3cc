"""The exporter's working state: the variants of each published trip, and the edits so far."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gtfs_sync.feed.csv.editing import TableEdit
from gtfs_sync.importers.gtfs.blocks import as_written
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.datesets import DateAxis, DateSet
from gtfs_sync.model.window import DAY


@dataclass(frozen=True, order=True)
class FrequencyRow:
    """A row of frequencies.txt to be written, as a copy of the published row ``source``.

    Times are seconds on the service day's clock. A ``planned`` row has exact times; any other is
    the published row or a part of it.
    """

    start: int
    end: int
    headway: int
    source: int
    planned: bool = False


@dataclass(eq=False)
class TripVariant:
    """A variant of a published trip: one trip of the revised feed.

    Attributes
    ----------
    trip
        The published trip that it is made from, as an index of the schedule's trips.
    dates
        Its service dates.
    shift, held
        Seconds that it starts later, and extra seconds at each call (empty for none).
    days_earlier
        It is written so many service days earlier, with times 24 hours greater for each.
    added
        It is a new trip, not the published one on some of its dates.
    frequency_rows
        Its frequency rows, if it is a template.
    keeps_id
        It takes over the rows of the published trip. Other variants get copies.
    """

    trip: int
    dates: DateSet
    shift: int = 0
    held: tuple[int, ...] = ()
    days_earlier: int = 0
    added: bool = False
    frequency_rows: list[FrequencyRow] = field(default_factory=list)
    keeps_id: bool = False
    id: str = ""
    block: str = ""

    @property
    def retimed(self) -> bool:
        """Whether its times differ from the published ones."""
        return bool(self.shift or self.held)

    @property
    def offset(self) -> int:
        """Seconds between its written start and the published one."""
        return self.shift + DAY * self.days_earlier


class Draft:
    """The state that the steps of the exporter share.

    ``changed`` holds the variants of each published trip that a plan affects. A trip with no
    variants is removed. ``warnings`` are for the planner. The other lists have one value for each
    of the schedule's trips.
    """

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = as_written(schedule)
        self.feed = schedule.feed
        self.axis = DateAxis(schedule.service_dates)
        self.changed: dict[int, list[TripVariant]] = {}
        self.edits: dict[str, TableEdit] = {}
        self.warnings: list[str] = []
        self.trip_ids = self.schedule.trip_column("trip_id")
        self.services = self.schedule.trip_column("service_id")
        self.routes = self.schedule.trip_column("route_id")
        self.blocks = self.schedule.trip_column("block_id")
        self._service_dates: dict[str, DateSet] = {}

    @cached_property
    def trip_index(self) -> dict[str, int]:
        """The index of each usable trip's id."""
        return {trip_id: trip for trip, trip_id in enumerate(self.trip_ids)}

    @cached_property
    def templates(self) -> frozenset[int]:
        """The trips that frequencies.txt repeats."""
        named = self.feed.table("frequencies.txt").strings("trip_id")
        return frozenset(self.trip_index[name] for name in named if name in self.trip_index)

    def edit(self, name: str) -> TableEdit:
        """Return the edit of a file that is to change. Other files are copied as they are."""
        if name not in self.edits:
            self.edits[name] = TableEdit(self.feed.table(name))
        return self.edits[name]

    def dates(self, trip: int) -> DateSet:
        """Return the published service dates of a trip."""
        return self.service_dates(self.services[trip])

    def service_dates(self, service: str) -> DateSet:
        """Return the dates of a published service."""
        if service not in self._service_dates:
            dates = self.schedule.service_dates.get(service, ())
            self._service_dates[service] = self.axis.pack(dates)
        return self._service_dates[service]

    def published(self, trip: int) -> TripVariant:
        """Return the variant that is the trip exactly as published."""
        trip_id, block = self.trip_ids[trip], self.blocks[trip]
        return TripVariant(trip, self.dates(trip), keeps_id=True, id=trip_id, block=block)

    def is_published(self, variant: TripVariant) -> bool:
        """Return whether a variant is its trip with the published times and block."""
        return not (variant.retimed or variant.added) and variant.block == self.blocks[variant.trip]

    def variants(self, trip: int) -> list[TripVariant]:
        """Return a published trip's variants in the revised feed, whether it changed or not."""
        return self.changed[trip] if trip in self.changed else [self.published(trip)]

    def stops(self, trip: int) -> Ints:
        """Return the stop of each call of a trip."""
        return self.schedule.trips.stop[self.schedule.trips.calls(trip)]

    def times(self, variant: TripVariant) -> tuple[Ints, Ints]:
        """Return a variant's arrivals and departures, in seconds on its service day's clock."""
        trips = self.schedule.trips
        calls = trips.calls(variant.trip)
        arrival = trips.arrival[calls] + variant.offset
        departure = trips.departure[calls] + variant.offset
        if variant.held:
            held = np.array(variant.held, dtype=np.int32)
            delay = np.cumsum(held, dtype=np.int32)
            return arrival + delay - held, departure + delay
        return arrival, departure
