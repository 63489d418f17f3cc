"""Output that is redirected in a legacy encoding, as on Windows."""

import subprocess

import pytest

from tests.support.hub_town import feeder_town
from tests.support.program import environment


@pytest.mark.parametrize(
    ("encoding", "command", "shown"),
    [
        (
            "cp1252",
            "optimize feed.zip --night --effort 0.05 --demand od.csv --no-standards",
            "Zlutý kun",
        ),
        ("cp932", "inspect feed.zip --night", "Zluty kun"),
        ("ascii", "diff feed.zip later.zip --verbose", "01:20>01:25"),
    ],
)
def test_each_character_becomes_the_nearest_that_there_is(tmp_path, encoding, command, shown):
    """No command ends in a traceback."""
    for name, onward in ("feed.zip", 80), ("later.zip", 85):
        town = feeder_town(onward)
        for route in town["routes"]:
            route["route_short_name"] = f"Źlutý kůň{route['route_id']}"
        town.write(tmp_path / name)
    (tmp_path / "od.csv").write_text("origin,destination,riders\nW,E,30")
    variables = environment(PYTHONIOENCODING=encoding, COLUMNS="200")
    done = subprocess.run(
        ["gtfs-sync", *command.split()], cwd=tmp_path, env=variables, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert shown in done.stdout.decode(encoding)
