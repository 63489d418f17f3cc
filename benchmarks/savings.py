"""What the search saves: with and without demand, by seed and effort, and against the paper."""

import math
import statistics
from pathlib import Path

from benchmarks.commands import (
    DATES,
    LARGE,
    PAPERS_CITY,
    Run,
    feed_of,
    night_of,
    optimize,
    optimize_city,
    run,
    scratch,
    side_by_side,
)
from benchmarks.ridership import SANTIAGO_2019
from benchmarks.tables import table

SEEDS = 5
EFFORTS = (0.1, 0.3)
LIMITS_EFFORT = 0.3
UTMOST = 10
"""An effort that shows what more time can buy, tried in the smaller cities."""


def with_and_without_demand(data: Path) -> str:
    """Return each night's plan with its demand file and without, and both on other riders."""
    files = {name: data / f"demand/{name}-night.csv" for name in DATES}
    others = {name: {"synthetic pairs": file} for name, file in files.items()}
    others["nyc-bus-brooklyn"]["taxi trips"] = data / "demand/nyc-bus-brooklyn-taxi.csv"
    files[PAPERS_CITY] = data / SANTIAGO_2019.counts
    others[PAPERS_CITY] = {"modelled pairs": data / f"ridership/{PAPERS_CITY}-night.csv"}
    plans, elsewhere = [], []
    for name, date in ({PAPERS_CITY: SANTIAGO_2019.date} | DATES).items():
        for label, demand in ("its file", ("--demand", files[name])), ("none", ()):
            done = optimize(data, name, "--date", date, *demand, "--seed", 0)
            plans.append(
                [name, label, *_figures(done), f"{done.seconds:.0f}", f"{done.gigabytes:.1f}"]
            )
            feed, *window = feed_of(data, name)
            for kind, file in others[name].items():
                if done.json["changed"] and file not in demand:
                    options = *window, "--date", date, "--demand", file, "--json"
                    scored = run("diff", feed, done.json["output"], *options)
                    elsewhere.append([name, label, kind, *_figures(scored)])
    figures = "Expected", "Worst reading", "Journey (min)", "Losers", "Last connections"
    return "\n\n".join(
        [
            table(["Feed", "Demand", *figures, "Seconds", "Peak GB"], plans),
            table(["Feed", "Planned for", "Scored on", *figures], elsewhere),
        ]
    )


def _figures(done: Run) -> list[str]:
    if not done.json["changed"]:
        return ["left alone", *[""] * 4]
    expected, worst = (
        done.night["expected"],
        {s["standard"]: s["worst"] for s in done.night["standards"]},
    )
    return [
        f"{done.saving:.1%} ± {100 * expected['saving_standard_error']:.1f}",
        f"{min(done.night['readings'].values()):.1%}",
        " → ".join(f"{expected[side]['journey_minutes']:.1f}" for side in ("before", "after")),
        f"{worst['losers']:.1%}",
        f"{worst['last_connections']:.2%}",
    ]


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


def by_limit(data: Path) -> str:
    """Return what ``scenarios --limits`` prints, for all but the largest city."""
    columns: dict[str, dict[str, str]] = {}
    for name in (name for name in DATES if name != LARGE[0]):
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
