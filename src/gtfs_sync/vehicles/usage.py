"""The vehicle model: what a timetable asks of the depot, for each fleet.

A usage matrix has a row for each fleet and a last row for all of them, and these columns.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gtfs_sync.model.arrays import Flags, Floats, Longs
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import NO_BLOCK, Timetable
from gtfs_sync.model.trip_ends import UNKNOWN, TripEnds
from gtfs_sync.model.window import LONGEST_IDLE
from gtfs_sync.vehicles.blocks import Pieces, block_links, chains, core_minutes, find_pieces
from gtfs_sync.vehicles.deadheads import UNREACHABLE, OneWayTrips, return_deadhead_seconds
from gtfs_sync.vehicles.inference import COUNTS, LinkGraph, Terminals
from gtfs_sync.vehicles.layover import LayoverRule

RUNNING_TIME, CYCLE_TIME, PULL_OUTS, BUS_SECONDS, BROKEN_LINKS = range(5)
"""``CYCLE_TIME`` is the seconds of the window's trips with a deadhead back each. ``BROKEN_LINKS``
is for the search, which counts the links against the layover rule."""
PAID_SECONDS, DEADHEAD, SHORT_PULL_OUTS, REASSIGNED = range(5, 9)
"""These count in the last row only. ``PAID_SECONDS`` is ``BUS_SECONDS`` with the way from the depot
and back for each pull-out. ``REASSIGNED`` is for the search: the trips on another bus."""
FEWEST = 9
"""From here, the fewest buses by each of ``COUNTS``, for the trips whose blocks are inferred."""
POOLED = 13
"""From here, in the last row only: the same counts if buses could also pass between fleets."""
BUSES_OUT = 17
"""From here, the buses out at each of ``core_minutes``, where the feed's blocks are followed."""


@dataclass(frozen=True, eq=False)
class Fleets:
    """How a night's buses are counted.

    Attributes
    ----------
    of_route
        The fleet of each route: its agency and mode, joined with any that it shares a block with.
    by_blocks
        The feed's blocks are followed. Otherwise all blocks are inferred.
    """

    of_route: Longs
    by_blocks: bool

    @classmethod
    def of(cls, night: Night, settings: Settings) -> "Fleets":
        """Return the fleets. Blocks are followed if at least half the window's trips have one."""
        names = [f"{route.mode} {route.agency}" for route in night.network.routes]
        fleet, trips = np.unique(names, return_inverse=True)[1], night.vehicle_trips()
        inside, blocked = trips.starts_in(night.window), trips.block != NO_BLOCK
        shared = trips[
            np.isin(trips.block, trips.block[inside & blocked]) & (trips.route != UNKNOWN)
        ]
        size = int(fleet.max(initial=0)) + 1
        joined = chains(
            size + int(trips.block.max(initial=0)) + 1,
            fleet[shared.route],
            size + shared.block.astype(np.int64),
        )
        sample = blocked[inside] if inside.any() else blocked
        return cls(
            joined[fleet], settings.follow_blocks and 0 < len(sample) <= 2 * int(sample.sum())
        )

    def __len__(self) -> int:
        return int(self.of_route.max(initial=0)) + 1


@dataclass(frozen=True, eq=False)
class VehicleUsage:
    """The ``matrix`` of what a timetable's ``trips`` use, and the figures of a score.

    ``seconds_in_window`` is the part of each row's ``BUS_SECONDS`` that lies in the window.
    """

    trips: TripEnds
    matrix: Floats
    buses: int
    buses_no_layover: int
    seconds_in_window: Floats


