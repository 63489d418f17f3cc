"""What each part of the search is worth: the same nights and seeds, with that part left out."""

import datetime
import statistics
import time
from dataclasses import replace
from pathlib import Path

from benchmarks.commands import DATES
from benchmarks.savings import SEEDS
from benchmarks.tables import table
from gtfs_sync import Settings
from gtfs_sync.api.inputs import Inputs
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.model.score import share_saved
from gtfs_sync.optimizer.search.params import PARAMS
from gtfs_sync.optimizer.solve import build_problem, solve
from gtfs_sync.parallel.control import RunControl

NIGHTS = "nyc-bus-brooklyn", "mannheim-rnv"
EFFORT = 0.3
VARIANTS = {
    "The whole search": PARAMS,
    "No kicks": replace(PARAMS, visit=PARAMS.visit._replace(kick_rate=0.0)),
    "No clusters": replace(PARAMS, cluster_visits=0.0),
    "No temperature": replace(PARAMS, temperatures=(1e-9, 1e-9)),
    "Fixed penalty weights": replace(PARAMS, weight_update=0.0),
}


def savings(data: Path, name: str, seeds: int = SEEDS) -> dict[str, str]:
    """Return each variant's median saving on a night, with the least and the greatest."""
    settings = Settings(date=datetime.date.fromisoformat(DATES[name]))
    inputs = Inputs.open(data / f"feeds/{name}.zip", settings, data / f"demand/{name}-night.csv")
    night, demand = inputs.nights[0], inputs.demand(inputs.nights[0])
    assumptions, found = Assumptions.of(night, demand, settings), {}
    problems = [
        build_problem(night, demand, replace(settings, seed=seed), None, assumptions)
        for seed in range(seeds)
    ]
    for variant, params in VARIANTS.items():
        began = time.monotonic()
        saved = [
            share_saved(own.unchanged.cost, solve(own, RunControl(EFFORT), params=params).objective)
            for own in problems
        ]
        spread = f"{100 * min(saved):.1f}–{100 * max(saved):.1f}"
        seconds = (time.monotonic() - began) / seeds
        found[variant] = f"{statistics.median(saved):.1%} ({spread}), {seconds:.0f} s"
    return found


def report(data: Path) -> str:
    """Return the table of docs/algorithm.md."""
    columns = [savings(data, name) for name in NIGHTS]
    return table(["", *NIGHTS], [[own, *(column[own] for column in columns)] for own in VARIANTS])
