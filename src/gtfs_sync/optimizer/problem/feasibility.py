"""From a line's genes to its trips, checked against every limit on a single line or route."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined, kernel, subroutine, wide
from gtfs_sync.model.arrays import Floats, Ints, Records
from gtfs_sync.optimizer.problem.decision_space import HOLDS, OFFSET, SPACING, Freedom
from gtfs_sync.optimizer.problem.tables import FIXED, NOT_ALLOWED, Space
from gtfs_sync.vehicles.fleet import (
    BUSES,
    BUSES_NO_LAYOVER,
    DRIVING,
    TURNAROUND,
    Duties,
    count_buses,
)

_ABSENT = -(10**8)
_HOPELESS = 3600
_RUN = np.dtype([(name, np.int64) for name in ("source", "shift", "start", "end")])


class Layout(NamedTuple):
    """Genes and what follows from them: each line's ``trips`` ``runs``, and each route's usage."""

    genes: Ints
    runs: Records
    trips: Ints
    usage: Floats
    duties: Duties
    scratch: Ints


def make_layout(freedom: Freedom, space: Space, genes: Ints) -> Layout:
    """Return a layout with a copy of these genes, not yet placed."""
    routes = space.routes
    most = int((np.add.reduceat(freedom.room, routes["first_line"])).max()) + len(space.fixed)
    return Layout(
        genes.copy(),
        np.zeros((len(genes), freedom.room.max()), dtype=_RUN),
        np.zeros(len(genes), dtype=np.int32),
        np.zeros((len(routes), 4)),
        Duties(*np.zeros((4, most), dtype=np.int32)),
        np.zeros((4, most), dtype=np.int32),
    )


@inlined
def _held(space: Space, layout: Layout, line: int, call: int) -> int:
    """Return the seconds that a line holds at the node of a call."""
    gene = HOLDS + space.calls[call].node - space.lines[line].first_node
    return int(60 * layout.genes[line, gene])


@subroutine
def _crosses(
    space: Space, layout: Layout, line: int, a: int, b: int, shift: int, holding: int
) -> bool:
    """Return whether two trips of a pattern start together or change places.

    Trip ``a`` runs ``shift`` later against ``b``, and with ``holding`` of 1 only ``a`` holds.
    """
    one, other = space.trips[a], space.trips[b]
    order = one.start + shift - other.start
    for step in range(1, one.last - one.first + 1):
        x, y = space.calls[one.first + step], space.calls[other.first + step]
        if (x.arrival + shift - y.arrival) * order < 0:
            return True
        if one.first + step < one.last:
            shift += holding * _held(space, layout, line, one.first + step)
        if (x.departure + shift - y.departure) * order < 0:
            return True
    return bool(order == 0)


@inlined
def _overtakes(space: Space, layout: Layout, line: int, slot: int) -> bool:
    """Return whether a run newly crosses an earlier run of its line, or a trip that stays."""
    limits, run = space.lines[line], layout.runs[line, slot]
    trip, guards = space.trips[run.source], limits.end_guard - limits.first_guard
    margin = limits.spread + run.end - run.shift - trip.end
    for index in range(-guards, slot):
        other, shift = wide(0), wide(0)
        if index < 0:
            other = wide(space.guards[limits.end_guard + index])
        else:
            other, shift = layout.runs[line, index].source, layout.runs[line, index].shift
        if space.trips[other].pattern != trip.pattern:
            continue
        ahead = run.start - space.trips[other].start - shift
        if ahead > margin or (index < 0 and ahead < -margin):
            continue
        holding, still = wide(index < 0), wide(0)
        swapped = index >= 0 and ahead < 0 and trip.start >= space.trips[other].start
        if swapped or _crosses(space, layout, line, run.source, other, run.shift - shift, holding):
            as_published = layout.genes[line, SPACING] == 0
            if not (
                as_published and _crosses(space, layout, line, run.source, other, still, still)
            ):
                return True
    return False


@subroutine
def place(space: Space, layout: Layout, line: int) -> bool:
    """Work out a line's runs from its genes, and return whether they keep to its limits."""
    limits, genes = space.lines[line], layout.genes[line]
    spacing = space.spacings[limits.first_spacing + genes[SPACING]]
    if not spacing.lowest <= genes[OFFSET] <= spacing.highest:
        return False
    copies = spacing.first_copy + (genes[OFFSET] - spacing.lowest) * spacing.trips
    if space.copies[copies].source == NOT_ALLOWED:
        return False
    layout.trips[line] = spacing.trips
    first, last, in_body, pattern, held = -_ABSENT, _ABSENT, False, -1, 0
    for slot in range(spacing.trips):
        copy, run = space.copies[copies + slot], layout.runs[line, slot]
        trip, nudge = space.trips[copy.source], genes[space.nudges + slot]
        if trip.pattern != pattern:
            pattern, held = trip.pattern, 0
            for call in range(trip.first + 1, trip.last):
                held += _held(space, layout, line, call)
        run.source, run.shift = copy.source, copy.shift + 60 * nudge
        run.start, run.end = trip.start + run.shift, trip.end + run.shift + held
        moved = run.shift // 60 if genes[SPACING] == 0 else genes[OFFSET] + nudge
        # A new spacing may have used up all of a rule's largest shift.
        unsteady = limits.steady and genes[SPACING] != 0 and nudge != 0
        if abs(moved) > limits.reach or unsteady or _overtakes(space, layout, line, slot):
            return False
        first, last = min(first, run.start), max(last, run.start)
        in_body |= space.body_start <= run.start < space.body_end
    ends = limits.first_from <= first <= limits.first_until
    return bool(in_body and ends and spacing.last_from <= last <= spacing.last_until)


