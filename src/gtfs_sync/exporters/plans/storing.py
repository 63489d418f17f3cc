"""Putting the plans of some nights in a scheduler's terms."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from gtfs_sync.importers.plans.holds import stop_name
from gtfs_sync.importers.plans.trips import terminals, window_trips
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import LinePlan, Plan
from gtfs_sync.model.route_timetables import route_timetables
from gtfs_sync.model.stored_plan import (
    BlockMove,
    CallName,
    Dates,
    StoredDayType,
    StoredHold,
    StoredLine,
    StoredRoute,
    StoredTrip,
    trip_names,
)
from gtfs_sync.model.timetable import NO_BLOCK


def stored_routes(plans: Iterable[tuple[Night, Plan]]) -> tuple[StoredRoute, ...]:
    """Return a section for each new timetable of each route, with all the dates that share it."""
    dates: dict[tuple[str, str | None, tuple[StoredLine, ...], bytes], list[datetime.date]]
    dates = defaultdict(list)
    for night, plan in plans:
        network, trips = night.network, window_trips(night)
        routes: dict[tuple[str, str | None], list[LinePlan]] = defaultdict(list)
        for line in plan.lines:
            own = network.route_of(line.line)
            namesakes = {other.agency for other in network.routes if other.name == own.name}
            routes[own.name.strip(), own.agency if len(namesakes) > 1 else None].append(line)
        published = route_timetables(night) if routes else {}
        for (name, agency), lines in routes.items():
            lines.sort(key=lambda line: network.lines[line.line].direction)
            stored = tuple(_stored_line(night, line, trips) for line in lines)
            digest = published[network.route_of(lines[0].line).key].digest
            dates[name, agency, stored, digest] += night.dates
    sections = (
        StoredRoute(name, agency, Dates.of(own), lines)
        for (name, agency, lines, _), own in dates.items()
    )
    return tuple(sorted(sections, key=lambda section: (len(section.name), section.name)))


def _stored_line(night: Night, plan: LinePlan, trips: dict[int, list[int]]) -> StoredLine:
    network, own = night.network, trips[plan.line]
    route, direction = network.route_of(plan.line), network.lines[plan.line].direction
    origin = Counter(terminals(night, trip)[0] for trip in own).most_common(1)[0][0]
    holds = tuple(
        StoredHold(stop_name(night, h.stop), network.stops.ids[h.stop], h.seconds, h.visit + 1)
        for h in plan.holds
        if any(replace(plan, holds=(h,)).holding(night.timetable, trip).any() for trip in own)
    )
    alike = [
        line
        for line in trips
        if (network.route_of(line).name, network.lines[line].direction) == (route.name, direction)
    ]
    rows = tuple(_stored_trips(night, plan, own, origin))
    return StoredLine(direction, origin, rows, holds, route.id if alike[1:] else None)


def _stored_trips(
    night: Night, plan: LinePlan, today: list[int], origin: str
) -> Iterator[StoredTrip]:
    """Yield the planned trips in their order, with each removed one at its published time."""
    start = night.timetable.start

    def row(source: int, shift: int | None, added: bool = False) -> StoredTrip:
        first, last = ends = terminals(night, source)
        together = [
            t for t in today if start[t] == start[source] and terminals(night, t)[0] == first
        ]
        twins = [trip for trip in together if terminals(night, trip) == ends]
        return StoredTrip(
            int(start[source]),
            None if shift is None else int(start[source] + shift),
            added,
            None if first == origin else first,
            last if together[1:] else None,
            twins.index(source) + 1,
        )

    kept = {trip.source for trip in plan.trips if not trip.added}
    removed = sorted(set(today) - kept, key=lambda trip: (start[trip], trip))
    for trip in plan.trips:
        while removed and start[removed[0]] < start[trip.source] + trip.shift:
            yield row(removed.pop(0), None)
        yield row(trip.source, trip.shift, trip.added)
    yield from (row(trip, None) for trip in removed)


def stored_day_type(
    night: Night, plan: Plan, connections: Sequence[tuple[int, int]]
) -> StoredDayType:
    """Return the trips that a plan gives another bus, and its timed transfers."""
    timetable, blocks = plan.timetable(night), night.network.blocks
    names = list(trip_names(night, timetable))
    published = plan.without_blocks().timetable(night).block
    moved = np.flatnonzero((timetable.block != published) & (timetable.block != NO_BLOCK))
    moved = moved[np.lexsort((timetable.start[moved], timetable.block[moved]))]
    moves = tuple(
        BlockMove(names[trip], blocks[block] if block < len(blocks) else block - len(blocks) + 1)
        for trip, block in zip(moved.tolist(), timetable.block[moved].tolist(), strict=True)
    )

    def call(index: int) -> CallName:
        stop = night.network.stops.ids[timetable.stop[index]]
        return CallName(names[timetable.trip[index]], stop, int(timetable.visit[index]) + 1)

    return StoredDayType(night.date, moves, tuple((call(a), call(b)) for a, b in connections))
