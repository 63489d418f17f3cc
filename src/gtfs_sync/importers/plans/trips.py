"""Finding the trips and holds of a route's section in a night, whatever their ids are now."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Hold, LinePlan, PlannedTrip
from gtfs_sync.model.stored_plan import StoredHold, StoredLine, StoredRoute, StoredTrip
from gtfs_sync.model.window import exact_clock
from gtfs_sync.model.wording import suggest


class Mismatch(NamedTuple):
    """Something on a ``line`` of a plan file that does not fit the feed.

    It is ``harmless`` if it is no mistake even on the feed that the plan was made for.
    """

    line: int
    route: str
    cause: str
    harmless: bool = False


def stop_name(night: Night, stop: int) -> str:
    """Return a stop's name as a plan file has it."""
    stops = night.network.stops
    return stops.names[stop].strip() or stops.ids[stop]


def terminals(night: Night, trip: int) -> tuple[str, str]:
    """Return the names of a trip's first and last stop."""
    stops = night.timetable.stop[night.timetable.calls(trip)]
    return stop_name(night, stops[0]), stop_name(night, stops[-1])


def window_trips(night: Night) -> dict[int, list[int]]:
    """Return each line's trips that start in the window."""
    trips = defaultdict(list)
    for trip in np.flatnonzero(night.timetable.starts_in(night.window)).tolist():
        trips[int(night.timetable.line[trip])].append(trip)
    return dict(trips)


@dataclass
class RouteMatch:
    """A route's section set against one night.

    Attributes
    ----------
    rows
        The line of the file behind each trip of each of the ``lines``.
    conflicts
        What the section asks that no feed could give.
    found, named
        How many published trips the night has, of those that the section names.
    """

    lines: list[LinePlan] = field(default_factory=list)
    rows: dict[int, list[int]] = field(default_factory=dict)
    mismatches: list[Mismatch] = field(default_factory=list)
    conflicts: list[Mismatch] = field(default_factory=list)
    found: int = 0
    named: int = 0


