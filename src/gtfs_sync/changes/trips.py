"""The trips of a night's lines while changes are made on them, and their return trips."""

from dataclasses import replace

import numpy as np

from gtfs_sync.changes.names import Names
from gtfs_sync.model.plan import LinePlan, Plan, PlannedTrip
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import LONGEST_IDLE
from gtfs_sync.vehicles.layover import least_layover

_SAME_TERMINUS = 1000  # metres between the end of a trip and the start of its return


class Trips:
    """Each line as published, or as in ``changed`` once a plan or a change has touched it."""

    def __init__(self, names: Names, settings: Settings, start: Plan) -> None:
        self._names, self._settings, self._night = names, settings, names.night
        self._timetable, self._reassigned = names.night.timetable, start.reassigned
        self.changed = {own.line: own for own in start.lines}

    @property
    def plan(self) -> Plan:
        """The lines that differ from the published ones, with any blocks that the start has."""
        route = self._night.network.line_route
        lines = [own for own in self.changed.values() if own != self._names.published[own.line]]
        changed = {own.line for own in lines}
        others = (own for own in self._reassigned if self._timetable.line[own[0]] not in changed)
        return Plan(
            tuple(sorted(lines, key=lambda own: (route[own.line], own.line))), tuple(others)
        )

    def line(self, line: int) -> LinePlan:
        """Return a line's trips and holds as they are now."""
        if line in self.changed:
            return self.changed[line]
        own, moved = self._names.published[line], dict(self._reassigned)
        if moved.keys().isdisjoint(self._names.trips[line]):
            return own
        return replace(own, trips=tuple(replace(t, block=moved.get(t.source)) for t in own.trips))

    def start(self, trip: PlannedTrip) -> int:
        """Return when a trip leaves its first stop."""
        return int(self._timetable.start[trip.source]) + trip.shift

    def end(self, trip: PlannedTrip) -> int:
        """Return when a trip reaches its last stop, after any holds."""
        line = self.line(int(self._timetable.line[trip.source]))
        held = int(line.holding(self._timetable, trip.source).sum()) if line.holds else 0
        return int(self._timetable.end[trip.source]) + trip.shift + held

    def copy(self, trip: PlannedTrip, start: int) -> PlannedTrip:
        """Return a further trip like this one, which starts at that time."""
        return PlannedTrip(trip.source, trip.shift + start - self.start(trip), added=True)

    def ready(self, trip: PlannedTrip) -> int:
        """Return the first whole minute at which a trip's bus has had its layover."""
        settings, end = self._settings, self.end(trip)
        layover = least_layover(
            end - self.start(trip), settings.layover_seconds, settings.recovery_share
        )
        return 60 * int(np.ceil((end + layover) / 60))

    def _onward(self, trip: PlannedTrip, lines: list[int]) -> list[PlannedTrip]:
        """Return the trips of these lines that start where a trip ends."""
        timetable, stops = self._timetable, self._night.network.stops
        others = [other for line in lines for other in self.line(line).trips]
        first = timetable.stop[timetable.first_call[[other.source for other in others]]]
        last = int(timetable.stop[timetable.first_call[trip.source + 1] - 1])
        near = (first == last) | (stops.metres(first, last) <= _SAME_TERMINUS)
        return [other for other, own in zip(others, near.tolist(), strict=True) if own]

    def return_of(self, trip: PlannedTrip, lines: list[int]) -> PlannedTrip | None:
        """Return the trip of these lines that its bus runs next, or else the first one."""
        block, end = self._timetable.block, self.end(trip)
        onward = (t for t in self._onward(trip, lines) if 0 <= self.start(t) - end <= LONGEST_IDLE)

        def on_another_bus(other: PlannedTrip) -> bool:
            return trip.added or other.added or bool(block[other.source] != block[trip.source])

        return min(onward, key=lambda own: (on_another_bus(own), self.start(own)), default=None)

    def nearest_return(self, trip: PlannedTrip, lines: list[int]) -> PlannedTrip | None:
        """Return the trip of these lines from a trip's last stop that is nearest in time."""
        onward, end = self._onward(trip, lines), self.end(trip)
        return min(onward, key=lambda own: abs(self.start(own) - end), default=None)
