"""The decision variables of a night with their ranges, and the plan that each solution gives."""

from functools import cached_property

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.arrays import Ints, Longs
from gtfs_sync.model.line_stops import LineStops
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Hold, LinePlan, Plan, PlannedTrip
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.headway_options import HeadwayOption, HeadwayOptions
from gtfs_sync.optimizer.problem.line_bounds import LineBounds, PaperLineBounds
from gtfs_sync.optimizer.problem.movable import (
    RouteKeys,
    fixed_reasons,
    holding_stops,
    main_routes,
    route_rules,
)
from gtfs_sync.optimizer.problem.pulse_calls import pulse_calls
from gtfs_sync.optimizer.problem.required_connections import find_required_connections
from gtfs_sync.optimizer.problem.solution import HOLDS, Solution
from gtfs_sync.optimizer.problem.stop_links import StopLinks

LONGEST_HOLD = 5
"""Minutes at one stop."""


class DecisionSpace:
    """The movable lines of a night, sorted by route, and what each may take.

    If some routes are ``chosen``, only theirs are movable.

    Attributes
    ----------
    lines, headway_options
        For each movable line: its bounds, and its options, the published one first.
    routes
        The ``main_routes`` of those lines.
    links
        What the service standards ask of their stop-to-stop links.
    connections
        The connections that every plan must keep.
    pulse_calls
        For each movable line, the published calls at which it must keep a pulse.
    nodes, hold_limit
        The stops of every line, and the most minutes of holding at each.
    first_trip_shift_column
        Where a solution's holds end and its trip shifts begin.
    """

    def __init__(self, night: Night, settings: Settings, chosen: RouteKeys | None = None) -> None:
        self.night, self.settings = night, settings
        network = night.network
        self.nodes = LineStops(night.extended, len(network.lines))
        self.connections = find_required_connections(night, settings)
        rules = route_rules(network, settings)
        self.lines: list[LineBounds] = []
        bounded = PaperLineBounds if settings.bounds == "paper" else LineBounds
        for line, reason in fixed_reasons(night, settings, chosen).items():
            rule = rules.get(network.lines[line].route)
            if reason is None:
                self.lines.append(bounded(night, line, rule, settings.fewer_buses))
            elif rule and not LineBounds(night, line, rule).keeps_headway_rule:
                raise GtfsSyncError(
                    f"route {rule.route} is outside its headway range on {night.date} "
                    f"but cannot move: {reason}"
                )
        main = main_routes(network, self.movable)
        self.lines.sort(key=lambda own: (main[own.line], network.line_route[own.line]))
        self.routes = np.array([main[line] for line in self.movable], dtype=np.int32)
        self.links = StopLinks(night, self.movable, settings)
        self.headway_options = [
            HeadwayOptions(own, settings, self.links).find(
                change_headway=own.line not in self._lines_with_named_trips
            )
            for own in self.lines
        ]
        self.pulse_calls = pulse_calls(night, settings, self.lines, self.connections)
        self.hold_limit = self._limit_holding()
        self.first_trip_shift_column = HOLDS + int(
            np.diff(self.nodes.first)[self.movable].max(initial=0)
        )

    @cached_property
    def max_trips(self) -> Ints:
        """The most trips that any option of each movable line has."""
        most = [max(option.trips for option in own) for own in self.headway_options]
        return np.array(most, dtype=np.int32)

    @property
    def movable(self) -> list[int]:
        """The network's index of each movable line."""
        return [published.line for published in self.lines]

    @property
    def connection_calls(self) -> list[int]:
        """The published calls at both ends of every required connection."""
        return [
            c for p in self.connections for c in (p.arrival, *(call for call, _ in p.departures))
        ]

    def keeps_trips(self, index: int) -> bool:
        """Return whether a movable line keeps its headway, as something needs one of its trips."""
        return self.lines[index].line in self._lines_with_named_trips

    def restrict(self, index: int, options: list[HeadwayOption], holding: bool = True) -> None:
        """Give a movable line other options, or no ``holding``, before a problem is built."""
        vars(self).pop("max_trips", None)
        self.headway_options[index], line = options, self.lines[index].line
        self.hold_limit[self.nodes.first[line] : self.nodes.first[line + 1]] *= holding

    def has_single_trips(self, index: int) -> bool:
        """Return whether some trip of a movable line may be shifted on its own."""
        return any(len(option.even) < option.trips for option in self.headway_options[index])

    def cut_lines(self, solution: Solution) -> list[int]:
        """Return the network's lines that take a new headway on request, whatever the standards."""
        new = (self.lines[index] for index in np.flatnonzero(solution.headway_option))
        return [own.line for own in new if own.may_cut_service(self.settings)]

    def longest_hold(self, index: int, option: int) -> int:
        """Return the most minutes that a movable line may hold at a stop under a headway option."""
        if self.settings.bounds != "paper":
            return LONGEST_HOLD
        return (self.headway_options[index][option].headway or self.lines[index].headway) // 60

    def published(self) -> Solution:
        """Return the solution that leaves the timetable as published."""
        columns = self.first_trip_shift_column + self.max_trips.max(initial=0)
        matrix = np.zeros((len(self.lines), columns), dtype=np.int32)
        return Solution(matrix, self.first_trip_shift_column)

    def plan(self, solution: Solution) -> Plan:
        """Return the plan that a solution describes."""
        plans = (self.line_plan(solution, i) for i in np.flatnonzero(solution.changed).tolist())
        return Plan(tuple(plan for plan in plans if self._changes_something(plan)))

    def line_plan(self, solution: Solution, index: int) -> LinePlan:
        """Return the plan of the ``index``-th movable line."""
        line, option = self.lines[index], self.headway_option(solution, index)
        row = solution.offset[index] - option.lowest
        source = option.source[row]
        shift = option.shift[row] + 60 * solution.trip_shifts[index, : len(source)]
        itself = {int(source[i]): i for i in np.argsort(-np.abs(shift), kind="stable").tolist()}
        trips = tuple(
            PlannedTrip(trip, seconds, added=itself[trip] != i)
            for i, (trip, seconds) in enumerate(zip(source.tolist(), shift.tolist(), strict=True))
        )
        holds = tuple(
            Hold(int(self.nodes.stop[node]), 60 * int(held), int(self.nodes.visit[node]))
            for node, held in enumerate(solution.holds[index].tolist(), self.nodes.first[line.line])
            if held
        )
        starts = self.night.timetable.start
        offset = int((starts[source] + shift).min() - starts[line.trips].min())
        return LinePlan(line.line, trips, holds, option.headway, offset)

    def headway_option(self, solution: Solution, index: int) -> HeadwayOption:
        """Return the option that a solution gives the ``index``-th movable line."""
        return self.headway_options[index][int(solution.headway_option[index])]

    def encode(self, plan: Plan, *, exact: bool = True) -> Solution:
        """Return the solution that gives a plan.

        Without ``exact``, the plan may be that of another night of the same network. The solution
        then has the nearest timing and holds that this night allows.
        """
        solution, nodes = self.published(), self.nodes
        for wanted in plan.lines:
            if wanted.line not in self.movable:
                continue
            index = self.movable.index(wanted.line)
            timing = (_exact_timing if exact else _nearest_timing)(
                self.headway_options[index], wanted
            )
            if timing is None:
                continue
            solution.headway_option[index], solution.offset[index], shifts = timing
            solution.trip_shifts[index, : len(shifts)] = shifts
            held = {(hold.stop, hold.visit): hold.seconds // 60 for hold in wanted.holds}
            for column, node in enumerate(range(*nodes.first[wanted.line : wanted.line + 2])):
                minutes = held.get((nodes.stop[node], nodes.visit[node]), 0)
                solution.holds[index, column] = (
                    minutes if exact else min(minutes, self.hold_limit[node])
                )
        return solution

    def _changes_something(self, plan: LinePlan) -> bool:
        today = self.lines[self.movable.index(plan.line)].trips
        moved = any(trip.shift or trip.added for trip in plan.trips)
        return bool(moved or plan.holds or len(plan.trips) != len(today))

    @cached_property
    def _lines_with_named_trips(self) -> set[int]:
        """Lines with a trip that a connection or a deadhead needs. A new headway would lose it."""
        timetable, network = self.night.timetable, self.night.network
        calls = [connection.arrival for connection in self.connections]
        calls += [c for p in self.connections if not p.any_trip for c, _ in p.departures]
        needed = np.isin(timetable.identity, [*network.after_deadhead, *network.before_deadhead])
        needed[timetable.trip[calls]] = True
        return set(timetable.line[needed & timetable.starts_in(self.night.window)].tolist())

    def _limit_holding(self) -> Ints:
        timetable = self.night.timetable
        on_the_way = timetable.starts_in(self.night.window)[timetable.trip]
        on_the_way[timetable.first_call[:-1]] = on_the_way[timetable.first_call[1:] - 1] = False
        allowed = np.zeros(len(self.nodes), dtype=bool)
        allowed[self.nodes.of(timetable, np.flatnonzero(on_the_way))] = True
        allowed &= holding_stops(self.night.network.stops, self.settings)[self.nodes.stop]
        for own in self.lines if self.settings.standards and not self.settings.uneven else ():
            allowed[self._unevening_nodes(own)] = False
        # One limit serves all of a line's headway options, so it is the least of theirs.
        longest = np.full(len(self.night.network.lines), LONGEST_HOLD)
        for index, line in enumerate(self.movable):
            options = range(len(self.headway_options[index]))
            longest[line] = min(self.longest_hold(index, option) for option in options)
        return np.where(allowed, longest[self.nodes.line], 0).astype(np.int32)

    def _unevening_nodes(self, line: LineBounds) -> Longs:
        """Return where a hold would delay only some of an even line's trips at its reference stop.

        That is on a branch before the trunk, or where some of its trips start.
        """
        trips = self.night.timetable.take(line.trips)
        before = trips.departure <= line.passing[trips.trip]
        before[trips.first_call[:-1]] = False
        nodes, held = np.unique(self.nodes.of(trips, np.flatnonzero(before)), return_counts=True)
        return np.asarray(nodes[(held < len(trips)) & bool(line.core)], dtype=np.int64)


def _exact_timing(options: list[HeadwayOption], wanted: LinePlan) -> tuple[int, int, list[int]]:
    """Return the option, offset and trip shifts that give these trips, with the fewest shifts."""
    source, shift = np.array([(trip.source, trip.shift) for trip in wanted.trips]).T
    ways = [
        (index, option.lowest + row, ((shift - option.shift[row]) // 60).tolist())
        for index, option in enumerate(options)
        if option.headway == wanted.headway and option.trips == len(source)
        for row in np.flatnonzero(option.allowed & (option.source == source).all(axis=1)).tolist()
        if not ((shift - option.shift[row]) % 60).any()
    ]
    return min(ways, key=lambda way: np.count_nonzero(way[2]))


def _nearest_timing(
    options: list[HeadwayOption], wanted: LinePlan
) -> tuple[int, int, list[int]] | None:
    """Return the nearest timing with the same headway and about as many trips, if there is one."""
    if same := _same_shifts(options, wanted):
        return same
    misses = {
        index: abs(option.trips - len(wanted.trips))
        for index, option in enumerate(options)
        if option.headway == wanted.headway
    }
    index = min(misses, key=misses.__getitem__, default=None)
    if index is None or (index and misses[index] > 1):
        return None
    offsets = options[index].offsets
    return index, int(offsets[np.abs(60 * offsets - wanted.offset).argmin()]), []


def _same_shifts(
    options: list[HeadwayOption], wanted: LinePlan
) -> tuple[int, int, list[int]] | None:
    """Return a timing that moves each trip in turn as far as the plan does, if there is one."""
    source, shift = np.array([(trip.source, trip.shift) for trip in wanted.trips]).T
    ways = []
    for index, option in enumerate(options):
        if option.headway == wanted.headway and option.trips == len(shift):
            minutes = (shift - option.shift) // 60
            fits = option.allowed & ~minutes[:, option.even].any(axis=1)
            for row in np.flatnonzero(fits).tolist():
                rank = (option.source[row] != source).any(), np.count_nonzero(minutes[row])
                ways.append((rank, (index, option.lowest + row, minutes[row].tolist())))
    return min(ways)[1] if ways else None
