"""Tiny nights for tests, written as a few lines of text or drawn at random."""

import datetime
import math
from dataclasses import replace

import numpy as np

from gtfs_sync.model.arrays import offsets
from gtfs_sync.model.demand import Demand, Place
from gtfs_sync.model.network import Footpaths, Line, Network, Route, Stops
from gtfs_sync.model.night import Night
from gtfs_sync.model.timetable import NO_BLOCK, Timetable
from gtfs_sync.model.window import Window, clock, parse_clock

DATE = datetime.date(2027, 3, 2)
NOMINAL = {"robust": False, "riders_follow_service": False, "timed_transfer_stops": ()}
"""The settings under which a search minimizes the nominal score, which is easy to work out."""
WITHOUT_STANDARDS = {"standards": False, "uneven": False}
"""Those under which every line moves as a whole, as far as its bounds allow."""


def ints(values):
    return np.array(values, dtype=np.int32)


def town(text, window="01:00-03:00", walks=(), rules=(), modes=None):
    """Return a night from lines such as ``red: A 0, B 10/12, C 20 @ 1:00 1:30``.

    A call is a stop and its minutes from the start (arrival/departure), with ``-`` before the
    stop for no boarding and after it for no alighting. ``red<`` is the other direction of
    ``red``. Stops lie a kilometre apart; ``walks`` are ``(a, b, seconds)``. ``rules`` is a
    function from the stop index to transfer rules, in which a trip is its place in the text.
    """
    trips = []
    for row in text.strip().splitlines():
        name, rest = row.strip().split(":", 1)
        pattern, starts = rest.split("@")
        calls = [call.split() for call in pattern.split(",")]
        for start in map(parse_clock, starts.split()):
            trips.append((name, [_call(start, *call) for call in calls]))
    return build(trips, Window.parse(window), walks, rules, modes or {})


def _call(start, stop, minutes):
    times = [start + round(60 * float(minute)) for minute in minutes.split("/")]
    return stop.strip("-"), times[0], times[-1], not stop.startswith("-"), not stop.endswith("-")


def build(trips, window, walks=(), rules=(), modes=None):
    """Return a night from ``(line, [(stop, arrival, departure, board, alight), ...])``."""
    ids = sorted({c[0] for _, calls in trips for c in calls} | {s for w in walks for s in w[:2]})
    stops = Stops(
        tuple(ids),
        tuple(ids),
        np.arange(len(ids)) * 0.009,
        np.zeros(len(ids)),
        ints([-1] * len(ids)),
    )
    names = sorted({name for name, _ in trips})
    routes = sorted({name.rstrip("<") for name in names})
    near = [{i: 0} for i in range(len(ids))]
    for a, b, seconds in walks:
        near[stops.index[a]][stops.index[b]] = near[stops.index[b]][stops.index[a]] = seconds
    network = Network(
        stops,
        tuple(Route(r, r, mode=(modes or {}).get(r, "bus")) for r in routes),
        tuple(Line(routes.index(name.rstrip("<")), int(name.endswith("<"))) for name in names),
        Footpaths(
            offsets(ints([len(n) for n in near])),
            ints([stop for n in near for stop in n]),
            ints([seconds for n in near for seconds in n.values()]),
        ),
        tuple(rules(stops.index)) if rules else (),
    )
    shapes = [(name, tuple((c[0], *c[3:]) for c in calls)) for name, calls in trips]
    patterns = sorted(set(shapes))
    stop, arrival, departure, board, alight = zip(*(c for _, cs in trips for c in cs), strict=True)
    timetable = Timetable(
        offsets(ints([len(calls) for _, calls in trips])),
        ints([names.index(name) for name, _ in trips]),
        ints([patterns.index(shape) for shape in shapes]),
        ints(range(len(trips))),
        ints([NO_BLOCK] * len(trips)),
        ints([stops.index[s] for s in stop]),
        ints(arrival),
        ints(departure),
        np.array(board),
        np.array(alight),
    )
    order = np.lexsort((timetable.start, timetable.line, ~timetable.starts_in(window)))
    return Night(DATE, (DATE,), window, network, timetable.take(order), timetable.take(ints([])))


