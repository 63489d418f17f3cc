"""The ways in which agencies write their routes and buses, each against the plain feed."""

from itertools import pairwise

import pytest

from gtfs_sync import RouteRule
from gtfs_sync.api.inspect import inspect
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.gtfs.schedule import Schedule
from tests.support.hub_town import (
    ON_TIME,
    SETTINGS,
    Town,
    feeder_town,
    shuttle_town,
    time_of,
)
from tests.support.schedules import calendar_of

LOCKED = {"lock": ("A",)} | ON_TIME
AGENCIES = """agency_id,agency_name,agency_url,agency_timezone
A,One,https://example.com,Europe/Berlin
Z,Two,https://example.com,Europe/Berlin"""


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    result, written = shuttle_town().optimize(tmp_path_factory.mktemp("plain"), **LOCKED)
    assert written.starts("B") == [62, 122, 182, 242]
    return result.nights[0], written


def assert_as_plain(plain, result, written):
    (night,) = result.nights
    assert (night.before, night.after) == (plain[0].before, plain[0].after)
    assert all(written.time(trip) == plain[1].time(trip) for trip in plain[1].trips)


def test_a_route_id_for_each_direction_is_one_route(plain, tmp_path):
    """One name locks both, and the other's bus runs both."""
    town = shuttle_town()
    town.tables["routes"] = [
        row | {"route_id": row["route_id"] + side} for row in town["routes"] for side in "01"
    ]
    for trip in town["trips"]:
        trip["route_id"] += trip["direction_id"]
    assert_as_plain(plain, *town.optimize(tmp_path, **LOCKED))
    assert town.evaluate(tmp_path, follow_blocks=False).score.buses == 2


def test_a_name_covers_the_route_with_that_id_and_those_with_that_short_name(tmp_path):
    """The id belongs to last season's version of B."""
    town = feeder_town()
    town["routes"].append(town["routes"][1] | {"route_id": "B-summer"})
    for trip in town["trips"][4:]:
        trip["route_id"] = "B-summer"
    assert not town.optimize(tmp_path, lock=("A", "B"), **ON_TIME)[0].changed
    ignoring = (RouteRule("B", ignored=True),)
    assert town.evaluate(tmp_path, routes=ignoring).score.trips_in_window == 4


def test_where_ids_and_short_names_cross_each_rule_keeps_the_route_of_its_id(tmp_path, caplog):
    """Route id A is called B, and the other way round. A warning says what a name covers."""
    town = feeder_town()
    town["routes"][0]["route_short_name"], town["routes"][1]["route_short_name"] = "B", "A"
    rules = RouteRule("A", locked=True), RouteRule("B", max_shift=18)
    _, written = town.optimize(tmp_path, routes=rules, **ON_TIME)
    assert written.time("A0") == 45 and written.time("B0") in (62, 63)
    assert "'A' means both route A and route B, whose id it is" in caplog.text


def with_layovers(town, column):
    """Write each layover into the first arrival, or into the last departure."""
    for block in "ab":
        trips = [town.calls(row["trip_id"]) for row in town["trips"] if row["block_id"] == block]
        for one, other in pairwise(sorted(trips, key=lambda calls: calls[0]["departure_time"])):
            source, target = (one[-1], other[0])[:: 1 if column == "arrival_time" else -1]
            target[column] = source[column]
    return town


@pytest.mark.parametrize("column", ["arrival_time", "departure_time"])
def test_a_layover_written_as_dwell_follows_the_neighbouring_trip(plain, tmp_path, column):
    """The plan is the plain one, and each layover is written as the agency writes it."""
    result, written = with_layovers(shuttle_town(), column).optimize(tmp_path, **LOCKED)
    assert_as_plain(plain, result, written)
    for one, other in pairwise(written.block("b")):
        assert written.time(one, -1, column) == written.time(other, 0, column)


