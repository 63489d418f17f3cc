"""A loaded night's routes, lines and hubs under some changes, with no feed written or read."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gtfs_sync.analysis.diff.lines import ADDED, HoldChange, LineChange
from gtfs_sync.analysis.hubs import Hub, find_hubs
from gtfs_sync.analysis.line_summary import LineSummary, name_line, place_name
from gtfs_sync.analysis.line_wording import route_order
from gtfs_sync.analysis.pairs import OdCosts, compare_pairs
from gtfs_sync.analysis.resources import own_routes
from gtfs_sync.analysis.timelines import Timeline, timeline_of
from gtfs_sync.analysis.transfers import TransferAnalysis
from gtfs_sync.api.loaded_night import ScoredChanges
from gtfs_sync.changes.names import Names
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.standards import Standard
from gtfs_sync.model.changes import Change
from gtfs_sync.model.network import Route
from gtfs_sync.model.plan import LinePlan
from gtfs_sync.optimizer.limits.standards import plan_standards

_MOST_HUBS = 12


@dataclass(frozen=True)
class NightRoute:
    """A route as riders know it, with its ``lines`` that have a trip in the window.

    Attributes
    ----------
    called, locked_as
        What names it in a change, and in the setting ``lock``.
    runs_throughout
        False for one that only ends its evening or begins its morning in the window.
    """

    route: Route
    called: str
    locked_as: str
    lines: tuple[int, ...]
    runs_throughout: bool


class NightView:
    """What a planner looks at to judge some changes. Each part is worked out when asked for."""

    def __init__(self, scored: ScoredChanges) -> None:
        self.scored, scorer = scored, scored.outcome.scorer
        self.night, self.names, self._today = scorer.night, scorer.names, scorer.problem.published
        self._planned = {own.line: own for own in scored.outcome.plan.lines}

    @cached_property
    def routes(self) -> list[NightRoute]:
        """The feed's own routes, in the order of their names."""
        network, lines = self.night.network, defaultdict(list)
        for line in sorted(self.names.trips, key=lambda own: network.lines[own].direction):
            if not (route := network.route_of(line)).feed:
                lines[route.key].append(line)
        throughout, found = own_routes([self.night]), []
        for own in lines.values():
            route = network.route_of(own[0])
            called = _called(self.names, route, own)
            locked_as = route.short_name if called == route.short_name else route.id
            runs = any(network.route_of(line).id in throughout for line in own)
            found.append(NightRoute(route, called, locked_as, tuple(own), runs))
        return sorted(found, key=lambda own: route_order(own.route.name))

    def line_change(self, line: int) -> LineChange:
        """Return a line as published and as planned. An added trip has its model's identity."""
        night, plan = self.night, self._planned.get(line) or self.names.published[line]
        published = night.timetable
        trips = sorted(plan.trips, key=lambda own: published.start[own.source] + own.shift)
        timetable = replace(plan, trips=tuple(trips)).timetable(published)
        block = [self._moved.get(t.source, b) for t, b in zip(trips, timetable.block, strict=True)]
        timetable = replace(
            timetable,
            identity=published.identity[[own.source for own in trips]],
            block=timetable.block if line in self._planned else np.array(block, dtype=np.int32),
        )
        before, after = (LineSummary.of(o, line) for o in (night, night.with_timetable(timetable)))
        position = {trip: index for index, trip in enumerate(self.names.trips[line])}
        origin = np.array([ADDED if own.added else position[own.source] for own in trips])
        identical = tuple(
            not (own.added or own.shift or plan.holding(published, own.source).any())
            for own in trips
        )
        name = name_line(night, line)
        return LineChange(name, before, after, origin, identical, _holds(plan, after))

    def holding_places(self, line: int) -> list[str]:
        """Return the names of the stops between a line's terminals, in the order of its trips."""
        timetable, stops = self.night.timetable, self.night.network.stops
        trips = {int(timetable.pattern[trip]): trip for trip in self.names.trips[line]}.values()
        passed = (stop for trip in trips for stop in timetable.stop[timetable.calls(trip)][1:-1])
        return list(dict.fromkeys(place_name(stops, stop) for stop in passed))

    @cached_property
    def pairs(self) -> OdCosts:
        """What the riders of each pair of places pay before and after, with buses on time."""
        journeys = self._today.journeys, self.scored.outcome.evaluation.journeys
        return compare_pairs(self.night.network.stops, *journeys)

    @cached_property
    def standards(self) -> tuple[Standard, ...]:
        """The service standards, with the worst values under the changes."""
        outcome = self.scored.outcome
        return plan_standards(outcome.scorer.problem, outcome.plan, outcome.evaluation)

    @cached_property
    def hubs(self) -> list[Hub]:
        """The places where most riders change, before and after."""
        return find_hubs(self._sides, _MOST_HUBS)

    def timeline(self, hub: Hub) -> Timeline:
        """Return the busiest connections of one of the ``hubs``."""
        return timeline_of(hub, self._sides)

    @cached_property
    def _moved(self) -> dict[int, int]:
        return dict(self.scored.outcome.plan.reassigned)

    @cached_property
    def _sides(self) -> list[TransferAnalysis]:
        both = self._today.journeys, self.scored.outcome.evaluation.journeys
        return [TransferAnalysis(self.night.with_timetable(own.timetable), own) for own in both]


def _called(names: Names, route: Route, lines: list[int]) -> str:
    """Return a route's name, or its id where another route has that name too."""
    try:
        found = names.lines_of_route(Change("", route.name, ""))
    except GtfsSyncError:
        return route.id
    return route.name if set(found) == set(lines) else route.id


def _holds(plan: LinePlan, after: LineSummary) -> tuple[HoldChange, ...]:
    trips, stops = after.trips, after.stops
    between = np.ones(len(trips.stop), dtype=bool)
    between[trips.first_call[:-1]] = between[trips.first_call[1:] - 1] = False
    return tuple(
        HoldChange(stops.ids[hold.stop], stops.names[hold.stop], hold.seconds, tuple(calls))
        for hold in plan.holds
        if (
            calls := np.flatnonzero(
                between & (trips.stop == hold.stop) & (trips.visit == hold.visit)
            ).tolist()
        )
    )
