"""Print the tables of docs/benchmarks.md: ``python -m benchmarks [SECTION ...]``."""

import argparse
from functools import partial

from benchmarks import (
    ablation,
    budgets,
    changes,
    io_speed,
    lateness,
    release,
    ridership,
    router_speed,
    savings,
    scaling,
    timpasslib,
    workbench,
)
from benchmarks.commands import warm_up
from benchmarks.tables import data_folder

SECTIONS = {
    "savings": savings.with_and_without_demand,
    "budgets": budgets.report,
    "break-even": budgets.break_even,
    "changes": changes.scoring,
    "suggest": changes.suggesting,
    "diagnosis": changes.diagnosing,
    "workbench": workbench.report,
    "ridership": ridership.report,
    "seeds": savings.by_seed,
    "ablation": ablation.report,
    "paper": savings.against_paper,
    "effort": savings.by_effort,
    "readings": lateness.by_reading,
    "delays": lateness.against_measurements,
    "limits": savings.by_limit,
    "window": savings.by_window,
    "timpasslib": timpasslib.report,
    "router": router_speed.report,
    "io": io_speed.report,
    "release": release.one_night,
    "release-nights": release.every_night,
    "scaling": scaling.with_work,
    "nights": scaling.every_night,
    "starting": scaling.starting,
}


def main() -> None:
    """Run the named sections, or all of them."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--seeds", type=int, default=savings.SEEDS)
    options = parser.parse_args()
    if unknown := set(options.sections) - SECTIONS.keys():
        parser.error(f"there is no section {', '.join(sorted(unknown))}")
    sections = SECTIONS | {"seeds": partial(savings.by_seed, seeds=options.seeds)}
    data = data_folder()
    for method in ("search", "paper"):
        warm_up(method)
    for name in options.sections or SECTIONS:
        print(f"\n## {name}\n\n{sections[name](data)}", flush=True)


if __name__ == "__main__":
    main()
