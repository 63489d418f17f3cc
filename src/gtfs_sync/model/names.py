"""Finding the routes and stops that the settings name."""

from collections.abc import Iterable

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.network import Network, Stops
from gtfs_sync.model.wording import suggest


def find_routes(network: Network, name: str) -> list[int]:
    """Return every route with this id or short name: of the feed itself, or else of others."""
    routes = network.routes
    if found := [i for i, own in enumerate(routes) if name in own.names]:
        return [i for i in found if not routes[i].feed] or found
    known = [text for route in routes for text in (route.short_name, route.id)]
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
