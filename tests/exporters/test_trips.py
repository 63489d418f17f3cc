"""Explicit trips: their ids, rows and services."""

import datetime

import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import NIGHT, Window
from tests.support.revisions import (
    CALENDAR,
    MONDAY,
    SATURDAY,
    WEEKS,
    by_trip,
    checked_revision,
    line_plan,
    lines,
    naive_dates,
    plans_for,
    records,
    revise,
    small_feed,
)

TWO_TRIPS = """
    a N1 daily: A 25:00, B 25:10, C 25:20
    b N1 daily: A 26:00, B 26:10, C 26:20
"""
TWO_DAY_TYPES = TWO_TRIPS + "x N2 end: D 25:00, E 25:10"


def changed(feed, revised):
    return [n for n in revised.paths if n not in feed.paths or feed.raw(n) != revised.raw(n)]


def test_an_empty_plan_gives_the_feed_unchanged():
    """So does a plan that names every trip and moves none."""
    schedule = Schedule(small_feed(TWO_TRIPS))
    nights = find_nights(schedule, NIGHT)
    for plans in ([], [(nights[0], Plan())], plans_for(schedule)):
        assert changed(schedule.feed, checked_revision(schedule, plans)) == []


def test_a_trip_retimed_on_all_its_dates_is_edited_in_place():
    """Only stop_times.txt changes, and a hold delays the departure and all that follows."""
    feed = small_feed(TWO_TRIPS)
    revised = revise(feed, shift={"25:00": 5}, hold={"B": 2})
    assert changed(feed, revised) == ["stop_times.txt"]
    assert lines(revised, "stop_times") == [
        "a,A,25:05:00,25:05:00,10",
        "a,B,25:15:00,25:17:00,20",
        "a,C,25:27:00,25:27:00,30",
        "b,A,26:00:00,26:00:00,10",
        "b,B,26:10:00,26:12:00,20",
        "b,C,26:22:00,26:22:00,30",
    ]


def test_cells_whose_time_stays_keep_their_text():
    """1:00:00 is not rewritten as 01:00:00."""
    revised = revise(small_feed("a N1 daily: A 1:00, B 1:10, C 1:20"), hold={"B": 1})
    assert lines(revised, "stop_times")[:2] == ["a,A,1:00:00,1:00:00,10", "a,B,1:10:00,01:11:00,20"]


def test_removed_trips_go_and_added_ones_get_a_unique_id():
    """An id that the feed uses already is passed over."""
    feed = small_feed(TWO_TRIPS + "a_sync1 N2 daily: D 9:00, E 9:10")
    revised = revise(feed, remove=["26:00"], add=[("25:00", 40)])
    assert by_trip(revised, "service_id") == dict.fromkeys(["a", "a_sync1", "a_sync2"], "daily")
    assert lines(revised, "stop_times")[-1] == "a_sync2,C,26:00:00,26:00:00,30"


def test_a_plan_for_one_day_type_splits_the_service():
    """The published times keep the id, and each half is one calendar row."""
    revised = revise(small_feed(TWO_DAY_TYPES), date=SATURDAY, shift={"25:00": 5})
    assert by_trip(revised, "service_id") == {
        "a": "daily_sync1",
        "b": "daily",
        "x": "end",
        "a_sync1": "daily_sync2",
    }
    assert lines(revised, "calendar") == [
        *WEEKS.splitlines()[1:],
        "daily_sync1,1,1,1,1,1,0,0,20260601,20260626",
        "daily_sync2,0,0,0,0,0,1,1,20260606,20260628",
    ]
    assert "calendar_dates.txt" not in revised.file_names


def test_day_types_with_the_same_change_share_a_trip():
    """Nothing is split when two plans agree."""
    feed = small_feed(TWO_DAY_TYPES)
    assert changed(feed, revise(feed, shift=5)) == ["stop_times.txt"]


def test_with_no_published_date_left_the_commonest_variant_keeps_the_id():
    """Weekdays outnumber weekends."""
    schedule = Schedule(small_feed(TWO_DAY_TYPES))
    plans = plans_for(schedule, MONDAY, shift=7) + plans_for(schedule, SATURDAY, shift=3)
    calls = lines(checked_revision(schedule, plans), "stop_times")
    assert {"a,A,25:07:00,25:07:00,10", "a_sync1,A,25:03:00,25:03:00,10"} <= set(calls)


def test_one_plan_covers_a_night_on_either_service_day():
    """25:00 on weekdays and 01:00 on Sundays are the same day type."""
    feed = small_feed(
        "a N1 week: A 25:00, B 25:10\nb N1 sun: A 01:00, B 01:10",
        calendar=WEEKS + "\nsun,0,0,0,0,0,0,1,20260601,20260628",
    )
    assert len(find_nights(Schedule(feed), NIGHT)) == 1
    starts = lines(revise(feed, shift=4), "stop_times")[::2]
    assert starts == ["a,A,25:04:00,25:04:00,10", "b,A,01:04:00,01:04:00,10"]


