"""Running the program as a user does, on the cities of the benchmarks."""

import functools
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import stopwatch
from benchmarks.ridership import SANTIAGO_2019

DATES = {
    "santiago-2026-rebuilt": "2026-07-14",
    "nyc-bus-brooklyn": "2026-09-22",
    "austin-2018": "2018-07-07",
    "vilnius": "2026-08-07",
    "plzen": "2026-02-13",
    "mannheim-rnv": "2016-09-24",
}
PAPERS_CITY = "santiago-2019-night-rebuilt"
"""The one night with real boardings."""
LARGE = ("santiago-2026-rebuilt", "nyc-bus-brooklyn")
SAMPLE = Path(__file__).parents[1] / "sample_feeds" / "riverton.zip"


class Run(NamedTuple):
    """A whole command: what it printed, its seconds, and its peak memory in GB."""

    printed: str
    seconds: float
    gigabytes: float

    @property
    def json(self) -> dict[str, Any]:
        """What ``--json`` printed."""
        return dict(json.loads(self.printed))

    @property
    def night(self) -> dict[str, Any]:
        """The commonest day type."""
        return dict(self.json["nights"][0])

    @property
    def saving(self) -> float:
        """Its expected saving."""
        return float(self.night["expected"]["saving"])


@functools.cache
def scratch() -> "tempfile.TemporaryDirectory[str]":
    """Return the folder for written feeds, which lasts as long as the program."""
    return tempfile.TemporaryDirectory()


def run(*arguments: object, env: dict[str, str] | None = None) -> Run:
    """Run the program in a process of its own."""
    command = [sys.executable, "-m", "gtfs_sync", *map(str, arguments)]
    watched = [sys.executable, stopwatch.__file__, *command]
    done = subprocess.run(watched, capture_output=True, env=env, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr}")
    return Run(done.stdout, *map(float, done.stderr.splitlines()[-1].split()))


def warm_up(method: str, env: dict[str, str] | None = None) -> None:
    """Compile the kernels of a method, so that no measured run does."""
    options = "--effort", 0.01, "--method", method, "-o", Path(scratch().name, "warm.zip")
    run("optimize", SAMPLE, "--night", *options, env=env)


def feed_of(data: Path, name: str) -> tuple[object, ...]:
    """Return a city's feed, and the options for its window."""
    if name == PAPERS_CITY:
        return data / SANTIAGO_2019.feed, "--window", SANTIAGO_2019.window
    return data / f"feeds/{name}.zip", "--night"


@functools.cache
def optimize(data: Path, name: str, *options: object, one_core: bool = False) -> Run:
    """Optimize a feed's night. Tables that ask for the same run share it."""
    output = Path(tempfile.mkdtemp(dir=scratch().name), f"{name}.zip")
    env = os.environ | {"NUMBA_NUM_THREADS": "1"} if one_core else None
    done = run("optimize", *feed_of(data, name), "--json", "-o", output, *options, env=env)
    figures = f"{done.saving:.2%}, {done.seconds:.0f} s, {done.gigabytes:.1f} GB"
    print(name, *options[-2:], figures, file=sys.stderr, flush=True)
    return done


def optimize_city(data: Path, name: str, *options: object, one_core: bool = False) -> Run:
    """Optimize one of ``DATES`` for its demand file."""
    return optimize(data, name, *night_of(data, name), *options, one_core=one_core)


def night_of(data: Path, name: str) -> tuple[object, ...]:
    """Return the options for the date and the demand file of one of ``DATES``."""
    return "--date", DATES[name], "--demand", data / f"demand/{name}-night.csv"


def side_by_side(data: Path, variants: Sequence[tuple[object, ...]]) -> dict[str, list[Run]]:
    """Optimize each of ``DATES`` with each set of options, a core each. Only savings are valid."""
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        started = {
            name: [threads.submit(optimize_city, data, name, *v, one_core=True) for v in variants]
            for name in DATES
        }
    return {name: [future.result() for future in own] for name, own in started.items()}
