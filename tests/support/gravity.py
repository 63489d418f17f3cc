"""Small made-up networks and files for the tests of demand."""

import datetime

import numpy as np

from gtfs_sync.importers.demand.loading import open_demand
from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.model.arrays import offsets
from gtfs_sync.model.network import Footpaths, Line, Network, Route, Stops
from gtfs_sync.model.night import Night
from gtfs_sync.model.timetable import NO_BLOCK, Timetable
from gtfs_sync.model.window import NIGHT

METRES_A_DEGREE = 111_195
DATE = datetime.date(2026, 7, 14)
HALF_HOURLY = tuple(range(10, 240, 30))


def make_stops(rows):
    """Return stops from rows of id, name, metres east, metres north and perhaps a station's id."""
    ids = tuple(row[0] for row in rows)
    return Stops(
        ids,
        tuple(row[1] for row in rows),
        np.array([row[3] / METRES_A_DEGREE for row in rows]),
        np.array([row[2] / METRES_A_DEGREE for row in rows]),
        np.array([ids.index(row[4]) if len(row) > 4 else -1 for row in rows], dtype=np.int32),
    )


TOWN = make_stops(
    [
        ("A", "Plzeň náměstí", 0, 0),
        ("B", "Bridge", 2000, 0),
        ("007", "Café Müller", 4000, 0),
        ("NA", "Narrows", 6000, 0),
        ("M1", "Market", 0, 2000),
        ("M2", "Market", 40, 2000),
        ("C1", "Church", 0, 4000),
        ("C2", "Church", 9000, 4000),
        ("S", "Central", 3000, 3000),
        ("S1", "Central", 3000, 3010, "S"),
        ("S2", "Central, bay 2", 3000, 3020, "S"),
    ]
)


def make_night(stops, lines):
    """Return a night from each line's stop ids and trip starts, in minutes into the window."""
    trips = [(n, ids, start) for n, (ids, starts) in enumerate(lines) for start in starts]
    line = np.array([trip[0] for trip in trips], dtype=np.int32)
    calls = [
        (stops.index[stop], NIGHT.start + 60 * (start + k))
        for _, ids, start in trips
        for k, stop in enumerate(ids)
    ]
    stop, time = np.array(calls, dtype=np.int32).reshape(-1, 2).T
    allowed = np.ones(len(calls), dtype=bool)
    first_call = offsets(np.array([len(trip[1]) for trip in trips], dtype=np.int32))
    identity = np.arange(len(trips), dtype=np.int32)
    timetable = Timetable(
        first_call, line, line, identity, 0 * line + NO_BLOCK, stop, time, time, allowed, allowed
    )
    every = np.arange(len(stops))
    near = stops.metres(every[:, None], every) <= 300
    to = np.nonzero(near)[1].astype(np.int32)
    network = Network(
        stops,
        tuple(Route(str(n)) for n in range(len(lines))),
        tuple(Line(n, 0) for n in range(len(lines))),
        Footpaths(offsets(near.sum(axis=1)), to, np.zeros_like(to)),
    )
    return Night(DATE, (DATE,), NIGHT, network, timetable, timetable.take(identity[:0]))


def grid(size, spacing=500):
    """Return the stops of a square grid, and a half-hourly line each way along every street."""
    span = range(size)
    stops = make_stops([(f"{x}/{y}", "", x * spacing, y * spacing) for x in span for y in span])
    streets = [[f"{x}/{y}" for x in span] for y in span]
    streets += [[f"{x}/{y}" for y in span] for x in span]
    return stops, [(street[::way], HALF_HOURLY) for street in streets for way in (1, -1)]


def save(folder, content, name="od.csv"):
    """Write text or bytes to a file, and return its path."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def provider_of(path, stops=TOWN, window=NIGHT, **options):
    """Open a demand file."""
    return open_demand(DemandSource(path, **options), stops, window, seed=0)


def rows_of(demand):
    """Return a demand's rows, in order, as (origin, destination, start, end, riders)."""
    columns = demand.origin, demand.destination, demand.start, demand.end, demand.riders
    return [
        (demand.places[origin].id, demand.places[destination].id, *rest)
        for origin, destination, *rest in zip(*(c.tolist() for c in columns), strict=True)
    ]


def riders_of(demand):
    """Return the riders of each pair of a demand that has one row a pair."""
    riders = {row[:2]: row[4] for row in rows_of(demand)}
    assert len(riders) == len(demand)
    return riders