class VehicleModel:
    """The buses of one night, under any plan.

    Attributes
    ----------
    depot_run, short_piece
        The seconds from the depot and back, and those under which a pull-out is short.
    """

    def __init__(self, night: Night, settings: Settings, fleets: Fleets | None = None) -> None:
        self.night, self.settings = night, settings
        self.fleets = Fleets.of(night, settings) if fleets is None else fleets
        self.minutes = core_minutes(night.window)[: None if self.fleets.by_blocks else 0]
        self.depot_run = round(60 * settings.pull_out_minutes)
        self.short_piece = round(60 * settings.service.short_pull_out_minutes)
        trips = night.vehicle_trips()
        self.terminals = Terminals(
            night.network, trips[self.is_inferred(trips)], settings.layover_seconds
        )

    @cached_property
    def layover(self) -> LayoverRule:
        """The rule that the links of the feed's blocks keep to."""
        return LayoverRule(self.night, self.settings)

    def is_inferred(self, trips: TripEnds) -> Flags:
        """Return the trips that take part in counting the fewest buses."""
        near = trips.starts_in(self.night.window, LONGEST_IDLE)
        return near & (trips.block == NO_BLOCK) if self.fleets.by_blocks else near

    def link_graph(self, trips: TripEnds) -> LinkGraph:
        """Return the links that buses could make between trips whose blocks are inferred."""
        fleet, terminals = self.fleets.of_route[trips.route], self.terminals
        if not terminals.covers(trips):  # an edited plan may add a trip and give it no block
            terminals = Terminals(self.night.network, trips, self.settings.layover_seconds)
        return LinkGraph(trips, fleet, terminals, self.night.window, self.settings)

    def usage(self, timetable: Timetable | None = None) -> VehicleUsage:
        """Return what a timetable uses; by default, the published one."""
        night, fleet = self.night, self.fleets.of_route
        timetable = night.timetable if timetable is None else timetable
        trips, inside = night.vehicle_trips(timetable), timetable.starts_in(night.window)
        matrix = np.zeros((len(self.fleets) + 1, BUSES_OUT + len(self.minutes)))
        rows = fleet[night.network.line_route[timetable.line[inside]]]
        cycle = (
            timetable.end
            - timetable.start
            + return_deadhead_seconds(night.network.stops, timetable)
        )
        np.add.at(matrix[:, RUNNING_TIME], rows, timetable.running_time[inside])
        np.add.at(matrix[:, CYCLE_TIME], rows, cycle[inside])
        graph = self.link_graph(trips[self.is_inferred(trips)])
        for column, count in enumerate(COUNTS, FEWEST):
            np.add.at(matrix[:, column], fleet[graph.trips.route[graph.first_trips(count)]], 1)
        pieces = find_pieces(trips, block_links(trips)) if self.fleets.by_blocks else graph.pieces()
        modelled, rows = pieces.route != UNKNOWN, fleet[pieces.route]
        np.add.at(matrix[:, PULL_OUTS], rows[modelled], 1)
        np.add.at(matrix[:, BUS_SECONDS], rows[modelled], (pieces.end - pieces.start)[modelled])
        for row in np.unique(rows[modelled]):
            matrix[row, BUSES_OUT:] = pieces.buses_out(modelled & (rows == row), self.minutes)
        matrix[-1] = matrix.sum(axis=0)
        matrix[-1, PAID_SECONDS] = matrix[-1, BUS_SECONDS] + self.depot_run * matrix[-1, PULL_OUTS]
        matrix[-1, [DEADHEAD, SHORT_PULL_OUTS]] = self._deadhead(trips), self._short(pieces)
        for column, count in enumerate(COUNTS if self.pools_fleets else (), POOLED):
            matrix[-1, column] = graph.first_trips(count, pooled=True).sum()
        bounds = night.window.start, night.window.end
        clipped = (pieces.end.clip(*bounds) - pieces.start.clip(*bounds))[modelled]
        in_window = np.append(np.bincount(rows[modelled], clipped, len(self.fleets)), clipped.sum())
        buses = matrix[-1, self.bus_columns].max(initial=0)
        no_layover = buses if self.fleets.by_blocks else matrix[-1, FEWEST + 1]
        return VehicleUsage(trips, matrix, int(buses), int(no_layover), in_window.astype(float))

    def one_way(self, trips: TripEnds) -> OneWayTrips:
        """Return how far these modelled trips take their buses."""
        return OneWayTrips.of(self.night.network.stops, trips, self.terminals.name[trips.route])

    def _deadhead(self, trips: TripEnds) -> int:
        """Inferred blocks could be chained in many ways, so there it is what none can avoid."""
        if not self.fleets.by_blocks:
            return self.one_way(trips[trips.starts_in(self.night.window)]).empty_returns()
        seconds = block_links(trips).deadheads(trips, self.night.network.stops)
        return int(seconds[seconds < UNREACHABLE].sum())

    def _short(self, pieces: Pieces) -> int:
        """Inferred blocks end with the window, so their length says nothing."""
        return int((pieces.end - pieces.start < self.short_piece).sum()) * self.fleets.by_blocks

    @property
    def bus_columns(self) -> slice:
        """The columns whose greatest value is the number of buses."""
        first = BUSES_OUT if self.fleets.by_blocks else FEWEST
        return slice(first, first + max(1, len(self.minutes)))

    @cached_property
    def pools_fleets(self) -> bool:
        """Whether the fewest buses are also counted over several fleets together."""
        trips = self.night.vehicle_trips()
        fleets = np.unique(self.fleets.of_route[trips.route[self.is_inferred(trips)]])
        return not self.fleets.by_blocks and len(fleets) > 1

    def with_buses(self, trips: TripEnds) -> TripEnds:
        """Return these trips with the block that each is counted in, published or inferred."""
        published = trips.block if self.fleets.by_blocks else np.full_like(trips.block, NO_BLOCK)
        return self.infer_blocks(replace(trips, block=published))

    def infer_blocks(self, trips: TripEnds) -> TripEnds:
        """Return these trips with an inferred block for each in the window that has none."""
        chosen = np.flatnonzero(trips.starts_in(self.night.window) & (trips.block == NO_BLOCK))
        # A fixed order makes the blocks the same for a plan and for its written feed.
        columns = trips.route, trips.destination, trips.origin, trips.end, trips.start
        chosen = chosen[np.lexsort([column[chosen] for column in columns])]
        block = trips.block.copy()
        first = max(len(self.night.network.blocks), int(block.max(initial=0)) + 1)
        block[chosen] = first + self.link_graph(trips[chosen]).blocks()
        return replace(trips, block=block)