def test_such_an_arrival_follows_on_a_trip_that_does_not_move(tmp_path):
    """After the window the bus goes on from E. Only that trip's first arrival changes."""
    town = shuttle_town().trip("late", "B", 295, "E=0 H=15", block_id="b", direction_id="1")
    _, written = with_layovers(town, "arrival_time").optimize(tmp_path, **LOCKED)
    assert written.time("late", 0, "arrival_time") == written.end(written.block("b")[-2]) != 275
    assert (written.time("late"), written.end("late")) == (295, 310)


def test_writing_blocks_does_not_change_how_the_feed_is_read(tmp_path):
    """Only the blocks make those arrivals layovers, and the published feed has none."""
    town = with_layovers(shuttle_town(), "arrival_time")
    for trip in town["trips"]:
        del trip["block_id"]
    result, written = town.optimize(tmp_path, lock=("A", "B"), write_blocks=True, **ON_TIME)
    assert len({trip["block_id"] for trip in written.trips.values()}) == 2
    assert result.nights[0].after.cost_per_rider == result.nights[0].before.cost_per_rider


def test_a_fixed_boarding_time_is_no_layover(tmp_path):
    """Two minutes at every first stop move with the trip."""
    town = shuttle_town()
    for hour in range(4):
        town.calls(f"B{hour}")[0]["arrival_time"] = time_of(24 * 60 + 78 + 60 * hour)
    _, written = town.optimize(tmp_path, **LOCKED)
    assert written.time("B1") - written.time("B1", 0, "arrival_time") == 2
    assert written.time("B1") < 140


def test_one_bus_laps_a_ring_with_its_riders_on_board(tmp_path):
    """From E to N is past the ring's start: 20 minutes to H and 20 on, and no transfer."""
    town = Town().hourly("O", 30, "H=0 N=20 E=40 H=60", count=6, block_id="ring")
    score = town.evaluate(tmp_path, "E,N,10").score
    assert (score.buses, score.transfers_per_rider, score.trips) == (1, 0, pytest.approx(40))


def with_deadheads(town, closed=("pickup_type", "drop_off_type")):
    town.add("stops", "stop_id,stop_name,stop_lat,stop_lon\nG,Garage,0.01,10.02")
    town.trip("out", "B", 47, "G=0 E=6", block_id="b", direction_id="1")
    town.trip("in", "B", 276, "E=0 G=6", block_id="b", direction_id="0")
    for call in town.calls("out") + town.calls("in"):
        call.update(dict.fromkeys(closed, "1"))
    return town


@pytest.mark.parametrize("closed", [("pickup_type", "drop_off_type"), ("pickup_type",)])
def test_listed_deadheads_are_no_service_and_move_with_their_block(plain, tmp_path, closed):
    """The pull-out still ends two minutes before the first trip, and the pull-in follows."""
    result, written = with_deadheads(shuttle_town(), closed).optimize(tmp_path, **LOCKED)
    assert result.nights[0].before == plain[0].before
    assert written.starts("B") == plain[1].starts("B")
    out, first, *_, last, back = written.block("b")
    assert (out, back) == ("out", "in") and written.time("out") != 47
    assert (written.time(first) - written.end(out), written.time(back) - written.end(last)) == (
        2,
        1,
    )


def test_a_deadhead_with_no_block_stays_and_is_reported(tmp_path):
    """Nothing says which trip it belongs to."""
    town = with_deadheads(shuttle_town())
    town["trips"][-1]["block_id"] = ""
    result, written = town.optimize(tmp_path, **LOCKED)
    assert written.time("in") == 276
    assert "next to no trip of their block: 1" in result.to_dict()["warnings"][0]


def test_a_flex_trip_keeps_its_bus_until_its_last_window_ends(tmp_path):
    """It ends at H at 01:15, so the bus cannot take B before 01:18."""
    town = shuttle_town()
    first = town.calls("b0")[-1]
    first.update(arrival_time="", departure_time="")
    first.update(start_pickup_drop_off_window="24:55:00", end_pickup_drop_off_window="25:15:00")
    assert town.optimize(tmp_path, **LOCKED)[1].time("B0") == 78


