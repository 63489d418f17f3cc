"""What each bus does around the window, what a plan changes in that, and impossible blocks."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtfs_sync.analysis.line_summary import place_name
from gtfs_sync.model.network import Route, Stops
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.trip_ends import UNKNOWN
from gtfs_sync.model.window import LONGEST_IDLE, clock
from gtfs_sync.model.wording import counted, listed
from gtfs_sync.vehicles.blocks import block_links
from gtfs_sync.vehicles.layover import impossible
from gtfs_sync.vehicles.usage import VehicleModel

_NAMED = 3


class BusTrip(NamedTuple):
    """A trip of a bus, and how the bus comes to it. Times are seconds.

    Attributes
    ----------
    row
        Its row of trips.txt.
    route
        Empty for a trip that is not modelled, whose stops may be unknown too.
    pull_out
        The bus comes from the depot. Otherwise it has a ``deadhead`` from its last trip, and then a
        ``layover``, which is negative where the two trips overlap.
    """

    row: int
    route_id: str
    route: str
    start: int
    end: int
    origin: str
    destination: str
    in_window: bool
    pull_out: bool
    deadhead: int
    layover: int


class Bus(NamedTuple):
    """A block with a trip in the window, and its trips within ``LONGEST_IDLE`` of that."""

    name: str
    inferred: bool
    trips: tuple[BusTrip, ...]


class BlockChanges(NamedTuple):
    """How many published trips a plan gives to another bus, and how many blocks it adds."""

    trips_reassigned: int
    new_blocks: int


def list_buses(vehicles: VehicleModel) -> list[Bus]:
    """Return a night's buses, by the route and the time of their first trip in the window."""
    night, network = vehicles.night, vehicles.night.network
    trips = vehicles.with_buses(night.vehicle_trips())
    inside, links = trips.starts_in(night.window), block_links(trips)
    gap, deadhead = np.full(len(trips), LONGEST_IDLE + 1), np.zeros(len(trips), dtype=np.int64)
    gap[links.after] = links.gap
    deadhead[links.after] = np.clip(
        links.deadheads(trips, network.stops), 0, np.maximum(0, links.gap)
    )
    near = (trips.end > night.window.start - LONGEST_IDLE) & (
        trips.start < night.window.end + LONGEST_IDLE
    )
    shown = np.flatnonzero(near & np.isin(trips.block, trips.block[inside]))
    blocks: dict[int, list[BusTrip]] = defaultdict(list)
    for trip in shown[np.argsort(trips.start[shown], kind="stable")].tolist():
        route = network.routes[trips.route[trip]] if trips.route[trip] != UNKNOWN else Route("")
        pull_out = bool(gap[trip] > LONGEST_IDLE)
        blocks[int(trips.block[trip])].append(
            BusTrip(
                row=int(trips.identity[trip]),
                route_id=route.id,
                route=route.name,
                start=int(trips.start[trip]),
                end=int(trips.end[trip]),
                origin=_stop_name(network.stops, trips.origin[trip]),
                destination=_stop_name(network.stops, trips.destination[trip]),
                in_window=bool(inside[trip]),
                pull_out=pull_out,
                deadhead=int(deadhead[trip]),
                layover=0 if pull_out else int(gap[trip] - deadhead[trip]),
            )
        )
    ordered = sorted(blocks.items(), key=lambda item: _order(item[1]))
    numbers, known = itertools.count(1), network.blocks
    return [
        Bus(
            known[block] if block < len(known) else f"bus {next(numbers)}",
            block >= len(known),
            tuple(own),
        )
        for block, own in ordered
    ]


def block_changes(night: Night, plan: Plan) -> BlockChanges:
    """Count what a plan does to the feed's blocks."""
    blocks = {trip.block for line in plan.lines for trip in line.trips}
    blocks |= {block for _, block in plan.reassigned}
    new = sum(block is not None and block >= len(night.network.blocks) for block in blocks)
    return BlockChanges(plan.trips_reassigned(night), new)


def impossible_blocks(nights: Sequence[Night]) -> list[str]:
    """Return a warning if a bus in a published block cannot get from one trip to its next."""
    found: dict[str, str] = {}
    for night in nights:
        trips, network = night.vehicle_trips(), night.network
        links, inside = block_links(trips), trips.starts_in(night.window)
        links = links.where(
            impossible(trips, links, network.stops) & (inside[links.before] | inside[links.after])
        )
        for a, b, gap in zip(*links, strict=True):
            ends, starts = (
                _stop_name(network.stops, stop) for stop in (trips.destination[a], trips.origin[b])
            )
            cause = f"has two trips at once at {clock(trips.start[b])}"
            if gap >= 0:
                cause = f"has {gap // 60} min from {ends} to {starts} at {clock(trips.end[a])}"
            found.setdefault(network.blocks[trips.block[a]], f"{cause} on {night.date}")
    if not found:
        return []
    examples = listed([f"{block!r} {cause}" for block, cause in found.items()], _NAMED, "; ")
    count = counted(len(found), "block")
    return [f"trips.txt: {count} cannot be run as published, and will be no worse: {examples}"]


def _stop_name(stops: Stops, stop: int) -> str:
    return "" if stop == UNKNOWN else place_name(stops, stop)


def _order(trips: list[BusTrip]) -> tuple[int, str, int]:
    first = next(trip for trip in trips if trip.in_window)
    return len(first.route), first.route, first.start
