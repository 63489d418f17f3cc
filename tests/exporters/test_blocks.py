"""The blocks that a plan is given and written with: feasible, and changed only where needed."""

import pytest

from gtfs_sync.importers.gtfs.schedule import Schedule
from tests.support.revisions import (
    FREQUENCIES,
    SATURDAY,
    by_trip,
    checked_revision,
    plans_for,
    revise,
    small_feed,
)

OUT_AND_BACK = """
    a N1 daily X: A 25:00, B 25:20
    b N1 daily X: B 25:25, A 25:45
"""


def blocks(timetable, **change):
    return by_trip(revise(small_feed(timetable), **change), "block_id")


@pytest.mark.parametrize(
    ("minutes", "spare", "fits"),
    [(20, 5, 2), (50, 8, 3), (20, 2, 0)],
    ids=["3 min", "a tenth", "published"],
)
def test_a_shift_that_leaves_the_layover_keeps_the_block(minutes, spare, fits):
    """Up to the very second. Beyond that, the two trips take a bus each."""
    timetable = (
        f"a N1 daily X: A 25:00, B 25:{minutes}\nb N1 daily X: B 25:{minutes + spare}, A 26:45"
    )
    assert blocks(timetable, shift=fits) == {"a": "X", "b": "X"}
    assert blocks(timetable, shift=fits + 1) == {"a": "X", "b": "X_sync1"}


def test_a_short_layover_elsewhere_allows_one_at_the_same_stops():
    """Y turns at B in a minute, and Z at C."""
    at_b = "c N2 daily Y: A 27:00, B 27:20\nd N2 daily Y: B 27:21, A 27:41"
    assert blocks(OUT_AND_BACK + at_b, shift=4)["b"] == "X"
    assert blocks(OUT_AND_BACK + at_b.replace("B", "C"), shift=4)["b"] != "X"


def test_a_trip_joins_another_block_before_it_opens_one():
    """The bus of a goes on to c, which is the first trip of Y."""
    found = blocks(OUT_AND_BACK + "c N1 daily Y: B 25:40, A 26:00", shift=6)
    assert found["a"] == found["c"] != found["b"]
    assert set(found.values()) == {"X", "Y"}


def test_blocks_are_checked_across_service_days():
    """25:26 of one day is after 01:25 of the next."""
    timetable = "a N1 daily X: A 25:00, B 25:20\nb N2 daily X: B 01:25, A 01:45"
    found = blocks(timetable, date=SATURDAY, shift=6)
    assert (found["a_sync1"], found["b_sync1"], found["b"]) == ("X", "X_sync1", "X")


def test_a_trip_outside_the_window_keeps_its_bus():
    """The retimed trip leaves the block, at either end."""
    timetable = """
        eve N2 daily X: B 24:25, A 24:55
        a N1 daily X: A 25:00, B 28:30
        dawn N2 daily X: B 28:55, A 29:15
    """
    for shift in -3, 5:
        assert blocks(timetable, shift=shift) == {"eve": "X", "a": "X_sync1", "dawn": "X"}


def test_trips_that_never_share_a_date_do_not_clash():
    """One runs on weekdays and the other at weekends."""
    timetable = "a N1 week X: A 25:00, B 25:20\nb N1 end X: A 25:25, B 25:45"
    assert blocks(timetable, shift=10) == {"a": "X", "b": "X"}


def test_the_bus_needs_time_to_reach_the_next_start():
    """From B to C takes it a little over ten minutes, and the layover comes after that."""
    timetable = "a N1 daily X: A 25:00, B 25:20\nb N2 daily X: C 25:40, D 25:50"
    assert blocks(timetable, shift=6)["b"] == "X"
    assert blocks(timetable, shift=7)["b"] == "X_sync1"


def test_a_published_deadhead_counts_as_possible():
    """The agency allows six minutes from B to C, so seven are enough and five are not."""
    timetable = "a N1 daily X: A 25:00, B 25:20\nb N2 daily X: C 25:26, D 25:50"
    assert blocks(timetable, shift=-1)["b"] == "X"
    assert blocks(timetable, shift=1)["b"] == "X_sync1"


def test_an_overlap_that_the_input_had_is_left_unless_it_grows():
    """Some feeds give one block to several vehicles."""
    timetable = "a N1 daily X: A 25:00, B 25:20\nb N2 daily X: B 25:10, A 25:30"
    assert blocks(timetable, shift=-2) == {"a": "X", "b": "X"}
    assert blocks(timetable, shift=2) == {"a": "X", "b": "X_sync1"}


def test_one_trip_that_clashes_with_two_leaves_rather_than_both():
    """The fewest ids change."""
    timetable = """
        a N1 daily X: A 25:00, A 25:20
        b N1 daily X: A 25:20, A 25:40
        c N1 daily X: A 25:40, A 26:00
    """
    found = blocks(timetable, shift={"25:00": 2, "25:20": 1, "25:40": -2})
    assert found == {"a": "X", "b": "X_sync1", "c": "X"}


def test_added_trips_get_a_block_only_in_a_feed_with_blocks():
    """One fits after the return trip, and the other needs a second bus."""
    added = [("25:00", 10), ("25:00", 50)]
    found = blocks(OUT_AND_BACK, add=added)
    assert (found["a_sync1"], found["a_sync2"]) == ("X_sync1", "X")
    assert set(blocks(OUT_AND_BACK.replace(" X:", ":"), add=added).values()) == {""}


def test_trips_of_ignored_routes_and_defective_trips_still_occupy_their_bus():
    """Neither is in the night's model."""
    feed = small_feed("a N1 daily X: A 25:00, B 25:20\nb N2 daily X: B 25:25, A 25:45")
    schedule = Schedule(feed, ignored=["N2"])
    revised = checked_revision(schedule, plans_for(schedule, shift=6))
    assert by_trip(revised, "block_id")["a"] == "X_sync1"
    assert blocks(OUT_AND_BACK.replace("A 25:45", "Nowhere 25:45"), shift=6)["a"] == "X_sync1"


def test_two_templates_on_one_date_do_not_share_a_block():
    """Validators compare their nominal times, which are alike."""
    rows = FREQUENCIES + "f,00:00:00,06:00:00,3600,0"
    feed = small_feed("f N1 daily X: A 08:00, B 08:10, C 08:20", frequencies=rows)
    assert by_trip(revise(feed, hold={"B": 1}), "block_id") == {"f": "X", "f_sync1": ""}


def test_an_overlap_that_the_input_had_is_no_licence_for_others():
    """a and b overlap at A. That lets c follow neither of them there."""
    timetable = """
        a N1 daily X: A 25:00, A 25:20
        b N1 daily X: A 25:01, A 25:21
        c N2 daily X: A 25:25, C 25:40
    """
    found = blocks(timetable, shift=5)
    assert found["c"] not in (found["a"], found["b"])
