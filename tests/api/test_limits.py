"""``scenarios --limits`` finds the limit that stands in the way."""

import json
from dataclasses import replace

import pandas as pd
import pytest
from typer.testing import CliRunner

import gtfs_sync
from gtfs_sync import RouteRule, Settings
from gtfs_sync.cli.app import build_app
from gtfs_sync.model.limits import LIFTS, lifting
from gtfs_sync.model.scenario import limit_scenarios
from tests.support.hub_town import DATE, feeder_town

RIDERS = pd.DataFrame({"origin": ["W"], "destination": ["E"], "riders": [30]})


def names(**settings):
    return [scenario.name for scenario in limit_scenarios(Settings(**settings))]


def test_only_limits_in_force_are_lifted():
    """An ignored route stays ignored."""
    assert names() == ["none", "more search", *list(LIFTS)[:-2], "all of these"]
    assert "kept blocks" in names(keep_blocks=True) and "running time" not in names(hours=2)
    assert names(standards=False, uneven=True, move_pulses=True, budget="priced", lock=("A",)) == [
        *("none", "more search", "recovery time", "your rules", "all of these")
    ]
    rules = RouteRule("A", ignored=True), RouteRule("B", max_shift=2)
    assert lifting(Settings(routes=rules), "your rules").routes == rules[:1]


def test_the_last_bus_is_what_keeps_b_from_meeting_a(tmp_path):
    """B should leave some fifteen minutes sooner, and its last trip may by five."""
    town = feeder_town(80)
    for trip in town["trips"]:
        trip["block_id"] = trip["route_id"]
    settings = Settings(date=DATE, effort=0.02, frequencies="keep", uneven=False, robust=False)
    settings = replace(settings, expected=False, holding=False, riders_follow_service=False)
    feed = town.write(tmp_path / "feed.zip")
    table = gtfs_sync.scenarios(feed, settings, limits=True, demand=RIDERS).summary
    saving = table.set_index("scenario").saving
    assert "pulses" not in saving and saving.drop("published").min() == saving["none"]
    assert saving["all standards"] >= saving["first and last bus"] > saving["none"] + 0.005
    assert saving["losers"] == saving["more search"] == pytest.approx(saving["none"])


def test_the_command_names_the_limit_that_costs_most(tmp_path):
    """Here it is the planner's own lock."""
    feed = feeder_town(80).write(tmp_path / "feed.zip")
    RIDERS.to_csv(tmp_path / "od.csv", index=False)
    words = ["scenarios", str(feed), "--night", "--limits", "--no-standards", "--effort=0.02"]
    words += ["--lock=A", "--lock=B", f"--demand={tmp_path / 'od.csv'}"]

    def run(*more):
        return CliRunner().invoke(build_app(), [*words, *more])

    assert "The limit that costs riders most: your rules." in run().stdout
    rows = json.loads(run("--json").stdout)["limits"]
    assert [row["lifted"] for row in rows if row["expected"]["saving"] > 0] == [
        "your rules",
        "all of these",
    ]
    assert run("--frontier=1").exit_code == 2
