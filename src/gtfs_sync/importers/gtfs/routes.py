"""routes.txt as the model's routes."""

import numpy as np

from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.columns import Defects, repeated, whole_numbers
from gtfs_sync.model.arrays import Flags
from gtfs_sync.model.network import Route

_MODE_OF_TYPE = {
    0: "tram",
    1: "metro",
    2: "rail",
    3: "bus",
    4: "ferry",
    11: "trolleybus",
    12: "metro",
}
_MODE_OF_HUNDRED = {
    1: "rail",
    2: "coach",
    3: "rail",
    4: "metro",
    5: "metro",
    6: "metro",
    7: "bus",
    8: "trolleybus",
    9: "tram",
    10: "ferry",
    12: "ferry",
}
_ON_DEMAND_TYPES = (715, *range(1500, 1600))  # demand-responsive buses, and taxis


def on_demand_routes(feed: Feed) -> Flags:
    """Return the rows of routes.txt whose type says that they run only when booked."""
    return np.isin(whole_numbers(feed.table("routes.txt"), "route_type"), _ON_DEMAND_TYPES)


def mode_of(route_type: int) -> str:
    """Return the mode of a basic or extended route type."""
    return _MODE_OF_TYPE.get(route_type) or _MODE_OF_HUNDRED.get(route_type // 100, "other")


def read_routes(feed: Feed, defects: Defects) -> tuple[Route, ...]:
    """Return one route for each row of routes.txt."""
    table = feed.table("routes.txt")
    twice = np.flatnonzero(repeated(table, "route_id"))
    defects.note(table, twice, "rows that share an id", "route_id", "the last of each is used")
    types = whole_numbers(table, "route_type")
    untyped = np.flatnonzero(types < 0)
    defects.note(table, untyped, "routes with no readable type", "route_id", 'given mode "other"')

    agencies = feed.table("agency.txt").strings("agency_id")
    sole_agency = agencies[0] if len(agencies) == 1 else ""
    columns = ("route_id", "route_short_name", "route_long_name", "agency_id")
    return tuple(
        Route(route_id, short_name, long_name, agency or sole_agency, mode_of(route_type))
        for route_type, route_id, short_name, long_name, agency in zip(
            types.tolist(), *map(table.strings, columns), strict=True
        )
    )
