"""Journeys before and after optimizing, as the real OpenTripPlanner offers them.

Run ``python -m benchmarks.otp_journeys DATA`` with ``GTFS_SYNC_OTP_JAR`` set. The sample is drawn
from the demand alone, so neither timetable has a say in it.
"""

import datetime
import sys
import tempfile
from pathlib import Path

import numpy as np

from gtfs_sync import Settings, optimize, read_feed
from gtfs_sync.exporters.otp import lay_out
from gtfs_sync.model.window import clock
from tests.support.clocks import after, midnight_of
from tests.support.otp import find_jar, serve

CITY, DATE = "mannheim-rnv", datetime.date(2016, 9, 24)
RIDERS, SHOWN = 300, 12
SEARCH_MINUTES = 240


def draw_riders(demand, count):
    """Return (origin, destination, seconds) for riders drawn in proportion to the demand."""
    rng = np.random.default_rng(0)
    rows = rng.choice(len(demand), count, p=demand.riders / demand.riders.sum())
    minutes = rng.integers(demand.start[rows] // 60, demand.end[rows] // 60)
    origins, destinations = (
        [demand.places[place].stops[0] for place in end[rows]]
        for end in (demand.origin, demand.destination)
    )
    return list(zip(origins, destinations, (60 * minutes).tolist(), strict=True))


def ask(feed, folder, riders, midnight):
    """Return the rides of each rider's earliest arrival, or None."""
    lay_out(feed, folder)
    with serve(folder) as server:
        return [
            next(iter(server.journeys(a, b, after(midnight, t), minutes=SEARCH_MINUTES)), None)
            for a, b, t in riders
        ]


def _describe(rides, routes):
    if not rides:
        return "no journey"
    return ", ".join(f"{routes[r.route]} {r.departure:%H:%M}–{r.arrival:%H:%M}" for r in rides)


def _summary(changes):
    known = np.array([change for change in changes if change is not None])
    return (
        f"Of {len(changes)} riders, {len(known)} have a journey on both feeds: "
        f"{(known < 0).sum()} arrive earlier, {(known > 0).sum()} later and "
        f"{(known == 0).sum()} at the same time. The mean change is {known.mean():+.1f} minutes."
    )


def report(data: Path, *, riders: int = RIDERS, effort: float = 1.0) -> str:
    """Return a markdown table of the first riders drawn, and a summary of all."""
    find_jar()
    feed = read_feed(data / "feeds" / f"{CITY}.zip")
    demand = data / "demand" / f"{CITY}-night.csv"
    result = optimize(feed, Settings(date=DATE, effort=effort), demand=demand)
    night, midnight = result.nights[0].night, midnight_of(feed, DATE)
    sample = draw_riders(result.inputs.demand(night), riders)
    with tempfile.TemporaryDirectory() as scratch:
        old = ask(feed, Path(scratch, "before"), sample, midnight)
        new = ask(result.feed, Path(scratch, "after"), sample, midnight)
    changes = [
        (b[-1].arrival - a[-1].arrival).total_seconds() / 60 if a and b else None
        for a, b in zip(old, new, strict=True)
    ]
    names = dict(zip(night.network.stops.ids, night.network.stops.names, strict=True))
    routes = {route.id: route.name for route in night.network.routes}
    lines = [
        "| From | To | Ready at | Before | After | Arrival (min) |",
        "|---|---|---|---|---|--:|",
    ]
    for (a, b, seconds), *rides, change in zip(sample[:SHOWN], old, new, changes, strict=False):
        cells = [names[a], names[b], clock(seconds), *(_describe(r, routes) for r in rides)]
        lines.append(f"| {' | '.join(cells)} | {'' if change is None else f'{change:+.0f}'} |")
    lost, gained = (
        sum(bool(a) and not b for a, b in zip(*feeds, strict=True))
        for feeds in ((old, new), (new, old))
    )
    only = f"{lost} have a journey only before, and {gained} only after."
    return "\n".join([*lines, "", f"{_summary(changes)} {only}"])


if __name__ == "__main__":
    print(report(Path(sys.argv[1])))
