"""Print the tables of docs/benchmarks.md: ``python -m benchmarks [SECTION ...]``."""

import sys
from pathlib import Path

from benchmarks import io_speed, router_speed, savings, scaling, timpasslib
from benchmarks.commands import run, scratch
from benchmarks.tables import data_folder

SECTIONS = {
    "seeds": savings.by_seed,
    "riders": savings.for_other_riders,
    "paper": savings.against_paper,
    "effort": savings.by_effort,
    "timpasslib": timpasslib.report,
    "router": router_speed.report,
    "io": io_speed.report,
    "scaling": scaling.with_work,
    "nights": scaling.every_night,
    "starting": scaling.starting,
}


def main() -> None:
    """Run the named sections, or all of them."""
    if unknown := set(sys.argv[1:]) - SECTIONS.keys():
        sys.exit(f"No section {', '.join(sorted(unknown))}; choose from {', '.join(SECTIONS)}.")
    data, output = data_folder(), Path(scratch().name, "warm.zip")
    for method in ("search", "paper"):  # so that no measured run compiles
        run(
            "optimize",
            scaling.SAMPLE,
            "--night",
            "--effort",
            0.01,
            "--method",
            method,
            "-o",
            output,
        )
    for name in sys.argv[1:] or SECTIONS:
        print(f"\n## {name}\n\n{SECTIONS[name](data)}", flush=True)


if __name__ == "__main__":
    main()
