"""What a feed says of its transfers, in the score and in the plan."""

import pytest

from gtfs_sync import GtfsSyncError
from gtfs_sync.exporters import revision
from gtfs_sync.feed.csv import limits
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.gtfs.schedule import Schedule
from tests.support.hub_town import ON_TIME, Town, feeder_town
from tests.support.schedules import calendar_of
from tests.support.transfer_towns import (
    HEADER,
    blank_feeder_town,
    in_station,
    linked,
    long_walk_town,
    minimum_town,
    pathway_town,
    through_town,
)

ONLY_B = {"lock": ("A",)} | ON_TIME


def test_through_riders_have_nothing_to_gain_and_their_time_counts(tmp_path):
    """B could wait for C's few riders only by keeping A's many seated for 22 minutes."""
    for riders in "W,E,30", "W,E,60\nS,E,5":
        result, _ = through_town().optimize(tmp_path, riders, lock=("A", "C"), **ON_TIME)
        assert not result.changed


def test_riders_who_stay_seated_pay_for_time_on_board_only(tmp_path):
    """No transfer, and no wait at the stop."""
    score = linked(feeder_town(63), 4, "AB").evaluate(tmp_path).score
    assert (score.transfer_penalty, score.transfer_wait, score.transfers_per_rider) == (0, 0, 0)
    assert score.holding > 0


@pytest.mark.parametrize("kind", [4, 5])
def test_linked_trips_share_a_bus_and_keep_their_rows(tmp_path, kind):
    """A's riders want it twelve minutes later for D, so B goes along."""
    town = linked(feeder_town(61).hourly("D", 74, "H=0 N=15"), kind, "AB")
    result, written = town.optimize(tmp_path, "W,N,30", lock=("D",), write_blocks=True, **ON_TIME)
    assert written.end("A0") == 72
    assert written["transfers"] == town["transfers"]
    for hour in range(4):
        assert 1 <= written.time(f"B{hour}") - written.end(f"A{hour}") <= 6
        assert written.trips[f"A{hour}"]["block_id"] == written.trips[f"B{hour}"]["block_id"]
    blocks = {trip["block_id"] for trip in written.trips.values()}
    assert result.nights[0].after.buses == len(blocks) == 3


def splitting_town():
    """Return A splitting into B and D. A Sunday trip makes the plan hold on some dates only."""
    town = feeder_town(62).hourly("D", 62, "H=0 N=15").hourly("C", 48, "S=0 H=15")
    town.trip("X", "X", 100, "S=0 N=20", service_id="sunday")
    services = {"daily": "1111111 20260601 20260831", "sunday": "0000001 20260601 20260831"}
    return linked(town.add("calendar", calendar_of(**services)), 4, "AB", "AD")


def test_the_trips_that_one_splits_into_share_a_service(tmp_path, monkeypatch):
    """B moves on weekdays, so D and A are divided too. Without that, the self-check fails."""
    settings = {"riders": "S,E,30", "lock": ("A", "C", "D"), "extra_hours_share": 1}
    settings |= {"timed_transfer_stops": ()} | ON_TIME
    _, written = splitting_town().optimize(tmp_path, **settings)
    assert written.starts("B0") == [62, 65] and written.starts("D0") == [62, 62]
    assert len(written["transfers"]) == 16
    for row in written["transfers"]:
        ends = (written.trips[row[f"{side}_trip_id"]]["service_id"] for side in ("from", "to"))
        assert len(set(ends)) == 1
    monkeypatch.setattr(revision, "align_linked_trips", lambda draft: None)
    with pytest.raises(GtfsSyncError, match="linked to two others that differ in service_id"):
        splitting_town().optimize(tmp_path, **settings)


@pytest.mark.parametrize("named", ["A,B,", ",B,", ",,", ",B,A1", None])
def test_a_timed_transfer_binds_whatever_it_names(tmp_path, named):
    """Without it B would leave twenty minutes later, for C. Its wait may grow by five."""
    town = feeder_town(62).hourly("C", 65, "S=0 H=15")
    if named:
        town.add("transfers", f"{HEADER},from_route_id,to_route_id,from_trip_id\nH,H,1,,{named}")
    _, written = town.optimize(tmp_path, "W,E,1\nS,E,50", lock=("A", "C"), **ON_TIME)
    assert written.time("B1") - written.end("A1") in (range(8) if named else [22])


def test_a_minimum_time_includes_the_buffer_on_the_street_only(tmp_path):
    """Four minutes are enough for a minimum of three, but not for a trip planner's slack too."""
    made, missed, tight = (
        minimum_town(onward, seconds).evaluate(tmp_path)
        for onward, seconds in ((64, 0), (64, 300), (64, 180))
    )
    assert tight.score.wait_per_transfer == pytest.approx(61)
    assert made.score.wait_per_transfer == pytest.approx(4)
    assert (
        tight.expected.cost_per_rider
        < (made.expected.cost_per_rider + missed.expected.cost_per_rider) / 2
    )


