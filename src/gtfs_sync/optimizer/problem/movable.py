"""The routes and stops that the settings name, and which lines may be retimed."""

from collections.abc import Iterable

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.arrays import Flags
from gtfs_sync.model.network import Network, Stops
from gtfs_sync.model.night import Night
from gtfs_sync.model.rules import RouteRule
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.wording import suggest


def find_routes(network: Network, name: str) -> list[int]:
    """Return the route with this id, or else all routes with this short name."""
    for names in [r.id for r in network.routes], [r.short_name for r in network.routes]:
        if name and name in names:
            return [route for route, known in enumerate(names) if known == name]
    known = [text for route in network.routes for text in (route.short_name, route.id)]
    raise GtfsSyncError(f"no route has the id or short name {name!r}{suggest(name, known)}")


def find_stops(stops: Stops, ids: Iterable[str]) -> list[int]:
    """Return the stops with these ids, and the platforms of those that are stations."""
    found = []
    for stop_id in ids:
        if stop_id not in stops.index:
            raise GtfsSyncError(f"no stop has the id {stop_id!r}{_suggest_stop(stops, stop_id)}")
        found += stops.members(stops.index[stop_id])
    return found


def _suggest_stop(stops: Stops, text: str) -> str:
    """Planners often write a stop's name for its id. A station stands for its platforms."""
    named = [stop for stop, name in enumerate(stops.names) if name.casefold() == text.casefold()]
    ids = [repr(stops.ids[stop]) for stop in named if stops.station[stop] not in named]
    return f"; that is the name of {', '.join(ids[:6])}" if ids else suggest(text, stops.ids)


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
    """Return the rule of each route that has one."""
    rules: dict[int, RouteRule] = {}
    for rule in settings.routes:
        for route in find_routes(network, rule.route):
            if route in rules:
                names = f"{rules[route].route!r} and {rule.route!r}"
                raise GtfsSyncError(f"the rules for {names} name the same route; merge them")
            rules[route] = rule
    return rules


def has_service(night: Night, name: str) -> bool:
    """Return whether a route runs in the window as more than a stray trip or the ends of a day."""
    network, timetable = night.network, night.timetable
    own = np.isin(network.line_route[timetable.line], find_routes(network, name))
    lines = timetable.line[own & timetable.starts_in(night.window)]
    in_core = timetable.line[own & timetable.starts_in(night.window.core)]
    return bool((np.bincount(lines)[in_core] >= 2).any())


def fixed_reasons(night: Night, settings: Settings) -> dict[int, str | None]:
    """Return why each line with a trip in the window is fixed, or None where it is movable."""
    network, timetable = night.network, night.timetable
    locked = {route for name in settings.lock for route in find_routes(network, name)}
    locked |= {route for route, rule in route_rules(network, settings).items() if rule.locked}
    trips = np.bincount(timetable.line[timetable.starts_in(night.window)])
    in_core = set(timetable.line[timetable.starts_in(night.window.core)].tolist())

    def reason(line: int) -> str | None:
        if network.lines[line].route in locked:
            return "locked"
        if network.route_of(line).mode not in settings.modes:
            return f"{network.route_of(line).mode} is not among the modes that may be retimed"
        if trips[line] < 2:
            return "only one trip starts in the window"
        if line not in in_core:
            return "runs only at the ends of the window"
        return None

    return {line: reason(line) for line in np.flatnonzero(trips).tolist()}
