"""Rows of transfers.txt that are for some dates only."""

import pytest

from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
from tests.support.revisions import MONDAY, lines, revise, small_feed

HEADER = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time"
MEETING = "a N1 daily: A 25:00, B 25:10\nc N2 daily: B 25:15, C 25:30"


def weekdays_with_rules(timetable, rows, column="service_id"):
    schedule = Schedule(small_feed(timetable, transfers=f"{HEADER},{column}\n{rows}"))
    nights = [night for night in find_nights(schedule, NIGHT) if night.network.transfer_rules]
    return {date.weekday() for night in nights for date in night.dates}, schedule.warnings


@pytest.mark.parametrize("trips", ["a,c", ","])
@pytest.mark.parametrize(("hour", "weekdays"), [("25:", {5, 6}), ("01:", {4, 5})])
def test_a_row_with_a_service_id_applies_on_its_service_days(trips, hour, weekdays):
    """Those make a day type of their own. Saturday's 01:00 is in Friday's night."""
    timetable = MEETING.replace("25:", hour)
    assert weekdays_with_rules(timetable, f"B,B,{trips},2,900,end") == (weekdays, ())


def test_a_row_of_an_unknown_service_is_excluded():
    """With a warning."""
    weekdays, (warning,) = weekdays_with_rules(MEETING, "B,B,a,c,2,900,never")
    assert not weekdays and "unknown or missing id" in warning


def test_another_column_of_dates_is_named_in_a_warning():
    """It is not read, so the row applies every day."""
    weekdays, (warning,) = weekdays_with_rules(MEETING, "B,B,a,c,2,900,20260606", "start_date")
    assert len(weekdays) == 7 and "rows with a start_date: 1, applied at all times" in warning


def test_a_timed_transfer_of_other_dates_survives_a_plan_that_would_miss_it(caplog):
    """The plan is for weekdays, and the row for weekends."""
    feed = small_feed(MEETING, transfers=f"{HEADER},service_id\nB,B,a,c,1,,end")
    assert lines(revise(feed, date=MONDAY, shift=10), "transfers") == ["B,B,a,c,1,,end"]
    assert not caplog.messages
