"""Giving a plan its blocks, exactly as the search has counted them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gtfs_sync.kernels.compiled import kernel, subroutine
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, Records
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import NO_BLOCK
from gtfs_sync.model.trip_ends import TripEnds
from gtfs_sync.model.window import LONGEST_IDLE
from gtfs_sync.vehicles.blocks import chains
from gtfs_sync.vehicles.chaining import chain_trips
from gtfs_sync.vehicles.counting import count_buses
from gtfs_sync.vehicles.groups import build_vehicle_tables, find_groups, make_workspace
from gtfs_sync.vehicles.tables import NONE, TRIP, VehicleTables, Workspace
from gtfs_sync.vehicles.tally import (
    count_changed_duties,
    count_empty_returns,
    count_pieces,
    count_reassigned,
)
from gtfs_sync.vehicles.usage import BUS_SECONDS, BUSES_OUT, PAID_SECONDS, PULL_OUTS, VehicleModel


@subroutine
def group_usage(
    tables: VehicleTables, work: Workspace, group: int, size: int, usage: Floats
) -> int:
    """Add what the first ``size`` trips of the workspace use to zeros, and return the work done."""
    events, done = chain_trips(tables, work, group, size, usage)
    count_reassigned(tables, work, events, usage)
    if tables.minutes:
        count_pieces(tables, work, events, size, usage)
    else:
        count_empty_returns(tables, work, size, usage)
    if tables.pull != NONE:
        count_changed_duties(tables, work, events, size, usage)
    done += count_buses(tables, work, group, size, usage)
    usage[PAID_SECONDS] = usage[BUS_SECONDS] + tables.depot_run * usage[PULL_OUTS]
    return done


@kernel
def _chain(tables: VehicleTables, work: Workspace, group: int, size: int, usage: Floats) -> int:
    return chain_trips(tables, work, group, size, usage)[0]


class BlockPlanner:
    """Chains the trips of a night's movable lines, under any plan.

    Parameters
    ----------
    columns
        The counts of the fewest buses that the ``tables`` are to work out, as usage columns.

    Attributes
    ----------
    group
        The group of each route, or ``NONE``.
    """

    def __init__(
        self, model: VehicleModel, lines: Sequence[int], columns: Sequence[int] = ()
    ) -> None:
        self.model, night = model, model.night
        self._trips = night.vehicle_trips()
        inside = night.timetable.line[night.timetable.starts_in(night.window)]
        movable = np.zeros(len(self._trips), dtype=bool)
        movable[: len(inside)] = np.isin(inside, lines)
        self.group = find_groups(model, self._trips, movable)
        self.tables = build_vehicle_tables(model, self._trips, movable, self.group, columns)

    def with_blocks(self, plan: Plan) -> Plan:
        """Return a plan in which each trip of a route with blocks has its bus."""
        night = self.model.night
        if not plan.lines or (self.tables.nodes["home"] == NONE).all():
            return plan
        trips = night.vehicle_trips(plan.timetable(night))
        source, own = _sources(night, plan)
        blocks, group = trips.block.copy(), self.group[trips.route[: len(source)]]
        planned = np.zeros(len(source), dtype=TRIP)
        planned["start"] = trips.start[: len(source)] - night.window.start
        planned["end"] = trips.end[: len(source)] - night.window.start
        planned["node"], planned["own"] = source, own
        moves = self.tables.nodes["fixed"][source] == 0
        free = []
        for index in np.unique(group[moves]).tolist():
            chosen = np.flatnonzero(moves & (group == index))
            for chain, block in self._chains(index, planned[chosen]):
                blocks[chosen[chain]] = block
                free += [chosen[chain]] * (block == NO_BLOCK)
        self._name_blocks(replace(trips, block=blocks), free, self._trips.block[source])
        return plan.with_blocks(night, blocks[: len(source)])

    def _chains(self, group: int, planned: Records) -> Iterator[tuple[Longs, int]]:
        """Yield the planned trips of each bus of a group, and its anchors' block if it has any."""
        tables, work = self.tables, make_workspace(self.tables, len(planned))
        work.trips[:], work.trips["label"] = planned, np.arange(len(planned))
        usage = np.zeros(BUSES_OUT + tables.minutes)
        events = work.events[: _chain(tables, work, group, len(planned), usage)]
        linked = np.flatnonzero(events["previous"] != NONE)
        bus = chains(len(events), events["previous"][linked], linked)
        fixed = tables.nodes["fixed"][events["node"]] > 0
        for index in np.unique(bus[~fixed]):
            anchors = events["node"][(bus == index) & fixed]
            block = int(self._trips.block[anchors[0]]) if len(anchors) else NO_BLOCK
            yield events["label"][(bus == index) & ~fixed], block

    def _name_blocks(self, trips: TripEnds, free: list[Longs], homes: Ints) -> None:
        """Give each chain with no anchor the free block with most of its trips, or a new one."""
        claims = [
            (-count, len(chain), index, block)
            for index, chain in enumerate(free)
            for block, count in Counter(homes[chain].tolist()).items()
        ]
        for *_, index, block in sorted(claims, key=lambda claim: claim[:3]):
            chain, others = free[index], trips.block == block
            if trips.block[chain[0]] == NO_BLOCK:
                since, until = trips.start[chain].min(), trips.end[chain].max()
                near = (trips.start - until <= LONGEST_IDLE) & (since - trips.end <= LONGEST_IDLE)
                trips.block[chain] = NO_BLOCK if (near & others).any() else block
        unnamed = [chain for chain in free if trips.block[chain[0]] == NO_BLOCK]
        for block, chain in enumerate(unnamed, len(self.model.night.network.blocks)):
            trips.block[chain] = block


def with_inferred_blocks(model: VehicleModel, plan: Plan) -> Plan:
    """Return a plan in which the window's trips that have no block get an inferred one."""
    night = model.night
    if model.fleets.by_blocks:
        return plan
    trips = model.infer_blocks(night.vehicle_trips(plan.timetable(night)))
    return plan.with_blocks(night, trips.block[trips.starts_in(night.window)])


def _sources(night: Night, plan: Plan) -> tuple[Longs, Flags]:
    """Return the published trip behind each of a plan's in the window, and ``TRIP``'s ``own``."""
    published, untouched = night.timetable, plan.untouched(night)
    inside = published.starts_in(night.window)
    source = untouched[inside[untouched]].tolist()
    own = [True] * len(source)
    for line in plan.lines:
        sources = [trip.source for trip in line.trips]
        today = np.flatnonzero(inside & (published.line == line.line)).tolist()
        source += sources
        own += [line.headway is None and sorted(sources) == today] * len(sources)
    return np.array(source, dtype=np.int64), np.array(own, dtype=bool)
