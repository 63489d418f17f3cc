"""Budgets in hours and money, and kept blocks. A checker of its own reads each written feed."""

import csv
import datetime
import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
from rich.console import Console
from typer.testing import CliRunner

from gtfs_sync import GtfsSyncError, Settings, diff, optimize, read_config, read_feed, scenarios
from gtfs_sync.api.spending import money, nights_a_year
from gtfs_sync.cli.app import build_app
from gtfs_sync.feed.writing import write_feed
from gtfs_sync.model.hours import HoursBudget
from gtfs_sync.report.terminal.scenarios import summarize_scenarios
from tests.support.depot import Depot, faults
from tests.support.depot_towns import DATES, random_feed, shuttles
from tests.support.revisions import SATURDAY, by_trip, small_feed

EVERYWHERE = [f"{a},{b},5" for a in "BCDEF" for b in "BCDEF" if a != b]
QUICK = Settings(date=SATURDAY, effort=0.1, robust=False)


def two_routes(blocks=True):
    """Return N1 and N2, each with two buses every 30 minutes."""
    one, other = shuttles("X" * blocks, 30), shuttles("Y" * blocks, 30, "N2", "EG")
    return small_feed(f"{one}\n{other}")


def write_riders(*rows):
    Path("od.csv").write_text("\n".join(["origin,destination,riders", *rows]))


@pytest.fixture
def city(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_riders("B,D,200", "D,B,200", "E,G,5", "G,E,5")
    write_feed(two_routes(), tmp_path / "feed.zip")


def planned(feed, settings):
    result = optimize(feed, settings, demand="od.csv")
    result.write("out.zip")
    return result, read_feed("out.zip")


def paid(depot, minutes=30):
    return depot.bus_seconds() + 60 * minutes * len(depot.pieces())


def trips_by_way(depot):
    ways = [run.origin + run.destination for run in depot.near()]
    return {way: ways.count(way) for way in ways}


def run(command):
    done = CliRunner().invoke(build_app(), command.split(), env={"COLUMNS": "300"})
    return done.exit_code, " ".join(done.output.replace("│", " ").split())


@pytest.mark.parametrize(
    ("given", "amount", "per_cent", "text"),
    [
        ("-8%", -8, True, "-8%"),
        (" − 2.5 % ", -2.5, True, "-2.5%"),
        ("+12", 12, False, "+12"),
        ("12h", 12, False, "+12"),
        (0.5, 0.5, False, "+0.5"),
        (0, 0, False, "0"),
        ("-0%", 0, True, "0%"),
    ],
)
def test_a_budget_is_a_share_or_hours(given, amount, per_cent, text):
    """However it is typed."""
    budget = HoursBudget.parse(given)
    assert (*budget, str(budget)) == (amount, per_cent, text)


@pytest.mark.parametrize("blocks", [True, False], ids=["blocks", "inferred"])
def test_more_hours_save_more(city, blocks):
    """Each plan keeps its budget, an increase is mostly spent, and service changes both ways."""
    feed, savings = two_routes(blocks), []
    old = Depot(feed, SATURDAY)
    for share in -0.2, 0, 0.3:
        result, written = planned(feed, replace(QUICK, hours=f"{share:+.0%}"))
        (night,), new = result.nights, Depot(written, SATURDAY)
        spent = result.to_dict()["nights"][0]["hours"]
        assert min(share - 0.15, 0.75 * share) <= spent["share"] <= share
        assert night.limits_broken == []
        if blocks:
            assert 3600 * spent["change"] == pytest.approx(paid(new) - paid(old))
            assert new.too_tight(old) == []
        trips = trips_by_way(new)
        assert abs(trips["BD"] - trips["DB"]) <= 1 and abs(trips["EG"] - trips["GE"]) <= 1
        assert trips["BD"] >= max(7 + (share > 0), trips["EG"] + bool(share))
        savings.append(night.saving)
    assert savings[0] < savings[1] < savings[2]


def test_a_cut_is_no_licence_to_move_service_to_another_route(city):
    """With the standards lifted, N2 could lose far more than the cut needs, to pay for N1."""
    feed = two_routes()
    write_riders("B,D,900", "D,B,900", "E,G,1")
    _, written = planned(feed, replace(QUICK, hours="-2%"))
    was, now = (trips_by_way(Depot(own, SATURDAY)) for own in (feed, written))
    assert now != was and all(now[way] <= was[way] for way in was)


def test_a_cut_holds_on_every_day_type(city):
    """And a pull-out counts for what the settings say."""
    feed = random_feed(0)
    write_riders(*EVERYWHERE)
    _, written = planned(feed, Settings(effort=0.05, robust=False, hours=-1, pull_out_minutes=45))
    for date in DATES:
        old, new = Depot(feed, date), Depot(written, date)
        assert paid(new, 45) - paid(old, 45) <= -3600 and new.too_tight(old) == []


def test_a_budget_out_of_reach_gets_the_nearest_one(city, tmp_path):
    """Nothing is written, and the command works with the budget that it names."""
    command = "optimize feed.zip --night --demand od.csv --effort 0.1 --no-robust --hours="
    status, said = run(f"{command}-90%")
    assert (status, list(tmp_path.glob("*.optimized.zip"))) == (1, [])
    (nearest,) = re.findall(r"can be met is --hours=(-[0-9]+)%", said)
    assert int(nearest) <= -20
    assert "A higher --effort may cut deeper" in said
    assert run(f"{command}{nearest}%")[0] == 0


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ("--hours eight", 2, "such as -8%, or a number of hours a night such as +12, not 'eight'"),
        ("--hours nan", 2, "not 'nan'"),
        ("--hours -100%", 2, "no bus would be left"),
        ("--hours 2 --extra-buses 0", 2, "--hours and --extra-buses are two budgets"),
        ("--hours 2 --budget today", 2, "--hours and --budget are two budgets"),
        ("--hours 2 --preset paper", 2, 'hours and the budget "priced" are two budgets'),
        ("--hours 2 --method paper", 1, "knows no budget in hours"),
        ("--hours=-2 --keep-blocks", 2, "goes without a cut in hours"),
        ("--keep-blocks --extra-buses 1", 2, "goes without extra_buses"),
        ("--cost-per-hour -5", 2, "cost_per_hour must be above 0"),
    ],
)
def test_a_budget_that_makes_no_sense_is_refused(city, tmp_path, options, status, cause):
    """Before any search."""
    done = run(f"optimize feed.zip --night {options}")
    assert done[0] == status and cause in done[1]
    assert not list(tmp_path.glob("*.optimized.zip"))


