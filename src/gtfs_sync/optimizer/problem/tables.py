"""A night's decision space and budget as the flat tables that kernels read."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gtfs_sync.evaluation.standards import allowed_holding
from gtfs_sync.evaluation.waits import DUE_SECONDS
from gtfs_sync.model.arrays import Floats, Ints, Longs, Records, offsets, records, table
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.optimizer.problem.budget import ALL_FLEETS, Budget, Cap
from gtfs_sync.optimizer.problem.change_costs import ChangeCosts
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.line_bounds import LineBounds
from gtfs_sync.optimizer.problem.stop_links import FAR, LinkTables
from gtfs_sync.routing.seats import SeatRules
from gtfs_sync.vehicles.deadheads import return_deadhead_seconds
from gtfs_sync.vehicles.planner import BlockPlanner
from gtfs_sync.vehicles.tables import VehicleTables
from gtfs_sync.vehicles.usage import REASSIGNED

FIXED = -1
NOT_ALLOWED = -1
_ADJACENT_SECONDS = 3 * 3600  # trips that start further from the window cannot be overtaken


class ProblemTables(NamedTuple):
    """The problem as arrays. Times count from the window's start, and lines are the movable ones.

    Attributes
    ----------
    calls, trips
        The extended timetable, then the night's neighbours.
    lines
        Each movable line's ranges in the other tables, and its bounds. For each trip under
        ``published_trips`` it may miss ``pulses_per_trip`` calls at a pulse.
    headway_options, copies
        Each ``HeadwayOption``, with its headway in minutes as ``period`` and its last trip's
        bounds; and its sources and shifts, row after row.
    adjacent_fixed_trips
        Trips outside the window that a line must not overtake.
    pulse_calls
        The nodes that a line must leave, or at its end reach, from ``earliest`` until ``latest``.
    links
        What the standards on gaps and on the first and last bus ask.
    routes, vehicles
        The routes with a movable line, and the buses of each group of them.
    connections, departures
        The arrivals of required connections, and the departures of which one must be catchable.
    caps, limits
        As in the ``Budget``. A cap with a ``rate`` is its price, and has no limit.
    fixed_usage
        What is added to the groups' usage to give that of the whole night.
    """

    calls: Records
    trips: Records
    lines: Records
    headway_options: Records
    copies: Records
    adjacent_fixed_trips: Ints
    pulse_calls: Records
    links: LinkTables
    routes: Records
    connections: Records
    departures: Records
    hold_limit: Ints
    vehicles: VehicleTables
    caps: Records
    limits: Floats
    fixed_usage: Floats
    first_trip_shift_column: int
    core_start: int
    core_end: int


def _whole_numbers(**columns: ArrayLike) -> Records:
    return records(**{name: np.array(own, dtype=np.int64) for name, own in columns.items()})


def _joined(parts: Sequence[Ints | Longs]) -> Ints:
    return np.concatenate([[], *parts]).astype(np.int32)


def build_tables(
    decisions: DecisionSpace, budget: Budget, planner: BlockPlanner, costs: ChangeCosts
) -> ProblemTables:
    """Return the tables of a night, with no ``fixed_usage`` yet."""
    night, zero = decisions.night, decisions.night.window.start
    both = Timetable.join([night.extended, night.neighbours])
    adjacent = [_adjacent_fixed_trips(decisions, both, line) for line in decisions.lines]
    options, copies = _list_headway_options(decisions)
    connections, departures = _list_connections(decisions)
    return ProblemTables(
        calls=_list_calls(decisions, both),
        trips=_list_trips(decisions, both),
        lines=_list_lines(decisions, planner, both, adjacent),
        headway_options=options,
        copies=copies,
        adjacent_fixed_trips=_joined(adjacent),
        pulse_calls=_list_pulse_calls(decisions),
        links=decisions.links.tables(),
        routes=_list_routes(decisions, planner),
        connections=connections,
        departures=departures,
        hold_limit=decisions.hold_limit,
        vehicles=planner.tables,
        caps=_list_caps(budget, costs),
        limits=budget.limits,
        fixed_usage=np.zeros_like(budget.limits),
        first_trip_shift_column=decisions.first_trip_shift_column,
        core_start=night.window.core.start - zero,
        core_end=night.window.core.end - zero,
    )


def _list_calls(decisions: DecisionSpace, both: Timetable) -> Records:
    published, zero = decisions.night.extended, decisions.night.window.start
    node = np.zeros(len(both.stop), dtype=np.int32)
    node[: len(published.stop)] = decisions.nodes.of(published, np.arange(len(published.stop)))
    can_board, can_alight = both.can_board.copy(), both.can_alight.copy()
    can_board[both.first_call[1:] - 1] = can_alight[both.first_call[:-1]] = False
    # Seated riders pass from a trip's last call to the next one's first, whatever they say.
    before, after = SeatRules(decisions.night.network).pairs(published)
    can_alight[both.first_call[before + 1] - 1] = can_board[both.first_call[after]] = True
    return records(
        node=node,
        arrival=both.arrival - zero,
        departure=both.departure - zero,
        can_board=can_board,
        can_alight=can_alight,
    )


def _list_trips(decisions: DecisionSpace, both: Timetable) -> Records:
    zero, settings = decisions.night.window.start, decisions.settings
    holding = (
        allowed_holding(both, settings.service) if settings.standards else np.full(len(both), FAR)
    )
    return records(
        max_holding=holding.astype(np.int32),
        first=both.first_call[:-1],
        last=both.first_call[1:] - 1,
        line=both.line,
        pattern=both.pattern,
        start=both.start - zero,
        end=both.end - zero,
        running_time=both.running_time,
        return_deadhead=return_deadhead_seconds(decisions.night.network.stops, both),
    )


def _list_pulse_calls(decisions: DecisionSpace) -> Records:
    timetable, calls = decisions.night.timetable, _joined(decisions.pulse_calls)
    ends = calls == timetable.first_call[timetable.trip[calls] + 1] - 1
    due = timetable.departure[calls] - decisions.night.window.start
    node = decisions.nodes.of(timetable, calls)
    return records(node=node, earliest=due - DUE_SECONDS * ends, latest=due)


def _list_routes(decisions: DecisionSpace, planner: BlockPlanner) -> Records:
    of_line = decisions.routes
    routes = np.unique(of_line)
    return records(
        group=planner.group[routes],
        first_line=np.searchsorted(of_line, routes),
        end_line=np.searchsorted(of_line, routes, side="right"),
    )


def _list_caps(budget: Budget, costs: ChangeCosts) -> Records:
    """Return the caps with no rate, then the columns that have a price."""
    prices = (
        (Cap(ALL_FLEETS, budget.priced.start, budget.priced.stop, ""), budget.rate),
        (Cap(ALL_FLEETS, REASSIGNED, REASSIGNED + 1, ""), costs.bus_change),
    )
    caps = [*((cap, 0.0) for cap in budget.caps), *(own for own in prices if own[1])]
    rows = table([cap[:3] for cap, _ in caps], ("row", "first", "end"))
    rate = np.array([own for _, own in caps], dtype=np.float64)
    return records(row=rows["row"], first=rows["first"], end=rows["end"], rate=rate)


def _adjacent_fixed_trips(decisions: DecisionSpace, both: Timetable, line: LineBounds) -> Longs:
    window = decisions.night.window
    near = (both.start > window.start - _ADJACENT_SECONDS) & (
        both.start < window.end + _ADJACENT_SECONDS
    )
    alike = (both.line == line.line) & np.isin(both.pattern, both.pattern[line.trips])
    return np.flatnonzero(near & alike & ~both.starts_in(window))


def _max_running_time_gap(both: Timetable, trips: Longs) -> int:
    """Return the most seconds that one of these trips gains on another of its stop pattern."""
    most = 0
    for pattern in np.unique(both.pattern[trips]):
        alike = both.take(trips[both.pattern[trips] == pattern])
        for times in alike.arrival, alike.departure:
            elapsed = times.reshape(len(alike), -1) - alike.start[:, None]
            most = max(most, int(np.ptp(elapsed, axis=0).max()))
    return most


def _list_lines(
    decisions: DecisionSpace, planner: BlockPlanner, both: Timetable, adjacent: list[Longs]
) -> Records:
    zero, network = decisions.night.window.start, decisions.night.network
    lines, options, settings = decisions.lines, decisions.headway_options, decisions.settings
    first_option, first_adjacent, first_pulse_call = (
        offsets(np.array([len(own) for own in ranges]))
        for ranges in (options, adjacent, decisions.pulse_calls)
    )
    trips = (np.append(line.trips, own) for line, own in zip(lines, adjacent, strict=True))
    pulses = zip(lines, decisions.pulse_calls, strict=True)
    return _whole_numbers(
        line=decisions.movable,
        route=np.unique(decisions.routes, return_inverse=True)[1],
        group=planner.group[network.line_route[decisions.movable]],
        first_option=first_option[:-1],
        options=np.diff(first_option),
        max_trips=decisions.max_trips,
        first_node=decisions.nodes.first[decisions.movable],
        first_adjacent=first_adjacent[:-1],
        end_adjacent=first_adjacent[1:],
        first_pulse_call=first_pulse_call[:-1],
        end_pulse_call=first_pulse_call[1:],
        published_trips=[len(line.trips) for line in lines],
        pulses_per_trip=[line.pulses_per_trip(calls, settings) for line, calls in pulses],
        varies_trips=[any(option.changes_at for option in own) for own in options],
        max_running_time_gap=[_max_running_time_gap(both, own) for own in trips],
        max_offset=[line.max_offset for line in lines],
        may_cut_service=[line.may_cut_service(settings) for line in lines],
        may_bunch=[line.has_prescribed_headway(settings) for line in lines],
        has_max_shift=[line.rule.max_shift is not None for line in lines],
        needs_new_headway=[not line.keeps_headway_rule for line in lines],
        first_from=[line.span[0] - zero for line in lines],
        first_until=[line.span[1] - zero for line in lines],
    )


def _list_headway_options(decisions: DecisionSpace) -> tuple[Records, Records]:
    zero = decisions.night.window.start
    owned = zip(decisions.lines, decisions.headway_options, strict=True)
    every = [(line, option) for line, own in owned for option in own]
    options = [option for _, option in every]
    rows = _whole_numbers(
        period=[max(1, round((option.headway or line.headway) / 60)) for line, option in every],
        phase=[option.phase for option in options],
        lowest=[option.lowest for option in options],
        highest=[option.highest for option in options],
        trips=[option.trips for option in options],
        first_copy=offsets(np.array([option.source.size for option in options]))[:-1],
        last_from=[line.last_start(option.headway)[0] - zero for line, option in every],
        last_until=[line.last_start(option.headway)[1] - zero for line, option in every],
        first_even=[option.even.start for option in options],
        end_even=[option.even.stop for option in options],
        changes_at=[option.changes_at for option in options],
    )
    source = [np.where(o.allowed[:, None], o.source, NOT_ALLOWED).ravel() for o in options]
    shift = [option.shift.ravel() for option in options]
    return rows, records(source=_joined(source), shift=_joined(shift))


def _list_connections(decisions: DecisionSpace) -> tuple[Records, Records]:
    """Return the required connections and their departures.

    A call is given as its trip and node, and its movable line and slot there or else ``FIXED``.
    """
    timetable = decisions.night.timetable
    slots = {
        trip: (index, slot)
        for index, line in enumerate(decisions.lines)
        for slot, trip in enumerate(line.trips.tolist())
    }

    def locate(call: int) -> tuple[int, int, int, int]:
        trip, node = int(timetable.trip[call]), decisions.nodes.of(timetable, np.array([call]))
        return trip, int(node[0]), *slots.get(trip, (FIXED, FIXED))

    def every_trip(call: int) -> Iterator[tuple[int, int, int, int]]:
        trip, node, _, _ = locate(call)
        line = int(timetable.line[trip])
        for other in np.flatnonzero(timetable.line == line).tolist():
            if other not in slots:
                yield other, node, FIXED, FIXED
        if line in decisions.movable:
            index = decisions.movable.index(line)
            yield from ((trip, node, index, slot) for slot in range(decisions.max_trips[index]))

    arrivals, departures = [], list[tuple[int, ...]]()
    for connection in decisions.connections:
        first = len(departures)
        for call, gap in connection.departures:
            calls = every_trip(call) if connection.any_trip else [locate(call)]
            departures += [(*own, gap) for own in calls]
        arrivals.append(
            (*locate(connection.arrival), first, len(departures), connection.longest_wait)
        )
    names = "trip", "node", "line", "slot"
    return (
        table(arrivals, (*names, "first", "end", "longest_wait")),
        table(departures, (*names, "gap")),
    )
