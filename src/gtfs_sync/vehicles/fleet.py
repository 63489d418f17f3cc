"""How many buses a timetable needs, and their running time."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined, kernel
from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.model.network import Network
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import Window
from gtfs_sync.vehicles.deadheads import return_deadhead_seconds, terminals

BUSES, BUSES_NO_LAYOVER, RUNNING_TIME, CYCLE_TIME = range(4)
"""A route's usage. ``CYCLE_TIME`` is the seconds of its trips, each with a deadhead back."""


class VehicleTrips(NamedTuple):
    """The trips of one route, as the bus count sees them.

    The deadhead from trip ``a`` to trip ``b`` is ``table[end_terminal[a] + start_terminal[b]]``.
    """

    start: Ints
    end: Ints
    start_terminal: Ints
    end_terminal: Ints


def route_usage(network: Network, timetable: Timetable, window: Window, layover: int) -> Floats:
    """Return what each route (a row) uses for its trips that start in the window."""
    usage = np.zeros((len(network.routes), 4))
    inside = np.flatnonzero(timetable.starts_in(window))
    routes = network.line_route[timetable.line[inside]]
    cycle_time = timetable.end - timetable.start + return_deadhead_seconds(network.stops, timetable)
    np.add.at(usage[:, RUNNING_TIME], routes, timetable.running_time[inside])
    np.add.at(usage[:, CYCLE_TIME], routes, cycle_time[inside])
    for route in np.unique(routes):
        trips = inside[routes == route]
        start_terminal, end_terminal, table = terminals(network.stops, timetable, trips)
        vehicle_trips = VehicleTrips(
            timetable.start[trips], timetable.end[trips], start_terminal, end_terminal
        )
        scratch = np.empty((4, len(trips)), dtype=np.int32)
        usage[route, :RUNNING_TIME] = count_buses(
            vehicle_trips, len(trips), table, layover, scratch
        )
    return usage


@inlined
def _extend(
    vehicle_trips: VehicleTrips, size: int, table: Ints, layover: int, scratch: Ints, root: int
) -> bool:
    """Give trip ``root`` a next trip along an augmenting path, if there is one."""
    following, preceding, reached_from, queue = scratch[0], scratch[1], scratch[2], scratch[3]
    queue[0], done, queued = root, 0, 1
    while done < queued:
        trip, done = queue[done], done + 1
        free = vehicle_trips.end[trip] + layover
        for after in range(size):
            ready = (
                free + table[vehicle_trips.end_terminal[trip] + vehicle_trips.start_terminal[after]]
            )
            # Asking for a later start as well keeps trips of no duration out of cycles.
            late = vehicle_trips.start[after] < max(ready, vehicle_trips.start[trip] + 1)
            if late or reached_from[after] >= 0:
                continue
            reached_from[after] = trip
            if preceding[after] >= 0:
                queue[queued], queued = preceding[after], queued + 1
                continue
            while after >= 0:
                trip = reached_from[after]
                preceding[after] = trip
                following[trip], after = after, following[trip]
            return True
    return False


@kernel
def count_buses(
    vehicle_trips: VehicleTrips, size: int, table: Ints, layover: int, scratch: Ints
) -> tuple[int, int]:
    """Return the fewest buses for the first ``size`` trips, with the layover and without.

    This is a minimum path cover: the trips less a maximum matching of each to a next one.
    """
    for trip in range(size):
        scratch[0, trip] = scratch[1, trip] = -1
    buses = with_layover = size
    for rest in (layover, 0):
        with_layover, stale = buses, True
        for root in range(size):
            if scratch[0, root] >= 0:
                continue
            # What a failed search has reached leads nowhere until the matching changes.
            for trip in range(size if stale else 0):
                scratch[2, trip] = -1
            stale = _extend(vehicle_trips, size, table, rest, scratch, root)
            buses -= stale
    return with_layover, buses
