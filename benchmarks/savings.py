"""What the search saves: by seed, by effort, for other riders, and against the paper's method."""

import datetime
import math
import statistics
from pathlib import Path

from benchmarks.commands import (
    DATES,
    LARGE,
    Run,
    night_of,
    optimize_city,
    run,
    scratch,
    side_by_side,
)
from benchmarks.tables import table
from gtfs_sync import Settings, Window, evaluate

SEEDS = 5
EFFORTS = (0.1, 0.3)
LIMITS_EFFORT = 0.3
SHORT_OF_TARGET = ("nyc-bus-brooklyn", "austin-2018", "vilnius", "plzen", "mannheim-rnv")
UTMOST = 10
"""An effort that shows what more time can buy, tried in the smaller cities."""


def by_seed(data: Path, seeds: int = SEEDS) -> str:
    """Return the savings of whole commands, and the time and memory of the first seed's.

    That one has the machine to itself. The others get a core each, which changes no saving.
    """
    alone = {name: optimize_city(data, name, "--seed", 0) for name in DATES}
    shared = side_by_side(data, [*(("--seed", seed) for seed in range(1, seeds)), ("--uneven",)])
    rows = []
    for name, first in alone.items():
        *savings, uneven = (own.saving for own in (first, *shared[name]))
        shares = statistics.median(savings), min(savings), uneven
        rows.append(
            [
                name,
                *(f"{share:.2%}" for share in shares),
                f"{first.seconds:.0f}",
                f"{first.gigabytes:.1f}",
            ]
        )
    header = ("Feed", "Median", "Worst", "`--uneven`", "Seconds", "Peak GB")
    return table(header, rows)


def by_effort(data: Path) -> str:
    """Return the saving against the time of the whole command."""
    rows = []
    for name in DATES:
        runs = [optimize_city(data, name, "--effort", effort) for effort in EFFORTS]
        runs.append(optimize_city(data, name, "--seed", 0))
        utmost = "–" if name in LARGE else _timed(optimize_city(data, name, "--effort", UTMOST))
        rows.append([name, *map(_timed, runs), utmost])
    return table(["Feed", *(f"`--effort {effort}`" for effort in (*EFFORTS, 1, UTMOST))], rows)


def for_other_riders(data: Path) -> str:
    """Return how much of the nominal saving holds for riders whom the search did not plan for."""
    rows, wide = [], Window.parse("23:30-05:30")
    for name, day in DATES.items():
        done, date = optimize_city(data, name, "--seed", 0), datetime.date.fromisoformat(day)
        feeds = data / f"feeds/{name}.zip", Path(done.json["output"])
        if not done.night["lines_changed"]:
            continue
        saved = done.night["before"]["cost_per_rider"] - done.night["after"]["cost_per_rider"]
        before, after = _costs(
            feeds, Settings(date=date, window=wide), data / f"demand/{name}-night.csv"
        )
        longer = wide.seconds / Settings().window.seconds
        old, new = _costs(feeds, Settings(date=date, seed=1), None)
        kept = (1 - new / old) / done.night["saving"], longer * (before - after) / saved
        rows.append([name, *(f"{share:.0%}" for share in kept)])
    return table(["Feed", "Saving kept on estimated demand", "Minutes kept over 23:30–05:30"], rows)


def by_limit(data: Path) -> str:
    """Return what ``scenarios --limits`` prints, for the cities that miss a target."""
    columns: dict[str, dict[str, str]] = {}
    for name in SHORT_OF_TARGET:
        options = *night_of(data, name), "--limits", "--effort", LIMITS_EFFORT, "--json"
        rows = run("scenarios", data / f"feeds/{name}.zip", "--night", *options).json["limits"]
        columns[name] = {row["lifted"]: f"{row['expected']['saving']:z.1%}" for row in rows}
    limits = max(columns.values(), key=len)
    rows = [[limit, *(own.get(limit, "") for own in columns.values())] for limit in limits]
    return table(["Limit lifted", *columns], rows)


def by_window(data: Path) -> str:
    """Return what plans for 00:30–04:30 and for ``--window auto`` save over the latter's hours."""
    rows = []
    for name in (name for name in DATES if name not in LARGE):
        feed, night = data / f"feeds/{name}.zip", night_of(data, name)
        fixed, auto = optimize_city(data, name, "--seed", 0), Path(scratch().name, "auto.zip")
        own = run("optimize", feed, "--window", "auto", *night, "-o", auto, "--json")
        other = run("diff", feed, fixed.json["output"], "--window", "auto", *night, "--json")
        rows.append([name, own.json["window"], f"{other.saving:z.1%}", f"{own.saving:z.1%}"])
    return table(["Feed", "Hours", "Plan for `--night`", "Plan for those hours"], rows)


def against_paper(data: Path) -> str:
    """Return both methods' savings, with the paper's given all the time that the search took."""
    rows, ratios = [], []
    for name in DATES:
        ours = optimize_city(data, name, "--seed", 0)
        theirs = optimize_city(data, name, "--method", "paper", "--time-limit", round(ours.seconds))
        if max(ours.saving, theirs.saving) < 0.01:
            rows.append([name, _timed(ours), _timed(theirs), "–"])
            continue
        ratios.append(ours.saving / theirs.saving if theirs.saving > 0 else math.inf)
        rows.append([name, _timed(ours), _timed(theirs), f"{ratios[-1]:.1f}×"])
    rows.append(["Median", "", "", f"{statistics.median(ratios):.1f}×"])
    return table(["Feed", "Search", "`--method paper`", "Ratio"], rows)


def _timed(done: Run) -> str:
    return f"{done.saving:.2%} in {done.seconds:.0f} s"


def _costs(feeds: tuple[Path, Path], settings: Settings, demand: Path | None) -> list[float]:
    return [
        evaluate(feed, settings, demand=demand).nights[0].score.cost_per_rider for feed in feeds
    ]
