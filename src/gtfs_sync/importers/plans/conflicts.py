"""Edits that would make the feed unsound: overtaking, and a timed transfer that cannot be made."""

from collections.abc import Container, Iterator

import numpy as np

from gtfs_sync.importers.plans.matching import MatchedNight
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import LinePlan, Plan
from gtfs_sync.model.timed_transfers import between_trips
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import clock, exact_clock


def first_conflict(matched: MatchedNight) -> tuple[int, str] | None:
    """Return the line of the file and the cause of a conflict, if a night's plan has one."""
    night, plan, rows, _ = matched
    for line, slot, cause in conflicts(night, plan, rows):
        route = night.network.route_of(line).name
        return rows[line][slot], f"route {route} on {night.date}: {cause}"
    return None


def conflicts(night: Night, plan: Plan, lines: Container[int]) -> Iterator[tuple[int, int, str]]:
    """Yield the conflicts of some of a plan's lines: the line, its trip's place, and the cause."""
    lost = list(_lost_transfers(night, plan)) if plan.lines else []
    for line in (own for own in plan.lines if own.line in lines):
        yield from ((line.line, slot, cause) for slot, cause in _overtakings(night, line))
        yield from ((line.line, slot, cause) for own, slot, cause in lost if own is line)


def _crosses(trips: Timetable, a: int, b: int) -> bool:
    def times(trip: int) -> Ints:
        calls = trips.calls(trip)
        return np.append(trips.departure[calls][:-1], trips.arrival[calls][1:])

    if trips.pattern[a] != trips.pattern[b]:
        return False
    lead = times(a) - times(b)
    return bool(lead.max() > 0 > lead.min())


def _overtakings(night: Night, line: LinePlan) -> Iterator[tuple[int, str]]:
    """Yield each planned trip that crosses another, unless the line's trips cross today."""
    parts = night.extended, night.neighbours
    today = Timetable.join([own.take(np.flatnonzero(own.line == line.line)) for own in parts])
    fixed = today.take(np.flatnonzero(~today.starts_in(night.window)))
    new = Timetable.join([line.timetable(night.timetable), fixed])

    def crossing(trips: Timetable) -> list[tuple[int, int]]:
        inside = trips.starts_in(night.window)
        together = (trips.start[:, None] <= trips.end) & (trips.start <= trips.end[:, None])
        pairs = np.argwhere(np.triu(together & (inside[:, None] | inside), 1)).tolist()
        return [(a, b) for a, b in pairs if _crosses(trips, a, b)]

    found = crossing(new)
    for pair in found if len(found) > len(crossing(today)) else ():
        planned = [trip for trip in pair if trip < len(line.trips)]
        first, second = (exact_clock(int(new.start[trip])) for trip in pair)
        slot = max(planned, key=lambda trip: abs(line.trips[trip].shift))
        yield slot, f"the {first} and the {second} would overtake each other"


def _lost_transfers(night: Night, plan: Plan) -> Iterator[tuple[LinePlan, int, str]]:
    """Yield the planned trips that take part in a timed transfer and now miss it."""
    published = night.timetable
    moved = {
        trip.source: (own, slot)
        for own in plan.lines
        for slot, trip in enumerate(own.trips)
        if not trip.added
    }

    def delay(call: int, leaving: bool) -> int:
        if (trip := int(published.trip[call])) not in moved:
            return 0
        own, slot = moved[trip]
        held = own.holding(published, trip)[: call - published.first_call[trip] + leaving]
        return own.trips[slot].shift + int(held.sum())

    for arrival, departure, walk, wait, _ in between_trips(night):
        if walk + wait + delay(departure, True) < delay(arrival, False):
            for trip in published.trip[[arrival, departure]].tolist():
                if trip in moved:
                    stop = night.network.stops.names[published.stop[arrival]]
                    when = clock(published.arrival[arrival])
                    cause = f"the feed's timed transfer at {stop} ({when}) cannot be made"
                    yield *moved[trip], cause