def with_twins(town, service="daily", route="B", block="b", days_later=0):
    for trip in [row for row in town["trips"] if row["route_id"] == "B"]:
        twin = "x" + trip["trip_id"]
        for call in town.calls(trip["trip_id"]):
            hours, rest = call["arrival_time"].split(":", 1)
            times = dict.fromkeys(
                ("arrival_time", "departure_time"), f"{int(hours) - 24 * days_later}:{rest}"
            )
            town["stop_times"].append(call | times | {"trip_id": twin})
        cells = {"trip_id": twin, "service_id": service, "route_id": route, "block_id": block}
        town["trips"].append(trip | cells)
    return town


def with_calendars(town):
    services = {
        "daily": "1111111 20260601 20260831",
        "again": "1111111 20260601 20260831",
        "next": "1111111 20260602 20260901",
        "longer": "1111111 20260701 20260930",
    }
    town["routes"].append(
        {"route_id": "Z", "route_short_name": "9", "agency_id": "Z", "route_type": 3}
    )
    return town.add("calendar", calendar_of(**services)).add("agency", AGENCIES)


@pytest.mark.parametrize(
    "twins",
    [
        {},
        {"service": "again"},
        {"service": "again", "block": "b2"},
        {"route": "Z", "block": "z"},
        {"route": "Z", "block": ""},
        {"service": "next", "days_later": 1},
    ],
    ids=str,
)
def test_trips_listed_twice_are_one_bus_and_keep_equal_times(plain, tmp_path, twins):
    """Under one service or two, another block or agency, or as the next day's small hours."""
    result, written = with_twins(with_calendars(shuttle_town()), **twins).optimize(
        tmp_path, **LOCKED
    )
    assert_as_plain(plain, result, written)
    later = 24 * 60 * twins.get("days_later", 0)
    assert all(
        written.time(f"x{trip}") + later == written.time(trip)
        for trip in written.block("b")
        if trip[0] != "x"
    )
    assert "trips listed twice: 8" in result.to_dict()["warnings"][0]


def test_a_twin_is_service_on_the_dates_that_it_has_alone(tmp_path):
    """September's trips are another day type, and stay as published."""
    town = with_twins(with_calendars(shuttle_town()), service="longer")
    _, written = town.optimize(tmp_path, **LOCKED)
    assert written.starts("xB0") == [62, 80]
    schedule = Schedule(read_feed(tmp_path / "out.zip"))
    kept = written.trips["xB0"]["service_id"]
    assert {date.month for date in schedule.service_dates[kept]} == {9}


def test_a_lock_on_the_twin_holds_both(tmp_path):
    """Otherwise the locked route would move with the other."""
    town = with_twins(with_calendars(shuttle_town()), route="Z", block="z")
    assert not town.optimize(tmp_path, lock=("A", "Z"), **ON_TIME)[0].changed


def test_a_relief_bus_is_no_duplicate(tmp_path):
    """One service has the same trips in two blocks, as school trips often are."""
    score = with_twins(shuttle_town(), block="relief").evaluate(tmp_path).score
    assert (score.buses, score.trips_in_window) == (3, 24)


@pytest.mark.parametrize(
    ("names", "position", "dummy"),
    [
        ("Mill Dock", "5,5", True),
        ("Mill Dock Park Zoo Gate Farm", "0.01,10", True),
        ("Mill Dock", "0.01,10", False),
        ("Bay_1 Bay_2 Bay_3 Bay_4 Bay_5 Bay_6", "0.01,10", False),
    ],
)
def test_a_dummy_position_gives_no_walks(tmp_path, names, position, dummy):
    """It shows in hops that no bus could make, or in many unrelated names. Bays are neither."""
    town = Town()
    for number, name in enumerate(names.split()):
        town.add(
            "stops",
            f"stop_id,stop_name,stop_lat,stop_lon\n{number},{name.replace('_', ' ')},{position}",
        )
        town.hourly(f"R{number}", 45, f"W=0 {number}=10 E=20", name=f"R{number}-")
    schedule = Schedule(read_feed(town.write(tmp_path / "feed.zip")))
    paths, stop = schedule.network.footpaths, schedule.stops.index["0"]
    assert paths.first[stop + 1] - paths.first[stop] == (1 if dummy else len(names.split()))
    assert [f"dummy position: {len(names.split())}" in text for text in schedule.warnings] == [
        True
    ] * dummy


