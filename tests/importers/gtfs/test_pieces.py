"""Trips in pieces and layovers in two rows: what is made whole, and what only looks like it."""

import pytest

from gtfs_sync import diff
from gtfs_sync.exporters.extract import extract_feed
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
from tests.support.revisions import SATURDAY, TRANSFERS, by_trip, lines, revise, small_feed
from tests.support.schedules import format_trips

FIRST = "a N1 daily X: A 25:00, B 25:10\n"
PIECES = FIRST + "b N1 daily X: B 25:12, C 25:20, D 25:30\n"


def test_pieces_are_one_trip_that_stands_where_they_meet():
    """A rule that names the second piece applies to the whole."""
    onward = "c N2 daily: D 25:35, E 25:45"
    schedule = Schedule(small_feed(PIECES + onward, transfers=TRANSFERS + "D,D,b,c,1"))
    (night,) = find_nights(schedule, NIGHT)
    assert format_trips(schedule, night.timetable)[0] == "A=25:00 B=25:12 C=25:20 D=25:30"
    assert night.timetable.running_time[0] == 28 * 60
    assert [(rule.from_trip, rule.to_trip) for rule in night.network.transfer_rules] == [(0, 2)]


@pytest.mark.parametrize(
    ("second", "row"),
    [
        ("b N1 daily Y: B 25:12, C 25:20", ""),
        ("b N2 daily X: B 25:12, C 25:20", ""),
        ("b N1 daily X: B 25:12, A 25:20", ""),
        ("b N1 daily X: B 25:40, C 25:50", ""),
        ("b N1 week X: B 25:12, C 25:20", ""),
        ("b N1 daily X: B 25:12, C 25:20", "B,B,a,b,5"),
        ("b N1 daily X: B 25:12, C 25:20\nc N1 daily Y: B 26:12, C 26:20", ""),
    ],
    ids=["bus", "route", "way back", "long pause", "dates", "riders get off", "a terminus"],
)
def test_other_trips_in_turn_stay_apart(second, row):
    """Each differs from two pieces in one respect."""
    assert Schedule(small_feed(FIRST + second, transfers=TRANSFERS + row)).pieces == {}


def test_a_ring_in_halves_is_cut_into_laps():
    """It never pauses, so nothing but the order of its trips tells where a lap ends."""
    lap = "a{0} N1 daily X: A {0}:00, B {0}:15, C {0}:30\nb{0} N1 daily X: C {0}:30, A {1}:00"
    laps = (lap.format(hour, hour + 1) for hour in (25, 26, 27))
    trips = "trip_id,route_id,service_id,block_id,direction_id\n" + "\n".join(
        f"{half}{hour},N1,daily,X,0" for hour in (25, 26, 27) for half in "ab"
    )
    schedule = Schedule(small_feed("\n".join(laps), trips=trips))
    assert schedule.pieces == {0: (1,), 2: (3,), 4: (5,)}


def test_diff_knows_that_a_second_piece_has_a_timetable():
    """So a retimed trip in pieces is no change to trips that cannot be read."""
    feed = small_feed(PIECES)
    assert diff(feed, revise(feed, shift=3)).files == ()


def test_a_hold_where_pieces_meet_moves_the_second_and_leaves_the_first_alone():
    """The rows of the first keep their bytes."""
    revised = revise(feed := small_feed(PIECES), hold={"B": 3})
    assert lines(revised, "stop_times")[:2] == lines(feed, "stop_times")[:2]
    assert lines(revised, "stop_times")[2] == "b,B,25:15:00,25:15:00,10"


def test_an_added_trip_has_the_same_pieces_and_a_row_that_joins_them():
    """The feed has no blocks to do that."""
    feed = small_feed(PIECES.replace(" X:", ":"), transfers=TRANSFERS + "B,B,a,b,4")
    revised = revise(feed, add=[("25:00", 30)])
    assert lines(revised, "transfers") == ["B,B,a,b,4", "B,B,a_sync1,b_sync1,4"]


def test_an_extract_has_every_piece():
    """The model has one trip for them."""
    extract = extract_feed(Schedule(small_feed(PIECES)), [SATURDAY], [0])
    assert by_trip(extract, "block_id") == {"a": "X", "b": "X"}


@pytest.mark.parametrize(
    ("calls", "minutes"),
    [("A 25:00, B 25:10, B 25:15, C 25:25", 20), ("A 25:00, A 25:12", 12)],
    ids=["layover", "a loop with no stop on the way"],
)
def test_two_rows_at_one_stop_in_mid_route_are_dwell(calls, minutes):
    """Dwell is no running time."""
    assert Schedule(small_feed(f"a N1 daily: {calls}")).trips.running_time.item() == 60 * minutes
