"""Connections that must hold: the feed's own trip-to-trip ones, and the planner's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.arrays import Longs
from gtfs_sync.model.network import ANY
from gtfs_sync.model.night import Night
from gtfs_sync.model.rules import Connection
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import clock
from gtfs_sync.optimizer.problem.movable import find_routes, find_stops

_STRETCH = 5 * 60  # how much longer than today the wait in a feed's own promise may become
_SAME_RUN = 3 * 3600  # two trips further apart than this belong to different days' promises


@dataclass(frozen=True)
class Promise:
    """After the published call ``arrival``, one of the ``departures`` must be catchable.

    A departure is a published call and the seconds needed to catch it. With ``any_trip``, every
    trip of that call's line that calls there will do. ``longest_wait`` is in seconds.
    """

    name: str
    arrival: int
    departures: tuple[tuple[int, int], ...]
    longest_wait: int
    any_trip: bool

    def holds(self, published: Timetable) -> bool:
        """Return whether the published timetable keeps the promise."""
        line = published.line[published.trip]
        for call, gap in self.departures:
            alike = (line == line[call]) & (published.stop == published.stop[call])
            leaving = published.departure[alike if self.any_trip else [call]]
            wait = leaving - published.arrival[self.arrival] - gap
            if ((wait >= 0) & (wait <= self.longest_wait)).any():
                return True
        return False


def find_promises(night: Night, settings: Settings) -> list[Promise]:
    """Return the promises of a night."""
    asked = [p for wish in settings.connections for p in asked_promises(night, settings, wish)]
    return [*published_promises(night), *asked]


def published_promises(night: Night) -> Iterator[Promise]:
    """Yield the feed's timed and stay-seated transfers between two named trips."""
    timetable = night.timetable

    def calls(identity: int, stop: int) -> Iterator[Longs]:
        for trip in np.flatnonzero(timetable.identity == identity).tolist():
            found = np.flatnonzero(timetable.stop[timetable.calls(trip)] == stop)
            if len(found):
                yield timetable.first_call[trip] + found

    for rule in night.network.transfer_rules:
        if not rule.promised or rule.walk is None or ANY in (rule.from_trip, rule.to_trip):
            continue
        for arrivals in calls(rule.from_trip, rule.from_stop):
            for departures in calls(rule.to_trip, rule.to_stop):
                arrival, departure = int(arrivals[-1]), int(departures[0])
                gap = int(timetable.departure[departure] - timetable.arrival[arrival])
                if 0 <= gap < _SAME_RUN:
                    walk = min(rule.walk, gap)
                    name = f"the feed's timed transfer {_describe(night, arrival)}"
                    yield Promise(name, arrival, ((departure, walk),), gap - walk + _STRETCH, False)


def both_run(night: Night, wish: Connection) -> bool:
    """Return whether both routes of a connection have a trip under way in the window."""
    network, timetable, window = night.network, night.timetable, night.window
    under_way = (timetable.start < window.end) & (timetable.end >= window.start)
    running = network.line_route[timetable.line[under_way]]
    names = wish.from_route, wish.to_route
    return all(np.isin(find_routes(network, name), running).any() for name in names)


def asked_promises(night: Night, settings: Settings, wish: Connection) -> Iterator[Promise]:
    """Yield a promise for each arrival that a connection names; none where a route does not run."""
    if not both_run(night, wish):
        return
    network, timetable, window = night.network, night.timetable, night.window
    route = network.line_route[timetable.line[timetable.trip]]
    arriving = np.isin(route, find_routes(network, wish.from_route)) & timetable.can_alight
    arriving &= np.isin(timetable.stop, find_stops(network.stops, [wish.from_stop]))
    arriving &= (timetable.arrival >= window.start) & (timetable.arrival < window.end)
    arriving[timetable.first_call[:-1]] = False
    leaving = np.isin(route, find_routes(network, wish.to_route)) & timetable.can_board
    leaving[timetable.first_call[1:] - 1] = False
    if wish.to_stop is not None:
        leaving &= np.isin(timetable.stop, find_stops(network.stops, [wish.to_stop]))
    arrivals = np.flatnonzero(arriving)
    arrivals = arrivals[np.argsort(timetable.arrival[arrivals], kind="stable")]
    chosen = {"all": arrivals, "first": arrivals[:1], "last": arrivals[-1:]}[wish.trips]
    for arrival in chosen.tolist():
        name = f"the connection {_describe(night, arrival)} to {wish.to_route}"
        walks = _transfer_walks(night, int(timetable.stop[arrival]))
        departures = {
            (timetable.line[timetable.trip[call]], stop, timetable.visit[call]): (
                call,
                walks[stop] + settings.costs.buffer_seconds,
            )
            for call in np.flatnonzero(leaving).tolist()
            if (stop := int(timetable.stop[call])) in walks
        }
        if not departures:
            raise GtfsSyncError(f"{name} cannot hold: on {night.date} it calls nowhere near")
        yield Promise(name, arrival, tuple(departures.values()), round(60 * wish.max_wait), True)


def _transfer_walks(night: Night, stop: int) -> dict[int, int]:
    """Return the seconds to each stop that any rider can change to from this one."""
    paths = night.network.footpaths
    near = slice(paths.first[stop], paths.first[stop + 1])
    walks: dict[int, int | None] = dict(
        zip(paths.to[near].tolist(), paths.seconds[near].tolist(), strict=True)
    )
    for rule in reversed(night.network.transfer_rules):
        named = (rule.from_route, rule.to_route, rule.from_trip, rule.to_trip)
        if rule.from_stop == stop and max(named) == ANY:
            walks[rule.to_stop] = rule.walk
    return {to: walk for to, walk in walks.items() if walk is not None}


def _describe(night: Night, arrival: int) -> str:
    timetable, network = night.timetable, night.network
    route = network.route_of(timetable.line[timetable.trip[arrival]])
    stop = network.stops.names[timetable.stop[arrival]]
    return f"from {route.name} at {stop} ({clock(timetable.arrival[arrival])})"
