import json

import pytest
from typer.testing import CliRunner

from gtfs_sync.cli.app import build_app
from gtfs_sync.feed.writing import write_feed
from tests.support.comparisons import hub_feed, trips_at
from tests.support.schedules import feed_of


def run(command):
    return CliRunner().invoke(build_app(), command, env={"COLUMNS": "80"}, catch_exceptions=False)


@pytest.fixture(autouse=True)
def feeds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_feed(hub_feed(21), "night.zip")
    write_feed(feed_of(*trips_at("N1/0", ["18:00", "19:00", "20:00"], "A+0", "C+20")), "day.zip")


def test_the_night_by_default():
    """Lines that stay, near misses and the kind of demand are all said."""
    text = run("inspect night.zip --lock two").stdout
    assert "1 line would stay (locked): two." in text
    assert "At C, one to C just misses two to E 3 times." in text
    assert "Demand is estimated" in text


def test_a_day_feed_gets_a_window_and_settings_that_work():
    """The starter file has the suggested window, and is never overwritten."""
    result = run("inspect day.zip --write-config day.toml --geojson gis")
    assert result.exit_code == 0
    assert "Suggested window: --window 18:00-21:00" in result.stdout
    again = json.loads(run("inspect day.zip --config day.toml --json").stdout)
    assert (again["window"], len(again["nights"])) == ("18:00-21:00", 1)
    refused = run("inspect day.zip --write-config day.toml")
    assert (refused.exit_code, "it exists" in refused.stderr) == (1, True)


@pytest.mark.parametrize("options", ["", "--json"])
def test_counts_that_give_no_riders_cost_only_the_hubs(options, tmp_path):
    """Boardings at a stop that no trip serves are a warning, and the lines are still shown."""
    (tmp_path / "counts.csv").write_text("stop_id,boardings\nD,10\n")
    done = run(f"inspect night.zip --demand counts.csv {options}")
    assert (done.exit_code, "No transfer points" in done.stderr) == (0, True)
    assert "to E" in done.stdout
