"""A whole feed in the model's terms, before any date or window is chosen."""

import datetime
from collections.abc import Collection
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from gtfs_sync.feed.calendars import service_dates
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.agency import read_time_zone
from gtfs_sync.importers.gtfs.attachments import Attached
from gtfs_sync.importers.gtfs.blank_times import fill_blank_times
from gtfs_sync.importers.gtfs.block_ids import BlockIds, crowded_blocks, reused_blocks, void_blocks
from gtfs_sync.importers.gtfs.calendar import ServiceDays
from gtfs_sync.importers.gtfs.columns import Defects, index_of, look_up, whole_numbers
from gtfs_sync.importers.gtfs.deadhead_trips import attach_deadheads, is_deadhead
from gtfs_sync.importers.gtfs.duplicates import find_duplicates
from gtfs_sync.importers.gtfs.entrances import street_walks, with_walks
from gtfs_sync.importers.gtfs.fingerprints import Hashes
from gtfs_sync.importers.gtfs.frequencies import read_departures
from gtfs_sync.importers.gtfs.lines import group_trips
from gtfs_sync.importers.gtfs.pathways import read_pathways
from gtfs_sync.importers.gtfs.pieces import Cuts, made_whole
from gtfs_sync.importers.gtfs.placeholders import without_placeholders
from gtfs_sync.importers.gtfs.routes import on_demand_routes, read_routes
from gtfs_sync.importers.gtfs.stop_times import booked_throughout, read_calls, valid_trips
from gtfs_sync.importers.gtfs.stops import find_footpaths, is_platform, read_stops
from gtfs_sync.importers.gtfs.terminal_layovers import TerminalLayovers, without_terminal_layovers
from gtfs_sync.importers.gtfs.transfers import read_transfer_rules
from gtfs_sync.importers.gtfs.trip_instances import TripInstances
from gtfs_sync.model.arrays import Flags, Ints, ranges
from gtfs_sync.model.costs import Walking
from gtfs_sync.model.datesets import DateAxis, DateSet, later
from gtfs_sync.model.network import Network
from gtfs_sync.model.timetable import NO_BLOCK, Timetable
from gtfs_sync.model.window import DAY, Window

_DEFAULT_WALKING = Walking()


