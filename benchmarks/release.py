"""Time and memory beside the last release, which is taken from this repository's history."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

from benchmarks.commands import DATES, LARGE, Run, night_of, optimize, run, scratch, warm_up
from benchmarks.tables import table

RELEASE = "7afd243"


def one_night(data: Path) -> str:
    """Return both programs on one night of each large city, with its demand file and without."""
    runs = {}
    for name in LARGE:
        for label, night in (
            (name, night_of(data, name)),
            (f"{name}, feed only", ("--date", DATES[name])),
        ):
            runs[label] = optimize(data, name, *night, "--seed", 0), _released(data, name, *night)
    return _table(runs)


def every_night(data: Path) -> str:
    """Return both programs on all day types of each large city, with no option but ``--night``."""
    return _table({name: (optimize(data, name), _released(data, name)) for name in LARGE})


def _released(data: Path, name: str, *options: object) -> Run:
    folder = Path(scratch().name, RELEASE)
    env = os.environ | {"PYTHONPATH": str(folder / "src")}
    if not folder.exists():
        command = ["git", "-C", str(Path(__file__).parents[1]), "archive", RELEASE, "src"]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        warm_up("search", env)
    feed = data / f"feeds/{name}.zip"
    return run("optimize", feed, "--night", "-o", folder / "out.zip", *options, "--json", env=env)


def _table(runs: dict[str, tuple[Run, Run]]) -> str:
    rows = [
        [
            name,
            *(f"{own.seconds:.0f}" for own in both),
            f"{both[0].seconds / both[1].seconds:.2f}",
            *(f"{own.gigabytes:.1f}" for own in both),
        ]
        for name, both in runs.items()
    ]
    return table(["Feed", "Seconds", f"{RELEASE}", "Ratio", "Peak GB", f"{RELEASE}"], rows)
