"""A town whose names are long, and a change to all its routes that breaks many standards."""

from gtfs_sync import Settings
from tests.support.comparisons import scored, trips_at
from tests.support.schedules import feed_of, stops_at

_ROUTES = 30
_PLACES = {"A": (0, 0), "B": (3000, 0), "C": (6000, 0), "D": (3000, 3000), "E": (3000, -3000)}


def muddled_town(folder):
    """Return the comparison, with a price for an hour and a row of demand that is left out."""
    stops = stops_at(**_PLACES)
    for stop in _PLACES:
        stops = stops.replace(f"{stop},{stop},", f"{stop},WILLIAMSBURG BRIDGE PLAZA/W {stop} AV,")
    routes = "route_id,route_short_name,route_type\n" + "\n".join(
        f"N{route},MIDNIGHT EXPRESS {route},3" for route in range(_ROUTES)
    )

    def feed(hours, *times):
        trips = []
        for route in range(_ROUTES):
            calls = map("+".join, zip("ABC" if route % 2 else "DBE", times, strict=True))
            trips += trips_at(f"N{route}/0", [f"{hour}:{route % 3}0" for hour in hours], *calls)
        return feed_of(*trips, stops=stops, routes=routes)

    old, new = feed((25, 26, 27, 28), "0", "10", "20"), feed((25, 27), "12", "22-31", "41")
    rows = "A,E,60,24:30,28:00\nD,C,30,24:30,28:00\nC,A,9,24:30,28:00\nA,Nowhere,9,25:00,26:00"
    return scored(old, new, folder, rows, Settings(cost_per_hour=12_000.5, currency="HUF"))
