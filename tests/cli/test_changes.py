"""``--change``, ``suggest`` and the diagnosis as a user runs them."""

import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gtfs_sync.cli.app import build_app
from tests.support.hub_town import shuttle_town

WHEN = "feed.zip --night --date 2026-07-14"


def run(command, status=0):
    words = shlex.split(command.removeprefix("gtfs-sync "))
    done = CliRunner().invoke(build_app(), words, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A town whose route B has a name that a shell would misread, and so has its demand file."""
    monkeypatch.chdir(tmp_path)
    town = shuttle_town()
    town["routes"][1]["route_short_name"] = '[b] $5 "Owl" Ночь'
    town.write(tmp_path / "feed.zip")
    Path("our counts.csv").write_text("origin,destination,riders\nW,E,60\nW,H,20\n")


def test_the_command_that_suggest_prints_confirms_its_first_suggestion():
    """It has the demand file, the seed and the date that the suggestion was scored with."""
    asked = "suggest feed.zip --night --demand 'our counts.csv' --seed 3 --lock A --count 1"
    first = json.loads(run(f"{asked} --json").stdout)["suggestions"][0]
    assert {
        "change",
        "saving",
        "hours",
        "riders_affected",
        "new_journeys_share",
        "limits_broken",
    } < set(first)
    printed = run(asked).stdout
    assert f"  {first['change']}\n" in printed
    applied = json.loads(run(f"{printed.splitlines()[-1].strip()} --json").stdout)
    assert applied["changes"] == [first["change"]]
    assert applied["nights"][0]["expected"]["saving"] == pytest.approx(first["saving"], abs=1e-6)


@pytest.mark.parametrize("command", ["apply", "optimize"])
@pytest.mark.parametrize(
    "changes", [["A evry 30"], ["Q every 30"], ["A hold 2 at Nowhere"], ["A shift 2", "A shift 3"]]
)
def test_a_bad_change_is_quoted_and_nothing_is_written(command, changes):
    """Neither the feed, the plan nor the report."""
    before, flags = set(Path().iterdir()), shlex.join(f"--change={own}" for own in changes)
    done = run(f"{command} {WHEN} {flags} --plan p.toml --report r.html", status=1)
    assert f"error: the change {changes[-1]!r}" in done.stderr
    assert set(Path().iterdir()) == before


def test_the_flag_takes_the_place_of_the_changes_in_the_settings():
    """Without the flag those are made, and with neither there is nothing to apply."""
    Path("s.toml").write_text('window = "night"\nchanges = ["A shift +2"]')
    for flag, made in ("", "A shift +2"), ("--change 'A shift -2'", "A shift -2"):
        done = run(f"apply feed.zip --config s.toml {flag} --json")
        assert json.loads(done.stdout)["changes"] == [made]
    assert "give a plan file" in run(f"apply {WHEN}", status=2).stderr


def test_todays_plan_is_a_start_and_is_never_overwritten():
    """The file gives the window, and a planner's edits are not lost to a second run."""
    run(f"inspect {WHEN} --write-plan today.toml")
    edited = Path("today.toml").read_text("utf-8").replace('departs = "01:45"', 'departs = "01:47"')
    Path("today.toml").write_text(edited, "utf-8")
    assert "it exists" in run(f"inspect {WHEN} --write-plan today.toml", status=1).stderr
    start = "optimize feed.zip --start today.toml --demand 'our counts.csv' --effort 0.05"
    night = json.loads(run(f"{start} --json").stdout)["nights"][0]
    assert {own["route_id"] for own in night["lines_changed"]} == {"A", "B"}
    assert "is an input" in run(f"{start} --plan today.toml", status=1).stderr
    assert "leave the window out" in run(f"{start} --window 08:00-09:00", status=2).stderr
