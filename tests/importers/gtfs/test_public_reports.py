"""Mistakes in reading GTFS that users have reported against other tools."""

import datetime

import pytest

from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.model.window import NIGHT, Window
from tests.support.schedules import calendar_of, format_trips, schedule_of

FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"


def test_a_station_rule_reaches_its_platforms():
    """A platform's own rule comes first. See github.com/araichev/gtfs_kit/issues/23."""
    schedule = schedule_of(
        "t N1/0 daily A=25:00 B=25:10",
        stops="""
            stop_id,stop_lat,stop_lon,location_type,parent_station
            hub,1,1,1,
            A,1,1,0,hub
            B,1,1,0,hub
            door,1,1,2,hub
        """,
        transfers="from_stop_id,to_stop_id,transfer_type,min_transfer_time\nhub,hub,2,180\nA,B,2,30",
    )
    ids, rules = schedule.stops.ids, find_nights(schedule, NIGHT)[0].network.transfer_rules
    found = [(ids[rule.from_stop] + ids[rule.to_stop], rule.minimum) for rule in rules]
    assert found == [("AB", 30), ("AA", 180), ("AB", 180), ("BA", 180), ("BB", 180)]


def test_frequency_rows_decide_what_runs_and_not_template_times():
    """A row cut by the window keeps its grid. See github.com/ipea/gtfstools/issues/8."""
    schedule = schedule_of(
        "night N1/0 daily A=12:00 B=12:10",
        "day N2/0 daily C=25:00 D=25:10",
        frequencies=FREQUENCIES + "night,23:50:00,25:30:00,1800,1\nday,10:00:00,12:00:00,600,0",
    )
    (night,) = find_nights(schedule, NIGHT)
    assert format_trips(schedule, night.timetable) == ["A=24:50 B=25:00", "A=25:20 B=25:30"]
    assert night.assumed_phase == frozenset()


def test_trips_of_earlier_service_days_are_found():
    """A morning window sees yesterday's 25:00. See github.com/r5py/r5py/issues/508."""
    schedule = schedule_of(
        "t N1/0 friday A=25:00 B=29:00",
        "u N1/0 thursday A=50:00 B=50:30",
        calendar=calendar_of(
            friday="0000100 20260601 20260607", thursday="0001000 20260601 20260607"
        ),
    )
    (night,) = find_nights(schedule, Window.parse("00:30-04:30"), datetime.date(2026, 6, 6))
    assert format_trips(schedule, night.timetable) == ["A=01:00 B=05:00", "A=02:00 B=02:30"]


@pytest.mark.parametrize(
    ("saturday", "connection"),
    [("2026-03-28", "B=25:15 C=25:25"), ("2026-10-24", "B=27:15 C=27:25")],
)
def test_service_days_count_from_noon_when_the_clocks_change(saturday, connection, caplog):
    """The night can be scored but not changed. See github.com/google/transit/issues/325."""
    schedule = schedule_of(
        "t N1/0 daily A=26:00 B=26:10",
        "u N2/0 daily B=02:15 C=02:25",
        calendar=calendar_of(daily="1111111 20260101 20261231"),
    )
    (night,) = find_nights(schedule, NIGHT, datetime.date.fromisoformat(saturday))
    assert format_trips(schedule, night.timetable) == ["A=26:00 B=26:10", connection]
    assert night.dates == ()
    assert saturday in caplog.text


def test_touching_frequency_rows_give_no_departure_twice():
    """Nothing leaves at end_time. See github.com/UrbanAnalyst/gtfsrouter/issues/89."""
    schedule = schedule_of(
        "t N1/0 daily A=00:00 B=00:10",
        frequencies=FREQUENCIES + "t,25:00:00,26:00:00,1800,1\nt,26:00:00,27:00:00,3600,1",
    )
    (night,) = find_nights(schedule, NIGHT)
    assert (night.timetable.start / 3600).tolist() == [25, 25.5, 26]
