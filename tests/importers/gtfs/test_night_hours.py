"""The night network's hours, and ``--window auto``."""

import json

import pytest
from typer.testing import CliRunner

from gtfs_sync import Window, read_feed
from gtfs_sync.cli.app import build_app
from gtfs_sync.importers.gtfs.hours import window_option
from gtfs_sync.importers.gtfs.night_hours import night_hours
from gtfs_sync.importers.gtfs.schedule import Schedule
from tests.support.hub_town import DATE, Town


def town(**starts):
    """Return routes from H whose trips start at these minutes after midnight."""
    built = Town()
    for (route, minutes), end in zip(starts.items(), "WESN", strict=False):
        for minute in minutes:
            built.trip(f"{route}{minute}", route, minute, f"H=0 {end}=15")
    return built


OWL = range(-30, 331, 60)
ALL_DAY = [*range(-180, 0, 15), *range(0, 300, 60), *range(300, 480, 15)]


@pytest.mark.parametrize(
    ("starts", "hours"),
    [
        ({"A": OWL, "B": OWL}, "23:20–05:40"),
        ({"A": ALL_DAY, "B": ALL_DAY}, "23:50–05:10"),
        ({"A": OWL, "B": OWL, "early": range(200, 600, 30)}, "23:20–05:40"),
        ({"A": [-200, *OWL, 500], "B": OWL}, "23:20–05:40"),
        (dict.fromkeys("AB", range(-600, 700, 60)), "22:00–06:10"),
        ({"A": OWL, "B": range(200, 600, 30)}, "None"),
        (dict.fromkeys("AB", range(-300, 100, 30)), "None"),
    ],
    ids=["first to last", "tighter", "morning", "breaks", "even all day", "one route", "evening"],
)
def test_the_hours(tmp_path, starts, hours):
    """They end ten minutes beyond the trips at the night's headway."""
    schedule = Schedule(read_feed(town(**starts).write(tmp_path / "feed.zip")))
    assert str(night_hours(schedule)) == str(night_hours(schedule, DATE)) == hours


def test_the_commands(tmp_path):
    """inspect suggests them, and auto takes them or says that there are none."""

    def run(command, feed, *words):
        return CliRunner().invoke(build_app(), [command, str(feed), *words])

    feed = town(A=OWL, B=OWL).write(tmp_path / "feed.zip")
    assert "The night network runs 23:20–05:40" in run("inspect", feed).stdout
    assert json.loads(run("inspect", feed, "--json").stdout)["night_hours"] == "23:20-05:40"
    scored = json.loads(run("evaluate", feed, "--window=auto", f"--date={DATE}", "--json").stdout)
    assert (scored["window"], scored["nights"][0]["score"]["trips_in_window"]) == (
        "23:20-05:40",
        14,
    )
    refused = run("optimize", town(A=OWL).write(tmp_path / "one.zip"), "--window=auto")
    assert refused.exit_code == 1 and "has no night network" in refused.stderr


@pytest.mark.parametrize("hours", ["24:10-29:00", "23:20-05:40", "00:10-05:00"])
def test_a_suggested_option_means_the_same_night(hours):
    """00:10 would be the night before the one that begins on the date's evening."""
    assert window_option(Window.parse(hours)) == f"--window {hours}"
