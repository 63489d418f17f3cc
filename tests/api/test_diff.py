import datetime

import pytest

from gtfs_sync.analysis.line_wording import what_changed
from gtfs_sync.api.diff import compare_days
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.rules import RouteRule
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import NIGHT
from tests.support.comparisons import HOURLY, hub_feed, scored, trips_at
from tests.support.plans import random_plans
from tests.support.schedules import calendar_of, feed_of

CALLS = ("A+0", "B+10", "C+20")
BASE = trips_at("N1/0", HOURLY, *CALLS)
SPLIT = calendar_of(week="1111100 20260601 20260831", end="0000011 20260601 20260831")


def only_line(old, new):
    (night,) = compare_days(feed_of(*old), feed_of(*new)).featured
    (line,) = night.changed_lines
    return line


@pytest.mark.parametrize(
    "new",
    [
        feed_of(*trips_at("N1/0", HOURLY, *CALLS, prefix="renamed")),
        feed_of(*reversed(BASE)),
        feed_of(
            *trips_at("N1/0", HOURLY, *CALLS, service="week", prefix="w"),
            *trips_at("N1/0", HOURLY, *CALLS, service="end", prefix="e"),
            calendar=SPLIT,
        ),
        feed_of(
            *trips_at("N1/0", ["12:00"], *CALLS),
            frequencies="trip_id,start_time,end_time,headway_secs\n"
            "N1/0-12:00,25:00:00,27:30:00,3600",
        ),
        feed_of(
            *trips_at("N1/0", ["01:00", "02:00", "03:00"], *CALLS),
            calendar=calendar_of(daily="1111111 20260602 20260901"),
        ),
    ],
    ids=["renamed trips", "row order", "split service", "frequencies", "next service day"],
)
def test_an_equivalent_feed_is_no_change(new, tmp_path):
    """Ids, row order and form do not count, for whole days or in a window."""
    assert not compare_days(feed_of(*BASE), new).changed
    comparison = scored(feed_of(*BASE), new, tmp_path, "A,C,10,24:30,27:00")
    assert not comparison.changed
    assert comparison.nights[0].impact.saving == 0


def test_directions_are_matched_by_stop_order():
    """A line is compared with the one that runs the same way, whatever its direction_id."""
    back = ("C+0", "B+10", "A+20")
    old = feed_of(*BASE, *trips_at("N1/1", HOURLY, *back))
    new = feed_of(
        *trips_at("N1/1", HOURLY, *CALLS), *trips_at("N1/0", ["25:05", "26:05", "27:05"], *back)
    )
    comparison = compare_days(old, new)
    (line,) = comparison.nights[0].changed_lines
    assert (str(line.name), line.shifts, line.added) == ("one to A", (300, 300), 0)
    assert [change.detail for change in comparison.files] == ["direction_id differs on 6 trips"]


@pytest.mark.parametrize(
    ("new", "words"),
    [
        (trips_at("N1/0", ["24:56", "25:56", "26:56"], *CALLS), "4 min earlier"),
        (trips_at("N1/0", ["25:30", "26:30", "27:30"], *CALLS), "30 min later"),
        (
            trips_at("N1/0", ["25:00", "26:01", "27:00"], *CALLS),
            "trips move by up to 1 min",
        ),
        (trips_at("N1/0", HOURLY, "A+0", "B+10-13", "C+23"), "holds 3 min at B"),
        (trips_at("N1/0", HOURLY, "A+0", "B+12", "C+22"), "other running times on 3 trips"),
        (trips_at("N1/0", HOURLY, "A+0", "D+10", "C+20"), "other stops on 3 trips"),
        (
            trips_at("N1/0", [*HOURLY, "25:30", "26:30"], *CALLS),
            "every 30 min (was 60); 2 trips added",
        ),
        (trips_at("N1/0", HOURLY[:2], *CALLS), "1 trip removed"),
        (trips_at("N1/0", ["26:00", "27:00", "28:00"], *CALLS), "1 trip added; 1 trip removed"),
    ],
)
def test_each_kind_of_change_is_named(new, words):
    """Shifts, holds, running times, stops, headways and trips are told apart."""
    assert "; ".join(what_changed(only_line(BASE, new))) == words


def test_the_json_of_a_line():
    """Headway, first and last trip, shift and holds are in minutes and clock times."""
    new = trips_at("N1/0", ["25:04", "26:04", "27:04"], "A+0", "B+10-12", "C+22")
    line = only_line(BASE, new).to_dict()
    assert (line["before"]["first"], line["after"]["first"]) == ("01:00", "01:04")
    assert (line["after"]["last"], line["after"]["headway_minutes"]) == ("03:04", 60)
    assert line["shift_minutes"] == 4
    assert line["holds"] == [{"stop_id": "B", "stop": "B", "minutes": 2, "trips": 3}]


def test_new_and_withdrawn_lines():
    """A line in only one feed has all its trips added or removed."""
    night = compare_days(feed_of(*BASE), feed_of(*trips_at("N2/0", HOURLY[:2], *CALLS))).nights[0]
    found = [(line.kind, line.added, len(line.removed)) for line in night.lines]
    assert found == [("withdrawn", 0, 3), ("new", 2, 0)]


