"""Faults that have been reported against other GTFS tools, each on a tiny feed of our own."""

import datetime
import json

import numpy as np
import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.otp import lay_out
from gtfs_sync.exporters.verify.revision import check_revision
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.writing import write_feed
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import Window
from tests.support.revisions import (
    CALENDAR,
    FREQUENCIES,
    TRANSFERS,
    by_trip,
    checked_revision,
    lines,
    naive_dates,
    naive_instances,
    plans_for,
    revise,
    small_feed,
    validator_errors,
)

MEETING = """
    a N1 daily: A 25:00, B 25:10, C 25:20
    b N1 daily: A 25:04, B 25:14, C 25:24
    c N2 daily: B 25:18, D 25:30
"""


def test_an_expired_feed_is_built_with_its_own_service_dates(tmp_path):
    """OpenTripPlanner issue 3240: an old feed gave no itineraries."""
    lay_out(
        small_feed(MEETING, calendar=f"{CALENDAR}\ndaily,1,1,1,1,1,1,1,20100104,20100131"), tmp_path
    )
    config = json.loads((tmp_path / "build-config.json").read_text())
    assert config["transitServiceStart"] == "2010-01-04"
    assert config["transitServiceEnd"] == "2010-01-31"


def test_transfers_go_with_a_removed_trip():
    """OpenTripPlanner issue 2152: a row that named something missing ended the build."""
    feed = small_feed(MEETING, transfers=TRANSFERS + "B,B,a,c,1\nB,B,b,c,1\nB,B,,b,3")
    assert lines(revise(feed, remove=["25:04"]), "transfers") == ["B,B,a,c,1"]


def test_an_inherited_stay_seated_row_without_stops_is_warned_of(tmp_path, caplog):
    """OpenTripPlanner issue 7015: such a row is legal, but ends the build."""
    lay_out(small_feed(MEETING, transfers=TRANSFERS + "B,B,a,c,4\n,,b,c,4\n,,a,b,5"), tmp_path)
    assert "2 rows lack a stop, the first on line 3" in caplog.text


def test_synchronised_trips_have_exact_times_and_the_last_is_inside_its_row():
    """OpenTripPlanner issue 6212: a bare headway cost a whole wait and lost the last trip."""
    rows = FREQUENCIES + "f,01:00:00,03:00:00,1800,0"
    revised = revise(small_feed("f N1 daily: A 08:00, B 08:10", frequencies=rows), shift=7)
    assert lines(revised, "frequencies") == ["f,01:07:00,02:38:00,1800,1"]


def test_timed_transfers_name_trips_and_stops_that_they_serve():
    """OpenTripPlanner issue 3867: a route-level row met a pattern without the stop."""
    schedule = Schedule(small_feed(MEETING + "short N1 daily: A 26:00, C 26:15"))
    ((night, plan),) = plans = plans_for(schedule, shift=1)
    timetable = plan.timetable(night)
    at_b = np.flatnonzero(timetable.stop == schedule.stops.index["B"])
    *feeders, onward = at_b[np.argsort(timetable.arrival[at_b])]
    revised = checked_revision(schedule, plans, [(night, plan, [(f, onward) for f in feeders])])
    assert revised.raw("transfers.txt").decode() == TRANSFERS + "B,B,a,c,1\nB,B,b,c,1\n"


def test_a_feed_in_which_a_trip_newly_overtakes_is_refused():
    """R5 pull request 708: one bus passed another, and transfer times went negative."""
    feed = small_feed(MEETING.replace("B 25:14, C 25:24", "B 25:12, C 25:21"))
    with pytest.raises(GtfsSyncError, match="a trip overtakes another"):
        revise(feed, shift={"25:00": 2})


def test_blocks_are_judged_on_real_dates_and_not_copied_to_added_trips(tmp_path):
    """gtfs-validator issue 580: a weekday and a holiday trip shared a block and a time."""
    feed = small_feed(
        "a N1 week X: A 25:00, B 25:20\nh N1 holiday X: A 25:00, B 25:20",
        calendar_dates="service_id,date,exception_type\nweek,20260604,2\nholiday,20260604,1",
    )
    revised = revise(feed, shift=3, add=[("25:00", 10)])
    blocks = by_trip(revised, "block_id")
    assert blocks["a"] == blocks["h"] == "X"
    assert not {blocks["a_sync1"], blocks["h_sync1"]} & {"X", ""}
    write_feed(revised, tmp_path / "revised.zip")
    assert not validator_errors(tmp_path / "revised.zip")


def test_references_are_checked_after_writing():
    """gtfstidy issue 32: a clean-up left transfers pointing at what it had removed."""
    schedule = Schedule(small_feed(MEETING, transfers=TRANSFERS + "B,B,b,c,1"))
    plans = plans_for(schedule, remove=["25:04"])
    revised = checked_revision(schedule, plans)
    files = {name: revised.raw(name) for name in revised.paths}
    stale = Feed("stale", files | {"transfers.txt": schedule.feed.raw("transfers.txt")})
    with pytest.raises(GtfsSyncError, match=r"transfers\.txt names 'b', which does not exist"):
        check_revision(schedule, Schedule(stale), plans)


def test_a_trip_that_crosses_midnight_moves_day_and_runs_once():
    """gb-transit issue 86: trains copied to the day before were shown twice."""
    feed = small_feed("a N1 week: A 00:02, B 00:20")
    revised = revise(feed, window=Window.parse("23:00-04:00"), shift=-5)
    assert lines(revised, "stop_times") == ["a,A,23:57:00,23:57:00,10", "a,B,24:15:00,24:15:00,20"]
    eves = {date - datetime.timedelta(1) for date in naive_dates(feed)["week"]}
    assert naive_dates(revised)[by_trip(revised, "service_id")["a"]] == eves
    assert len(naive_instances(revised)) == len(naive_instances(feed))
