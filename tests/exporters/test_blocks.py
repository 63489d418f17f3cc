"""block_id stays feasible, and changes only where it must."""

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


def test_a_shift_that_fits_the_layover_keeps_the_block():
    """Up to the very second."""
    assert blocks(OUT_AND_BACK, shift=5) == {"a": "X", "b": "X"}


def test_only_the_retimed_trip_leaves_a_block_that_it_no_longer_fits(caplog):
    """The planner is told."""
    assert blocks(OUT_AND_BACK, shift=6) == {"a": "X_sync1", "b": "X"}
    assert "1 retimed trips no longer fit" in caplog.text


def test_a_trip_joins_another_block_of_its_route_before_it_opens_one():
    """Y's bus is at B for 25:40. Z's would be a tighter fit, but belongs to another route."""
    others = "c N1 daily Y: B 25:40, A 26:00\nd N2 daily Z: B 25:30, C 25:50"
    assert blocks(OUT_AND_BACK + others, shift=6)["a"] == "Y"


def test_blocks_are_checked_across_service_days():
    """25:26 of one day is after 01:25 of the next."""
    timetable = "a N1 daily X: A 25:00, B 25:20\nb N2 daily X: B 01:25, A 01:45"
    assert blocks(timetable, date=SATURDAY, shift=6)["a_sync1"] == "X_sync1"


def test_trips_that_never_share_a_date_do_not_clash():
    """One runs on weekdays and the other at weekends."""
    timetable = "a N1 week X: A 25:00, B 25:20\nb N1 end X: A 25:25, B 25:45"
    assert blocks(timetable, shift=10) == {"a": "X", "b": "X"}


def test_the_bus_needs_time_to_reach_the_next_start():
    """From B to C takes it a little over ten minutes."""
    timetable = "a N1 daily X: A 25:00, B 25:20\nb N2 daily X: C 25:40, D 25:50"
    assert blocks(timetable, shift=9)["a"] == "X"
    assert blocks(timetable, shift=10)["a"] == "X_sync1"


def test_a_published_deadhead_counts_as_possible():
    """The agency allows four minutes from B to C, so five are enough and three are not."""
    timetable = "a N1 daily X: A 25:00, B 25:20\nb N2 daily X: C 25:24, D 25:50"
    assert blocks(timetable, shift=-1)["a"] == "X"
    assert blocks(timetable, shift=1)["a"] == "X_sync1"


def test_an_overlap_that_the_input_had_is_left():
    """Some feeds give one block to several vehicles."""
    timetable = "a N1 daily X: A 25:00, B 25:20\nb N2 daily X: B 25:10, A 25:30"
    assert blocks(timetable, shift=2) == {"a": "X", "b": "X"}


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


def test_an_overlap_that_the_input_had_is_not_carried_into_another_block():
    """Both trips leave X because of c, and one bus cannot run the two."""
    timetable = """
        a N1 daily X: A 25:00, B 25:20
        b N1 daily X: A 25:01, B 25:21
        c N2 daily X: B 25:22, C 25:40
        d N1 daily Y: B 26:00, A 26:20
    """
    assert blocks(timetable, shift=5) == {"a": "Y", "b": "X_sync1", "c": "X", "d": "Y"}
