"""The trips of a feed that can be modelled, with their lines, calendars and blocks."""

import datetime
from collections.abc import Collection
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from gtfs_sync.feed.calendars import service_dates
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.attachments import Attached
from gtfs_sync.importers.gtfs.blank_times import fill_blank_times
from gtfs_sync.importers.gtfs.block_ids import BlockIds, crowded_blocks, reused_blocks, void_blocks
from gtfs_sync.importers.gtfs.calendar import ServiceDays
from gtfs_sync.importers.gtfs.columns import Defects, index_of, look_up, whole_numbers
from gtfs_sync.importers.gtfs.deadhead_trips import attach_deadheads, is_deadhead
from gtfs_sync.importers.gtfs.duplicates import find_duplicates
from gtfs_sync.importers.gtfs.frequencies import read_departures
from gtfs_sync.importers.gtfs.lines import group_trips
from gtfs_sync.importers.gtfs.pieces import Cuts, made_whole
from gtfs_sync.importers.gtfs.placeholders import without_placeholders
from gtfs_sync.importers.gtfs.routes import on_demand_routes, read_routes
from gtfs_sync.importers.gtfs.stop_times import booked_throughout, read_calls, valid_trips
from gtfs_sync.importers.gtfs.stops import read_stops
from gtfs_sync.importers.gtfs.terminal_layovers import TerminalLayovers, without_terminal_layovers
from gtfs_sync.model.arrays import Flags, Ints
from gtfs_sync.model.datesets import DateAxis, DateSet, later
from gtfs_sync.model.timetable import NO_BLOCK, Timetable


class UsableTrips:
    """The part of a ``Schedule`` that comes from trips.txt and the files that describe its trips.

    Attributes
    ----------
    stops, routes
        One for each row of stops.txt and of routes.txt.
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
    """

    trips: Timetable
    leads: TerminalLayovers
    trails: TerminalLayovers
    cuts: Cuts
    block_ids: BlockIds

    def __init__(
        self,
        feed: Feed,
        ignored: frozenset[str],
        like: "UsableTrips | None",
        literal: bool,
        defects: Defects,
    ) -> None:
        self.feed = feed
        self.stops = read_stops(feed.table("stops.txt"), defects)
        self.routes = read_routes(feed, defects)
        self.service_dates = service_dates(feed)
        self._axis = DateAxis(self.service_dates)
        self.calendars: list[Collection[datetime.date]] = list(self.service_dates.values())
        cuts = Cuts() if literal else like.cuts if like else None
        self._read_trips(ignored, cuts, defects)
        self.departures = read_departures(feed, self.trips, defects)
        agency = [self.routes[route].agency for route in self.trip_route.tolist()]
        block = self._read_blocks(agency, like, defects)
        self.trips, self.leads, self.trails = without_terminal_layovers(
            self.trips, agency, (like.leads, like.trails) if like else ()
        )
        self._attach_trips(defects)
        self._finish_blocks(block, like)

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

    def _read_blocks(self, agency: list[str], like: "UsableTrips | None", defects: Defects) -> Ints:
        """Give the explicit trips their blocks, and return those of all trips."""
        table = self.feed.table("trips.txt")
        codes, ids = table.codes("block_id")
        if like:
            void = like.block_ids.void
        else:
            written = np.where(self._explicit, codes[self.trip_rows], NO_BLOCK)
            owner = np.unique(agency, return_inverse=True)[1].astype(np.int32)
            groups = self.trip_route, owner, self.service, self._dates()
            void = void_blocks(replace(self.trips, block=written), ids, self.stops, *groups)
        self.block_ids = BlockIds(ids, void)
        rows = np.flatnonzero(look_up(table, "block_id", index_of(sorted(void))) >= 0)
        fault = "trips whose block_id is theirs alone, or that of many buses at once"
        defects.note(table, rows, fault, "block_id", "read as having none")
        block = look_up(table, "block_id", self.block_ids.index)[self.trip_rows].clip(NO_BLOCK)
        self.trips = replace(self.trips, block=np.where(self._explicit, block, NO_BLOCK))
        return block

    def _finish_blocks(self, block: Ints, like: "UsableTrips | None") -> None:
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
    def trip_route(self) -> Ints:
        """The route of each of ``trips``."""
        return np.array([line.route for line in self.lines], dtype=np.int32)[self.trips.line]

    def trip_column(self, name: str) -> list[str]:
        """Return a column of trips.txt, with one text for each of ``trips``."""
        return list(self.feed.table("trips.txt").column(name).take(self.trip_rows).to_pylist())

    def call_rows(self, trip_row: int) -> Ints:
        """Return the rows of stop_times.txt of a usable trip, in the order of its calls."""
        trip = int(np.searchsorted(self.trip_rows, np.int32(trip_row)))
        if trip == len(self.trip_rows) or self.trip_rows[trip] != trip_row:
            raise KeyError(f"row {trip_row} of trips.txt is not in the model")
        return self._call_rows[self.trips.calls(trip)]
