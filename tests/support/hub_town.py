"""A town whose routes meet at H, as rows that a test can give some trait of a real feed."""

import csv
import datetime
import io
from collections import defaultdict
from dataclasses import replace

from gtfs_sync import Settings, evaluate, optimize
from gtfs_sync.model.window import parse_clock
from tests.support.feeds import write_gtfs, zip_members
from tests.support.schedules import stops_at

DATE = datetime.date(2026, 7, 14)
SETTINGS = Settings(date=DATE, effort=0.05, frequencies="keep", standards=False, uneven=False)
ON_TIME = {"robust": False, "expected": False}
PLACES = {"W": (-5000, 0), "H": (0, 0), "E": (5000, 0), "S": (0, -5000), "N": (0, 5000)}


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def time_of(minutes):
    return f"{minutes // 60:02d}:{minutes % 60:02d}:00"


class Town:
    """A feed's tables as lists of dicts. Times are minutes after the midnight that ends DATE."""

    def __init__(self, **places):
        self.tables = defaultdict(list, stops=rows_of(stops_at(**PLACES | places)))

    def __getitem__(self, name):
        return self.tables[name]

    def trip(self, trip_id, route, start, calls, **cells):
        """Add a trip with calls such as ``W=0 V H=15``, in minutes from its start."""
        if route not in [row["route_id"] for row in self["routes"]]:
            names = {"route_id": route, "route_short_name": route}
            self["routes"].append(names | {"agency_id": "A", "route_type": "3"})
        self["trips"].append({"route_id": route, "service_id": "daily", "trip_id": trip_id} | cells)
        for sequence, call in enumerate(calls.split(), 1):
            stop, _, minutes = call.partition("=")
            time = minutes and time_of(24 * 60 + start + int(minutes))
            times = {"arrival_time": time, "departure_time": time}
            place = {"trip_id": trip_id, "stop_id": stop, "stop_sequence": sequence}
            self["stop_times"].append(place | times)
        return self

    def hourly(self, route, first, calls, name=None, count=4, **cells):
        """Add trips named ``A0``, ``A1`` and so on."""
        for hour in range(count):
            self.trip(f"{name or route}{hour}", route, first + 60 * hour, calls, **cells)
        return self

    def calls(self, prefix):
        return [row for row in self["stop_times"] if row["trip_id"].startswith(prefix)]

    def add(self, name, text):
        self[name].extend(rows_of(text))
        return self

    def write(self, path):
        files = {}
        for name, rows in ((name, rows) for name, rows in self.tables.items() if rows):
            text = io.StringIO()
            writer = csv.DictWriter(text, list({key: 0 for row in rows for key in row}))
            writer.writeheader()
            writer.writerows(rows)
            files[name] = text.getvalue().encode()
        return write_gtfs(path, **files)

    def _inputs(self, folder, riders, settings):
        (folder / "od.csv").write_text(f"origin,destination,riders\n{riders}\n")
        return self.write(folder / "feed.zip"), replace(SETTINGS, **settings)

    def evaluate(self, folder, riders="W,E,30", other_feeds=(), **settings):
        """Return the night's score."""
        inputs = self._inputs(folder, riders, settings)
        return evaluate(*inputs, demand=folder / "od.csv", other_feeds=other_feeds).nights[0]

    def optimize(self, folder, riders="W,E,30", other_feeds=(), **settings):
        """Return the result, and the feed as written to out.zip."""
        inputs = self._inputs(folder, riders, settings)
        result = optimize(*inputs, demand=folder / "od.csv", other_feeds=other_feeds)
        result.write(folder / "out.zip")
        return result, Written(folder / "out.zip")


def feeder_town(onward=80, platform="H", **places):
    """Return hourly routes: A reaches H from W on the hour, and B leaves for E at ``onward``."""
    return Town(**places).hourly("A", 45, "W=0 H=15").hourly("B", onward, f"{platform}=0 E=15")


def shuttle_town():
    """Return A and B as two-way routes with one bus each. B would do better 18 minutes sooner."""
    town = Town().hourly("A", 45, "W=0 H=15", block_id="a", direction_id="0")
    town.hourly("A", 70, "H=0 W=15", "a", block_id="a", direction_id="1")
    town.hourly("B", 80, "H=0 E=15", block_id="b", direction_id="0")
    return town.hourly("B", 55, "E=0 H=15", "b", block_id="b", direction_id="1")


class Written:
    """A feed whose services each run on DATE or never do, as the tests read it."""

    def __init__(self, path):
        self.files = zip_members(path)
        self.trips = {row["trip_id"]: row for row in self["trips"]}
        self.calls = defaultdict(list)
        for row in self["stop_times"]:
            self.calls[row["trip_id"]].append(row)

    def __getitem__(self, name):
        return rows_of(self.files.get(f"{name}.txt", b"").decode())

    def time(self, trip, call=0, column="departure_time"):
        return parse_clock(self.calls[trip][call][column]) // 60 - 24 * 60

    def end(self, trip):
        return self.time(trip, -1, "arrival_time")

    def starts(self, prefix):
        return sorted(self.time(trip) for trip in self.trips if trip.startswith(prefix))

    def block(self, block_id):
        own = [trip for trip, row in self.trips.items() if row["block_id"] == block_id]
        return sorted(own, key=self.time)
