"""How much of the saving survives late buses, by default and with ``--robust``."""

import datetime
from pathlib import Path

from benchmarks.commands import DATES, LARGE, optimize_city, side_by_side
from benchmarks.tables import table
from gtfs_sync import Lateness, Settings, read_feed
from gtfs_sync.api.inputs import Inputs
from gtfs_sync.evaluation.reliability import LateComparison, score_late
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule

FRESH_SEED = 1001
NIGHTS = dict.fromkeys(DATES, 100) | dict.fromkeys(LARGE, 20)
"""A large city's night takes seconds to simulate, and its mean varies less."""

_HEADER = (
    "Feed",
    "Plan",
    "Saving on time",
    "With late buses",
    "Minutes that survive",
    "Missed connections",
    "Over the default plan",
)


def report(data: Path) -> str:
    """Return the written feeds' figures on simulated nights that no search has seen."""
    robust = side_by_side(data, [("--robust",)])
    rows = []
    for name in DATES:
        runs = optimize_city(data, name, "--seed", 0), *robust[name]
        usual, careful = _compare(data, name, [Path(run.json["output"]) for run in runs])
        gain = LateComparison(usual.after, careful.after, usual.variability)
        rows.append([name, "default", *_cells(usual), ""])
        rows.append(["", "`--robust`", *_cells(careful), _with_margin(gain)])
    return table(_HEADER, rows)


def _compare(data: Path, name: str, written: list[Path]) -> list[LateComparison]:
    date = datetime.date.fromisoformat(DATES[name])
    settings = Settings(date=date, seed=FRESH_SEED, lateness=Lateness(runs=NIGHTS[name]))
    inputs = Inputs.open(data / f"feeds/{name}.zip", settings, data / f"demand/{name}-night.csv")
    published = inputs.nights[0]
    revised = (night_on(Schedule(read_feed(path)), settings.window, date) for path in written)
    demand = inputs.demand(published)
    before, *after = (score_late(night, demand, settings) for night in (published, *revised))
    return [LateComparison(before, score, settings.lateness.variability) for score in after]


def _cells(late: LateComparison) -> list[str]:
    return [
        f"{late.on_time_saving:.2%}",
        _with_margin(late),
        "–" if late.surviving is None else f"{late.surviving:.0%}",
        f"{late.before.missed_share:.1%} → {late.after.missed_share:.1%}",
    ]


def _with_margin(late: LateComparison) -> str:
    return f"{late.saving:.2%} ± {2 * late.saving_error:.2%}"
