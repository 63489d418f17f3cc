"""The last connections that a plan could lose, as the surrogate checks them."""

import numpy as np

from gtfs_sync.evaluation.gaps import SERVICE_BREAK
from gtfs_sync.kernels.compiled import inlined
from gtfs_sync.model.arrays import Ints, Records, records
from gtfs_sync.optimizer.limits.standards import LastConnectionLimit
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.search.paths.time_matrix import (
    ARRIVAL,
    BOARDING,
    DEPARTURE,
    SPENT,
    TimeMatrix,
    cell,
)
from gtfs_sync.routing.weights import INFINITE_COST


def connections_at_risk(problem: Problem) -> Records:
    """Return the used connections to a last trip that have a movable line, if a standard binds.

    Each has the nodes at which riders ``alight`` and ``board``, and the lines of those.
    """
    timetable, nodes = problem.published.journeys.timetable, problem.decisions.nodes
    alight = board = needed = np.zeros(0, dtype=np.int64)
    riders = np.zeros(0)
    for limit in problem.limits_of(LastConnectionLimit):
        used = limit.standards.connections
        own = used.at_risk(problem.night.timetable)
        lines = timetable.line[timetable.trip[[used.alight[own], used.board[own]]]]
        own = own[np.isin(lines, problem.decisions.movable).any(axis=0)]
        alight, board = used.alight[own].astype(np.int64), used.board[own].astype(np.int64)
        needed, riders = used.needed[own], used.riders[own]
    ends: dict[str, Ints] = {
        "alight": nodes.of(timetable, alight),
        "board": nodes.of(timetable, board),
    }
    return records(
        **ends,
        feeder=nodes.line[ends["alight"]],
        onward=nodes.line[ends["board"]],
        arrival=timetable.arrival[alight] - problem.night.window.start,
        needed=needed,
        riders=riders,
    )


@inlined
def lost_riders(times: TimeMatrix, connection: Records) -> float:
    """Return a connection's riders if the feeder nearest to theirs meets no onward trip, or 0."""
    cells, arrival = times.cells, INFINITE_COST
    for lane in range(times.trips[connection.feeder]):
        at = times.row[connection.alight] + cell(lane)
        nearer = abs(cells[at + ARRIVAL] - connection.arrival) < abs(arrival - connection.arrival)
        if nearer and cells[at + SPENT] < INFINITE_COST / 2:
            arrival = cells[at + ARRIVAL]
    for lane in range(times.trips[connection.onward]):
        at = times.row[connection.board] + cell(lane)
        wait = cells[at + DEPARTURE] - arrival
        if connection.needed <= wait <= SERVICE_BREAK and cells[at + BOARDING] < INFINITE_COST / 2:
            return 0.0
    return float(connection.riders)
