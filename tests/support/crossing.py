"""Two bus routes that cross at B and just miss each other, and a way to optimize them by rules."""

import csv
import io
import textwrap
from collections import defaultdict

from gtfs_sync import optimize, read_config
from gtfs_sync.model.window import parse_clock
from tests.support.feeds import write_gtfs, zip_members
from tests.support.schedules import stops_at, trip_files

STOPS = stops_at(A=(0, 0), B=(1000, 0), C=(2000, 0), D=(3000, 0), E=(4000, 0), F=(1000, 400))
ROUTES = "route_id,route_short_name,route_type\nN1,one,3\nN2,two,3\nN3,three,3\nR,train,2"
FIRST = 24 * 60 + 45


def trips(route, stops, first=FIRST, headway=30, count=7, service="daily"):
    """Return trips that take 8 minutes from stop to stop. Times are minutes from midnight."""

    def calls(start):
        times = (start + 8 * i for i in range(len(stops)))
        return " ".join(f"{s}={t // 60}:{t % 60:02d}" for s, t in zip(stops, times, strict=True))

    starts = range(first, first + headway * count, headway)
    return [f"{route}-{service}-{start} {route}/0 {service} {calls(start)}" for start in starts]


def all_night(route, stops, later=0, service="daily"):
    """Return half-hourly trips from before the window until after it: nobody is stranded."""
    return trips(route, stops, FIRST - 60 + later, count=13, service=service)


def crossing(early=6, headway=30, count=7):
    """Return N1 and N2, which leaves B so many minutes before N1 gets there."""
    return trips("N1", "ABC") + trips("N2", "DBE", FIRST - early, headway, count)


def write_city(folder, lines=None, riders="A,E,100", **files):
    """Write feed.zip and od.csv, and return the feed's path."""
    (folder / "od.csv").write_text(f"origin,destination,riders\n{riders}\n")
    tables = {"stops": STOPS, "routes": ROUTES} | trip_files(*lines or crossing()) | files
    return write_gtfs(folder / "feed.zip", **tables)


def write_rules(folder, rules=""):
    """Write rules.toml for the city in this folder, and return its path. Buses are on time."""
    path = folder / "rules.toml"
    common = 'window = "night"\neffort = 0.1\ndemand = "od.csv"\n'
    path.write_text(common + "robust = false\n" * ("robust" not in rules) + textwrap.dedent(rules))
    return path


def optimize_by(folder, rules="", **more):
    """Optimize the city in this folder by rules in TOML, and write out.zip there."""
    config = read_config(write_rules(folder, rules))
    result = optimize(folder / "feed.zip", config.settings, demand=config.demand, **more)
    result.write(folder / "out.zip")
    return result


def read_times(path):
    """Return each route's trips in order, as ``{stop: (arrival, departure)}`` in minutes."""
    files = zip_members(path)

    def rows(name):
        return csv.DictReader(io.StringIO(files[name].decode()))

    calls, routes = defaultdict(dict), defaultdict(list)
    for row in rows("stop_times.txt"):
        times = (parse_clock(row[f"{end}_time"]) / 60 for end in ("arrival", "departure"))
        calls[row["trip_id"]][row["stop_id"]] = tuple(times)
    for row in rows("trips.txt"):
        routes[row["route_id"]].append(calls[row["trip_id"]])
    return {
        route: sorted(own, key=lambda trip: min(trip.values())) for route, own in routes.items()
    }