def in_blocks(night, *blocks):
    """Return the night with a block for each list of trips, named by their place in the text."""
    block = np.full(len(night.timetable), NO_BLOCK, dtype=np.int32)
    for number, trips in enumerate(blocks):
        block[np.isin(night.timetable.identity, trips)] = number
    network = replace(night.network, blocks=tuple(f"bus{n}" for n in range(len(blocks))))
    return replace(night, network=network, timetable=replace(night.timetable, block=block))


def with_pulse(night, *stops):
    """Return the night with buses waiting for each other between these stops."""
    at = tuple(night.network.stops.index[stop] for stop in stops)
    return replace(night, network=replace(night.network, pulse_stops=at))


def interlined(night):
    """Return the night with each trip on the first free bus that stands at its first stop."""
    timetable, buses = night.timetable, []
    for trip in np.argsort(timetable.start, kind="stable"):
        there = (
            bus
            for bus in buses
            if timetable.stop[timetable.first_call[bus[-1] + 1] - 1]
            == timetable.stop[timetable.first_call[trip]]
            and timetable.end[bus[-1]] <= timetable.start[trip]
        )
        if bus := next(there, None):
            bus.append(trip)
        else:
            buses.append([trip])
    return in_blocks(night, *(timetable.identity[bus] for bus in buses))


def riders(night, *rows):
    """Return a demand from ``(origin, destination, riders)``, with optional start and end."""
    ids = sorted({stop for row in rows for stop in row[:2]})
    whole = (night.window.start, night.window.end)
    hours = [tuple(map(parse_clock, row[3:])) or whole for row in rows]
    return Demand(
        tuple(Place(stop, (stop,)) for stop in ids),
        ints([ids.index(row[0]) for row in rows]),
        ints([ids.index(row[1]) for row in rows]),
        np.array([float(row[2]) for row in rows]),
        ints([start for start, _ in hours]),
        ints([end for _, end in hours]),
    )


def describe(night, journeys, interval):
    """Return a journey as ``A 01:00 red B 01:10 ~ B 01:15 blue C 01:30``."""
    timetable, ids = journeys.timetable, night.network.stops.ids
    legs = [
        f"{ids[timetable.stop[board]]} {clock(timetable.departure[board])} "
        f"{night.network.route_of(timetable.line[timetable.trip[board]]).name} "
        f"{ids[timetable.stop[alight]]} {clock(timetable.arrival[alight])}"
        for board, alight in zip(journeys.board[interval], journeys.alight[interval], strict=True)
        if board >= 0
    ]
    return " ~ ".join(legs) or "stranded"


def random_town(seed, stops=9, routes=4, rules=(), unit=1):
    """Return a night of two-way routes with dwells, short turns and walks, and a demand.

    Times are multiples of ``unit`` seconds.
    """
    rng = np.random.default_rng(seed)
    ids = [f"S{i}" for i in range(stops)]
    window, trips = Window.parse("01:00-03:00"), []

    def seconds(low, high):
        return unit * int(rng.integers(math.ceil(low / unit), high // unit + 1))

    for route in range(routes):
        path = [str(stop) for stop in rng.choice(ids, rng.integers(3, 6), replace=False)]
        headway = int(rng.choice([1200, 1800, 2400]))
        for name, order in (f"r{route}", path), (f"r{route}<", path[::-1]):
            shape, time = [], 0
            for stop in order:
                dwell = seconds(0, 240) if shape and rng.random() < 0.3 else 0
                shape.append((stop, time, time + dwell, rng.random() > 0.08, rng.random() > 0.08))
                time += dwell + seconds(120, 600)
            for start in range(2400 + seconds(0, headway), 4 * 3600, headway):
                calls = shape[:-1] if rng.random() < 0.15 else shape
                trips.append((name, [(s, start + a, start + d, b, x) for s, a, d, b, x in calls]))
    walks = [(a, b, seconds(20, 280)) for a in ids for b in ids if a < b and rng.random() < 0.08]
    night = build(trips, window, [*walks, *((stop, stop, 0) for stop in ids)], rules)
    pairs = [(a, b, rng.uniform(1, 9)) for a in ids for b in ids if a != b and rng.random() < 0.4]
    return night, riders(night, *pairs)
