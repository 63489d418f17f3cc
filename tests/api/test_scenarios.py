"""Scenarios and the frontier, from the notation to the files that the command writes."""

import csv
import datetime
import json
import multiprocessing
import shutil
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from threading import Event
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from gtfs_sync import Lateness
from gtfs_sync.api.evaluate import evaluate
from gtfs_sync.api.optimize import optimize
from gtfs_sync.api.scenarios import compare_scenarios
from gtfs_sync.cli.app import build_app
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.rules import RouteRule
from gtfs_sync.model.scenario import Scenario, frontier_scenarios, usual_scenarios
from gtfs_sync.model.settings import Settings
from gtfs_sync.report.charts.scenarios import write_chart
from tests.support.crossing import FIRST, crossing, trips, write_city

SAMPLES = Path(__file__).parents[2] / "sample_feeds"
FEED = SAMPLES / "riverton.zip"
LOCKED = tuple("123456")  # the paper's method takes time by the line, and the others gain most
QUICK = Settings(method="paper", effort=0.03, lock=LOCKED, robust=False, expected=False)


@pytest.fixture(scope="module")
def demand(tmp_path_factory):
    """A tenth of the sample city's pairs."""
    path = tmp_path_factory.mktemp("demand") / "od.csv"
    path.write_text("\n".join((SAMPLES / "riverton-night.csv").read_text().splitlines()[::10]))
    return path


def run(*arguments, feed=FEED):
    words = ["scenarios", feed, "--night", "--method", "paper", "--effort", "0.004", *arguments]
    words += [f"--lock={route}" for route in LOCKED * (feed == FEED)]
    return CliRunner().invoke(build_app(), list(map(str, words)))


@pytest.mark.parametrize(
    ("text", "scenario", "name"),
    [
        ("r|h|2,4,6", Scenario(True, True, (2, 4, 6)), "r|h|2,4,6"),
        ("- | h | {2, 1.5}", Scenario(False, True, (2, 1.5)), "-|h|2,1.5"),
        ("R/-/keep", Scenario(True, False, "keep"), "r|-|-"),
        ("r|h|auto", Scenario(True, True, "auto"), "r|h|auto"),
    ],
)
def test_the_papers_notation(text, scenario, name):
    """It is read with or without its spaces and braces."""
    assert (Scenario.parse(text), scenario.name) == (scenario, name)


@pytest.mark.parametrize("text", ["", "r|h", "h|r|2", "r|h|0", "r|h|2,", "r|h|nan", "r|h|61"])
def test_bad_notation_is_refused(text):
    """With a message, not a traceback."""
    with pytest.raises(GtfsSyncError):
        Scenario.parse(text)


def test_usual_scenarios_follow_the_settings():
    """They are the paper's, unless the planner has ruled some out."""
    assert " ".join(s.name for s in usual_scenarios(Settings())) == (
        "-|-|- -|h|- r|-|- r|h|- r|h|2 r|h|2,4,6 r|h|2,3,4,5,6"
    )
    narrow = usual_scenarios(Settings(holding=False, frequencies=(3,)))
    assert [s.name for s in narrow] == ["-|-|-", "r|-|-", "r|-|3"]


def test_a_column_is_what_optimize_writes(demand):
    """And the published column is what evaluate gives."""
    free = replace(QUICK, standards=False)
    comparison = compare_scenarios(FEED, free, [Scenario.parse("r|-|-")], demand=demand)
    settings = replace(free, date=comparison.night.date, holding=False, frequencies="keep")
    (night,) = optimize(FEED, settings, demand=demand).nights
    assert comparison.published == evaluate(FEED, settings, demand=demand).nights[0].score
    assert comparison.results[0].score.cost_per_rider == pytest.approx(night.after.cost_per_rider)
    assert comparison.saving(comparison.results[0].score, "riders") == pytest.approx(night.saving)
    assert night.saving > 0


def test_another_process_gives_the_same_comparison(demand):
    """Tasks and their answers can be pickled."""
    wanted = [Scenario.parse("-|h|-"), Scenario.parse("r|-|2,4")]
    here = compare_scenarios(FEED, QUICK, wanted, demand=demand)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        there = compare_scenarios(FEED, QUICK, wanted, demand=demand, executor=executor)
    assert there.to_dict() == here.to_dict()