@pytest.mark.parametrize(("text", "hours"), [('"-8%"', "-8%"), ("12", 12), ("-1.5", -1.5)])
def test_a_settings_file_takes_a_share_or_hours(tmp_path, text, hours):
    """A share needs quotes in TOML."""
    (tmp_path / "a.toml").write_text(f"hours = {text}")
    assert read_config(tmp_path / "a.toml").settings.hours == hours


def test_hours_are_shown_as_money_wherever_they_are_shown(city):
    """``optimize``, its report, ``diff`` and ``evaluate`` agree on a night and on a year."""
    priced = replace(QUICK, hours="-20%", cost_per_hour=120, currency="EUR")
    result, _ = planned("feed.zip", priced)
    spent = result.to_dict()["nights"][0]["hours"]
    assert spent["cost_per_night"] == pytest.approx(120 * spent["change"])
    assert spent["cost_per_year"] == pytest.approx(365.25 * spent["cost_per_night"], rel=0.02)
    assert (
        diff("feed.zip", "out.zip", priced, demand="od.csv").to_dict()["nights"][0]["hours"]
        == spent
    )
    sentence = (
        f"saves {-spent['cost_per_night']:,.0f} EUR a night, or {-spent['cost_per_year']:,.0f} EUR"
    )
    assert sentence in result.headline()[1]
    assert result.summary["cost_per_year"].tolist() == [spent["cost_per_year"]]
    options = f"--night --date {SATURDAY} --demand od.csv --cost-per-hour 120 --currency EUR"
    assert sentence in run(f"diff feed.zip out.zip {options} --report r.html")[1]
    assert sentence in Path("r.html").read_text("utf-8")
    hours = result.nights[0].before.bus_hours_in_window
    assert f"cost {120 * hours:,.0f} EUR a night" in run(f"evaluate feed.zip {options}")[1]


