"""What a route group's chained trips ask of the depot, as kernels count it for ``usage``."""

from gtfs_sync.kernels.compiled import inlined, subroutine
from gtfs_sync.model.arrays import Floats, Records
from gtfs_sync.model.window import LONGEST_IDLE
from gtfs_sync.vehicles.deadheads import UNREACHABLE
from gtfs_sync.vehicles.tables import NONE, VehicleTables, Workspace
from gtfs_sync.vehicles.usage import (
    BROKEN_LINKS,
    BUS_SECONDS,
    BUSES_OUT,
    DEADHEAD,
    PULL_OUTS,
    REASSIGNED,
    SHORT_PULL_OUTS,
)


@inlined
def stays_out(work: Workspace, trip: Records) -> bool:
    """Return whether a trip's bus comes from its previous trip, and not from the depot."""
    return bool(
        trip.previous != NONE and trip.start - work.events[trip.previous].end <= LONGEST_IDLE
    )


@inlined
def _add_time_out(tables: VehicleTables, usage: Floats, since: int, until: int) -> None:
    """Add to the bus-hours, and to the change in buses out at each minute."""
    usage[BUS_SECONDS] += until - since
    for moment, change in (since, 1), (until, -1):
        minute = max(0, -((tables.first_minute - moment) // 60))
        if minute < tables.minutes:
            usage[BUSES_OUT + minute] += change


@subroutine
def count_pieces(
    tables: VehicleTables, work: Workspace, events: int, size: int, usage: Floats
) -> None:
    """Add the pull-outs, bus-hours, deadhead and buses out of a feed with blocks."""
    for trip in work.events[:events]:
        node, since = tables.nodes[trip.node], trip.start
        if stays_out(work, trip):
            before = work.events[trip.previous]
            since, trip.pulled_out = before.end, before.pulled_out
            deadhead = tables.stop_links[
                tables.nodes[before.node].from_stop + node.to_stop
            ].deadhead
            usage[DEADHEAD] += deadhead * (deadhead < UNREACHABLE)
            usage[SHORT_PULL_OUTS] -= since - trip.pulled_out < tables.short_piece
        else:
            trip.pulled_out = trip.start - node.out_before
            usage[PULL_OUTS] += 1
        usage[SHORT_PULL_OUTS] += trip.end + node.out_after - trip.pulled_out < tables.short_piece
        _add_time_out(tables, usage, since, trip.end)
    for trip in work.trips[:size]:
        if tables.nodes[trip.node].home == NONE:
            usage[PULL_OUTS] += 1
            usage[SHORT_PULL_OUTS] += trip.end - trip.start < tables.short_piece
            _add_time_out(tables, usage, trip.start, trip.end)
    for minute in range(1, tables.minutes):
        usage[BUSES_OUT + minute] += usage[BUSES_OUT + minute - 1]


@subroutine
def count_reassigned(tables: VehicleTables, work: Workspace, events: int, usage: Floats) -> None:
    """Add the trips on another bus. A bus is the block of its anchors, or of its first trip."""
    for trip in work.events[:events]:
        node = tables.nodes[trip.node]
        trip.bus = (
            node.home if node.fixed or trip.previous == NONE else work.events[trip.previous].bus
        )
    for event in range(events - 1, -1, -1):
        trip = work.events[event]
        usage[REASSIGNED] += trip.bus != tables.nodes[trip.node].home
        if trip.previous != NONE and not tables.nodes[work.events[trip.previous].node].fixed:
            work.events[trip.previous].bus = trip.bus


@subroutine
def count_changed_duties(
    tables: VehicleTables, work: Workspace, events: int, size: int, usage: Floats
) -> None:
    """Count as a broken link each visit to the depot that is new, is gone, or moves too far."""
    for trip in work.events[:events]:
        if trip.previous != NONE:
            follows = work.events[trip.previous].node if stays_out(work, trip) else NONE
            usage[BROKEN_LINKS] += follows != tables.nodes[trip.node].follows
    for trip in work.trips[:size]:
        node = tables.nodes[trip.node]
        usage[BROKEN_LINKS] += node.follows == NONE and abs(trip.start - node.start) > tables.pull
        usage[BROKEN_LINKS] += node.pulls_in and abs(trip.end - node.end) > tables.pull


@subroutine
def count_empty_returns(tables: VehicleTables, work: Workspace, size: int, usage: Floats) -> None:
    """Add the deadhead of a feed without blocks, as ``OneWayTrips.empty_returns`` gives it."""
    surplus = work.scratch[0]
    for trip in work.trips[:size]:
        surplus[tables.nodes[trip.node].route] = tables.nodes[trip.node].fixed_one_way
    for trip in work.trips[:size]:
        surplus[tables.nodes[trip.node].route] += tables.nodes[trip.node].one_way
    for trip in work.trips[:size]:
        node = tables.nodes[trip.node]
        usage[DEADHEAD] += max(0, abs(surplus[node.route]) - node.longest_way)
        surplus[node.route] = 0