def test_frontier_keeps_its_caps_and_never_rises(demand, tmp_path):
    """A cap that no plan can keep is reported, and does not end the comparison."""
    wanted = frontier_scenarios(QUICK, [3, 0, -14, 1])
    comparison = compare_scenarios(
        FEED, replace(QUICK, lock=(), method="search"), wanted, demand=demand
    )
    infeasible, *found = comparison.results
    assert (infeasible.score, "buses" in infeasible.infeasible_reason) == (None, True)
    costs = [
        comparison.published.cost_per_rider,
        *(result.score.cost_per_rider for result in found),
    ]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < costs[1]
    assert all(
        result.score.buses <= comparison.published.buses + result.scenario.extra_buses
        for result in found
    )
    assert [point["name"] for point in comparison.to_dict()["frontier"]] == [
        "-14",
        "+0",
        "+1",
        "+3",
    ]
    for name in "a.png", "b.png", "a.pdf", "b.pdf":
        write_chart(comparison, tmp_path / name)
    for kind in "png", "pdf":
        assert (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes()


def test_a_stop_leaves_the_published_timetable(demand):
    """Every column says that it was interrupted."""
    stop = Event()
    stop.set()
    comparison = compare_scenarios(FEED, QUICK, demand=demand, stop=stop)
    assert {(result.planned.stopped, result.score) for result in comparison.results} == {
        ("interrupted", comparison.published)
    }


def test_json_csv_and_chart_agree_in_pesos(demand, tmp_path):
    """Under the preset. A feed's name stays text in the spreadsheet and in the picture."""
    feed = shutil.copy(FEED, tmp_path / "=$a<b$.zip")
    table, chart = tmp_path / "t.csv", tmp_path / "c.svg"
    files = ("--csv", table, "--chart", chart, "--demand", demand)
    result = run("--preset", "paper", "--scenario", "-|h|2,4", "--json", *files, feed=feed)
    document = json.loads(result.stdout)
    (scenario,), before = document["scenarios"], document["published"]["costs"]["total"]
    score = scenario["score"]
    per_rider = score["cost_per_rider"] + score["operation"]
    assert scenario["costs"]["total"] == pytest.approx(17.6 * score["riders"] * per_rider)
    assert scenario["saving"] == pytest.approx(1 - scenario["costs"]["total"] / before)
    assert (document["unit"], scenario["milp"]["solver"]) == ("pesos", "HiGHS")
    rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
    assert [row["scenario"] for row in rows] == ["published", "'-|h|2,4"]
    assert [float(row["total"]) for row in rows] == [before, scenario["costs"]["total"]]
    assert rows[0]["feed"] == "'=$a<b$.zip"
    words = "".join(ElementTree.parse(chart).getroot().itertext())
    assert "=$a<b$.zip" in words
    assert f"{scenario['saving']:.1%}" in words


def test_terminal_tables(demand):
    """The paper's rows, and a row for each cap of a frontier."""
    text = run("--demand", demand, "--scenario", "r|-|-").stdout
    rows = [
        "Expected saving",
        "Operation",
        "In-vehicle time",
        "Walk",
        "Dwell and holding",
        "Initial wait",
        "Transfer wait",
        "Nominal total",
    ]
    places = [text.index(f"\n{row} ") for row in rows]
    assert places == sorted(places)
    assert "equivalent in-vehicle minutes per rider" in text
    text = run("--demand", demand, "--frontier", "-14,0..1", "--method", "search").stdout
    assert all(f"\ntoday {cap} " in text for cap in ("-14", "+0", "+1"))


def test_full_trips_are_warned_of_by_scenario(tmp_path, caplog):
    """Each warning starts with the name of its column."""
    feed, settings = write_city(tmp_path, riders="A,C,800"), Settings(lock=("N1",), effort=0.01)
    for capacity in 101, 80:
        own = replace(settings, capacity=capacity)
        compare_scenarios(feed, own, [Scenario()], demand=tmp_path / "od.csv")
    (warning,) = caplog.messages
    assert warning.startswith("r|h|-: 6 trips carry more than 80 riders")


def test_rules_are_held_against_each_scenario(tmp_path):
    """A column whose headways cannot keep a rule says why, and the others are searched."""
    settings = Settings(routes=(RouteRule("N2", max_headway=20),), extra_buses=1, effort=0.01)
    wanted = [Scenario(frequencies="keep"), Scenario(frequencies=(3,))]
    feed = write_city(tmp_path)
    kept, denser = compare_scenarios(feed, settings, wanted, demand=tmp_path / "od.csv").results
    assert '"keep" forbids a new one' in kept.infeasible_reason
    assert 20 * 60 in [line.headway for line in denser.planned.plan.lines]


def test_a_rule_with_nothing_to_apply_to_is_set_aside(tmp_path, caplog):
    """As in optimize, the last trips of a route's day have no headway to hold to a range."""
    feed = write_city(tmp_path, crossing() + trips("N3", "CD", FIRST - 10, 40, 2))
    settings = Settings(routes=(RouteRule("N3", max_headway=30),), effort=0.01)
    (result,) = compare_scenarios(feed, settings, [Scenario()], demand=tmp_path / "od.csv").results
    assert result.infeasible_reason is None
    assert "range of route N3 does not apply" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["--scenario", "x"], 2, "not a scenario"),
        (["--frontier", "a..b"], 2, "a frontier is extra buses"),
        (["--frontier", "0..9999"], 2, "100 points at most"),
        (["--frontier", "1", "--scenario", "r|h|-"], 2, "goes without"),
        (["--frontier", "1", "--budget", "priced"], 2, "goes without"),
        (["--chart", "savings.doc"], 2, "must end in .svg"),
        (["--csv", FEED], 1, "it is the input"),
        (["--lock", "no such route"], 1, "no such route"),
        (["--extra-buses", "1", "--budget", "priced"], 1, '"priced" has none'),
    ],
)
def test_mistakes_end_with_a_message(arguments, status, cause):
    """Before any search."""
    result = run(*arguments)
    assert result.exit_code == status
    assert cause in " ".join(result.stderr.replace("│", " ").split())