def test_decades_of_dates_take_a_row_and_two_exceptions_a_year():
    """The nights when the clocks change keep the published trip."""
    feed = small_feed(TWO_TRIPS, calendar=f"{CALENDAR}\ndaily,1,1,1,1,1,1,1,20000101,20291231")
    revised = revise(feed, shift=5)
    published = naive_dates(revised)[by_trip(revised, "service_id")["a"]]
    assert len(published) == 60
    assert datetime.date(2026, 3, 28) in published
    assert len(lines(revised, "calendar")) == 2
    assert len(lines(revised, "calendar_dates")) == 120


def test_a_feed_without_calendar_txt_does_not_get_one():
    """New services are listed date by date, as its own are."""
    days = [f"daily,2026060{day},1" for day in range(1, 8)]
    listed = "\n".join(["service_id,date,exception_type", *days, "end,20260606,1"])
    feed = small_feed(TWO_DAY_TYPES, calendar=None, calendar_dates=listed)
    revised = revise(feed, date=SATURDAY, shift=5)
    assert "calendar.txt" not in revised.file_names
    assert naive_dates(revised)["daily_sync2"] == {SATURDAY}


def test_dwell_at_the_first_stop_is_never_written_before_midnight():
    """The trip leaves at 00:01, but dwells there from 23:58."""
    feed = small_feed("a N1 daily: A 00:02/00:05, B 00:20")
    revised = revise(feed, window=Window.parse("00:00-04:00"), shift=-4)
    assert lines(revised, "stop_times")[0] == "a,A,23:58:00,24:01:00,10"


def test_blank_times_stay_blank_except_around_a_held_stop():
    """A shift fills nothing. A hold fills its own stretch, so the rest reads back exactly."""
    feed = small_feed("a N1 daily: A 25:00, B, C, D 25:30, E, F 25:50")
    shifted = [row["arrival_time"] for row in records(revise(feed, shift=1), "stop_times")]
    assert shifted == ["25:01:00", "", "", "25:31:00", "", "25:51:00"]
    assert lines(revise(feed, hold={"B": 2}), "stop_times")[1:5] == [
        "a,B,25:10:00,25:12:00,20",
        "a,C,25:22:00,25:22:00,30",
        "a,D,25:32:00,25:32:00,40",
        "a,E,,,50",
    ]


def test_filled_times_are_marked_as_approximate():
    """A blank timepoint beside a time would claim that it is exact."""
    calls = """
        trip_id,stop_id,arrival_time,departure_time,stop_sequence,timepoint
        a,A,25:00:00,25:00:00,1,1
        a,B,,,2,
        a,C,25:20:00,25:20:00,3,1
    """
    revised = revise(small_feed("a N1 daily: A 1:00, B 1:10", stop_times=calls), hold={"B": 1})
    assert lines(revised, "stop_times")[1] == "a,B,25:10:00,25:11:00,2,0"


@pytest.mark.parametrize("call", ["a,B,,,2,", "a,B,25:10:00,25:10:00,2,0"])
def test_a_stop_with_a_hold_becomes_a_timepoint(call):
    """A driver waits for the time only where it is exact. The other stops stay as they were."""
    calls = f"""
        trip_id,stop_id,arrival_time,departure_time,stop_sequence,timepoint
        a,A,25:00:00,25:00:00,1,1
        {call}
        a,C,25:20:00,25:20:00,3,0
    """
    schedule = Schedule(small_feed("a N1 daily: A 1:00, B 1:10", stop_times=calls))
    revised = revise_feed(schedule, plans_for(schedule, hold={"B": 1}), holds_at_timepoints=True)
    assert lines(revised, "stop_times")[1:] == [
        "a,B,25:10:00,25:11:00,2,1",
        "a,C,25:21:00,25:21:00,3,0",
    ]


def test_copies_keep_every_column_but_those_that_must_be_unique():
    """A variant on other dates is still train 7; an added trip is not."""
    trips = """
        trip_id,route_id,service_id,direction_id,trip_short_name,ticketing_trip_id,note
        a,N1,daily,0,7,T1,"007, late"
        b,N1,daily,0,8,T2,
        x,N2,end,0,9,T3,
    """
    feed = small_feed(TWO_DAY_TYPES, trips=trips)
    revised = revise(feed, date=SATURDAY, shift={"25:00": 5}, add=[("25:00", 30)])
    assert lines(revised, "trips")[3:] == [
        'a_sync1,N1,daily_sync2,0,7,,"007, late"',
        'a_sync2,N1,daily_sync2,0,,,"007, late"',
    ]


def test_a_plan_for_another_timetable_is_refused():
    """Its indices would mean other trips."""
    (night,) = find_nights(Schedule(small_feed(TWO_TRIPS)), NIGHT)
    other = Schedule(small_feed("a N1 daily: A 25:30, B 25:40"))
    with pytest.raises(GtfsSyncError, match="does not fit the timetable of 2026-06-01"):
        revise_feed(other, [(night, Plan((line_plan(night, shift=1),)))])
