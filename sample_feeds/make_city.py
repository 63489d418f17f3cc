"""Write Riverton, a made-up city: ``python sample_feeds/make_city.py [FOLDER]``.

Places are corners of a street grid, as (blocks east, blocks north) of Central Station. Times are
minutes from the midnight that begins a service day.
"""

import csv
import io
import itertools
import math
import random
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

Corner = tuple[int, int]
Point = tuple[float, float]
Row = tuple[object, ...]

BLOCK_METRES = 450
BUS_METRES_A_MINUTE, TRAIN_METRES_A_MINUTE = 400, 900
DAY, NIGHT_BEGINS, NIGHT_ENDS = 24 * 60, 24 * 60 + 30, 28 * 60 + 30
LAYOVER = 4
PULSE_WAIT = 5
"""Buses reach Central Station this many minutes before they all leave it."""

CENTRAL, EASTGATE = (0, 0), (8, 2)
HUBS = {CENTRAL: ("central", "Central Station"), EASTGATE: ("eastgate", "Eastgate")}
RAIL_STOPS = {(-12, -3): "Westbrook", (-6, -2): "Mill Quarter", (14, 7): "Airport"}
AVENUES = (
    "Quarry Orchard Foundry Tanner Cooper Miller Weaver Mason Glover Chapel Abbey Castle Main "
    "Bridge Harbor Ferry Canal Dock Union Liberty Summit Prospect Garden Meadow Prairie Beacon Sky"
)
STREETS = (
    "Willow Poplar Hazel Alder Birch Cedar Laurel Maple Walnut Elm Market Oak Pine Linden Aspen "
    "Rowan Spruce Holly Juniper Larch Hawthorn"
)
HEADERS = {
    "agency": "agency_id,agency_name,agency_url,agency_timezone,agency_lang",
    "feed_info": "feed_publisher_name,feed_publisher_url,feed_lang,feed_start_date,feed_end_date,"
    "feed_version,feed_contact_url",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,"
    "end_date",
    "calendar_dates": "service_id,date,exception_type",
    "stops": "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station,platform_code",
    "routes": "route_id,agency_id,route_short_name,route_long_name,route_type,route_color,"
    "route_text_color",
    "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence",
    "trips": "route_id,service_id,trip_id,trip_headsign,direction_id,block_id,shape_id",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence",
}
SITE = "https://riverton.example.org"
FIXED_ROWS: dict[str, list[Row]] = {
    "agency": [("RT", "Riverton Transit", SITE, "America/Chicago", "en")],
    "feed_info": [("Riverton Transit", SITE, "en", 20270405, 20271001, "2027-summer", SITE)],
    "calendar": [
        ("daily", *"1111111", 20270405, 20270930),
        ("sun-thu", *"1111001", 20270405, 20270930),
        ("fri-sat", *"0000110", 20270405, 20270930),
        ("mon-fri", *"1111100", 20270406, 20271001),
        ("sat-sun", *"0000011", 20270406, 20271001),
    ],
    # The night before a Monday holiday runs as a weekend night.
    "calendar_dates": [
        ("sun-thu", 20270704, 2),
        ("fri-sat", 20270704, 1),
        ("mon-fri", 20270705, 2),
        ("sat-sun", 20270705, 1),
    ],
}


@dataclass(frozen=True)
class Route:
    """A route that leaves the first of its ``turns`` on the hour and the half-hour.

    Its way back reaches that end ``PULSE_WAIT`` minutes earlier. On weeknights only ``trunk``
    routes keep both trips an hour.
    """

    name: str
    ends: tuple[str, str]
    colour: str
    turns: tuple[Corner, ...]
    trunk: bool = False
    rail: bool = False


ROUTES = (
    Route("1", ("Central", "Airport"), "B3261E", (CENTRAL, (8, 0), (8, 7), (14, 7)), trunk=True),
    Route("2", ("Central", "University"), "1F5FA8", (CENTRAL, (0, 5), (-8, 5), (-8, 10)), True),
    Route("3", ("Central", "Westbrook"), "2E7031", (CENTRAL, (-9, 0), (-9, -3), (-12, -3))),
    Route("4", ("Central", "Southbank"), "7B3FA0", (CENTRAL, (0, -7), (7, -7), (7, -10))),
    Route("5", ("Central", "Northfield"), "A14A00", (CENTRAL, (2, 0), (2, 10), (10, 10))),
    Route("6", ("Central", "Millbrook"), "006B6B", (CENTRAL, (0, -2), (-6, -2), (-6, -10))),
    Route("7", ("Eastgate", "Hospital"), "9C2463", (EASTGATE, (-11, 2), (-11, 4))),
    Route("8", ("Eastgate", "Docklands"), "4A5568", (EASTGATE, (12, 2), (12, -9), (7, -9))),
    Route("9", ("Stadium", "Old Town"), "6B5B00", ((13, -4), (-8, -4))),
    Route("10", ("Lakeside", "Fairground"), "3949AB", ((-4, 10), (-4, -9), (-2, -9))),
    Route(
        "R",
        ("Westbrook", "Airport"),
        "212121",
        ((-12, -3), (-6, -2), CENTRAL, EASTGATE, (14, 7)),
        rail=True,
    ),
)


