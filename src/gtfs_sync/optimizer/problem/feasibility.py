"""Decoding: from a line's variables to its trips, checked against the line's bounds."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import as_int64, inlined, kernel, subroutine
from gtfs_sync.model.arrays import Floats, Ints, Records
from gtfs_sync.optimizer.problem.budget import ALL_FLEETS
from gtfs_sync.optimizer.problem.line_bounds import keeps_span
from gtfs_sync.optimizer.problem.link_bounds import (
    LinkTimes,
    add_departure,
    keeps_links,
    make_link_times,
)
from gtfs_sync.optimizer.problem.solution import HEADWAY, HOLDS, OFFSET, Solution
from gtfs_sync.optimizer.problem.stop_links import FAR
from gtfs_sync.optimizer.problem.tables import FIXED, NOT_ALLOWED, ProblemTables
from gtfs_sync.vehicles.groups import make_workspace
from gtfs_sync.vehicles.planner import group_usage
from gtfs_sync.vehicles.tables import Workspace
from gtfs_sync.vehicles.usage import CYCLE_TIME, RUNNING_TIME

_keeps_span = inlined(keeps_span)
_INSTANCE = np.dtype([(name, np.int64) for name in ("source", "shift", "start", "end")])
_ABSENT = -(10**8)  # the time of a call that a trip does not make


class DecodedSolution(NamedTuple):
    """A solution's variables with the trips and the buses that follow from them.

    Attributes
    ----------
    instances, trips
        For each line: its trip instances in order, and how many it has.
    usage, totals
        The columns of ``vehicles.usage`` for each route group, and the whole night's usage matrix.
    """

    variables: Ints
    instances: Records
    trips: Ints
    usage: Floats
    totals: Floats
    workspace: Workspace
    link_times: LinkTimes


def decode(tables: ProblemTables, solution: Solution, *, usage: bool = True) -> DecodedSolution:
    """Work out the trips of a copy of a solution, and with ``usage`` its buses.

    A line that is outside its bounds is put back as published.
    """
    lines = tables.lines
    most = int(np.bincount(lines["group"], lines["max_trips"]).max(initial=0))
    decoded = DecodedSolution(
        solution.matrix.copy(),
        np.zeros((len(lines), lines["max_trips"].max(initial=0)), dtype=_INSTANCE),
        np.zeros(len(lines), dtype=np.int32),
        np.zeros((len(tables.vehicles.groups), tables.limits.shape[1])),
        tables.fixed_usage.copy(),
        make_workspace(tables.vehicles, most),
        make_link_times(tables.links, lines),
    )
    _decode_all(tables, decoded, usage)
    return decoded


@inlined
def held_seconds(tables: ProblemTables, decoded: DecodedSolution, line: int, call: int) -> int:
    """Return the seconds that a line holds at the node of a call."""
    column = HOLDS + tables.calls[call].node - tables.lines[line].first_node
    return int(60 * decoded.variables[line, column])


@subroutine
def _crosses(
    tables: ProblemTables,
    decoded: DecodedSolution,
    line: int,
    a: int,
    b: int,
    shift: int,
    holding: int,
) -> bool:
    """Return whether two trips of a pattern start together or change places.

    Trip ``a`` runs ``shift`` later against ``b``, and with ``holding`` of 1 only ``a`` holds.
    """
    one, other = tables.trips[a], tables.trips[b]
    order = one.start + shift - other.start
    for step in range(1, one.last - one.first + 1):
        x, y = tables.calls[one.first + step], tables.calls[other.first + step]
        if (x.arrival + shift - y.arrival) * order < 0:
            return True
        if one.first + step < one.last:
            shift += holding * held_seconds(tables, decoded, line, one.first + step)
        if (x.departure + shift - y.departure) * order < 0:
            return True
    return bool(order == 0)


@inlined
def _overtakes(tables: ProblemTables, decoded: DecodedSolution, line: int, slot: int) -> bool:
    """Return whether a trip newly crosses an earlier trip of its line, or a fixed trip."""
    limits, instance = tables.lines[line], decoded.instances[line, slot]
    trip = tables.trips[instance.source]
    adjacent_fixed_trips = limits.end_adjacent - limits.first_adjacent
    margin = limits.max_running_time_gap + instance.end - instance.shift - trip.end
    for index in range(-adjacent_fixed_trips, slot):
        other, shift = as_int64(0), as_int64(0)
        if index < 0:
            other = as_int64(tables.adjacent_fixed_trips[limits.end_adjacent + index])
        else:
            other = decoded.instances[line, index].source
            shift = decoded.instances[line, index].shift
        if tables.trips[other].pattern != trip.pattern:
            continue
        ahead = instance.start - tables.trips[other].start - shift
        if ahead > margin or (index < 0 and ahead < -margin):
            continue
        holding, zero = as_int64(index < 0), as_int64(0)
        swapped = index >= 0 and ahead < 0 and trip.start >= tables.trips[other].start
        if swapped or _crosses(
            tables, decoded, line, instance.source, other, instance.shift - shift, holding
        ):
            as_published = decoded.variables[line, HEADWAY] == 0
            if not (
                as_published and _crosses(tables, decoded, line, instance.source, other, zero, zero)
            ):
                return True
    return False


@inlined
def _keeps_pulses(tables: ProblemTables, decoded: DecodedSolution, line: int) -> bool:
    """Return whether some trip of a line makes each of its calls at a pulse on time."""
    limits, trips = tables.lines[line], as_int64(decoded.trips[line])
    excused = max(0, limits.published_trips - trips) * limits.pulses_per_trip
    for index in range(limits.first_pulse_call, limits.end_pulse_call):
        due, kept = tables.pulse_calls[index], False
        for slot in range(trips):
            instance = decoded.instances[line, slot]
            final = tables.calls[tables.trips[instance.source].last]
            ends = instance.end + final.departure - final.arrival
            if not kept and instance.start <= due.latest and due.earliest <= ends:
                _, leaves = call_times(tables, decoded, instance.source, due.node, line, slot)
                kept = due.earliest <= leaves <= due.latest
        excused -= not kept
        if excused < 0:
            return False
    return True


@subroutine
def decode_line(tables: ProblemTables, decoded: DecodedSolution, line: int) -> bool:
    """Work out a line's trips from its variables, and return whether they keep to its bounds."""
    limits, variables = tables.lines[line], decoded.variables[line]
    option = tables.headway_options[limits.first_option + variables[HEADWAY]]
    if not option.lowest <= variables[OFFSET] <= option.highest:
        return False
    copies = option.first_copy + (variables[OFFSET] - option.lowest) * option.trips
    if tables.copies[copies].source == NOT_ALLOWED:
        return False
    decoded.trips[line] = option.trips
    first, last, in_core, pattern, held = FAR, -FAR, False, -1, 0
    for slot in range(option.trips):
        copy, instance = tables.copies[copies + slot], decoded.instances[line, slot]
        trip = tables.trips[copy.source]
        trip_shift = variables[tables.first_trip_shift_column + slot]
        if trip.pattern != pattern:
            pattern, held = trip.pattern, 0
            for call in range(trip.first + 1, trip.last):
                held += held_seconds(tables, decoded, line, call)
        instance.source, instance.shift = copy.source, copy.shift + 60 * trip_shift
        instance.start, instance.end = trip.start + instance.shift, trip.end + instance.shift + held
        moved = instance.shift // 60 if variables[HEADWAY] == 0 else variables[OFFSET] + trip_shift
        # A new headway may have used up all of a rule's largest shift.
        over_max_shift = limits.has_max_shift and variables[HEADWAY] != 0 and trip_shift != 0
        if (
            abs(moved) > limits.max_offset
            or over_max_shift
            or held > trip.max_holding
            or _overtakes(tables, decoded, line, slot)
        ):
            return False
        first, last = min(first, instance.start), max(last, instance.start)
        in_core |= tables.core_start <= instance.start < tables.core_end
    span = limits.first_from, limits.first_until, option.last_from, option.last_until
    return bool(in_core and _keeps_span(first, last, span) and _keeps_pulses(tables, decoded, line))


