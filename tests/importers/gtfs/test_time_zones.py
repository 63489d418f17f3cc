"""Windows are on the clock of the stops, whatever zone the feed's times are in."""

import datetime

import pytest

from gtfs_sync.importers.gtfs.hours import describe_hours
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.other_feeds import JointSchedule
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.costs import Walking
from gtfs_sync.model.window import NIGHT
from tests.support.revisions import lines, revise, small_feed
from tests.support.schedules import calendar_of, format_trips

WINTER, SUMMER = datetime.date(2026, 3, 24), datetime.date(2026, 4, 1)


def feed_in(zone, stop_zones=("", ""), calls="A 24:00, B 24:10"):
    stops = (
        f"{s},{s},52.{i},13,{z}" for i, (s, z) in enumerate(zip("AB", stop_zones, strict=True))
    )
    return small_feed(
        f"a N1 daily: {calls}",
        agency=f"agency_id,agency_name,agency_url,agency_timezone\nA,T,https://example.com,{zone}",
        stops="\n".join(["stop_id,stop_name,stop_lat,stop_lon,stop_timezone", *stops]),
        calendar=calendar_of(daily="1111111 20260323 20260412"),
    )


def trips_on(schedule, date):
    (night,) = find_nights(schedule, NIGHT, date)
    return format_trips(schedule, night.timetable)


def test_a_feed_in_utc_has_other_local_times_in_summer():
    """Those are two day types, with the night of the change in neither. A notice says why."""
    schedule = Schedule(feed_in("UTC", ["Europe/Berlin"] * 2))
    assert trips_on(schedule, WINTER) == ["A=25:00 B=25:10"]
    assert trips_on(schedule, SUMMER) == ["A=26:00 B=26:10"]
    assert [len(night.dates) for night in find_nights(schedule, NIGHT)] == [15, 5]
    assert describe_hours(schedule) == "02:00–02:00"
    assert "stop_timezone Europe/Berlin" in schedule.warnings[0]


def test_a_plan_for_one_season_is_written_in_utc_and_leaves_the_other():
    """The published trip keeps the summer."""
    revised = revise(feed_in("UTC", ["Europe/Berlin"] * 2), date=WINTER, shift=5)
    assert lines(revised, "stop_times")[2] == "a_sync1,A,24:05:00,24:05:00,10"
    assert trips_on(Schedule(revised), WINTER) == ["A=25:05 B=25:15"]
    assert trips_on(Schedule(revised), SUMMER) == ["A=26:00 B=26:10"]


@pytest.mark.parametrize("zones", [["Europe/Paris"] * 2, ["", "Europe/Kyiv"]])
def test_stops_on_the_same_clock_or_a_few_abroad_change_nothing(zones):
    """Nor is there a notice."""
    schedule = Schedule(feed_in("Europe/Berlin", zones, "A 25:00, B 25:10"))
    assert (trips_on(schedule, SUMMER), schedule.warnings) == (["A=25:00 B=25:10"], ())


@pytest.mark.parametrize(
    ("own", "other"),
    [("Europe/Berlin", ""), ("Europe/Berlin", "Berlin"), ("CEST+1", "America/Chicago"), ("", "")],
)
def test_a_zone_that_cannot_be_read_is_taken_to_be_the_other_feeds(own, other):
    """A warning names the column."""
    buses, trains = (feed_in(zone, calls="A 25:00, B 25:10") for zone in (own, other))
    schedule = JointSchedule(buses, Walking(), (), {"rail": Schedule(trains)})
    (night,) = find_nights(schedule, NIGHT, SUMMER)
    assert night.timetable.start.tolist() == [25 * 3600] * 2
    assert any("no agency_timezone" in text for text in schedule.others[0].warnings([night]))


@pytest.mark.parametrize("planned", [0, 1])
def test_a_feed_in_utc_meets_one_in_local_time(planned):
    """Whichever is planned."""
    feeds = (
        feed_in("UTC", ["Europe/Berlin"] * 2),
        feed_in("Europe/Berlin", calls="A 26:00, B 26:10"),
    )
    schedule = JointSchedule(feeds[planned], Walking(), (), {"other": Schedule(feeds[1 - planned])})
    (night,) = find_nights(schedule, NIGHT, SUMMER)
    assert night.timetable.start.tolist() == [26 * 3600] * 2