def metres(east: float, north: float) -> Point:
    """Return where a place on the grid lies. The streets bend with the river."""
    return (
        BLOCK_METRES * (east + 0.45 * math.sin(north / 3)),
        BLOCK_METRES * (north + 0.6 * math.sin(east / 4)),
    )


def degrees(place: Point) -> tuple[str, str]:
    """Return the latitude and longitude of a place on the grid."""
    east, north = metres(*place)
    return f"{44 + north / 111_195:.5f}", f"{-98 + east / 79_987:.5f}"


def corners(route: Route) -> list[Corner]:
    """Return where a route stops on its way out: for a bus, at every corner."""
    if route.rail:
        return list(route.turns)
    passed = [route.turns[0]]
    for turn in route.turns[1:]:
        while (here := passed[-1]) != turn:
            east, north = heading(here, turn)
            passed.append((here[0] + east, here[1] + north))
    return passed


def heading(a: Corner, b: Corner) -> Corner:
    """Return one block's step from ``a`` towards ``b``."""
    return (b[0] > a[0]) - (b[0] < a[0]), (b[1] > a[1]) - (b[1] < a[1])


def running_minutes(route: Route, path: list[Corner]) -> list[int]:
    """Return the whole minutes from the first stop to each."""
    speed = TRAIN_METRES_A_MINUTE if route.rail else BUS_METRES_A_MINUTE
    hops = [math.dist(metres(*a), metres(*b)) for a, b in itertools.pairwise(path)]
    return [round(distance / speed) for distance in itertools.accumulate(hops, initial=0.0)]


def services(route: Route, start: int, hourly: bool) -> list[tuple[str, int]]:
    """Return the services of a departure, each with its start on that service's clock.

    Routes from Central Station write the night as 24:30 and later, the others as 00:30 on the
    next day. Real feeds do both. The last trains leave before one o'clock.
    """
    if start < NIGHT_BEGINS or route.rail:
        return [("daily", start)] if start < DAY + 60 else []
    radial = route.turns[0] == CENTRAL
    weeknight, weekend = ("sun-thu", "fri-sat") if radial else ("mon-fri", "sat-sun")
    names = [weeknight, weekend] if hourly or route.trunk else [weekend]
    return [(name, start if radial else start - DAY) for name in names]


