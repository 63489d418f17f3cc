"""A night's freedom and budget as the flat tables that kernels read."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Longs, Records, offsets, records
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.optimizer.problem.budget import Budget
from gtfs_sync.optimizer.problem.decision_space import Freedom
from gtfs_sync.optimizer.problem.headway_options import PublishedLine
from gtfs_sync.vehicles.deadheads import run_back_seconds, terminals

FIXED = -1
NOT_ALLOWED = -1
_GUARDED = 3 * 3600  # trips that start further from the window than this cannot be overtaken


class Space(NamedTuple):
    """Times count from the window's start. A "line" is an index among the movable ones.

    Attributes
    ----------
    calls, trips
        The extended timetable, then the night's neighbours.
    lines
        Each movable line's ranges in the other tables, and its limits.
    spacings, copies
        ``spacings.Spacing`` and its sources and shifts, row after row.
    guards
        Trips outside the window that a line must not overtake.
    routes, fixed, deadheads
        The routes with a movable line, and their trips in the window that do not move.
    promises, options
        Arrivals, and the departures of which one must be catchable.
    caps, rates
        What the budget leaves for these routes, and what it charges.
    """

    calls: Records
    trips: Records
    lines: Records
    spacings: Records
    copies: Records
    guards: Ints
    routes: Records
    fixed: Ints
    deadheads: Ints
    promises: Records
    options: Records
    hold_limit: Ints
    caps: Floats
    rates: Floats
    nudges: int
    layover: int
    body_start: int
    body_end: int


def _table(rows: list[dict[str, int]], *names: str) -> Records:
    return records(
        **{n: np.array([row[n] for row in rows], dtype=np.int64) for n in names or rows[0]}
    )


def build_space(freedom: Freedom, budget: Budget) -> Space:
    """Return the tables of a night that has at least one movable line."""
    night, zero = freedom.night, freedom.night.window.start
    both = Timetable.join([night.extended, night.neighbours])
    trips = _list_trips(freedom, both)
    routes, fixed, deadheads = _list_routes(freedom, budget, trips)
    guards = [_find_guards(freedom, both, line) for line in freedom.lines]
    middle = night.window.body
    return Space(
        _list_calls(freedom, both),
        trips,
        _list_lines(freedom, both, guards),
        *_list_spacings(freedom),
        np.concatenate(guards).astype(np.int32),
        routes,
        fixed,
        deadheads,
        *_list_promises(freedom),
        freedom.hold_limit,
        budget.left_for(routes["route"]),
        budget.rates,
        freedom.nudges,
        int(freedom.settings.layover_seconds),
        middle.start - zero,
        middle.end - zero,
    )


def _list_calls(freedom: Freedom, both: Timetable) -> Records:
    published, zero = freedom.night.extended, freedom.night.window.start
    node = np.zeros(len(both.stop), dtype=np.int32)
    node[: len(published.stop)] = freedom.nodes.of(published, np.arange(len(published.stop)))
    can_board, can_alight = both.can_board.copy(), both.can_alight.copy()
    can_board[both.first_call[1:] - 1] = can_alight[both.first_call[:-1]] = False
    return records(
        node=node,
        arrival=both.arrival - zero,
        departure=both.departure - zero,
        can_board=can_board,
        can_alight=can_alight,
    )


def _list_trips(freedom: Freedom, both: Timetable) -> Records:
    zero, blank = freedom.night.window.start, np.zeros(len(both), dtype=np.int32)
    return records(
        first=both.first_call[:-1],
        last=both.first_call[1:] - 1,
        line=both.line,
        pattern=both.pattern,
        start=both.start - zero,
        end=both.end - zero,
        driving=both.driving,
        run_back=run_back_seconds(freedom.night.network.stops, both),
        leaves=blank,
        reaches=blank,
    )


def _list_routes(freedom: Freedom, budget: Budget, trips: Records) -> tuple[Records, Ints, Ints]:
    """Return routes, fixed trips and deadheads, and point ``trips`` at their deadheads."""
    night, timetable = freedom.night, freedom.night.timetable
    of_line = night.network.line_route[freedom.movable]
    inside, moves = timetable.starts_in(night.window), np.isin(timetable.line, freedom.movable)
    routes, fixed = np.unique(of_line), []
    tables: list[Ints] = []
    for route in routes:
        own = np.flatnonzero(inside & (night.network.line_route[timetable.line] == route))
        leaves, reaches, table = terminals(night.network.stops, timetable, own)
        trips["leaves"][own] = leaves
        trips["reaches"][own] = reaches + sum(map(len, tables))
        tables.append(table)
        fixed.append(own[~moves[own]])
    first_fixed = offsets(np.array([len(own) for own in fixed]))
    rows = records(
        route=routes,
        group=budget.group[routes],
        first_line=np.searchsorted(of_line, routes),
        end_line=np.searchsorted(of_line, routes, side="right"),
        first_fixed=first_fixed[:-1],
        end_fixed=first_fixed[1:],
    )
    return rows, np.concatenate(fixed).astype(np.int32), np.concatenate(tables)


def _find_guards(freedom: Freedom, both: Timetable, line: PublishedLine) -> Longs:
    window = freedom.night.window
    near = (both.start > window.start - _GUARDED) & (both.start < window.end + _GUARDED)
    alike = (both.line == line.line) & np.isin(both.pattern, both.pattern[line.trips])
    return np.flatnonzero(near & alike & ~both.starts_in(window))


def _spread(both: Timetable, trips: Longs) -> int:
    """Return the most that one of these trips can gain on another of its pattern, in seconds."""
    most = 0
    for pattern in np.unique(both.pattern[trips]):
        alike = both.take(trips[both.pattern[trips] == pattern])
        for times in alike.arrival, alike.departure:
            elapsed = times.reshape(len(alike), -1) - alike.start[:, None]
            most = max(most, int(np.ptp(elapsed, axis=0).max()))
    return most


def _list_lines(freedom: Freedom, both: Timetable, guards: list[Longs]) -> Records:
    zero, network = freedom.night.window.start, freedom.night.network
    _, route = np.unique(network.line_route[freedom.movable], return_inverse=True)
    first_spacing = offsets(np.array([len(spacings) for spacings in freedom.spacings]))
    first_guard = offsets(np.array([len(own) for own in guards]))
    rows = []
    for i, line in enumerate(freedom.lines):
        ranged = line.rule.min_headway is not None or line.rule.max_headway is not None
        rows.append(
            {
                "line": line.line,
                "route": route[i],
                "first_spacing": first_spacing[i],
                "spacings": len(freedom.spacings[i]),
                "first_node": freedom.nodes.first[line.line],
                "first_guard": first_guard[i],
                "end_guard": first_guard[i + 1],
                "spread": _spread(both, np.concatenate([line.trips, guards[i]])),
                "reach": line.reach,
                "uneven": freedom.settings.uneven and not ranged,
                "steady": line.rule.max_shift is not None,
                "must_respace": not line.keeps_headway_rule,
                "first_from": line.span[0] - zero,
                "first_until": line.span[1] - zero,
            }
        )
    return _table(rows)


def _list_spacings(freedom: Freedom) -> tuple[Records, Records]:
    every = [
        (line, s) for line, own in zip(freedom.lines, freedom.spacings, strict=True) for s in own
    ]
    first_copy = offsets(np.array([spacing.source.size for _, spacing in every]))
    rows = [
        {
            "period": max(1, round((spacing.headway or line.headway) / 60)),
            "phase": spacing.phase,
            "lowest": spacing.lowest,
            "highest": spacing.lowest + len(spacing.source) - 1,
            "trips": spacing.source.shape[1],
            "first_copy": first,
            "last_from": line.last_start(spacing.headway)[0] - freedom.night.window.start,
            "last_until": line.last_start(spacing.headway)[1] - freedom.night.window.start,
        }
        for (line, spacing), first in zip(every, first_copy, strict=False)
    ]
    source = [np.where(s.allowed[:, None], s.source, NOT_ALLOWED).ravel() for _, s in every]
    shift = [spacing.shift.ravel() for _, spacing in every]
    return _table(rows), records(source=np.concatenate(source), shift=np.concatenate(shift))


def _list_promises(freedom: Freedom) -> tuple[Records, Records]:
    """Return promises and options. A call is given as its trip and its movable line and slot."""
    timetable = freedom.night.timetable
    slots = {
        trip: (index, slot)
        for index, line in enumerate(freedom.lines)
        for slot, trip in enumerate(line.trips.tolist())
    }

    def locate(call: int) -> dict[str, int]:
        trip = int(timetable.trip[call])
        line, slot = slots.get(trip, (FIXED, FIXED))
        node = int(freedom.nodes.of(timetable, np.array([call]))[0])
        return {"trip": trip, "node": node, "line": line, "slot": slot}

    promises: list[dict[str, int]] = []
    options: list[dict[str, int]] = []
    for promise in freedom.promises:
        first = len(options)
        for call, gap in promise.departures:
            here = locate(call) | {"gap": gap}
            if not promise.any_trip:
                options.append(here)
                continue
            line = int(timetable.line[here["trip"]])
            fixed = [t for t in np.flatnonzero(timetable.line == line).tolist() if t not in slots]
            options += [here | {"trip": trip, "line": FIXED} for trip in fixed]
            if line in freedom.movable:
                index = freedom.movable.index(line)
                options += [here | {"line": index, "slot": s} for s in range(freedom.room[index])]
        ends = {"first": first, "end": len(options), "longest_wait": promise.longest_wait}
        promises.append(locate(promise.arrival) | ends)
    place = ("trip", "node", "line", "slot")
    return _table(promises, *place, "first", "end", "longest_wait"), _table(options, *place, "gap")