def test_each_scenario_has_the_restarts_of_optimize(demand):
    """Three searches find the very plan that optimize finds, and for some seed a better one."""
    once = Settings(date=datetime.date(2027, 4, 5), effort=0.01, frequencies="keep", robust=False)
    for seed in range(6):  # with one seed in three, the first search is the best
        thrice = replace(once, restarts=3, seed=seed, expected=False)
        first, best = (
            compare_scenarios(FEED, own, [Scenario()], demand=demand).results[0].planned
            for own in (replace(thrice, restarts=1), thrice)
        )
        if best.planned.objective < first.planned.objective:
            break
    assert best.planned.objective < first.planned.objective
    assert best.plan == optimize(FEED, thrice, demand=demand).nights[0].plan


def test_a_robust_scenario_is_the_robust_plan_of_optimize(tmp_path):
    """It differs from the on-time plan, and its saving under delays is shown."""
    feed, demand = write_city(tmp_path), tmp_path / "od.csv"
    settings = Settings(
        lock=("N1",), frequencies="keep", holding=False, effort=0.1, lateness=Lateness(0.4)
    )
    usual, robust = (
        compare_scenarios(
            feed, replace(settings, robust=own), [Scenario(holding=False)], demand=demand
        )
        for own in (False, True)
    )
    (night,) = optimize(feed, replace(settings, robust=True), demand=demand).nights
    assert usual.results[0].planned.plan != robust.results[0].planned.plan == night.plan
    assert "late" not in usual.to_dict()["scenarios"][0]
    assert robust.to_dict()["scenarios"][0]["late"]["saving"] == pytest.approx(night.late.saving)
    words = "--demand", demand, "--lock", "N1", "--robust", "--scenario", "-|-|-"
    assert "-|-|-: Saving for riders who see no delay" in run(*words, feed=feed).stdout


def test_the_sample_city_can_give_up_two_buses(demand):
    """Its two half-hourly routes lose trips, and the comparison says which."""
    settings = Settings(effort=0.1, robust=False, expected=False)
    wanted = frontier_scenarios(settings, [-2, -1])
    comparison = compare_scenarios(FEED, settings, wanted, demand=demand)
    assert [result.score.buses for result in comparison.results] == [10, 11]
    cuts = comparison.to_dict()["frontier"][0]["service_cuts"]
    assert {cut["route"] for cut in cuts} >= {"1", "2"}