class City:
    """The rows of the feed, built route by route."""

    def __init__(self) -> None:
        self.rows: dict[str, list[Row]] = {name: [*FIXED_ROWS.get(name, ())] for name in HEADERS}
        self.places: dict[str, Point] = {}
        self.bus_stop_at: dict[Corner, str] = {}
        for corner, (station, name) in HUBS.items():
            self.rows["stops"].append((station, name, *degrees(corner), 1, "", ""))
            self.bus_stop_at[corner] = station
        for route in ROUTES:
            self._add_route(route)

    def _add_route(self, route: Route) -> None:
        kind, long_name = 2 if route.rail else 3, " - ".join(route.ends)
        self.rows["routes"].append(
            (route.name, "RT", route.name, long_name, kind, route.colour, "FFFFFF")
        )
        paths = corners(route), corners(route)[::-1]
        stops = [self._add_line(route, direction, path) for direction, path in enumerate(paths)]
        minutes = [running_minutes(route, path) for path in paths]
        # Trains are timed to reach Central Station with the buses.
        to_central = [
            m[p.index(CENTRAL)] for m, p in zip(minutes, paths, strict=True) if route.rail
        ]
        phases = [-m - PULSE_WAIT for m in to_central] or [0, -minutes[1][-1] - PULSE_WAIT]
        departures = sorted(
            (service, start, direction)
            for direction, phase in enumerate(phases)
            for minute in range(NIGHT_ENDS - DAY, NIGHT_ENDS)
            if (minute - phase) % 30 == 0
            for service, start in services(route, minute, (minute - phase) % 60 == 0)
        )
        for service, own in itertools.groupby(departures, key=lambda departure: departure[0]):
            vehicles: list[tuple[int, int]] = []
            for _, start, direction in own:
                vehicle = assign(vehicles, direction, start, start + minutes[direction][-1])
                trip = f"{route.name}-{direction}-{service}-{start // 60:02d}{start % 60:02d}"
                block, shape = f"{route.name}-{service}-{vehicle + 1}", f"{route.name}-{direction}"
                self.rows["trips"].append(
                    (route.name, service, trip, route.ends[1 - direction], direction, block, shape)
                )
                self._add_calls(trip, stops[direction], [start + m for m in minutes[direction]])

    def _add_calls(self, trip: str, stops: list[str], minutes: list[int]) -> None:
        for sequence, (stop, minute) in enumerate(zip(stops, minutes, strict=True), start=1):
            time = f"{minute // 60:02d}:{minute % 60:02d}:00"
            self.rows["stop_times"].append((trip, time, time, stop, sequence))

    def _add_line(self, route: Route, direction: int, path: list[Corner]) -> list[str]:
        """Add the stops and the shape of one direction, and return its stop ids."""
        approaches = [heading(a, b) for a, b in itertools.pairwise(path)]
        stops = [
            self._add_stop(route, corner, approach)
            for corner, approach in zip(path, [approaches[0], *approaches], strict=True)
        ]
        points = [self.places[stops[0]]]
        for (a, b), stop in zip(itertools.pairwise(path), stops[1:], strict=True):
            points += [a, ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2), self.places[stop]]
        self.rows["shapes"] += [
            (f"{route.name}-{direction}", *degrees(point), sequence)
            for sequence, point in enumerate(points, start=1)
        ]
        return stops

    def _add_stop(self, route: Route, corner: Corner, approach: Corner) -> str:
        east, north = corner
        station = platform = ""
        if corner in HUBS:
            station, name = HUBS[corner]
            platform, bay = route.name, ROUTES.index(route)
            stop = f"{station}-{platform}"
            place = east + 0.03 * (bay % 4 - 1.5), north + 0.04 * (bay // 4 - 0.5)
        elif route.rail:
            name = f"{RAIL_STOPS[corner]} Station"
            stop, place = RAIL_STOPS[corner].lower().replace(" ", "-"), (east - 0.2, north - 0.2)
        else:
            # Buses stop before the corner, on the right, so to change is to cross a street.
            dx, dy = approach
            name = f"{AVENUES.split()[east + 12]} Ave & {STREETS.split()[north + 10]} St"
            side = {(0, 1): "N", (1, 0): "E", (0, -1): "S", (-1, 0): "W"}[approach]
            stop = f"{east + 22}{north + 20}{side}"
            place = east - 0.1 * dx + 0.02 * dy, north - 0.1 * dy - 0.02 * dx
            self.bus_stop_at.setdefault(corner, stop)
        if stop not in self.places:
            self.places[stop] = place
            self.rows["stops"].append((stop, name, *degrees(place), 0, station, platform))
        return stop


def assign(vehicles: list[tuple[int, int]], direction: int, start: int, end: int) -> int:
    """Give a trip to a vehicle at its first stop, or else to a new one, and return its number.

    ``vehicles`` holds the direction in which each can leave next, and when.
    """
    free = [i for i, (way, ready) in enumerate(vehicles) if way == direction and ready <= start]
    vehicle = min(free, key=lambda i: vehicles[i][1], default=len(vehicles))
    vehicles[vehicle : vehicle + 1] = [(1 - direction, end + LAYOVER)]
    return vehicle


def synthetic_demand(stop_at: dict[Corner, str], pairs: int = 400) -> list[Row]:
    """Return riders a night between corners: most leave the centre or a hub, for anywhere."""
    chance = random.Random(2027)
    places = sorted(stop_at)
    bustle = [1 + 4 / (1 + math.hypot(*place)) + 12 * (place in HUBS) for place in places]
    riders: dict[tuple[str, str], int] = {}
    while len(riders) < pairs:
        origin, destination = chance.choices(places, bustle)[0], chance.choices(places)[0]
        blocks = math.dist(origin, destination)
        if blocks >= 3 and chance.random() < math.exp(-blocks / 12):
            pair = stop_at[origin], stop_at[destination]
            riders[pair] = riders.get(pair, 0) + 1 + int(4 * chance.random() ** 2)
    return [(*pair, count) for pair, count in sorted(riders.items())]


def as_csv(header: str, rows: list[Row]) -> bytes:
    """Return a table as UTF-8 text."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header.split(","), *rows])
    return text.getvalue().encode()


def write_city(folder: Path) -> None:
    """Write riverton.zip and riverton-night.csv."""
    city = City()
    with zipfile.ZipFile(folder / "riverton.zip", "w") as archive:
        for name, header in HEADERS.items():
            member = zipfile.ZipInfo(f"{name}.txt", date_time=(2027, 1, 1, 0, 0, 0))
            member.external_attr = 0o644 << 16
            archive.writestr(member, as_csv(header, city.rows[name]), zipfile.ZIP_DEFLATED)
    demand = as_csv("origin,destination,riders", synthetic_demand(city.bus_stop_at))
    (folder / "riverton-night.csv").write_bytes(demand)


if __name__ == "__main__":
    write_city(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
