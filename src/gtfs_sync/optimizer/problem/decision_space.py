"""The decision variables of a night with their ranges, and the plan that each solution gives."""

from functools import cached_property

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.standards import nearly_there
from gtfs_sync.model.arrays import Flags, Ints, Longs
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

    Parameters
    ----------
    chosen
        If there are any, only these routes are movable.
    start
        The plan that a method sets out from.
    given
        The network's lines that keep their times of that plan, unless a repair puts them back.

    Attributes
    ----------
    lines, routes
        For each movable line: its bounds, and its ``main_routes``.
    connections
        The connections that every plan must keep.
    pulse_calls
        For each movable line, the published calls at which it must keep a pulse.
    """

    def __init__(
        self,
        night: Night,
        settings: Settings,
        chosen: RouteKeys | None = None,
        start: Plan | None = None,
        given: frozenset[int] = frozenset(),
    ) -> None:
        self.night, self.settings, self.start, self.given = night, settings, start or Plan(), given
        network = night.network
        self.connections = find_required_connections(night, settings)
        rules = route_rules(network, settings)
        self.lines: list[LineBounds] = []
        bounded = PaperLineBounds if settings.bounds == "paper" else LineBounds
        for line, reason in fixed_reasons(night, settings, chosen).items():
            rule = rules.get(network.lines[line].route)
            if reason is None:
                self.lines.append(bounded(night, line, rule, settings.cuts_service))
            elif rule and not LineBounds(night, line, rule).keeps_headway_rule:
                raise GtfsSyncError(
                    f"route {rule.route} is outside its headway range on {night.date} "
                    f"but cannot move: {reason}"
                )
        main = main_routes(network, self.movable)
        self.lines.sort(key=lambda own: (main[own.line], network.line_route[own.line]))
        self.routes = np.array([main[line] for line in self.movable], dtype=np.int32)
        self.pulse_calls = pulse_calls(night, settings, self.lines, self.connections)

    @cached_property
    def nodes(self) -> LineStops:
        """The stops of every line."""
        return LineStops(self.night.extended, len(self.night.network.lines))

    @cached_property
    def links(self) -> StopLinks:
        """What the service standards ask of the movable lines' stop-to-stop links."""
        return StopLinks(self.night, self.movable, self.settings)

    @cached_property
    def headway_options(self) -> list[list[HeadwayOption]]:
        """Each movable line's options: the published one first, with that of ``start``."""
        starting, found = {own.line: own for own in self.start.lines}, []
        for own in self.lines:
            may_change = not (self.settings.keep_blocks or own.line in self._lines_with_named_trips)
            options = HeadwayOptions(own, self.settings, self.links).find(
                change_headway=may_change and own.line not in self.given
            )
            if may_change and (plan := starting.get(own.line)) and not _timing(options, plan):
                options.append(HeadwayOption.of_plan(plan, options[0].phase))
            found.append(options)
        return found

    @cached_property
    def first_trip_shift_column(self) -> int:
        """Where a solution's holds end and its trip shifts begin."""
        return HOLDS + int(np.diff(self.nodes.first)[self.movable].max(initial=0))

    @cached_property
    def free(self) -> Flags:
        """Which movable lines a method may retime: those whose times are not given."""
        return ~np.isin(self.movable, list(self.given))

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

    def has_single_trips(self, index: int) -> bool:
        """Return whether some trip of a movable line may be shifted on its own."""
        return any(len(option.even) < option.trips for option in self.headway_options[index])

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

    def encode(self, plan: Plan) -> Solution:
        """Return the solution that gives a plan, less the lines and holds that it cannot have."""
        solution, nodes, movable = self.published(), self.nodes, self.movable
        for wanted in (own for own in plan.lines if own.line in movable):
            index = movable.index(wanted.line)
            if (timing := _timing(self.headway_options[index], wanted)) is None:
                continue
            solution.headway_option[index], solution.offset[index], shifts = timing
            solution.trip_shifts[index, : len(shifts)] = shifts
            held = {(hold.stop, hold.visit): hold.seconds // 60 for hold in wanted.holds}
            for column, node in enumerate(range(*nodes.first[wanted.line : wanted.line + 2])):
                minutes = held.get((nodes.stop[node], nodes.visit[node]), 0)
                solution.holds[index, column] = min(minutes, self.hold_limit[node])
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

    @cached_property
    def hold_limit(self) -> Ints:
        """The most minutes of holding at each node."""
        timetable = self.night.timetable
        on_the_way = timetable.starts_in(self.night.window)[timetable.trip]
        on_the_way[timetable.first_call[:-1]] = on_the_way[timetable.first_call[1:] - 1] = False
        allowed = np.zeros(len(self.nodes), dtype=bool)
        allowed[self.nodes.of(timetable, np.flatnonzero(on_the_way))] = True
        allowed &= holding_stops(self.night.network.stops, self.settings)[self.nodes.stop]
        late = on_the_way & nearly_there(timetable, self.settings.service) & self.settings.standards
        allowed[self.nodes.of(timetable, np.flatnonzero(late))] = False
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


def _timing(options: list[HeadwayOption], wanted: LinePlan) -> tuple[int, int, list[int]] | None:
    """Return the option, offset and trip shifts that give these trips, with the fewest shifts."""
    source, shift = np.array([(trip.source, trip.shift) for trip in wanted.trips]).T
    ways = []
    for index, option in enumerate(options):
        if option.headway == wanted.headway and option.trips == len(source):
            minutes, seconds = np.divmod(shift - option.shift, 60)
            fits = option.allowed & (option.source == source).all(axis=1) & ~seconds.any(axis=1)
            # The published option can be had in no other way, even where its spacing changes.
            fits &= ~minutes[:, option.even].any(axis=1) | (index == 0)
            rows = np.flatnonzero(fits).tolist()
            ways += [(index, option.lowest + row, minutes[row].tolist()) for row in rows]
    return min(ways, key=lambda way: np.count_nonzero(way[2]), default=None)
