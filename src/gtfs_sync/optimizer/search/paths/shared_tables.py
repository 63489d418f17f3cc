"""What all threads share during an epoch, and writing a solution into a time matrix."""

from typing import NamedTuple

from gtfs_sync.kernels.compiled import as_int64, kernel, subroutine
from gtfs_sync.model.arrays import Ints, Records
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution
from gtfs_sync.optimizer.problem.solution import HOLDS
from gtfs_sync.optimizer.problem.tables import ProblemTables
from gtfs_sync.optimizer.search.paths.path_set import PathSet
from gtfs_sync.optimizer.search.paths.time_matrix import TimeMatrix, clear, write_trip
from gtfs_sync.routing.weights import Weights


class SharedTables(NamedTuple):
    """The path set, and the fixed trips that its riders may take.

    Attributes
    ----------
    fixed, trip_ranges
        The fixed trips. For each line of the network they are ``first:end``, and those from
        ``after`` on follow its planned trips.
    no_holds
        A zero for each node of a line.
    hold_candidates
        For each movable line, a sample of the columns at which a hold may help.
    """

    path_set: PathSet
    weights: Weights
    fixed: Ints
    trip_ranges: Records
    no_holds: Ints
    hold_candidates: Ints


@subroutine
def _write_fixed(
    tables: ProblemTables, shared: SharedTables, times: TimeMatrix, index: int, lane: int
) -> None:
    trip = tables.trips[shared.fixed[index]]
    write_trip(times, shared.weights, tables.calls, trip, lane, as_int64(0), shared.no_holds)


@subroutine
def write_line(
    tables: ProblemTables,
    shared: SharedTables,
    decoded: DecodedSolution,
    times: TimeMatrix,
    line: int,
) -> None:
    """Write a movable line's trips into the matrix, and any fixed ones that they displace."""
    own = tables.lines[line].line
    fixed, planned = shared.trip_ranges[own], as_int64(decoded.trips[line])
    first, trips = fixed.after - fixed.first, fixed.end - fixed.first + planned
    moved = trips != times.trips[own]
    clear(times, own, first, max(trips, times.trips[own]) if moved else first + planned)
    times.trips[own] = trips
    for slot in range(planned):
        instance, held = decoded.instances[line, slot], decoded.variables[line, HOLDS:]
        trip = tables.trips[instance.source]
        write_trip(times, shared.weights, tables.calls, trip, first + slot, instance.shift, held)
    for index in range(fixed.after, fixed.end if moved else fixed.after):
        _write_fixed(tables, shared, times, index, index - fixed.first + planned)


@kernel
def write_all(
    tables: ProblemTables, shared: SharedTables, decoded: DecodedSolution, times: TimeMatrix
) -> None:
    """Fill an empty time matrix."""
    for line in range(len(shared.trip_ranges)):
        fixed = shared.trip_ranges[line]
        times.trips[line] = fixed.after - fixed.first
        for index in range(fixed.first, fixed.after):
            _write_fixed(tables, shared, times, index, index - fixed.first)
    for line in range(len(tables.lines)):
        write_line(tables, shared, decoded, times, line)
