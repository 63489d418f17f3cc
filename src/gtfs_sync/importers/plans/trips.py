"""Finding the trips and holds of a route's section in a night, whatever their ids are now."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gtfs_sync.importers.plans.findings import Finding, Kind
from gtfs_sync.importers.plans.holds import disagreement, hold_stop, spare_dwell, stop_name
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Hold, LinePlan, PlannedTrip
from gtfs_sync.model.stored_plan import StoredLine, StoredRoute, StoredTrip
from gtfs_sync.model.window import exact_clock
from gtfs_sync.model.wording import listed, suggest

HAS_PLAN = "direction {} has the plan already, and is left as it is"
_NAMED = 4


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
    found, named
        How many published trips the night has, of those that the section names.
    exact
        Whether the night has all that the section names, and no other trip of those lines.
    applied
        Whether a line has the section's times already. It is not among the ``lines``.
    spare_dwell
        For each line that may have the plan already, as it dwells as long as its holds and no
        start moves: the most seconds by which it dwells longer.
    """

    lines: list[LinePlan] = field(default_factory=list)
    rows: dict[int, list[int]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    found: int = 0
    named: int = 0
    exact: bool = True
    applied: bool = False
    spare_dwell: dict[int, int] = field(default_factory=dict)
    route: str = ""

    def note(self, line: int, cause: str, kind: Kind = Kind.MISSING) -> None:
        """Add a finding on a line of the file."""
        self.findings.append(Finding(line, self.route, cause, kind))
        self.exact &= kind != Kind.MISSING


class RouteMatcher:
    """Matches route sections with the trips that start in a night's window.

    The plan's own feed, which is the ``same_feed``, cannot have the plan already.
    """

    def __init__(self, night: Night, same_feed: bool) -> None:
        self._night, self._trips, self._same_feed = night, window_trips(night), same_feed

    def match(self, section: StoredRoute) -> RouteMatch:
        """Return what a section makes of the night. Trips that it omits keep their start."""
        named = sum(not trip.added for own in section.lines for trip in own.trips)
        match, lines = RouteMatch(named=named, route=section.name), self._lines_of(section)
        if not lines:
            known = {self._night.network.route_of(line).name for line in self._trips}
            hint = suggest(section.name, known)
            if section.name in known:
                hint = f" with the agency_id {section.agency!r}"
            match.note(section.line, f"it has no trip in the window{hint}")
            return match
        taken: set[int] = set()
        for stored in section.lines:
            own = self._same_direction(stored, lines)
            if not own:
                match.note(stored.line, f"it has no trip in direction {stored.direction}")
            elif taken & set(own):
                where = f"from {stored.origin!r} " * bool(stored.origin)
                cause = f"direction {stored.direction} {where}is given twice"
                match.note(stored.line, cause, Kind.CONFLICT)
            else:
                taken.update(own)
                self._match_line(stored, own, match)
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

    def _match_line(self, stored: StoredLine, lines: list[int], match: RouteMatch) -> None:
        candidates = [trip for line in lines for trip in self._trips[line]]
        for number, cause in self._disagreements(stored, lines, candidates):
            match.note(number, cause, Kind.DOUBT)
        holds = self._holds(stored, lines, match)
        spare = {
            line: [spare_dwell(self._night, self._trips[line], hold) for hold in own]
            for line, own in holds.items()
            if own and not self._same_feed
        }
        held = {line: max(own) for line, own in spare.items() if max(own) >= 0}
        if (
            not self._same_feed
            and self._runs_as_planned(stored, candidates)
            and (held or not spare)
        ):
            match.note(stored.line, HAS_PLAN.format(stored.direction))
            match.found += sum(not trip.added for trip in stored.trips)
            match.applied = True
            return
        for line, own in self._planned_trips(stored, lines, candidates, match).items():
            trips = tuple(trip for trip, _ in own)
            if not trips:
                cause = f"direction {stored.direction} must keep at least one trip"
                match.note(stored.line, cause, Kind.CONFLICT)
            elif (moves := self._moves(line, trips)) or holds[line]:
                start = self._night.timetable.start
                first = min(start[trip.source] + trip.shift for trip in trips)
                offset = int(first - start[self._trips[line]].min())
                match.lines.append(LinePlan(line, trips, holds[line], offset=offset))
                match.rows[line] = [number for _, number in own]
                if line in held and not moves:
                    match.spare_dwell[line] = held[line]

    def _planned_trips(
        self, stored: StoredLine, lines: list[int], candidates: list[int], match: RouteMatch
    ) -> dict[int, list[tuple[PlannedTrip, int]]]:
        """Return each line's trips, each with the line of the file that is behind it."""
        timetable = self._night.timetable
        planned: dict[int, list[tuple[PlannedTrip, int]]] = {line: [] for line in lines}
        named: set[int] = set()
        for row in stored.trips:
            source, published = self._find(row, stored, candidates), exact_clock(row.published)
            if source is None:
                cause = f"no trip in direction {stored.direction} is published at {published}"
                match.note(row.line, cause + _particulars(row))
            elif source in named and not row.added:
                cause = f"the {published} is given twice; write copy_of to add a trip"
                match.note(row.line, cause, Kind.CONFLICT)
            else:
                named |= set() if row.added else {source}
                if row.departs is not None:
                    trip = PlannedTrip(source, row.departs - row.published, row.added)
                    planned[int(timetable.line[source])].append((trip, row.line))
        match.found += len(named)
        if others := sorted(set(candidates) - named):
            for other in others:
                planned[int(timetable.line[other])].append((PlannedTrip(other, 0), stored.line))
            starts = listed(
                list(map(exact_clock, sorted(timetable.start[others].tolist()))), _NAMED
            )
            cause = (
                f"trips in direction {stored.direction} that the plan does not name keep their "
                f"start: {starts}. To remove a trip, write removed = true"
            )
            match.note(stored.line, cause, Kind.REMARK)
            match.exact = False
        return planned

    def _disagreements(
        self, stored: StoredLine, lines: list[int], candidates: list[int]
    ) -> Iterator[tuple[int, str]]:
        """Yield the line and the cause of each name or number that did not help to find a trip."""
        network, direction = self._night.network, stored.direction
        if stored.route_id not in (None, *(network.route_of(line).id for line in lines)):
            yield stored.line, f"it has no route_id {stored.route_id!r} in the window"
        if direction not in (own := [network.lines[line].direction for line in lines]):
            cause = f"its trips from {stored.origin!r} are direction {own[0]}, not {direction}"
            yield stored.line, cause
        ends = [terminals(self._night, trip) for trip in candidates]
        names = [(stored.line, 0, stored.origin)]
        names += [
            (t.line, *own) for t in stored.trips for own in enumerate((t.origin, t.destination))
        ]
        for number, end, name in names:
            if name is not None and name not in (known := {own[end] for own in ends}):
                verb = ("starts", "ends")[end]
                yield (
                    number,
                    f"no trip in direction {direction} {verb} at {name!r}{suggest(name, known)}",
                )

    def _runs_as_planned(self, stored: StoredLine, candidates: list[int]) -> bool:
        """Return whether these trips start more nearly as planned than as they were published."""
        starts = Counter(self._night.timetable.start[candidates].tolist())
        was = Counter(trip.published for trip in stored.trips if not trip.added)
        planned = Counter(trip.departs for trip in stored.trips if trip.departs is not None)
        changes = (planned - was).total() + (was - planned).total()
        made = ((planned - was) & (starts - was)).total() + (
            (was - planned) & (was - starts)
        ).total()
        return 2 * made > changes and (starts & planned).total() > 0

    def _find(self, row: StoredTrip, stored: StoredLine, candidates: list[int]) -> int | None:
        night = self._night
        found = [trip for trip in candidates if night.timetable.start[trip] == row.published]
        for end, name in enumerate([row.origin or stored.origin, row.destination]):
            # A name that no trip has any more was changed, and tells nothing.
            if any(terminals(night, trip)[end] == name for trip in candidates):
                found = [trip for trip in found if terminals(night, trip)[end] == name]
        return found[row.nth - 1] if row.nth <= len(found) else None

    def _holds(
        self, stored: StoredLine, lines: list[int], match: RouteMatch
    ) -> dict[int, tuple[Hold, ...]]:
        holds: dict[int, dict[tuple[int, int], Hold]] = {line: {} for line in lines}
        for row in stored.holds:
            stops = {line: hold_stop(self._night, self._trips[line], row) for line in lines}
            places = {line: stop for line, stop in stops.items() if stop is not None}
            if not places:
                again = f" {row.visit} times" * (row.visit > 1)
                cause = (
                    f"no trip in direction {stored.direction} passes {row.stop}{again} on its way"
                )
                match.note(row.line, cause)
            elif all(causes := [disagreement(self._night, row, stop) for stop in places.values()]):
                match.note(row.line, str(causes[0]), Kind.DOUBT)
            for line, stop in places.items():
                if (stop, row.visit) in holds[line]:
                    match.note(row.line, f"the hold at {row.stop} is given twice", Kind.CONFLICT)
                holds[line][stop, row.visit] = Hold(stop, row.seconds, row.visit - 1)
        return {line: tuple(h for h in own.values() if h.seconds) for line, own in holds.items()}

    def _moves(self, line: int, trips: tuple[PlannedTrip, ...]) -> bool:
        """Return whether any trip is moved, added or removed."""
        return len(trips) != len(self._trips[line]) or any(t.added or t.shift for t in trips)


def _particulars(row: StoredTrip) -> str:
    """Return what a row asks of its trip besides the start."""
    asked = {"from": row.origin, "to": row.destination, "as number": row.nth > 1 and row.nth}
    return "".join(f" {word} {value}" for word, value in asked.items() if value)