def test_a_year_has_as_many_such_nights_as_the_planned_weeks():
    """Day types that follow each other share their weekday, and a holiday counts for its part."""
    days = [datetime.date(2027, 3, 1) + datetime.timedelta(days=own) for own in range(70)]
    fridays, sundays = days[4::7], days[6::7]
    assert round(nights_a_year(fridays, ())) == 52
    assert round(nights_a_year(fridays[:5], days)) == 26
    assert round(nights_a_year([*sundays, days[14]], days)) == 57
    assert round(nights_a_year(days, days)) == 365


def test_a_sign_leads_an_amount_and_a_name_follows_it():
    """Without either, it is a plain number."""
    shown = [money(-1234.4, Settings(currency=own)) for own in ("€", "Kč", None)]
    assert shown == ["-€1,234", "-1,234 Kč", "-1,234"]


def test_a_frontier_in_hours_names_what_can_be_saved_for_nothing(city):
    """Nobody rides N2, but it has too few hours to pay for a deep cut."""
    write_riders("B,D,900", "D,B,900")
    options = f"--date {SATURDAY} --demand od.csv --effort 0.1 --no-robust --cost-per-hour 100"
    command = f"scenarios feed.zip --night {options} --frontier=-90%,-35%,-2%..0,20%"
    document = json.loads(run(f"{command} --json --csv t.csv --chart c.svg")[1])
    refused, *points = document["frontier"]
    assert [own["name"] for own in points] == ["-35%", "-2%", "-1%", "0%", "+20%"]
    assert "nearest budget" in refused["refusal"]
    assert all(own["hours_change"]["share"] <= float(own["name"][:-1]) / 100 for own in points)
    assert points[0]["expected"]["saving"] < 0 <= points[1]["expected"]["saving"]
    assert document["break_even"] == "-2%"
    rows = csv.DictReader(Path("t.csv").read_text("utf-8-sig").splitlines())
    costs = [row["cost_per_year"] for row in rows]
    assert [*map(float, costs[2:])] == [own["hours_change"]["cost_per_year"] for own in points]
    said = run(f"scenarios feed.zip --night {options} --frontier=-35%,-2%")[1]
    assert "with riders no worse off on average: optimize with --hours=-2%" in said
    assert "how riders are modelled" not in said


def test_a_cut_that_breaks_even_says_if_it_loses_under_a_reading(city):
    write_riders("B,D,900", "D,B,900")
    found = scenarios("feed.zip", QUICK, frontier=["-2%"], demand="od.csv")
    (even,) = found.results
    expected = replace(even.expected, readings=even.expected.readings | {"no_margin": -0.03})
    found = replace(found, results=(replace(even, expected=expected),))
    console = Console(width=300)
    with console.capture() as said:
        console.print(summarize_scenarios(found))
    assert "in that plan, riders lose 3.00% with no transfer slack" in said.get()


@pytest.mark.parametrize("points", [[1, "5%"], ["5%", "2h"]])
def test_a_frontier_has_one_unit(city, points):
    """Its points could not be put in order."""
    with pytest.raises(GtfsSyncError, match="not in two of them"):
        scenarios("feed.zip", frontier=points)


@pytest.mark.parametrize("seed", [0, 1])
def test_kept_blocks_leave_the_duties_standing(city, seed):
    """Each trip has its bus, which goes out and comes in within ``pull_minutes`` of today."""
    feed = random_feed(seed)
    write_riders(*EVERYWHERE)
    free = Settings(date=DATES[0], effort=0.05, robust=False)
    assert planned(feed, free)[0].nights[0].to_dict()["trips_reassigned"] > 0
    result, written = planned(feed, replace(free, keep_blocks=True, pull_minutes=4))
    assert result.nights[0].saving > 0
    old, new = Depot(feed, DATES[0]), Depot(written, DATES[0])
    assert faults(old, new) == []
    was, now = (
        sorted((own[0].block, own[0].start, own[-1].end, len(own)) for own in depot.pieces())
        for depot in (old, new)
    )
    for a, b in zip(was, now, strict=True):
        assert (a[0], a[3]) == (b[0], b[3]) and max(abs(a[1] - b[1]), abs(a[2] - b[2])) <= 240
    assert set(by_trip(written, "block_id").values()) == set(by_trip(feed, "block_id").values())


def test_blocks_that_the_feed_lacks_cannot_be_kept(city):
    """The promise would be empty."""
    with pytest.raises(GtfsSyncError, match="have no block_id in trips"):
        optimize(two_routes(blocks=False), replace(QUICK, keep_blocks=True), demand="od.csv")