def weekend_shift():
    week = trips_at("N1/0", HOURLY, *CALLS, service="week", prefix="w")
    end = trips_at("N1/0", ["25:05", "26:05", "27:05"], *CALLS, service="end")
    return feed_of(*week, *end, calendar=SPLIT)


def test_a_change_is_reported_for_just_its_dates():
    """One old day type falls into the dates that change and those that do not."""
    same, changed = compare_days(feed_of(*BASE), weekend_shift()).nights
    assert (len(same.dates), same.lines) == (66, ())
    assert len(changed.dates) == 26
    assert {date.weekday() for date in changed.dates} == {5, 6}


def test_changes_beyond_the_date_or_window_still_count(tmp_path):
    """Narrowing the view never makes two different feeds look the same."""
    comparison = compare_days(feed_of(*BASE), weekend_shift(), datetime.date(2026, 6, 2))
    assert not comparison.nights[0].changed_lines
    assert (comparison.changed, len(comparison.out_of_scope.dates)) == (True, 26)

    by_day = feed_of(*BASE, *trips_at("N2/0", ["12:00"], *CALLS))
    comparison = scored(feed_of(*BASE), by_day, tmp_path, "A,C,10,24:30,27:00")
    assert not comparison.nights[0].changed_lines
    assert (comparison.changed, comparison.out_of_scope.routes) == (True, ("N2",))


def test_a_longer_calendar_is_not_a_new_line():
    """Dates beyond the other feed's calendar are listed, not compared."""
    new = feed_of(*BASE, calendar=calendar_of(daily="1111111 20260603 20260902"))
    comparison = compare_days(feed_of(*BASE), new)
    assert comparison.changed
    assert not any(night.lines for night in comparison.nights)
    assert [date.day for date in comparison.only_old + comparison.only_new] == [1, 2, 1, 2]


def test_feeds_that_follow_each_other_are_compared_by_weekday(tmp_path):
    """The autumn timetable meets the summer one, and a holiday is not taken for the rule."""
    autumn = feed_of(
        *trips_at("N1/0", HOURLY, *CALLS, service="week", prefix="w"),
        *trips_at("N1/0", ["25:05", "26:05", "27:05"], *CALLS, service="end"),
        calendar=calendar_of(week="1111100 20260901 20260930", end="0000011 20260901 20260930"),
        calendar_dates="service_id,date,exception_type\nweek,20260907,2",
    )
    comparison = scored(feed_of(*BASE), autumn, tmp_path, "A,C,10,25:00,26:00")
    week, end = comparison.nights
    assert (len(week.dates), week.changed_lines, week.impact.saving) == (21, [], 0)
    assert (str(end.old_date), str(end.date), len(end.dates)) == ("2026-06-06", "2026-09-05", 8)
    assert [line.shifts for line in end.changed_lines] == [(300, 300)]
    assert comparison.changed


def test_a_date_in_neither_feed_is_an_error():
    """A mistyped year must not read as no change."""
    with pytest.raises(GtfsSyncError, match="outside the calendars of both"):
        compare_days(feed_of(*BASE), feed_of(*BASE), datetime.date(2062, 6, 2))


def test_night_service_that_ends_leaves_everyone_unserved(tmp_path):
    """A new feed with nothing in or after the window can still be scored."""
    new = feed_of(*trips_at("N1/0", ["12:00"], *CALLS))
    night = scored(feed_of(*BASE), new, tmp_path, "A,C,10,24:30,27:00").nights[0]
    assert night.impact.after.stranded_share == pytest.approx(1)
    assert night.impact.worse_off_pairs[0].after.legs == ()


def test_an_ignored_route_carries_nobody_but_is_compared(tmp_path):
    """Leaving a route out of the model does not hide a change to it."""
    settings = Settings(routes=(RouteRule("N2", ignored=True),))
    night = scored(hub_feed(21), hub_feed(23), tmp_path, "A,C,9,24:30,27:00", settings).nights[0]
    assert [line.name.route for line in night.changed_lines] == ["two"]
    assert night.impact.after.trips_in_window == 3


@pytest.mark.parametrize("seed", range(2))
def test_a_plan_is_recovered_from_the_feeds_alone(seed):
    """Exactly the planned lines differ, by the planned number of trips, and nothing else does."""
    schedule = Schedule(read_feed("sample_feeds/riverton.zip"))
    plans = random_plans(find_nights(schedule, NIGHT), seed, share=0.5)
    comparison = compare_days(schedule.feed, revise_feed(schedule, plans))
    assert {change.file for change in comparison.files} <= {"trips.txt"}  # blocks
    for night, plan in plans:
        found = next(own for own in comparison.nights if night.date in own.dates)
        inside = night.timetable.line[night.timetable.starts_in(NIGHT)]
        planned = {
            (night.network.route_of(line.line).id, night.network.lines[line.line].direction): (
                len(line.trips) - (inside == line.line).sum()
            )
            for line in plan.lines
            if len(line.trips) != (inside == line.line).sum()
            or any(
                trip.shift or line.holding(night.timetable, trip.source).any()
                for trip in line.trips
            )
        }
        assert {x.name.key: x.added - len(x.removed) for x in found.lines} == planned
