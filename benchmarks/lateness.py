"""The expected saving under each reading, and the delay model beside measured delays."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.commands import DATES, optimize_city
from benchmarks.tables import table
from gtfs_sync import Lateness, Settings, fit_delays
from gtfs_sync.evaluation.delays import Delays, night_keys
from gtfs_sync.evaluation.readings import READINGS
from gtfs_sync.importers.delays.fitting import LONGEST_DELAY
from gtfs_sync.importers.delays.visits import read_visits
from gtfs_sync.model.arrays import Floats
from gtfs_sync.vehicles.usage import VehicleModel
from tests.support.towns import town

MEASURED = ("new-york-2017", "austin-2016")
_NIGHTS, _MINUTES = 1000, 90


class Figures(NamedTuple):
    """Delays in seconds: their mean and spread, that at the start and later, and two shares."""

    mean: float
    spread: float
    start: float
    later: float
    early: float
    late: float


def by_reading(data: Path) -> str:
    """Return the savings of the default plan, and the expected one of a plan for buses on time."""
    rows = []
    for name in DATES:
        night = optimize_city(data, name, "--seed", 0).night
        on_time = optimize_city(data, name, "--no-robust").night
        readings = (f"{share:z.1%}" for share in (*night["readings"].values(), night["saving"]))
        rows.append([name, _expected(night), *readings, _expected(on_time)])
    header = "Feed", "Expected", *(f"`{key}`" for key in READINGS), "Nominal", "`--no-robust`"
    return table(header, rows)


def against_measurements(data: Path) -> str:
    """Return measured delays, and the model's at the same minutes into a trip."""
    rows = []
    for name in MEASURED:
        elapsed, delay = measured(data, name)
        fitted = fit_delays(data / f"delays/{name}.csv")
        for label, visits in (
            (f"{name}, measured", (elapsed, delay)),
            ("default model", modelled(elapsed)),
            (
                "fitted: {:g} s, {:g} s, {:g}".format(*fitted.start, fitted.variability),
                modelled(elapsed, fitted),
            ),
        ):
            own = figures(*visits)
            rows.append([label, *(f"{s:.0f}" for s in own[:4]), *(f"{s:.0%}" for s in own[4:])])
    spreads = "Spread", "In the first 5 min", "After 30 min"
    return table(["Delays (s)", "Mean", *spreads, "Over 1 min early", "Over 5 min late"], rows)


def measured(data: Path, name: str) -> tuple[Floats, Floats]:
    """Return the seconds into its trip and the delay of each visit in a file."""
    _, elapsed, delay = read_visits(data / f"delays/{name}.csv")
    usable = np.abs(delay) < LONGEST_DELAY
    return elapsed[usable], delay[usable]


def modelled(elapsed: Floats, lateness: Lateness | None = None) -> tuple[Floats, Floats]:
    """Return the same of a trip that calls every minute, at these seconds, on many nights."""
    night = town(f"bus: {', '.join(f'S{m} {m}' for m in range(_MINUTES))} @ 1:00")
    vehicles = VehicleModel(night, Settings(lateness=lateness or Lateness()))
    delays, call = Delays(vehicles, night.timetable), np.rint(elapsed / 60).astype(int)
    nights = [delays.draw(key).departure for key in night_keys(0, _NIGHTS)]
    return np.tile(elapsed, _NIGHTS), (nights - night.timetable.departure)[:, call].ravel()


def figures(elapsed: Floats, delay: Floats) -> Figures:
    """Return the figures of some visits."""
    spreads = (delay[part].std() for part in (slice(None), elapsed <= 300, elapsed > 1800))
    return Figures(delay.mean(), *spreads, (delay < -60).mean(), (delay > 300).mean())


def _expected(night: dict) -> str:
    return "{saving:z.1%} ± {saving_standard_error:.1%}".format(**night["expected"])
