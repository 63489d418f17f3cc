"""Our evaluation of all pairs against pynigiri answering the same pairs, both on one core.

Run ``python -m benchmarks.router_speed DATA``.
"""

import datetime
import os
import statistics
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.isolated import call_isolated
from benchmarks.tables import table
from gtfs_sync import Settings
from gtfs_sync.api.inputs import Inputs
from gtfs_sync.routing.router import Router
from tests.support.nigiri import Nigiri

CITIES = {"vilnius": "2026-08-07", "nyc-bus-brooklyn": "2026-09-22"}
SAMPLED, REPEATS = 300, 3
METHOD = f"""\
Both use one core and up to three vehicles, and loading the feed is left out. Ours is the median of
{REPEATS} evaluations, each of which builds its graph anew. pynigiri answers one range query over
the window for each pair, with its own walks at a link distance of 300 m; its time is scaled from
{SAMPLED} pairs drawn at random. It finds the best journeys by departure, arrival and transfers,
and we find the cheapest by weighted cost, so the answers are alike but not the same."""


def _seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(data, name, date):
    """Return the pairs, our seconds, the peer's, and the share of its queries with a journey."""
    path = Path(data, "feeds", f"{name}.zip")
    settings = Settings(date=datetime.date.fromisoformat(date))
    inputs = Inputs.open(path, settings, Path(data, "demand", f"{name}-night.csv"))
    (night,), window = inputs.nights, settings.window
    demand = inputs.demand(night)

    def evaluate():
        return Router(night.network, demand, settings.costs).route(night.timetable).cost

    evaluate()  # loads or compiles the kernels
    ours = statistics.median(_seconds(evaluate) for _ in range(REPEATS))

    radius = int(settings.walking.radius_metres)
    peer = Nigiri(path, inputs.schedule.feed, settings.date, link_metres=radius)
    pairs = np.unique(np.column_stack([demand.origin, demand.destination]), axis=0)
    drawn = np.random.default_rng(0).permutation(pairs)[:SAMPLED]
    ends = [[demand.places[place].stops[0] for place in pair] for pair in drawn]
    minutes, found = (window.start // 60, window.end // 60), []
    theirs = _seconds(lambda: found.extend(bool(peer.profile(*pair, *minutes)) for pair in ends))
    return len(pairs), ours, theirs * len(pairs) / len(ends), sum(found) / len(found)


def report(data: Path, cities: dict[str, str] = CITIES) -> str:
    """Return a markdown table with a row for each city."""
    header = [
        "Feed",
        "Pairs",
        "gtfs-sync (s)",
        "pynigiri (s)",
        "Ratio",
        "Pairs that pynigiri connects",
    ]
    rows = []
    one_core = os.environ | {"NUMBA_NUM_THREADS": "1"}
    for name, date in cities.items():
        pairs, ours, theirs, found = call_isolated(
            "benchmarks.router_speed", "measure", str(data.resolve()), name, date, env=one_core
        )
        times = f"{ours:.3f}", f"{theirs:.1f}", f"{theirs / ours:,.0f}×"
        rows.append((name, f"{pairs:,}", *times, f"{found:.0%}"))
    return f"{table(header, rows)}\n\n{METHOD}"


if __name__ == "__main__":
    print(report(Path(sys.argv[1])))
