"""The planner's rules by route and stop, and which lines may be retimed."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.arrays import Flags
from gtfs_sync.model.names import find_routes, find_stops
from gtfs_sync.model.network import Network, Stops
from gtfs_sync.model.night import Night
from gtfs_sync.model.rules import RouteRule
from gtfs_sync.model.settings import Settings

RouteKeys = frozenset[tuple[str, str]]
"""Routes as riders know them, each by its ``Route.key``."""

_FEW_LINES = 4


def holding_stops(stops: Stops, settings: Settings) -> Flags:
    """Return the stops at which the settings let a bus hold.

    Raises
    ------
    GtfsSyncError
        If a stop or station is both allowed and banned.
    """
    banned, named = set(find_stops(stops, settings.never_hold_at)), set(settings.hold_at or ())
    if both := sorted(name for name in named if banned.issuperset(find_stops(stops, [name]))):
        raise GtfsSyncError(f"holding is both allowed and banned at {', '.join(both)}")
    allowed = np.full(len(stops), settings.hold_at is None)
    allowed[find_stops(stops, named)] = True
    allowed[list(banned)] = False
    return np.asarray(allowed & settings.holding)


def route_rules(network: Network, settings: Settings) -> dict[int, RouteRule]:
    """Return the rule of each route that has one. Its id counts before its short name."""
    rules: dict[int, RouteRule] = {}
    ids = {route.id for route in network.routes}
    for rule in settings.routes:
        for route in find_routes(network, rule.route):
            own, other = network.routes[route], rules.setdefault(route, rule)
            names = {rule.route, other.route}
            if other is not rule and (len(names) == 1 or not names <= ids):
                named = f"{other.route!r} and {rule.route!r}"
                raise GtfsSyncError(f"the rules for {named} name the same route; merge them")
            if rule.route == own.id:
                rules[route] = rule
    return rules


def locked_routes(network: Network, settings: Settings) -> set[int]:
    """Return the routes that a lock or a rule keeps as published."""
    locked = {route for name in settings.lock for route in find_routes(network, name)}
    locked |= {route for route, rule in route_rules(network, settings).items() if rule.locked}
    return locked | {route for route, duplicate in network.duplicate_routes if duplicate in locked}


def booked_lines(night: Night) -> set[int]:
    """Return the lines on which at least half of the window's trips run only when booked."""
    trips = night.inside
    booked = np.bincount(trips.line, np.isin(trips.identity, list(night.network.booked_trips)))
    return set(np.flatnonzero(2 * booked >= np.maximum(1, np.bincount(trips.line))).tolist())


def has_service(night: Night, name: str) -> bool:
    """Return whether a route runs in the window as more than a stray trip or the ends of a day."""
    network, timetable = night.network, night.timetable
    own = np.isin(network.line_route[timetable.line], find_routes(network, name))
    lines = timetable.line[own & timetable.starts_in(night.window)]
    in_core = timetable.line[own & timetable.starts_in(night.window.core)]
    return bool((np.bincount(lines)[in_core] >= 2).any())


def fixed_reasons(
    night: Night, settings: Settings, chosen: RouteKeys | None = None
) -> dict[int, str | None]:
    """Return why each line with a trip in the window is fixed, or None where it is movable.

    If some routes are ``chosen``, no others move.
    """
    network, timetable = night.network, night.timetable
    locked = locked_routes(network, settings)
    trips = np.bincount(night.inside.line)
    booked = booked_lines(night)
    in_core = set(timetable.line[timetable.starts_in(night.window.core)].tolist())

    def reason(line: int) -> str | None:
        if network.lines[line].route in locked:
            return "locked"
        if network.route_of(line).mode not in settings.modes:
            return f"{network.route_of(line).mode} is not among the modes that may be retimed"
        if line in booked:
            return "runs only when booked"
        if trips[line] < 2:
            return "only one trip starts in the window"
        if line not in in_core:
            return "runs only at the ends of the window"
        if chosen is not None and network.route_of(line).key not in chosen:
            return f"max_changes lets only {settings.max_changes} routes change"
        return None

    return {line: reason(line) for line in np.flatnonzero(trips).tolist()}


def main_routes(network: Network, lines: Sequence[int]) -> dict[int, int]:
    """Return the route with whose lines the search visits each of these.

    That is the first of its name, if an id is given to each direction or to a few variants.
    """
    named = defaultdict(list)
    for line in lines:
        named[network.route_of(line).key, network.route_of(line).mode].append(line)
    route = network.line_route
    return {
        line: int(route[own].min() if len(own) <= _FEW_LINES else route[line])
        for own in named.values()
        for line in own
    }
