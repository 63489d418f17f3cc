"""Planned connections as timed transfers."""

import numpy as np

from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import parse_clock
from tests.support.revisions import (
    CALENDAR,
    FREQUENCIES,
    SATURDAY,
    TRANSFERS,
    checked_revision,
    plans_for,
    records,
    small_feed,
)

MEETING = "a N1 daily: A 25:00, B 25:10\nc N2 daily: B 25:15, C 25:30"


def timed_rows(feed, arrives, leaves, **change):
    """Return the transfers after asking twice for the connection at B between these times."""
    schedule = Schedule(feed)
    plans, timed = plans_for(schedule, **change), []
    for night, plan in plans:
        timetable = plan.timetable(night)
        at_b = timetable.stop == schedule.stops.index["B"]
        arriving = np.flatnonzero(at_b & (timetable.arrival == parse_clock(arrives)))
        departing = np.flatnonzero(at_b & (timetable.departure == parse_clock(leaves)))
        timed.append((night, plan, [(arriving[0], departing[0])] * 2))
    rows = records(checked_revision(schedule, plans, timed), "transfers")
    return [",".join(row.values()) for row in rows]


def test_a_connection_becomes_one_row_with_both_stops_and_trips():
    """Even when no trip moves."""
    assert timed_rows(small_feed(MEETING), "25:12", "25:15", shift=2) == ["B,B,a,c,1"]
    assert timed_rows(small_feed(MEETING), "25:10", "25:15") == ["B,B,a,c,1"]


def test_the_row_names_the_variant_or_added_trip_that_makes_the_connection():
    """The published trip does not, on its remaining dates."""
    feed = small_feed(f"{MEETING}\nx N3 end: D 25:00, E 25:10")
    assert timed_rows(feed, "25:12", "25:15", date=SATURDAY, shift=2) == ["B,B,a_sync1,c,1"]
    assert timed_rows(feed, "25:13", "25:15", add=[("25:00", 3)]) == ["B,B,a_sync1,c,1"]


def test_each_feed_trip_behind_a_connection_gets_its_row_even_after_the_window():
    """The onward trip is another feed trip at weekends."""
    timetable = """
        a N1 daily: A 28:20, B 28:35
        c N2 week: B 28:40, C 28:50
        d N2 end: B 28:40, C 28:50
    """
    assert timed_rows(small_feed(timetable), "28:37", "28:40", shift=2) == [
        "B,B,a,c,1",
        "B,B,a,d,1",
    ]


def test_a_published_row_for_the_pair_takes_precedence():
    """No key is repeated, and staying seated is not turned into a change."""
    for row in ("B,B,a,c,0", ",,a,c,4"):
        feed = small_feed(MEETING, transfers=TRANSFERS + row)
        assert timed_rows(feed, "25:12", "25:15", shift=2) == [row]


def test_frequency_based_trips_get_a_notice_and_no_row(caplog):
    """A row would apply to every instance of the template."""
    feed = small_feed(MEETING, frequencies=FREQUENCIES + "c,25:15:00,26:00:00,1800,1")
    assert timed_rows(feed, "25:12", "25:15", shift=2) == []
    assert "2 planned connections are not written as timed" in caplog.text


def test_no_row_is_written_that_a_loop_would_make_untrue(caplog):
    """A router would attach it to the feeder's second call at B."""
    feed = small_feed(MEETING.replace("B 25:10", "B 25:10, C 25:20, B 25:30"))
    assert timed_rows(feed, "25:12", "25:15", shift=2) == []
    assert "would not hold at every call" in caplog.text


def test_no_row_joins_two_service_days_that_a_clock_change_pulls_apart():
    """In March, Sunday's 01:15 is an hour before Saturday's 25:15."""
    timetable = MEETING.replace("B 25:15, C 25:30", "B 01:15, C 01:30")
    for month, rows in (("03", []), ("05", ["B,B,a,c,1"])):
        calendar = f"{CALENDAR}\ndaily,1,1,1,1,1,1,1,2026{month}01,2026{month}31"
        date = SATURDAY.replace(month=int(month))
        feed = small_feed(timetable, calendar=calendar)
        assert timed_rows(feed, "25:10", "25:15", date=date) == rows


def test_a_bus_gets_no_row_to_its_own_next_trip():
    """Another bus does."""
    one_bus = MEETING.replace("daily:", "daily X:")
    assert timed_rows(small_feed(one_bus), "25:10", "25:15") == []
    assert timed_rows(small_feed(one_bus.replace("X", "Y", 1)), "25:10", "25:15") == ["B,B,a,c,1"]
