"""``--with``: a railway in a feed of its own."""

import json

import pytest
from typer.testing import CliRunner

from gtfs_sync import Connection, GtfsSyncError, RouteRule, apply
from gtfs_sync.cli.app import build_app
from tests.support.hub_town import DATE, ON_TIME
from tests.support.schedules import calendar_of
from tests.support.transfer_towns import bus_town, railway

RIDERS = "City,E,30"


@pytest.fixture
def rail(tmp_path):
    return [railway().write(tmp_path / "rail.zip")]


def run(*arguments):
    done = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def test_the_bus_meets_the_train_and_the_train_is_never_written(tmp_path, rail):
    """Every id of the railway is also one of the buses'. Only the buses are counted."""
    result, written = bus_town().optimize(
        tmp_path, RIDERS, rail, modes=("bus", "rail"), timed_transfers=True, **ON_TIME
    )
    assert written.starts("B") == [63, 123, 183, 243]
    assert len(written.trips) == 4 and "transfers.txt" not in written.files
    alone = bus_town().evaluate(tmp_path, "H,E,1").score
    for score in result.nights[0].before, result.nights[0].after:
        assert (score.buses, score.trips_in_window, score.driving_minutes) == (alone.buses, 4, 60)
    assert result.to_dict()["other_feeds"] == ["rail.zip"]


@pytest.mark.parametrize(
    ("zone", "hours"), [("Europe/Helsinki", 1), ("America/New_York", -6), ("Asia/Tokyo", 7)]
)
def test_another_time_zone_gives_the_same_score(tmp_path, rail, zone, hours):
    """The same trains, written on another clock."""
    shifted = railway(45 + 60 * hours)
    shifted.add(
        "agency",
        f"agency_id,agency_name,agency_url,agency_timezone\nA,R,https://example.com,{zone}",
    )
    other = [shifted.write(tmp_path / "shifted.zip")]
    here, there = (bus_town().evaluate(tmp_path, RIDERS, own).score for own in (rail, other))
    assert here == there and here.wait_per_transfer == pytest.approx(20 - 19 / 60)


@pytest.mark.parametrize("origin", ["City", "rail:E", "Q"])
def test_demand_names_its_stops_by_name_label_or_unique_id(tmp_path, origin):
    """A bare E is the bus stop."""
    trains = railway()
    trains.add("stops", "stop_id,stop_name,stop_lat,stop_lon,location_type\nQ,Hall,0,9.9,1")
    trains["stops"][2]["parent_station"] = "Q"
    score = (
        bus_town().evaluate(tmp_path, f"{origin},E,30", [trains.write(tmp_path / "rail.zip")]).score
    )
    assert score.transfers_per_rider > 0.5


def test_rules_name_its_routes_and_stops(tmp_path, rail):
    """A connection from the train moves the bus, though no rider asks for it."""
    rule = Connection(from_route="rail:B", to_route="B", from_stop="rail:H", max_wait=2)
    _, written = bus_town().optimize(tmp_path, "H,E,5", rail, connections=(rule,), **ON_TIME)
    assert written.time("B0") in (63, 64)
    ignoring = (RouteRule("rail:B", ignored=True),)
    assert bus_town().evaluate(tmp_path, RIDERS, rail, routes=ignoring).score.stranded_share == 1


def test_its_own_transfer_rules_count(tmp_path):
    """Riders from the branch may not change to the main line at Mill."""
    trains = railway().hourly("X", 20, "N=0 E=15")
    allowed = bus_town().evaluate(
        tmp_path, "rail:N,rail:H,9", [trains.write(tmp_path / "rail.zip")]
    )
    trains.add("transfers", "from_stop_id,to_stop_id,transfer_type\nE,E,3")
    banned = bus_town().evaluate(tmp_path, "rail:N,rail:H,9", [trains.write(tmp_path / "rail.zip")])
    assert allowed.score.stranded_share < banned.score.stranded_share == 1


def test_nights_with_other_trains_are_other_day_types(tmp_path):
    """The plan for the weeknight's trains is not written on the nights without them."""
    trains = railway().add("calendar", calendar_of(daily="1111100 20260601 20260831"))
    result, written = bus_town().optimize(
        tmp_path, RIDERS, [trains.write(tmp_path / "rail.zip")], **ON_TIME
    )
    assert {date.weekday() for date in result.nights[0].dates} == {0, 1, 2, 3, 4}
    assert written.starts("B0") == [63, 80]


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (
            lambda trains: trains.add("calendar", calendar_of(daily="1111111 20250101 20251231")),
            "rail.zip does not run in 00:30–04:30 on 2026-07-14 or 91 more dates; "
            "its calendar is from 2025-01-01 to 2025-12-31",
        ),
        (
            lambda trains: trains["stops"][1].update(stop_lat="0.02"),
            "rail.zip has no stop within a walk (300 m) of feed.zip, so nobody can change "
            "between them; the nearest is 2.2 km away",
        ),
    ],
    ids=["expired", "far"],
)
def test_a_feed_that_is_of_no_use_gets_a_warning(tmp_path, caplog, change, warning):
    """It says why."""
    change(trains := railway())
    bus_town().evaluate(tmp_path, "H,E,1", [trains.write(tmp_path / "rail.zip")])
    assert caplog.messages == [warning]


