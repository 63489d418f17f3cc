"""Connections that must hold: the feed's own, and the planner's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.names import find_routes, find_stops
from gtfs_sync.model.network import ANY
from gtfs_sync.model.night import Night
from gtfs_sync.model.rules import Connection
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timed_transfers import timed_transfers
from gtfs_sync.model.window import clock

_EXTRA_WAIT = 5 * 60  # seconds by which the wait in a timed transfer of the feed may grow


@dataclass(frozen=True)
class RequiredConnection:
    """A connection that must hold, from the published call ``arrival`` to one of ``departures``.

    A departure is a published call and the seconds needed to catch it. With ``any_trip``, every
    trip of that call's line that calls there will do. ``longest_wait`` is in seconds.
    """

    name: str
    arrival: int
    departures: tuple[tuple[int, int], ...]
    longest_wait: int
    any_trip: bool


def find_required_connections(night: Night, settings: Settings) -> list[RequiredConnection]:
    """Return the required connections of a night."""
    asked = [p for rule in settings.connections for p in rule_connections(night, settings, rule)]
    return [*feed_connections(night, settings.layover_seconds), *asked]


def feed_connections(night: Night, layover: int) -> Iterator[RequiredConnection]:
    """Yield the feed's timed transfers, and its linked trips, whose bus keeps its ``layover``."""
    inside = night.timetable.starts_in(night.window)[night.timetable.trip]
    for arrival, departure, walk, wait, same_bus in timed_transfers(night):
        if not (inside[arrival] or inside[departure]):
            continue
        name = f"the feed's {'linked trips' if same_bus else 'timed transfer'}"
        needed = max(walk, min(walk + wait, layover * same_bus))
        yield RequiredConnection(
            f"{name} {_describe(night, arrival)}",
            arrival,
            ((departure, needed),),
            walk + wait - needed + _EXTRA_WAIT,
            False,
        )


def both_run(night: Night, rule: Connection) -> bool:
    """Return whether both routes of a connection have a trip under way in the window."""
    network, timetable, window = night.network, night.timetable, night.window
    under_way = (timetable.start < window.end) & (timetable.end >= window.start)
    running = network.line_route[timetable.line[under_way]]
    names = rule.from_route, rule.to_route
    return all(np.isin(find_routes(network, name), running).any() for name in names)


def rule_connections(
    night: Night, settings: Settings, rule: Connection
) -> Iterator[RequiredConnection]:
    """Yield a connection for each arrival that a rule names; none where a route does not run."""
    if not both_run(night, rule):
        return
    network, timetable, window = night.network, night.timetable, night.window
    route = network.line_route[timetable.line[timetable.trip]]
    arriving = np.isin(route, find_routes(network, rule.from_route)) & timetable.can_alight
    arriving &= np.isin(timetable.stop, find_stops(network.stops, [rule.from_stop]))
    arriving &= (timetable.arrival >= window.start) & (timetable.arrival < window.end)
    arriving[timetable.first_call[:-1]] = False
    leaving = np.isin(route, find_routes(network, rule.to_route)) & timetable.can_board
    leaving[timetable.first_call[1:] - 1] = False
    if rule.to_stop is not None:
        leaving &= np.isin(timetable.stop, find_stops(network.stops, [rule.to_stop]))
    arrivals = np.flatnonzero(arriving)
    arrivals = arrivals[np.argsort(timetable.arrival[arrivals], kind="stable")]
    chosen = {"all": arrivals, "first": arrivals[:1], "last": arrivals[-1:]}[rule.trips]
    for arrival in chosen.tolist():
        name = f"the connection {_describe(night, arrival)} to {rule.to_route}"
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
        yield RequiredConnection(
            name, arrival, tuple(departures.values()), round(60 * rule.max_wait), True
        )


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
            walks[rule.to_stop] = rule.time_needed()
    return {to: walk for to, walk in walks.items() if walk is not None}


def _describe(night: Night, arrival: int) -> str:
    timetable, network = night.timetable, night.network
    route = network.route_of(timetable.line[timetable.trip[arrival]])
    stop = network.stops.names[timetable.stop[arrival]]
    return f"from {route.name} at {stop} ({clock(timetable.arrival[arrival])})"
