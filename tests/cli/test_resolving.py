"""Flags, the settings file and the commands that take them."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gtfs_sync.cli.app import build_app
from gtfs_sync.cli.options import InputOptions, OptimizeOptions, ReliabilityOptions
from gtfs_sync.cli.resolving import resolve
from gtfs_sync.model.window import NIGHT
from tests.support.crossing import crossing, write_city, write_rules

FIXTURE = Path(__file__).parents[1] / "importers/config/version-1.toml"


def gtfs_sync(*arguments):
    return CliRunner().invoke(build_app(), [str(argument) for argument in arguments])


def test_the_file_alone_is_a_whole_request():
    """It may give the window, the demand and the scheduler."""
    request = resolve(Path("feed.zip"), InputOptions(config=FIXTURE), OptimizeOptions())
    assert (str(request.settings.window), request.has_window) == ("23:00–04:00", True)
    assert (request.demand.sheet, request.scheduler) == ("Pátek", "tcp://127.0.0.1:8786")
    assert not request.late


def test_flags_override_the_file_key_by_key():
    """Zero and false override too; what no flag names stays, and locks add up."""
    input_options = InputOptions(
        night=True, seed=0, config=FIXTURE, demand=Path("b.csv"), demand_column=["riders=N"]
    )
    options = OptimizeOptions(
        no_holding=False, uneven=False, extra_buses=0, lock=["9"], variability=0.0
    )
    request = resolve(Path("feed.zip"), input_options, options)
    settings, demand = request.settings, request.demand
    assert (settings.window, settings.seed, settings.extra_buses) == (NIGHT, 0, 0)
    assert (settings.holding, settings.uneven, settings.lock) == (True, False, ("1", "2", "9"))
    assert (settings.lateness.variability, settings.lateness.runs, settings.effort) == (0, 25, 0.5)
    assert (demand.path, demand.scale) == (Path("b.csv"), 0.25)
    assert demand.columns == {"origin": "From", "riders": "N"}


def test_a_variability_asks_for_the_simulation():
    """Nobody gives ``--variability`` to ``evaluate`` and wants nothing done with it."""
    request = resolve(
        Path("feed.zip"), InputOptions(night=True), reliability=ReliabilityOptions(variability=0.2)
    )
    assert (request.late, request.settings.lateness.variability) == (True, 0.2)


def test_demand_flags_reach_the_reader(tmp_path):
    """Own column names, codes, zones and a scale give the riders that they describe."""
    feed = write_city(tmp_path)
    (tmp_path / "counts.csv").write_text("von,nach,n\nx1,east,40\n")
    (tmp_path / "codes.csv").write_text("code,stop_id\nx1,A\n")
    (tmp_path / "zones.csv").write_text("zone,stop_id\neast,C\neast,E\n")
    done = gtfs_sync(
        *("evaluate", feed, "--night", "--json", "--demand", tmp_path / "counts.csv"),
        *("--demand-codes", tmp_path / "codes.csv", "--demand-zones", tmp_path / "zones.csv"),
        *("--demand-column", "origin=von", "--demand-column", "destination=nach"),
        *("--demand-column", "riders=n", "--demand-scale", "0.5"),
    )
    score = json.loads(done.stdout)["nights"][0]["score"]
    assert (score["riders"], score["transfers_per_rider"]) == (20, 0)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["evaluate", "--config", "rules.toml"], 1, "rules.toml: unknown key 'seeed'"),
        (["evaluate", "--config", "none.toml"], 1, "cannot read none.toml"),
        (["evaluate", "--night", "--demand-sheet", "x"], 2, "no demand file"),
        (["evaluate", "--night", "--variability", "15"], 2, "from 0 to 1"),
        (["optimize", "--night", "--preset", "paper", "--variability", "0.2"], 2, "give --robust"),
        (["evaluate", "--night", "--delays", "od.csv"], 1, "od.csv has no header of stop visits"),
        (["demand", "--config", "good.toml", "-o", "good.toml"], 1, "it is an input"),
    ],
)
def test_a_bad_file_exits_1_and_a_bad_flag_2(tmp_path, monkeypatch, arguments, status, message):
    """Either way the message names the mistake."""
    monkeypatch.chdir(tmp_path)
    write_rules(tmp_path).rename("good.toml")
    write_rules(tmp_path, "seeed = 1")
    done = gtfs_sync(*arguments, write_city(tmp_path))
    assert done.exit_code == status
    assert message in " ".join(done.stderr.replace("│", " ").split())


def test_evaluate_simulates_delays(tmp_path):
    """JSON and summary both report the misses, and say that the delays are simulated."""
    arguments = ["evaluate", write_city(tmp_path, crossing(early=-2))]
    arguments += ["--config", write_rules(tmp_path), "--late", "--variability", "0.4"]
    document = json.loads(gtfs_sync(*arguments, "--json").stdout)
    late = document["nights"][0]["late"]
    assert late["expected_cost_per_rider"] > document["nights"][0]["score"]["cost_per_rider"]
    assert 0.1 < late["missed_share"] < 0.5
    assert document["lateness"]["variability"] == 0.4
    summary = gtfs_sync(*arguments).stdout
    assert f"{late['missed_share']:.1%}" in summary
    assert "Delays are simulated" in summary


def test_loads_from_estimated_demand_are_called_so():
    """A planner must not take the gravity model's riders for counts."""
    feed = Path(__file__).parents[2] / "sample_feeds/riverton.zip"
    done = gtfs_sync("evaluate", feed, "--night", "--capacity", "10")
    assert "carry more than 10 riders" in done.stderr
    assert "from estimated demand" in done.stderr