def test_a_crew_file_that_names_retimed_trips_gets_a_warning_with_their_count(tmp_path, caplog):
    """It is copied as it is."""
    town = feeder_town().add("run_events", "run_id,trip_id\n1,A0\n1,B0\n2,B1\n2,B1")
    result, written = town.optimize(tmp_path, **LOCKED)
    (warning,) = result.to_dict()["warnings"]
    assert "run_events.txt is copied as it is, but names 2 trips that have new times" in warning
    assert warning in caplog.text
    assert written["run_events"] == town["run_events"]


@pytest.mark.parametrize(
    ("lock", "suffix", "version"),
    [("A", "-sync", "7-sync"), ("A", "", "7"), ("AB", "-sync", "7")],
)
def test_a_retimed_feed_has_another_version(tmp_path, lock, suffix, version):
    """Unless the setting is empty, or nothing changes."""
    town = feeder_town().add("feed_info", "feed_publisher_name,feed_version,feed_lang\nUs,7,en")
    _, written = town.optimize(tmp_path, lock=tuple(lock), version_suffix=suffix, **ON_TIME)
    assert written["feed_info"] == [town["feed_info"][0] | {"feed_version": version}]


@pytest.mark.parametrize(
    ("distances", "kept"), [("0 2 5", True), ("0 5 5", False), ("0 2 9", False)]
)
def test_a_copy_does_not_repeat_a_fault_in_its_shape_distances(tmp_path, distances, kept):
    """They stall, or run past the shape. The copy then gets the times that they gave its blanks."""
    town = Town(M=(2000, 0)).hourly("A", 45, "W=0 H=15")
    town.hourly("B", 80, "H=0 M E=15", shape_id="s").trip(
        "X", "X", 100, "S=0 N=9", service_id="sunday"
    )
    town.add(
        "calendar",
        calendar_of(daily="1111111 20260601 20260831", sunday="0000001 20260601 20260831"),
    )
    header = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence,shape_dist_traveled"
    town.add("shapes", f"{header}\ns,0,10,1,0\ns,0,10.04,2,5")
    for call, distance in zip(town.calls("B"), distances.split() * 4, strict=True):
        call["shape_dist_traveled"] = distance
    _, written = town.optimize(tmp_path, **LOCKED)
    original, copy = written.calls["B0"], written.calls["B0_sync1"]
    assert [row["shape_dist_traveled"] for row in original] == distances.split()
    assert [row["shape_dist_traveled"] for row in copy] == (distances.split() if kept else [""] * 3)
    assert bool(copy[1]["arrival_time"]) != kept


def test_a_distance_that_is_no_number_does_not_stop_the_job(tmp_path):
    """The model has no use for it."""
    town = feeder_town()
    town.calls("B0")[0]["shape_dist_traveled"] = "far"
    assert town.optimize(tmp_path, **LOCKED)[1].calls["B0"][0]["shape_dist_traveled"] == "far"


@pytest.mark.parametrize("trait", ["route_type", "pickup_type"])
def test_a_booked_line_stays(tmp_path, trait):
    """Its type says so, or it picks up nobody who has not phoned."""
    town = feeder_town()
    for row in [town["routes"][1]] if trait == "route_type" else town.calls("B"):
        row[trait] = "715" if trait == "route_type" else "2"
    _, written = town.optimize(tmp_path, **ON_TIME)
    assert written.time("A0") in (62, 63) and written.time("B0") == 80
    (night,) = inspect(tmp_path / "feed.zip", SETTINGS).nights
    assert [line.fixed_reason for line in night.lines] == [None, "runs only when booked"]


def test_a_time_limit_that_is_too_short_says_so(tmp_path):
    """The timetable cannot be bettered, but so short a search cannot tell."""
    town, settings = feeder_town(62), LOCKED | {"time_limit": 1e-6}
    assert "time limit was too short" in town.optimize(tmp_path, **settings)[0].nights[0].left_alone
    assert town.optimize(tmp_path, **LOCKED)[0].nights[0].left_alone is None
