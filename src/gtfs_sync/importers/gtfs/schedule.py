"""A whole feed in the model's terms, before any date or window is chosen."""

import datetime
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.agency import read_time_zone
from gtfs_sync.importers.gtfs.attachments import Attached
from gtfs_sync.importers.gtfs.columns import Defects
from gtfs_sync.importers.gtfs.entrances import street_walks, with_walks
from gtfs_sync.importers.gtfs.fingerprints import Hashes
from gtfs_sync.importers.gtfs.pathways import read_pathways
from gtfs_sync.importers.gtfs.stops import find_footpaths, is_platform
from gtfs_sync.importers.gtfs.transfers import read_transfer_rules
from gtfs_sync.importers.gtfs.trip_instances import TripInstances
from gtfs_sync.importers.gtfs.usable_trips import UsableTrips
from gtfs_sync.model.arrays import Flags, ranges
from gtfs_sync.model.costs import Walking
from gtfs_sync.model.network import Network
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import DAY, Window

_DEFAULT_WALKING = Walking()


class Schedule(UsableTrips):
    """A feed, parsed once: its ``UsableTrips``, its network, and its trip instances on any date.

    Parameters
    ----------
    feed
        The feed.
    walking
        How footpaths follow from coordinates.
    ignored
        Ids or short names of routes whose trips are excluded.
    like
        Another version of the feed, whose ways of writing this one is taken to share.
    literal
        Whether to leave trips in their pieces, with a call for each row.

    Attributes
    ----------
    boardable, pathways
        The stops at which vehicles can call, and the ways to them within stations.
    time_zone
        The clock of the feed's times, and the local one on which instances are placed.
    warnings
        One message for each kind of defect. Whoever runs the job logs them.
    """

    def __init__(
        self,
        feed: Feed,
        walking: Walking = _DEFAULT_WALKING,
        ignored: Collection[str] = (),
        like: "Schedule | None" = None,
        literal: bool = False,
    ) -> None:
        defects = Defects()
        super().__init__(feed, frozenset(ignored) - {""}, like, literal, defects)
        self.walking = walking
        self.time_zone = read_time_zone(feed, self.stops, self.service_dates, defects)
        self.boardable = is_platform(feed.table("stops.txt"))
        self.boardable[self.trips.stop] = True
        self.pathways = read_pathways(feed, self.stops, self.boardable, walking, defects)
        self._street_walks = street_walks(self.stops, self.boardable, self.pathways, walking)
        trips = self.trips, self.pieces, self.service_dates
        walks = self.pathways.between | self._street_walks
        self._transfer_rules = read_transfer_rules(
            feed, self.stops, self.boardable, *trips, walks, walking, defects
        )
        self.warnings = tuple(defects.warnings)

    @cached_property
    def network(self) -> Network:
        """The network that riders use, with the transfer rules of all dates."""
        return self.own_network

    @cached_property
    def own_network(self) -> Network:
        """The part of it that is in this feed."""
        footpaths = find_footpaths(self.stops, self.boardable, self.walking)
        route = self.trip_route.tolist()
        return Network(
            self.stops,
            self.routes,
            self.lines,
            with_walks(footpaths, self._street_walks),
            self._transfer_rules,
            self.blocks,
            estimated_times=self._estimated_times,
            booked_trips=frozenset(self._booked.tolist()),
            after_deadhead=self._hosts(Attached.BEFORE),
            before_deadhead=self._hosts(Attached.AFTER),
            duplicate_routes=frozenset(
                (route[own.host], route[own.trip])
                for own in self.attachments
                if own.kind is Attached.DUPLICATE
            ),
        )

    @cached_property
    def date_range(self) -> tuple[datetime.date, datetime.date] | None:
        """The first and last service day with a usable trip, or None if there is none."""
        days = self.service_days.days
        if len(days) == 0:
            return None
        return datetime.date.fromordinal(days[0]), datetime.date.fromordinal(days[-1])

    @cached_property
    def longest_trip(self) -> int:
        """Seconds from first stop to last of the longest trip."""
        return int((self.trips.end - self.trips.start).max(initial=0))

    @cached_property
    def _trip_content(self) -> Hashes:
        """A hash of all that riders notice of each trip, except when it starts."""
        trips = self.trips
        start = np.repeat(trips.start, trips.lengths)
        times = fingerprints.of_sequences(
            trips.first_call, trips.arrival - start, trips.departure - start
        )
        return fingerprints.of_rows(self._pattern_content, times)

    def trip_instances(self, date: datetime.date, window: Window) -> TripInstances:
        """Return the instances that start in that date's window, in the order of its ``Night``."""
        clock_change = date if self.time_zone.changes_during(window, date) else None
        instances = self.possible_instances(window.start, window.end, clock_change)
        return instances[self.running(instances, date)]

    def running(self, instances: TripInstances, date: datetime.date) -> Flags:
        """Return which of these trip instances operate on a date."""
        today = np.int64(date.toordinal())
        runs = self.service_days.runs_on(today + instances.day, self.service[instances.trip])
        if len(self.time_zone.seasons) > 1:
            runs &= instances.ahead == self.time_zone.ahead(today + instances.start // DAY)
        return runs

    def possible_instances(
        self, start: int, end: int, clock_change: datetime.date | None = None
    ) -> TripInstances:
        """Return the instances of any service, day and season that start in ``[start, end)``.

        Service days are 24 hours apart, except around the date ``clock_change``.
        """
        departures, zone = self.departures, self.time_zone
        latest = int(departures.start.max(initial=0)) + max(zone.seasons)
        days = np.arange((start - latest) // DAY - 1, (end - min(zone.seasons)) // DAY + 2)
        if clock_change:
            zero = np.array([zone.elapsed(clock_change, day) for day in days.tolist()])
        else:
            zero = np.concatenate([days * DAY + ahead for ahead in zone.seasons])
            days = np.tile(days, len(zone.seasons))
        first, last = (np.searchsorted(departures.start, bound - zero) for bound in (start, end))
        chosen = ranges(first, last - first)
        day, midnight = (np.repeat(own.astype(np.int32), last - first) for own in (days, zero))
        trip, starts = departures.trip[chosen], departures.start[chosen] + midnight
        ahead = midnight - day * DAY
        if clock_change:
            ahead = zone.ahead(np.int64(clock_change.toordinal()) + starts // DAY)
        instances = TripInstances(
            self.trip_rows[trip],
            trip,
            day,
            midnight,
            ahead,
            departures.frequency_row[chosen],
            starts,
            starts + self.trips.end[trip] - self.trips.start[trip],
            fingerprints.of_rows(self._trip_content[trip], starts),
            departures.assumed[chosen],
        )
        return instances[np.lexsort((instances.content, instances.start, self.trips.line[trip]))]

    def timetable(self, instances: TripInstances) -> Timetable:
        """Return trip instances as a timetable with all their stop times."""
        trips = self.trips.take(instances.trip)
        shift = np.repeat(instances.start - trips.start, trips.lengths)
        return replace(
            trips,
            block=self.block_ids.on_day(trips.block, instances.day),
            arrival=trips.arrival + shift,
            departure=trips.departure + shift,
            midnight=instances.midnight,
        )
