"""A town where three buses and a train stand at one square in the same minute, hour after hour."""

import datetime

from tests.support.feeds import write_gtfs
from tests.support.schedules import stops_at, trip_files

DATE = datetime.date(2026, 6, 2)
STOPS = stops_at(
    H=(0, 0),
    P=(60, 0),
    A=(-5000, 0),
    B=(5000, 0),
    C=(0, -5000),
    D=(0, 5000),
    E=(-4000, -4000),
    F=(4000, 4000),
    R=(-4000, 4000),
    S=(4000, -4000),
)
ROUTES = "route_id,route_short_name,route_type\nN1,N1,3\nN2,N2,3\nN3,N3,3\nT,T,2"
PATHS = {"N1": "AHB", "N2": "CHD", "N3": "EPF", "T": "RHS"}


def pulse_town(folder, riders="A,D,30\nC,F,30\nE,B,30\nA,B,10"):
    """Write feed.zip and od.csv, and return the feed's path. They meet at ten past, by day too."""
    trips = [
        f"{route}-{hour} {route}/0 daily "
        + " ".join(f"{stop}={hour}:{10 * i:02d}" for i, stop in enumerate(path))
        for route, path in PATHS.items()
        for hour in (12, 13, 25, 26, 27, 28)
    ]
    (folder / "od.csv").write_text(f"origin,destination,riders\n{riders}\n")
    return write_gtfs(folder / "feed.zip", stops=STOPS, routes=ROUTES, **trip_files(*trips))
