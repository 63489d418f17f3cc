"""How soon a planner's own questions are answered: a change, suggestions and a diagnosis."""

import datetime
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gtfs_sync
from benchmarks.commands import DATES, feed_of, night_of, optimize_city, run
from benchmarks.tables import table
from gtfs_sync.evaluation.evaluator import Evaluator

CHANGES = {
    "vilnius": ("N3 add 01:15", "N4 shift +3", "N1 every 60"),
    "nyc-bus-brooklyn": ("B46 every 20", "B41 shift +3", "B35 every 60"),
}
SUGGESTED = "plzen", "vilnius", "mannheim-rnv", "nyc-bus-brooklyn", "santiago-2026-rebuilt"
LEFT_ALONE = "plzen", "austin-2018"
_REPEATS = 7


def scoring(data: Path) -> str:
    """Return the time of a change on a loaded night, with its hours and limits, and a routing's."""
    rows = []
    for name, changes in CHANGES.items():
        night = gtfs_sync.load_night(*_inputs(data, name), demand=_demand(data, name))
        problem = night.score([]).outcome.scorer.problem
        router = Evaluator(night.night, problem.demand, night.settings).router
        routing = _seconds(partial(router.route, night.night.timetable))
        for change in changes:
            own = _seconds(partial(night.score, [change]))
            rows.append([name, change, f"{own:.3f}", f"{routing:.3f}", f"{own / routing:.1f}"])
    return table(["Feed", "Change", "Scored (s)", "One routing (s)", "Ratio"], rows)


def suggesting(data: Path) -> str:
    """Return the time of ``suggest`` beside that of ``optimize``, and its best purchase."""
    rows = []
    for name in SUGGESTED:
        own = run("suggest", *feed_of(data, name), *night_of(data, name), "--json")
        peer = optimize_city(data, name)
        best = next(found for found in own.json["suggestions"] if found["kind"] == "purchase")
        times = f"{own.seconds:.0f}", f"{peer.seconds:.0f}", f"{own.seconds / peer.seconds:.2f}"
        rows.append([name, *times, best["change"], f"{best['saving']:.1%}", f"{best['hours']:.1f}"])
    return table(
        ["Feed", "suggest (s)", "optimize (s)", "Ratio", "Best purchase", "Saves", "Hours"], rows
    )


def diagnosing(data: Path) -> str:
    """Return the time of a diagnosis beside that of the search which leaves the feed alone."""
    rows = []
    for name in LEFT_ALONE:
        began = time.perf_counter()
        result = gtfs_sync.optimize(*_inputs(data, name), demand=_demand(data, name))
        _ = result.nights[0].expected  # as the summary has it
        searched = time.perf_counter()
        headroom = result.diagnosis.headroom
        search, own = searched - began, time.perf_counter() - searched
        rows.append([name, f"{headroom:.1%}", f"{search:.1f}", f"{own:.1f}", f"{own / search:.2f}"])
    return table(["Feed", "Headroom", "Search (s)", "Diagnosis (s)", "Ratio"], rows)


def _inputs(data: Path, name: str) -> tuple[Path, gtfs_sync.Settings]:
    date = datetime.date.fromisoformat(DATES[name])
    return data / f"feeds/{name}.zip", gtfs_sync.Settings(date=date)


def _demand(data: Path, name: str) -> Path:
    return data / f"demand/{name}-night.csv"


def _seconds(job: Callable[[], object]) -> float:
    times = []
    for _ in range(_REPEATS):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return statistics.median(times)
