"""The elite archive: each route's best timetables at other numbers of buses and trips.

A route gives up a bus, or takes one, far more readily when the timetable to switch to is already
tuned. Every visit tries them all, so a rising penalty weight finds the cheapest cut first.
"""

import math
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import subroutine
from gtfs_sync.model.arrays import Floats, Ints, Records
from gtfs_sync.optimizer.annealing.moves import copy_variables
from gtfs_sync.optimizer.problem.budget import ALL_FLEETS
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution, largest
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.problem.tables import ProblemTables
from gtfs_sync.vehicles.usage import BUS_SECONDS, CYCLE_TIME, RUNNING_TIME

SLOTS = 6
_ENTRY = np.dtype([("key", np.int64), ("cost", np.float64)])


class EliteArchive(NamedTuple):
    """A matrix of variables for each slot, and an entry for each slot and route.

    An entry's ``key`` is its ``resource_key``, or 0 in an empty slot. Its ``cost`` is on the scale
    of the route's ``level``, which follows the riders' cost through the route's own moves. Its
    ``usage`` is what the route's group then took of each cap.
    """

    variables: Ints
    entries: Records
    usage: Floats
    level: Floats


def make_archive(tables: ProblemTables, solution: Solution) -> EliteArchive:
    """Return an empty archive for solutions of this shape."""
    routes = len(tables.routes)
    variables = np.zeros((SLOTS, *solution.matrix.shape), dtype=np.int32)
    entries = np.zeros((SLOTS, routes), dtype=_ENTRY)
    usage = np.zeros((SLOTS, routes, len(tables.caps)))
    return EliteArchive(variables, entries, usage, np.zeros(routes))


@subroutine
def resource_key(tables: ProblemTables, decoded: DecodedSolution, route: int) -> int:
    """Return a number that differs between two timetables of a route if their buses or trips do."""
    usage, key = decoded.usage[tables.routes[route].group], 1
    for cap in tables.caps:
        if cap.first not in (RUNNING_TIME, CYCLE_TIME, BUS_SECONDS):
            key = key * 31 + int(largest(usage, cap))
    for line in range(tables.routes[route].first_line, tables.routes[route].end_line):
        key = key * 1021 + decoded.trips[line]
    return key


@subroutine
def store(
    tables: ProblemTables,
    decoded: DecodedSolution,
    archive: EliteArchive,
    penalty_weights: Floats,
    route: int,
    cost: float,
    current: bool,
) -> None:
    """Archive a route's variables, in place of the same resource key or else of the worst entry.

    They replace the same key only if they cost less, or stay the route's ``current`` ones.
    """
    members, key = tables.routes[route], resource_key(tables, decoded, route)
    chosen, worst = 0, -math.inf
    for slot in range(SLOTS):
        entry = archive.entries[slot, route]
        if entry.key == key:
            if entry.cost <= cost and not current:
                return
            chosen = slot
            break
        value = entry.cost if entry.key else math.inf
        for index in range(len(tables.caps)):
            weight = tables.caps[index].rate or penalty_weights[index]
            value += archive.usage[slot, route, index] * weight
        if value > worst:
            chosen, worst = slot, value
    entry = archive.entries[chosen, route]
    entry.key, entry.cost = key, cost
    fleet = tables.vehicles.groups[members.group].fleet
    for index in range(len(tables.caps)):
        cap = tables.caps[index]
        applies = cap.row in (fleet, ALL_FLEETS)
        archive.usage[chosen, route, index] = applies * largest(decoded.usage[members.group], cap)
    for line in range(members.first_line, members.end_line):
        for column in range(decoded.variables.shape[1]):
            archive.variables[chosen, line, column] = decoded.variables[line, column]


@subroutine
def restore(
    tables: ProblemTables, decoded: DecodedSolution, archive: EliteArchive, lines: Ints, slot: int
) -> int:
    """Give a route the variables in a slot, unless it is empty or has the same resource key."""
    route = tables.lines[lines[0]].route
    key = archive.entries[slot, route].key
    if key == 0 or key == resource_key(tables, decoded, route):
        return 0
    return copy_variables(archive.variables[slot], decoded.variables, lines, (1 << len(lines)) - 1)