def test_a_feed_given_twice_is_refused(tmp_path, rail):
    """Whatever its name. Two different ones of one name are numbered."""
    with pytest.raises(GtfsSyncError, match=r"copy\.zip is given twice"):
        bus_town().evaluate(tmp_path, RIDERS, [bus_town().write(tmp_path / "copy.zip")])
    (tmp_path / "more").mkdir()
    both = [*rail, railway(15).write(tmp_path / "more" / "rail.zip")]
    assert bus_town().evaluate(tmp_path, "rail-2:E,E,1", both).score.stranded_share < 1


def test_every_command_takes_it(tmp_path, rail):
    """The estimate has the station, and apply and diff give the figure of optimize."""
    feed, out, plan = (
        bus_town().write(tmp_path / "feed.zip"),
        tmp_path / "o.zip",
        tmp_path / "p.toml",
    )
    (tmp_path / "s.toml").write_text('other_feeds = ["rail.zip"]\nstandards = false\neffort = 0.05')
    scope = "--night", "--date", DATE, "--config", tmp_path / "s.toml", "--with", rail[0], "--json"
    run("demand", feed, *scope, "-o", tmp_path / "od.csv")
    pairs = {tuple(row.split(",")[:2]) for row in (tmp_path / "od.csv").read_text().split()}
    assert ("rail:E", "E") in pairs
    (tmp_path / "od.csv").write_text(f"origin,destination,riders\n{RIDERS}")
    scope += "--demand", tmp_path / "od.csv"
    reports = "--report", tmp_path / "r.html", "--csv", tmp_path / "csv"
    commands = (
        ("optimize", feed, "-o", out, "--plan", plan, *reports),
        ("diff", feed, out),
        ("apply", feed, plan, "-o", tmp_path / "again.zip"),
    )
    savings = {json.loads(run(*own, *scope))["nights"][0]["expected"]["saving"] for own in commands}
    assert len(savings) == 1 and min(savings) > 0
    assert out.read_bytes() == (tmp_path / "again.zip").read_bytes()
    assert "rail.zip" in (tmp_path / "r.html").read_text(encoding="utf-8")
    more = "--geojson", tmp_path / "map", "--write-config", tmp_path / "new.toml"
    for command in (
        ("evaluate", feed, "--late"),
        ("inspect", feed, *more),
        ("scenarios", feed, "--frontier", "0"),
    ):
        assert json.loads(run(*command, *scope))["other_feeds"] == ["rail.zip"]


def test_a_plan_applied_without_it_says_so(tmp_path, rail, caplog):
    """The times are written all the same."""
    result, _ = bus_town().optimize(tmp_path, RIDERS, rail, **ON_TIME)
    result.write_plan(tmp_path / "plan.toml")
    assert apply(tmp_path / "feed.zip", tmp_path / "plan.toml").changed
    assert "the plan was made with rail.zip, but is scored without" in caplog.text


def test_no_output_may_replace_it(tmp_path, rail):
    """It is an input."""
    arguments = (
        "optimize",
        bus_town().write(tmp_path / "feed.zip"),
        "--night",
        "--with",
        *rail,
        "-o",
        *rail,
    )
    before = rail[0].read_bytes()
    assert CliRunner().invoke(build_app(), list(map(str, arguments))).exit_code == 1
    assert rail[0].read_bytes() == before


def test_the_folder_for_the_trip_planner_has_every_feed(tmp_path):
    """With two time zones it must be told which clock to use."""
    trains = railway().add(
        "agency", "agency_id,agency_name,agency_url,agency_timezone\nA,R,https://example.com,UTC"
    )
    run(
        "otp",
        bus_town().write(tmp_path / "bus.zip"),
        tmp_path / "otp",
        "--with",
        trains.write(tmp_path / "Feed.zip"),
    )
    config = json.loads((tmp_path / "otp" / "build-config.json").read_text())
    assert [entry["feedId"] for entry in config["transitFeeds"]] == ["feed", "feed-2"]
    assert all((tmp_path / "otp" / entry["source"]).is_file() for entry in config["transitFeeds"])
    assert config["transitModelTimeZone"] == "Europe/Berlin"