class RouteMatcher:
    """Matches route sections with the trips that start in a night's window."""

    def __init__(self, night: Night) -> None:
        self._night, self._trips = night, window_trips(night)

    def match(self, section: StoredRoute) -> RouteMatch:
        """Return what a section makes of the night. Trips that it omits keep their start."""
        match = RouteMatch(named=sum(not t.added for own in section.lines for t in own.trips))
        lines = self._lines_of(section)
        if not lines:
            known = {self._night.network.route_of(line).name for line in self._trips}
            cause = f"it has no trip in the window{suggest(section.name, known)}"
            match.mismatches.append(Mismatch(section.line, section.name, cause))
            return match
        taken: set[int] = set()
        for stored in section.lines:
            own = self._same_direction(stored, lines)
            if not own:
                cause = f"it has no trip in direction {stored.direction}"
                match.mismatches.append(Mismatch(stored.line, section.name, cause))
            elif taken & set(own):
                cause = f"direction {stored.direction} is given twice"
                match.conflicts.append(Mismatch(stored.line, section.name, cause))
            else:
                taken.update(own)
                self._match_line(section.name, stored, own, match)
        return match

    def _lines_of(self, section: StoredRoute) -> list[int]:
        routes = {line: self._night.network.route_of(line) for line in self._trips}
        named = [line for line, route in routes.items() if route.name.strip() == section.name]
        named = named or [line for line, route in routes.items() if route.id == section.name]
        return [line for line in named if section.agency in (None, routes[line].agency)]

    def _same_direction(self, stored: StoredLine, lines: list[int]) -> list[int]:
        """Return the lines that a stored one stands for. A feed may renumber its directions."""
        night, network = self._night, self._night.network
        lines = [own for own in lines if network.route_of(own).id == stored.route_id] or lines
        numbered = [line for line in lines if network.lines[line].direction == stored.direction]
        from_there = [
            line
            for line in lines
            if any(terminals(night, trip)[0] == stored.origin for trip in self._trips[line])
        ]
        return numbered if set(numbered) & set(from_there) else from_there or numbered

    def _match_line(
        self, name: str, stored: StoredLine, lines: list[int], match: RouteMatch
    ) -> None:
        timetable, candidates = self._night.timetable, [t for n in lines for t in self._trips[n]]
        planned: dict[int, list[tuple[PlannedTrip, int]]] = {line: [] for line in lines}
        named: set[int] = set()
        for row in stored.trips:
            source, published = self._find(row, stored, candidates), exact_clock(row.published)
            if source is None:
                cause = f"no trip in direction {stored.direction} is published at {published}"
                match.mismatches.append(Mismatch(row.line, name, cause))
            elif source in named and not row.added:
                cause = f"the {published} is given twice; write copy_of to add a trip"
                match.conflicts.append(Mismatch(row.line, name, cause))
            else:
                named |= set() if row.added else {source}
                if row.departs is not None:
                    trip = PlannedTrip(source, row.departs - row.published, row.added)
                    planned[int(timetable.line[source])].append((trip, row.line))
        match.found += len(named)
        for other in sorted(set(candidates) - named):
            planned[int(timetable.line[other])].append((PlannedTrip(other, 0), stored.line))
            cause = (
                f"the {exact_clock(int(timetable.start[other]))} in direction {stored.direction} "
                "is not in the plan, and keeps its start"
            )
            match.mismatches.append(Mismatch(stored.line, name, cause, harmless=True))
        holds = self._holds(name, stored, lines, match)
        for line, own in planned.items():
            if not own:
                cause = f"direction {stored.direction} must keep at least one trip"
                match.conflicts.append(Mismatch(stored.line, name, cause))
            elif plan := self._line_plan(line, tuple(trip for trip, _ in own), holds[line]):
                match.lines.append(plan)
                match.rows[line] = [number for _, number in own]

    def _find(self, row: StoredTrip, stored: StoredLine, candidates: list[int]) -> int | None:
        night = self._night
        found = [trip for trip in candidates if night.timetable.start[trip] == row.published]
        for end, name in enumerate([row.origin or stored.origin, row.destination]):
            # A name that no trip has any more was changed, and tells nothing.
            if any(terminals(night, trip)[end] == name for trip in candidates):
                found = [trip for trip in found if terminals(night, trip)[end] == name]
        return found[row.nth - 1] if row.nth <= len(found) else None

    def _holds(
        self, name: str, stored: StoredLine, lines: list[int], match: RouteMatch
    ) -> dict[int, tuple[Hold, ...]]:
        holds: dict[int, dict[tuple[int, int], Hold]] = {line: {} for line in lines}
        for row in stored.holds:
            places = [(line, stop) for line in lines for stop in self._hold_stops(row, line)]
            if not places:
                cause = f"no trip in direction {stored.direction} passes {row.stop} on its way"
                match.mismatches.append(Mismatch(row.line, name, cause))
            for line, stop in places:
                if (stop, row.visit) in holds[line]:
                    cause = f"the hold at {row.stop} is given twice"
                    match.conflicts.append(Mismatch(row.line, name, cause))
                holds[line][stop, row.visit] = Hold(stop, row.seconds, row.visit - 1)
        return {line: tuple(h for h in own.values() if h.seconds) for line, own in holds.items()}

    def _hold_stops(self, row: StoredHold, line: int) -> list[int]:
        """Return the stop with a hold's id and name, or else the first with its name, or its id."""
        trips, ids = self._night.timetable, self._night.network.stops.ids
        passed = [
            int(trips.stop[call])
            for trip in self._trips[line]
            for call in range(trips.first_call[trip] + 1, trips.first_call[trip + 1] - 1)
            if trips.visit[call] == row.visit - 1
        ]
        by_id = [stop for stop in passed if ids[stop] == (row.stop_id or row.stop)]
        by_name = [stop for stop in passed if stop_name(self._night, stop) == row.stop]
        return ([stop for stop in by_id if stop in by_name] or by_name or by_id)[:1]

    def _line_plan(
        self, line: int, trips: tuple[PlannedTrip, ...], holds: tuple[Hold, ...]
    ) -> LinePlan | None:
        """Return the plan of a line, or None if it is as published."""
        today, start = self._trips[line], self._night.timetable.start
        same_trips = len(trips) == len(today) and not any(trip.added for trip in trips)
        if same_trips and not holds and not any(trip.shift for trip in trips):
            return None
        starts = np.sort([start[trip.source] + trip.shift for trip in trips])
        headway = int(np.median(np.diff(starts))) if trips[1:] and not same_trips else None
        return LinePlan(line, trips, holds, headway, int(starts[0] - start[today].min()))