@subroutine
def keeps_standards(tables: ProblemTables, decoded: DecodedSolution, corridor: int) -> bool:
    """Return whether a corridor's decoded lines keep their gaps, and their first and last buses."""
    links, members, planned = tables.links, tables.links.corridors[corridor], decoded.link_times
    for link in range(members.links):
        planned.counts[link] = 0
    cut = False
    for member in range(members.first_member, members.end_member * (members.links > 0)):
        line = links.members[member]
        if decoded.variables[line, HEADWAY] != 0:
            if tables.lines[line].may_bunch:
                return True
            cut |= tables.lines[line].may_cut_service > 0
        for slot in range(decoded.trips[line]):
            instance = decoded.instances[line, slot]
            trip, shift = tables.trips[instance.source], instance.shift
            for call in range(trip.first, trip.last):
                shift += held_seconds(tables, decoded, line, call) * (call > trip.first)
                add_departure(planned, links.link[call], tables.calls[call].departure + shift)
    return keeps_links(links, planned, corridor, cut)


@inlined
def add_to_totals(tables: ProblemTables, decoded: DecodedSolution, group: int, sign: int) -> None:
    """Add a group's usage to that of its fleet and of all fleets, or take it away."""
    usage, own = decoded.usage[group], decoded.totals[tables.vehicles.groups[group].fleet]
    every = decoded.totals[ALL_FLEETS]
    for column in range(len(usage)):
        own[column] += sign * usage[column]
        every[column] += sign * usage[column]