@inlined
def _add_duty(layout: Layout, route: int, size: int, trip: Records, start: int, end: int) -> int:
    duties = layout.duties
    duties.start[size], duties.end[size] = start, end
    duties.leaves[size], duties.reaches[size] = trip.leaves, trip.reaches
    layout.usage[route, DRIVING] += trip.driving
    layout.usage[route, TURNAROUND] += end - start + trip.run_back
    return size + 1


@subroutine
def recount(space: Space, layout: Layout, route: int) -> None:
    """Work out a route's usage from the runs of its lines."""
    members, size = space.routes[route], wide(0)
    layout.usage[route, DRIVING] = layout.usage[route, TURNAROUND] = 0
    for index in range(members.first_fixed, members.end_fixed):
        trip = space.trips[space.fixed[index]]
        size = _add_duty(layout, route, size, trip, wide(trip.start), wide(trip.end))
    for line in range(members.first_line, members.end_line):
        for slot in range(layout.trips[line]):
            run = layout.runs[line, slot]
            size = _add_duty(layout, route, size, space.trips[run.source], run.start, run.end)
    buses = count_buses(layout.duties, size, space.deadheads, space.layover, layout.scratch)
    layout.usage[route, BUSES], layout.usage[route, BUSES_NO_LAYOVER] = buses


@inlined
def _times(
    space: Space, layout: Layout, trip: int, node: int, line: int, slot: int
) -> tuple[int, int]:
    """Return when a fixed trip, or a line's run, arrives at a node and leaves it."""
    shift = wide(0)
    if line != FIXED:
        if slot >= layout.trips[line]:
            return _ABSENT, _ABSENT
        trip, shift = layout.runs[line, slot].source, layout.runs[line, slot].shift
    first, last = space.trips[trip].first, space.trips[trip].last
    for index in range(first, last + 1):
        call, before = space.calls[index], shift
        if line != FIXED and first < index < last:
            shift += _held(space, layout, line, index)
        if call.node == node:
            return call.arrival + before, call.departure + shift
    return _ABSENT, _ABSENT


@kernel
def missed_by(space: Space, layout: Layout, index: int) -> int:
    """Return by how many seconds a promise is missed; 0 where it is kept."""
    promise, least = space.promises[index], _HOPELESS
    arrival, _ = _times(space, layout, promise.trip, promise.node, promise.line, promise.slot)
    for option in space.options[promise.first : promise.end]:
        _, departure = _times(space, layout, option.trip, option.node, option.line, option.slot)
        wait = departure - arrival - option.gap
        least = min(least, max(0, -wait, wait - promise.longest_wait))
    return least


@subroutine
def breaches(space: Space, layout: Layout) -> float:
    """Return how badly the planner's rules and the promises are broken; 0 where none is."""
    broken = 0.0
    for index in range(len(space.promises)):
        seconds = missed_by(space, layout, index)
        broken += (seconds > 0) + seconds / 300
    for line in range(len(space.lines)):
        broken += 10 * (space.lines[line].must_respace and layout.genes[line, SPACING] == 0)
    return broken


@kernel
def place_all(space: Space, layout: Layout) -> tuple[int, float]:
    """Place every line, putting back as published any whose genes break its limits.

    Return how many were put back, and the ``breaches`` that remain.
    """
    undone = 0
    for line in range(len(space.lines)):
        if not place(space, layout, line):
            for gene in range(layout.genes.shape[1]):
                layout.genes[line, gene] = 0
            place(space, layout, line)
            undone += 1
    for route in range(len(space.routes)):
        recount(space, layout, route)
    return undone, breaches(space, layout)
