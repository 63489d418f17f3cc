"""How time and memory grow with the work, and what starting the program costs."""

import csv
import os
import statistics
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.commands import DATES, SAMPLE, Run, optimize, run, scratch
from benchmarks.tables import table

BOROUGH, CITY = "nyc-bus-brooklyn", "nyc-bus-all-merged"


def with_work(data: Path) -> str:
    """Return ratios for ten times the pairs, and from one borough to the whole city."""
    date = ("--date", DATES[BOROUGH])
    few, many = (
        optimize(data, "vilnius", "--date", DATES["vilnius"], "--demand", _pairs(data, count))
        for count in (600, 6000)
    )
    borough, city = optimize(data, BOROUGH, *date), optimize(data, CITY, *date)
    trips = [done.night["before"]["trips_in_window"] for done in (borough, city)]
    rows = [
        ["Vilnius, 600 to 6,000 pairs", "10.0×", *_growth(few, many)],
        [
            f"Brooklyn to New York, {trips[0]:,} to {trips[1]:,} trips",
            f"{trips[1] / trips[0]:.1f}×",
            *_growth(borough, city),
        ],
    ]
    return table(["Growth", "Work", "Seconds", "Peak GB"], rows)


def every_night(data: Path) -> str:
    """Return ``optimize --night`` with no other option. Savings are means over the dates."""
    rows = []
    for name in ("santiago-2026-rebuilt", BOROUGH, "vilnius"):
        done = optimize(data, name)
        nights = done.json["nights"]
        savings = [night["expected"]["saving"] for night in nights]
        mean = np.average(savings, weights=[len(night["dates"]) for night in nights])
        kinds = f"{sum(bool(night['lines_changed']) for night in nights)} of {len(nights)}"
        rows.append([name, kinds, f"{mean:.1%}", f"{done.seconds:.0f}", f"{done.gigabytes:.1f}"])
    return table(["Feed", "Day types changed", "Expected saving", "Seconds", "Peak GB"], rows)


def starting(_: Path) -> str:
    """Return the time of ``--help``, and what compiling adds to the first run."""
    helping = statistics.median(run("--help").seconds for _ in range(7))
    with tempfile.TemporaryDirectory() as cache:
        command = ("optimize", SAMPLE, "--night", "--effort", 0.01, "-o", Path(cache, "out.zip"))
        cold, warm = (run(*command, env=os.environ | {"NUMBA_CACHE_DIR": cache}) for _ in range(2))
    rows = [
        ["`--help`", f"{helping:.2f}"],
        ["Compiling, first run only", f"{cold.seconds - warm.seconds:.0f}"],
    ]
    return table(["Starting", "Seconds"], rows)


def _growth(small: Run, large: Run) -> list[str]:
    memory = large.gigabytes / small.gigabytes
    return [
        f"{small.seconds:.0f} to {large.seconds:.0f} ({large.seconds / small.seconds:.1f}×)",
        f"{small.gigabytes:.1f} to {large.gigabytes:.1f} ({memory:.1f}×)",
    ]


def _pairs(data: Path, count: int) -> Path:
    """Write a synthetic demand of this many pairs among the stops of Vilnius's demand file."""
    with (data / "demand/vilnius-night.csv").open() as known:
        stops = sorted({row["origin"] for row in csv.DictReader(known)})
    pairs = np.random.default_rng(0).permutation([(a, b) for a in stops for b in stops if a != b])
    path = Path(scratch().name, f"{count}.csv")
    path.write_text(
        "origin,destination,riders\n" + "".join(f"{a},{b},1\n" for a, b in pairs[:count])
    )
    return path