@subroutine
def update_usage(tables: ProblemTables, decoded: DecodedSolution, group: int) -> int:
    """Work out a route group's usage from the trips of its lines, and return the work done."""
    usage, size = decoded.usage[group], as_int64(0)
    add_to_totals(tables, decoded, group, -1)
    for column in range(len(usage)):
        usage[column] = 0
    for line in range(len(tables.lines)):
        for slot in range(decoded.trips[line] * (tables.lines[line].group == group)):
            instance, trip = decoded.instances[line, slot], decoded.workspace.trips[size]
            trip.start, trip.end, trip.node = instance.start, instance.end, instance.source
            trip.own, size = decoded.variables[line, HEADWAY] == 0, size + 1
            source = tables.trips[instance.source]
            usage[RUNNING_TIME] += source.running_time
            usage[CYCLE_TIME] += instance.end - instance.start + source.return_deadhead
    work = group_usage(tables.vehicles, decoded.workspace, group, size, usage)
    add_to_totals(tables, decoded, group, 1)
    return work + len(usage)


@subroutine
def _reset_line(tables: ProblemTables, decoded: DecodedSolution, line: int) -> None:
    for column in range(decoded.variables.shape[1]):
        decoded.variables[line, column] = 0
    decode_line(tables, decoded, line)


@kernel
def _decode_all(tables: ProblemTables, decoded: DecodedSolution, usage: bool) -> None:
    for line in range(len(tables.lines)):
        if not decode_line(tables, decoded, line):
            _reset_line(tables, decoded, line)
    for corridor in range(len(tables.links.corridors)):
        members = tables.links.corridors[corridor]
        if not keeps_standards(tables, decoded, corridor):
            for member in range(members.first_member, members.end_member):
                _reset_line(tables, decoded, as_int64(tables.links.members[member]))
    for group in range(len(tables.vehicles.groups) * usage):
        update_usage(tables, decoded, group)


@inlined
def largest(usage: Floats, cap: Records) -> float:
    """Return the greatest of a cap's columns in a row of usage."""
    most = usage[cap.first]
    for column in range(cap.first + 1, cap.end):
        most = max(most, usage[column])
    return float(most)


@inlined
def call_times(
    tables: ProblemTables, decoded: DecodedSolution, trip: int, node: int, line: int, slot: int
) -> tuple[int, int]:
    """Return when a fixed trip, or the trip in a line's slot, arrives at a node and leaves it."""
    shift = as_int64(0)
    if line != FIXED:
        if slot >= decoded.trips[line]:
            return _ABSENT, _ABSENT
        trip, shift = decoded.instances[line, slot].source, decoded.instances[line, slot].shift
    first, last = tables.trips[trip].first, tables.trips[trip].last
    for index in range(first, last + 1):
        call, before = tables.calls[index], shift
        if line != FIXED and first < index < last:
            shift += held_seconds(tables, decoded, line, index)
        if call.node == node:
            return call.arrival + before, call.departure + shift
    return _ABSENT, _ABSENT
