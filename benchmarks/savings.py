"""What the search saves: by seed, by effort, for other riders, and against the paper's method."""

import datetime
import os
import statistics
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.commands import DATES, optimize_city
from benchmarks.tables import table
from gtfs_sync import Settings, Window, evaluate

SEEDS = 5
EFFORTS = (0.1,)


def by_seed(data: Path, seeds: int = SEEDS) -> str:
    """Return the savings of whole commands, and the time and memory of the first seed's.

    That one has the machine to itself. The others get a core each, which changes no saving.
    """
    alone = {name: optimize_city(data, name, "--seed", 0) for name in DATES}
    variants = [*(("--seed", seed) for seed in range(1, seeds)), ("--uneven",)]
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        shared = {
            name: [threads.submit(optimize_city, data, name, *v, one_core=True) for v in variants]
            for name in DATES
        }
    rows = []
    for name, first in alone.items():
        *seeded, uneven = (first.night, *(future.result().night for future in shared[name]))
        savings = [night["saving"] for night in seeded]
        timing = statistics.median(night["saving_from_timing"] for night in seeded)
        shares = statistics.median(savings), min(savings), timing, uneven["saving"]
        rows.append(
            [
                name,
                *(f"{share:.2%}" for share in shares),
                f"{first.seconds:.0f}",
                f"{first.gigabytes:.1f}",
            ]
        )
    header = ("Feed", "Median", "Worst", "Timing alone", "`--uneven`", "Seconds", "Peak GB")
    return table(header, rows)


def by_effort(data: Path) -> str:
    """Return the saving against the time of the whole command."""
    rows = []
    for name in DATES:
        runs = [optimize_city(data, name, "--effort", effort) for effort in EFFORTS]
        runs.append(optimize_city(data, name, "--seed", 0))
        rows.append([name, *(f"{run.night['saving']:.2%} in {run.seconds:.0f} s" for run in runs)])
    return table(["Feed", *(f"`--effort {effort}`" for effort in (*EFFORTS, 1))], rows)


def for_other_riders(data: Path) -> str:
    """Return how much of the saving holds for riders whom the search did not plan for."""
    rows, wide = [], Window.parse("23:30-05:30")
    for name, day in DATES.items():
        run, date = optimize_city(data, name, "--seed", 0), datetime.date.fromisoformat(day)
        feeds = data / f"feeds/{name}.zip", Path(run.json["output"])
        saved = run.night["before"]["cost_per_rider"] - run.night["after"]["cost_per_rider"]
        before, after = _costs(
            feeds, Settings(date=date, window=wide), data / f"demand/{name}-night.csv"
        )
        longer = wide.seconds / Settings().window.seconds
        old, new = _costs(feeds, Settings(date=date, seed=1), None)
        kept = (1 - new / old) / run.night["saving"], longer * (before - after) / saved
        rows.append([name, *(f"{share:.0%}" for share in kept)])
    return table(["Feed", "Saving kept on estimated demand", "Minutes kept over 23:30–05:30"], rows)


def against_paper(data: Path) -> str:
    """Return both methods' savings, with the paper's given all the time that the search took."""
    rows, ratios = [], []
    for name in DATES:
        ours = optimize_city(data, name, "--seed", 0)
        theirs = optimize_city(data, name, "--method", "paper", "--time-limit", round(ours.seconds))
        ratios.append(ours.night["saving"] / max(theirs.night["saving"], 1e-9))
        cells = (f"{run.night['saving']:.2%} in {run.seconds:.0f} s" for run in (ours, theirs))
        rows.append([name, *cells, f"{ratios[-1]:.1f}×"])
    rows.append(["Median", "", "", f"{statistics.median(ratios):.1f}×"])
    return table(["Feed", "Search", "`--method paper`", "Ratio"], rows)


def _costs(feeds: tuple[Path, Path], settings: Settings, demand: Path | None) -> list[float]:
    return [
        evaluate(feed, settings, demand=demand).nights[0].score.cost_per_rider for feed in feeds
    ]