class Schedule:
    """A feed, parsed once.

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
    stops, routes
        One for each row of stops.txt and of routes.txt. Vehicles call at the ``boardable`` stops.
    lines
        Every route and direction with a usable trip, in order of route id.
    trips, trip_rows
        Every usable trip once, on its own service day's clock and with blank times filled; and
        its row of trips.txt, which is also its identity.
    pieces, is_merged
        By that row, the rows of the further pieces of a trip that is written in several; and
        whether any trip or call is more than one row.
    block_ids, blocks
        How block_id is read, and the name of each block.
    service_dates
        The dates of each service id.
    service, calendars, service_days
        The calendar of each of ``trips``, by index, and the dates of each. It is that of its
        service id, less the dates on which the trip is a duplicate. A ``deadhead`` has no dates.
    attachments
        The trips that those move with.
    leads, trails
        The layovers that the feed writes into the first and the last call of ``trips``.
    departures
        When ``trips`` leave, with frequencies expanded.
    warnings
        One message for each kind of defect. Whoever runs the job logs them.
    """

    trips: Timetable
    leads: TerminalLayovers
    trails: TerminalLayovers
    cuts: Cuts
    block_ids: BlockIds

    def __init__(
        self,
        feed: Feed,
        walking: Walking = _DEFAULT_WALKING,
        ignored: Collection[str] = (),
        like: "Schedule | None" = None,
        literal: bool = False,
    ) -> None:
        defects = Defects()
        self.feed = feed
        self.walking = walking
        self.stops = read_stops(feed.table("stops.txt"), defects)
        self.routes = read_routes(feed, defects)
        self.service_dates = service_dates(feed)
        self.time_zone = read_time_zone(feed, self.stops, self.service_dates, defects)
        self._axis = DateAxis(self.service_dates)
        self.calendars: list[Collection[datetime.date]] = list(self.service_dates.values())
        cuts = Cuts() if literal else like.cuts if like else None
        self._read_trips(frozenset(ignored) - {""}, cuts, defects)
        self.departures = read_departures(feed, self.trips, defects)
        agency = [self.routes[route].agency for route in self.trip_route.tolist()]
        block = self._read_blocks(agency, like, defects)
        self.trips, self.leads, self.trails = without_terminal_layovers(
            self.trips, agency, (like.leads, like.trails) if like else ()
        )
        self._attach_trips(defects)
        self._finish_blocks(block, like)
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

    def _read_trips(self, ignored: frozenset[str], cuts: Cuts | None, defects: Defects) -> None:
        table = self.feed.table("trips.txt")
        route = look_up(table, "route_id", index_of([route.id for route in self.routes]))
        service = look_up(table, "service_id", index_of(list(self.service_dates)))
        excluded = [i for i, r in enumerate(self.routes) if ignored & {r.id, r.short_name}]
        wanted = valid_trips(table, route, service, defects) & ~np.isin(route, excluded)
        calls = read_calls(self.feed, wanted, self.stops.index, defects)
        rows = calls.trip_row
        self.stops = without_placeholders(self.feed, self.stops, calls, self.routes, route, defects)
        calls, self._estimated_times = fill_blank_times(self.feed, calls, self.stops, route[rows])
        written, alike = len(calls.row), index_of(list(self.service_dates.values()))
        calendar = np.array([alike[own] for own in self.service_dates.values()], dtype=np.int32)
        calls, self.pieces, self.cuts = made_whole(
            self.feed, calls, self.stops, route[rows], calendar[service[rows]], cuts
        )
        rows, self.is_merged = calls.trip_row, len(calls.row) < written
        self._booked = rows[booked_throughout(calls) | on_demand_routes(self.feed)[route[rows]]]
        direction = whole_numbers(table, "direction_id")[rows]
        self.lines, line, pattern, self._pattern_content = group_trips(
            calls, route[rows], direction, self.stops, self.routes
        )
        self.trips = Timetable(
            calls.first,
            line,
            pattern,
            rows,
            np.full(len(rows), NO_BLOCK, dtype=np.int32),
            calls.stop,
            calls.arrival,
            calls.departure,
            calls.can_board,
            calls.can_alight,
        )
        self.trip_rows, self._call_rows, self.service = rows, calls.row, service[rows]

    def _attach_trips(self, defects: Defects) -> None:
        """Find the duplicates and deadheads, and the dates on which each trip is service."""
        trips, axis, dates, explicit = self.trips, self._axis, self._dates(), self._explicit
        self.deadhead = is_deadhead(trips.first_call, trips.can_board, trips.can_alight)
        routes = self.routes, self.trip_route, self.service
        duplicates = list(
            find_duplicates(trips, self.stops, *routes, dates, explicit & ~self.deadhead)
        )
        self.attachments = (*duplicates, *attach_deadheads(trips, dates, self.deadhead))
        own_dates = dict.fromkeys(np.flatnonzero(self.deadhead).tolist(), 0)
        for trip, _, _, shared, days in duplicates:
            own_dates[trip] = own_dates.get(trip, dates[trip]) & ~later(shared, days)
        services = {own: i for i, own in enumerate(set(own_dates.values()), len(self.calendars))}
        self.calendars += map(axis.unpack, services)
        self.service[list(own_dates)] = [services[own] for own in own_dates.values()]
        used = set(self.service.tolist())
        self.service_days = ServiceDays(
            [own if i in used else () for i, own in enumerate(self.calendars)]
        )
        table, twice = self.feed.table("trips.txt"), sorted({own.trip for own in duplicates})
        outcome = "counted once and retimed alike"
        defects.note(table, self.trip_rows[twice], "trips listed twice", "trip_id", outcome)
        fault = "deadheads that are next to no trip of their block"
        defects.note(table, self.loose_deadhead_rows, fault, "trip_id", "left as published")

    @property
    def loose_deadhead_rows(self) -> Ints:
        """The rows of trips.txt of the deadheads that have no trip to move with."""
        loose = self.deadhead.copy()
        loose[[own.trip for own in self.attachments]] = False
        return self.trip_rows[loose]

    def _hosts(self, kind: Attached) -> frozenset[int]:
        return frozenset(int(self.trip_rows[a.host]) for a in self.attachments if a.kind is kind)

    def _dates(self) -> list[DateSet]:
        packed = cache(lambda service: self._axis.pack(self.calendars[service]))
        return list(map(packed, self.service.tolist()))

    @cached_property
    def _explicit(self) -> Flags:
        explicit = np.zeros(len(self.trips), dtype=bool)
        explicit[self.departures.trip[self.departures.frequency_row < 0]] = True
        return explicit

    def _read_blocks(self, agency: list[str], like: "Schedule | None", defects: Defects) -> Ints:
        """Give the explicit trips their blocks, and return those of all trips."""
        table = self.feed.table("trips.txt")
        codes, ids = table.codes("block_id")
        if like:
            void = like.block_ids.void
        else:
            trips = replace(
                self.trips, block=np.where(self._explicit, codes[self.trip_rows], NO_BLOCK)
            )
            groups = (
                self.trip_route,
                np.unique(agency, return_inverse=True)[1].astype(np.int32),
                self.service,
            )
            void = void_blocks(trips, ids, self.stops, *groups, self._dates())
        self.block_ids = BlockIds(ids, void)
        rows = np.flatnonzero(look_up(table, "block_id", index_of(sorted(void))) >= 0)
        fault = "trips whose block_id is theirs alone, or that of many buses at once"
        defects.note(table, rows, fault, "block_id", "read as having none")
        block = np.maximum(look_up(table, "block_id", self.block_ids.index), NO_BLOCK)[
            self.trip_rows
        ]
        self.trips = replace(self.trips, block=np.where(self._explicit, block, NO_BLOCK))
        return block

    def _finish_blocks(self, block: Ints, like: "Schedule | None") -> None:
        """Tell the blocks of two service days apart, and give templates theirs if they can."""
        trips, names = self.trips, self.block_ids.names
        if like:
            reused, crowded = like.block_ids.reused, like.block_ids.crowded
        else:
            dates = self._dates()
            reused = reused_blocks(trips, names, self.stops, dates, self._explicit)
            crowded = crowded_blocks(trips, block, names, self.stops, dates, self.departures)
        self.block_ids = BlockIds(names, self.block_ids.void, reused, crowded)
        self.blocks = self.block_ids.names
        shared = np.isin(block, [self.block_ids.index.get(name, NO_BLOCK) for name in crowded])
        self.trips = replace(trips, block=np.where(shared, trips.block, block))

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
    def trip_route(self) -> Ints:
        """The route of each of ``trips``."""
        return np.array([line.route for line in self.lines], dtype=np.int32)[self.trips.line]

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

    def trip_column(self, name: str) -> list[str]:
        """Return a column of trips.txt, with one text for each of ``trips``."""
        return list(self.feed.table("trips.txt").column(name).take(self.trip_rows).to_pylist())

    def call_rows(self, trip_row: int) -> Ints:
        """Return the rows of stop_times.txt of a usable trip, in the order of its calls."""
        trip = int(np.searchsorted(self.trip_rows, np.int32(trip_row)))
        if trip == len(self.trip_rows) or self.trip_rows[trip] != trip_row:
            raise KeyError(f"row {trip_row} of trips.txt is not in the model")
        return self._call_rows[self.trips.calls(trip)]

    def trip_instances(self, date: datetime.date, window: Window) -> TripInstances:
        """Return the instances that start in that date's window, in the order of its ``Night``."""
        clock_change = date if self.time_zone.changes_during(window, date) else None
        instances = self.possible_instances(window.start, window.end, clock_change)
        return instances[self.running(instances, date)]

    def running(self, instances: TripInstances, date: datetime.date) -> Flags:
        """Return which of these trip instances operate on a date."""
        today = np.int64(date.toordinal())
        runs = self.service_days.runs_on(today + instances.day, self.service[instances.trip])
        in_season = instances.ahead == self.time_zone.ahead(today + instances.start // DAY)
        return np.asarray(runs & in_season)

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
