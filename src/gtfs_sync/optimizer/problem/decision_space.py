"""All the plans that a night allows, and how one of them is written down.

A plan is a matrix of *genes* with a row for each movable line: the index of its spacing, its
offset, its holding at each of its nodes, and then each trip's own shift, all in minutes. All
zeros is the published timetable.
"""

from functools import cached_property

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.line_stops import Nodes
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Hold, LinePlan, Plan, PlannedTrip
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.headway_options import PaperLine, PublishedLine
from gtfs_sync.optimizer.problem.movable import find_stops, reasons_to_stay, route_rules
from gtfs_sync.optimizer.problem.required_connections import find_promises

SPACING, OFFSET, HOLDS = range(3)
LONGEST_HOLD = 5


class Freedom:
    """The movable lines of a night, sorted by route, and the choices of each.

    Attributes
    ----------
    hold_limit
        The most minutes of holding at each node.
    nudges
        The first gene that shifts a single trip.
    """

    def __init__(self, night: Night, settings: Settings) -> None:
        self.night, self.settings = night, settings
        network = night.network
        self.nodes = Nodes(night.extended, len(network.lines))
        self.promises = find_promises(night, settings)
        rules = route_rules(network, settings)
        self.lines: list[PublishedLine] = []
        bounded = PaperLine if settings.bounds == "paper" else PublishedLine
        for line, reason in reasons_to_stay(night, settings).items():
            rule = rules.get(network.lines[line].route)
            if reason is None:
                self.lines.append(bounded(night, line, rule))
            elif rule and not PublishedLine(night, line, rule).keeps_headway_rule:
                raise GtfsSyncError(
                    f"route {rule.route} is outside its headway range on {night.date} "
                    f"but cannot move: {reason}"
                )
        self.lines.sort(key=lambda published: network.line_route[published.line])
        self.spacings = [
            published.spacings(settings, respace=published.line not in self._promised_lines)
            for published in self.lines
        ]
        self.hold_limit = self._limit_holding()
        self.nudges = HOLDS + int(np.diff(self.nodes.first)[self.movable].max(initial=0))
        self.room = np.array(
            [max(s.source.shape[1] for s in spacings) for spacings in self.spacings], dtype=np.int32
        )

    @property
    def movable(self) -> list[int]:
        """The network's index of each movable line."""
        return [published.line for published in self.lines]

    @property
    def promised_calls(self) -> list[int]:
        """The published calls at both ends of every promise."""
        return [c for p in self.promises for c in (p.arrival, *(call for call, _ in p.departures))]

    def longest_hold(self, index: int, spacing: int) -> int:
        """Return the most minutes that a movable line may hold at a stop, given its spacing."""
        if self.settings.bounds != "paper":
            return LONGEST_HOLD
        return (self.spacings[index][spacing].headway or self.lines[index].headway) // 60

    def published(self) -> Ints:
        """Return the genes of the published timetable."""
        return np.zeros((len(self.lines), self.nudges + self.room.max(initial=0)), dtype=np.int32)

    def plan(self, genes: Ints) -> Plan:
        """Return the plan that these genes describe."""
        plans = (self.line_plan(i, row) for i, row in enumerate(genes) if row.any())
        return Plan(tuple(plan for plan in plans if self._changes_something(plan)))

    def line_plan(self, index: int, genes: Ints) -> LinePlan:
        """Return the plan of the ``index``-th movable line from its row of genes."""
        line, spacing = self.lines[index], self.spacings[index][genes[SPACING]]
        row = genes[OFFSET] - spacing.lowest
        source = spacing.source[row]
        shift = spacing.shift[row] + 60 * genes[self.nudges :][: len(source)]
        itself = {int(source[i]): i for i in np.argsort(-np.abs(shift), kind="stable").tolist()}
        trips = tuple(
            PlannedTrip(trip, seconds, added=itself[trip] != i)
            for i, (trip, seconds) in enumerate(zip(source.tolist(), shift.tolist(), strict=True))
        )
        minutes, first_node = genes[HOLDS : self.nudges], self.nodes.first[line.line]
        holds = tuple(
            Hold(int(self.nodes.stop[node]), 60 * int(held), int(self.nodes.visit[node]))
            for node, held in enumerate(minutes.tolist(), first_node)
            if held
        )
        starts = self.night.timetable.start
        offset = int((starts[source] + shift).min() - starts[line.trips].min())
        return LinePlan(line.line, trips, holds, spacing.headway, offset)

    def nearest(self, plan: Plan) -> Ints:
        """Return the genes nearest to a plan made for another night of the same network."""
        genes = self.published()
        for wanted in plan.lines:
            if wanted.line not in self.movable:
                continue
            index = self.movable.index(wanted.line)
            alike = [
                (abs(spacing.source.shape[1] - len(wanted.trips)), choice)
                for choice, spacing in enumerate(self.spacings[index])
                if spacing.headway == wanted.headway
            ]
            if not alike:
                continue
            choice = min(alike)[1]
            spacing, first_node = self.spacings[index][choice], self.nodes.first[wanted.line]
            offsets = spacing.lowest + np.flatnonzero(spacing.allowed)
            genes[index, :HOLDS] = choice, offsets[np.abs(60 * offsets - wanted.offset).argmin()]
            held = {(hold.stop, hold.visit): hold.seconds // 60 for hold in wanted.holds}
            for node in range(first_node, self.nodes.first[wanted.line + 1]):
                minutes = held.get((self.nodes.stop[node], self.nodes.visit[node]), 0)
                genes[index, HOLDS + node - first_node] = min(minutes, self.hold_limit[node])
        return genes

    def _changes_something(self, plan: LinePlan) -> bool:
        today = self.lines[self.movable.index(plan.line)].trips
        moved = any(trip.shift or trip.added for trip in plan.trips)
        return bool(moved or plan.holds or len(plan.trips) != len(today))

    @cached_property
    def _promised_lines(self) -> set[int]:
        """Lines with a particular trip in a promise: new spacings would lose track of it."""
        timetable = self.night.timetable
        calls = [promise.arrival for promise in self.promises]
        calls += [c for p in self.promises if not p.any_trip for c, _ in p.departures]
        trips = timetable.trip[calls]
        return set(timetable.line[trips[timetable.starts_in(self.night.window)[trips]]].tolist())

    def _limit_holding(self) -> Ints:
        settings, stops = self.settings, self.night.network.stops
        banned = find_stops(stops, settings.never_hold_at)
        both = set(settings.hold_at or ()) & set(settings.never_hold_at)
        if both:
            raise GtfsSyncError(f"holding is both allowed and banned at {', '.join(sorted(both))}")
        timetable = self.night.timetable
        on_the_way = timetable.starts_in(self.night.window)[timetable.trip]
        on_the_way[timetable.first_call[:-1]] = on_the_way[timetable.first_call[1:] - 1] = False
        allowed = np.zeros(len(self.nodes), dtype=bool)
        allowed[self.nodes.of(timetable, np.flatnonzero(on_the_way))] = settings.holding
        allowed &= ~np.isin(self.nodes.stop, banned)
        if settings.hold_at is not None:
            allowed &= np.isin(self.nodes.stop, find_stops(stops, settings.hold_at))
        # One limit serves all of a line's spacings, so it is the least of theirs.
        longest = np.full(len(self.night.network.lines), LONGEST_HOLD)
        for index, (line, spacings) in enumerate(zip(self.movable, self.spacings, strict=True)):
            longest[line] = min(self.longest_hold(index, s) for s in range(len(spacings)))
        return np.where(allowed, longest[self.nodes.line], 0).astype(np.int32)
