"""How much of the saving survives late buses: prints the table of docs/late-buses.md.

    GTFS_SYNC_DATA=DIR python -m benchmarks.lateness [FEED ...]

DIR holds feeds/FEED.zip and demand/FEED-night.csv. Each plan is simulated from its revised feed,
on nights of a seed that no search has seen.
"""

import argparse
import datetime
import os
from dataclasses import replace
from pathlib import Path

from benchmarks.commands import DATES
from gtfs_sync import Lateness, Settings, optimize
from gtfs_sync.importers.nights import night_on
from gtfs_sync.jobs.inputs import schedule_of
from gtfs_sync.jobs.lateness import LateComparison, compare_late

FRESH_SEED = 1001
COLUMNS = (
    "Feed",
    "Plan",
    "Saving on time",
    "Saving with late buses",
    "Minutes saved that survive",
    "Missed connections, published → plan",
)


def measure(feed: Path, demand: Path, settings: Settings, runs: int) -> LateComparison:
    """Optimize one night, then simulate the published and the revised feed."""
    result = optimize(feed, settings, demand=demand)
    night = result.nights[0].night
    revised = night_on(schedule_of(result.feed, settings), night.window, night.date)
    fresh = replace(settings, seed=FRESH_SEED, lateness=replace(settings.lateness, runs=runs))
    return compare_late(night, revised, result.inputs.supply(night), fresh)


def row(name: str, plan: str, late: LateComparison) -> tuple[str, ...]:
    """Return a plan's cells. The margin is two standard errors."""
    return (
        name,
        plan,
        f"{late.on_time_saving:.1%}",
        f"{late.saving:.1%} ± {2 * late.saving_error:.1%}",
        "–" if late.surviving is None else f"{late.surviving:.0%}",
        f"{late.before.missed_share:.1%} → {late.after.missed_share:.1%}",
    )


def main() -> None:
    """Print the table, a row at a time."""
    parser = argparse.ArgumentParser(description="How much of the saving survives late buses.")
    parser.add_argument("feeds", nargs="*", metavar="FEED", help=f"of {', '.join(DATES)}")
    parser.add_argument("--data", type=Path, default=os.environ.get("GTFS_SYNC_DATA"))
    parser.add_argument("--variability", type=float, default=Lateness().variability)
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--runs", type=int, default=100, help="fresh nights to simulate")
    parser.add_argument("--no-robust", action="store_true", help="only the default plan")
    options = parser.parse_args()
    if options.data is None:
        parser.error("give --data, or set GTFS_SYNC_DATA")
    if unknown := set(options.feeds) - set(DATES):
        parser.error(f"no date is known for {', '.join(sorted(unknown))}")
    base = Settings(effort=options.effort, lateness=Lateness(options.variability))
    _print(COLUMNS)
    _print(("---", "---", *["---:"] * 4))
    for name in options.feeds or DATES:
        feed, demand = options.data / f"feeds/{name}.zip", options.data / f"demand/{name}-night.csv"
        for plan in ["default"] if options.no_robust else ["default", "`--robust`"]:
            date = datetime.date.fromisoformat(DATES[name])
            settings = replace(base, date=date, robust=plan != "default")
            _print(row(name, plan, measure(feed, demand, settings, options.runs)))


def _print(cells: tuple[str, ...]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