def test_no_plan_wins_on_the_street_what_a_trip_planner_would_lose(tmp_path):
    """With a minimum of ten minutes, it offers a connection from twelve."""
    result, written = minimum_town(80, 600).optimize(tmp_path, lock=("A",))
    assert 12 <= written.time("B1") - written.end("A1") < 20
    assert min(result.nights[0].expected.readings.values()) > 0


@pytest.mark.parametrize(
    ("town", "minutes"),
    [(long_walk_town, 6), (pathway_town, 8)],
)
def test_a_planned_connection_allows_for_the_real_walk(tmp_path, town, minutes):
    """That is the longer of the minimum and the walk, or the pathway, and then the buffer."""
    _, written = town().optimize(tmp_path, **ONLY_B)
    assert written.time("B1") - written.end("A1") == minutes


@pytest.mark.parametrize(
    ("rows", "walks"),
    [
        ("p,H,P,2,0,360,", {"HP": 360}),
        ("p,H,P,1,1,,125", {"HP": 90, "PH": 90}),
        ("p,H,P,1,1,,", {"HP": 19, "PH": 19}),
        ("p,H,P,2,1,360,\nq,H,P,5,0,100,", {"HP": 100, "PH": 360}),
        ("p,H,hall,2,1,100,\nq,hall,area,2,1,50,", {"HP": 150, "PH": 150}),
        ("p,H,nowhere,2,1,100,", {}),
        ("p,H,P,2,1,about 5,", {}),
    ],
)
def test_pathways_give_the_quickest_way_between_platforms(tmp_path, rows, walks):
    """By time, length or distance; one way or both; through a hall to a boarding area."""
    town = pathway_town(rows)
    town.add("stops", "stop_id,location_type,parent_station\nhall,3,ST\narea,4,P")
    schedule = Schedule(read_feed(town.write(tmp_path / "feed.zip")))
    ids, rules = schedule.stops.ids, schedule.network.transfer_rules
    assert {ids[rule.from_stop] + ids[rule.to_stop]: rule.walk for rule in rules} == walks
    assert bool(schedule.warnings) == (not walks)


def test_pathways_that_join_too_much_are_refused(tmp_path, monkeypatch):
    """The message names a stop of the largest station."""
    monkeypatch.setattr(limits, "MAX_PATHWAY_PAIRS", 0)
    with pytest.raises(GtfsSyncError, match=r"pathways.txt joins over 0 pairs .* stop 'H'"):
        pathway_town().evaluate(tmp_path)


def test_a_connection_from_a_blank_time_holds_by_either_spacing(tmp_path):
    """A is at H at 00:47 or at 00:55."""
    _, written = blank_feeder_town().optimize(tmp_path, "V,E,30", **ONLY_B)
    assert written.starts("B")[0] == 57
    assert written.calls["A0"][1]["arrival_time"] == ""


def test_a_connection_to_a_blank_time_holds_by_either_spacing(tmp_path):
    """B passes H 18 minutes after its start by distance, and 10 if spaced evenly."""
    town = Town(Y=(0, -9000), Z=(1000, 0)).hourly("A", 45, "W=0 H=15").hourly("B", 65, "Y=0 H Z=20")
    _, written = town.optimize(tmp_path, "W,Z,30", holding=False, **ONLY_B)
    assert written.time("B0") + 10 == 62


def test_a_held_stop_becomes_a_timepoint_and_times_filled_around_it_do_not(tmp_path):
    """Riders change both ways at H, so both buses must stand there."""
    town = (
        Town(V=(-2500, 0), U=(2500, 0))
        .hourly("A", 50, "W=0 V H U E=20")
        .hourly("C", 50, "S=0 H=10 N=20")
    )
    for call in town["stop_times"]:
        call["timepoint"] = "1" if call["arrival_time"] else "0"
    _, written = town.optimize(tmp_path, "S,E,30\nW,N,30", standards=True, lock=("C",), **ON_TIME)
    _, filled, held, *_ = written.calls["A1"]
    assert held["arrival_time"] < held["departure_time"]
    assert (held["timepoint"], filled["timepoint"], bool(filled["arrival_time"])) == (
        "1",
        "0",
        True,
    )


@pytest.mark.parametrize(("riders", "waiting"), [("W,E,30", []), ("S,N,30", ["A0", "A2", "A3"])])
def test_only_our_bus_is_made_to_wait_and_no_row_ties_with_a_published_one(
    tmp_path, riders, waiting
):
    """The train never waits. The feed has its own row, by the station, for the second hour."""
    town = Town(P=(20, 0)).hourly("A", 45, "W=0 H=15 N=30").hourly("R", 60, "S=0 P=15 E=30")
    town["routes"][1]["route_type"] = "2"
    in_station(town).add("transfers", f"{HEADER},from_trip_id,to_trip_id\nST,ST,2,120,R1,A1")
    all_night = ON_TIME | {"riders_follow_service": False}
    result, written = town.optimize(tmp_path, riders, timed_transfers=True, **all_night)
    assert result.changed
    assert sorted(row["to_trip_id"] for row in written["transfers"][1:]) == waiting
