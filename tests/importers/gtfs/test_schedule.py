import datetime

import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv import limits
from gtfs_sync.importers.gtfs.nights import find_nights, night_on
from gtfs_sync.importers.gtfs.routes import mode_of
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
from tests.support.schedules import feed_of, format_trips, schedule_of, trip_files

DATE = datetime.date(2026, 7, 14)
GOOD = "good N1/0 daily A=25:00 B=25:10"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"


def test_calls_follow_stop_sequence_whatever_the_row_order():
    """Rows may be shuffled and sequences sparse; call_rows leads back to the rows."""
    schedule = schedule_of(
        "x N1/0 daily",
        "y N1/0 daily",
        stop_times="""
            trip_id,stop_id,stop_sequence,arrival_time,departure_time,pickup_type,drop_off_type
            y,B,10,9:10:00,9:10:00,1,
            x,C,100,10:00:00,10:00:00,,
            x,A,0,9:40:00,9:40:00,2,1
            y,A,9,9:00:00,9:00:00,0,3
            x,B,20,9:50:00,9:51:00,,
        """,
    )
    assert format_trips(schedule, schedule.trips) == ["A=09:40 B=09:51 C=10:00", "A=09:00 B=09:10"]
    assert [schedule.call_rows(row).tolist() for row in (0, 1)] == [[2, 4, 1], [3, 0]]
    assert schedule.trips.can_board.tolist() == [True, True, True, True, False]
    assert schedule.trips.can_alight.tolist() == [False, True, True, True, True]
    assert schedule.warnings == ()


@pytest.mark.parametrize(
    ("trip", "file", "fault", "line"),
    [
        ("N9/0 daily A=25:00 B=25:10", "trips", "trips of an unknown route", 3),
        ("N1/0 never A=25:00 B=25:10", "trips", "trips of an unknown service", 3),
        ("N1/0 daily A=25:00", "trips", "trips with fewer than two stops", 3),
        ("N1/0 daily", "trips", "trips with fewer than two stops", 3),
        ("N1/0 daily A=25:00 Z=25:10", "stop_times", "trips that call at an unknown stop", 5),
        ("N1/0 daily A=25:00 B=soon", "stop_times", "trips with an unreadable time", 5),
        ("N1/0 daily A B=25:10", "stop_times", "trips with no first or last time", 4),
        ("N1/0 daily A=25:00 B", "stop_times", "trips with no first or last time", 5),
        ("N1/0 daily A=25:00 B C=24:59", "stop_times", "trips that go back in time", 6),
        ("N1/0 daily A=25:00 B=25:06-25:05 C=26:00", "stop_times", "trips that go back in time", 5),
    ],
)
def test_faulty_trips_are_excluded_with_one_warning(trip, file, fault, line):
    """The warning counts the trips and names the file and the first line at fault."""
    schedule = schedule_of(GOOD, f"bad {trip}", f"worse {trip}")
    (warning,) = schedule.warnings
    assert warning.startswith(f"{file}.txt: {fault}: 2, excluded")
    assert f"line {line}," in warning
    assert format_trips(schedule, night_on(schedule, NIGHT, DATE).timetable) == ["A=25:00 B=25:10"]
    with pytest.raises(KeyError):
        schedule.call_rows(1)


def test_ambiguous_and_flex_rows_are_excluded():
    """Shared ids, repeated sequences, rows of no trip and flex windows each get a warning."""
    schedule = schedule_of(
        *(f"{trip} N1/0 daily" for trip in ("good", "twin", "twin", "echo", "flex", "loose")),
        stop_times="""
            trip_id,stop_id,stop_sequence,arrival_time,departure_time,start_pickup_drop_off_window
            good,A,1,25:00:00,25:00:00,
            good,B,2,25:10:00,25:10:00,
            twin,A,1,25:00:00,25:00:00,
            twin,B,2,25:10:00,25:10:00,
            echo,A,1,25:00:00,25:00:00,
            echo,B,1,25:10:00,25:10:00,
            flex,A,1,25:00:00,25:00:00,
            flex,B,2,,,25:00:00
            flex,C,3,26:00:00,26:00:00,
            loose,A,,25:00:00,25:00:00,
            loose,B,2,25:10:00,25:10:00,
            ghost,A,1,25:00:00,25:00:00,
        """,
    )
    assert schedule.trip_rows.tolist() == [0]
    assert [warning.split(", excluded")[0] for warning in schedule.warnings] == [
        "trips.txt: trips that share an id: 2",
        "stop_times.txt: rows of an unknown trip: 1",
        "stop_times.txt: flex trips: 1",
        "stop_times.txt: trips with an unreadable stop_sequence: 1",
        "stop_times.txt: trips that repeat a stop_sequence: 1",
    ]


def test_a_feed_with_no_usable_trip_says_why():
    """The error carries the defects, since they are the cause."""
    schedule = schedule_of("bad N1 daily A=25:00")
    assert len(night_on(schedule, NIGHT, DATE).timetable) == 0
    with pytest.raises(GtfsSyncError, match=r"no usable trip.*fewer than two stops"):
        find_nights(schedule, NIGHT)


def test_a_template_with_only_faulty_rows_does_not_run():
    """Its own times are no departure; the valid rows of another template still count."""
    schedule = schedule_of(
        GOOD,
        "bad N2/0 daily A=26:00 B=26:10",
        frequencies=FREQUENCIES
        + "bad,25:00:00,26:00:00,0,\nbad,26:00:00,25:00:00,600,\ngood,x,26:00:00,600,\n"
        + "good,27:00:00,27:01:00,600,1\nghost,25:00:00,26:00:00,600,",
    )
    assert format_trips(schedule, night_on(schedule, NIGHT, DATE).timetable) == ["A=27:00 B=27:10"]
    assert [warning.split(", excluded")[0] for warning in schedule.warnings] == [
        "frequencies.txt: rows of an unknown trip: 1",
        "frequencies.txt: rows with no usable times or headway: 3",
    ]


def test_too_many_frequency_trips_are_refused():
    """The refusal names the limit and the worst row."""
    rows = ["good,0:00:00,24:00:00,1,"] * (limits.MAX_FREQUENCY_TRIPS // 86_400)
    with pytest.raises(GtfsSyncError, match=f"limit of {limits.MAX_FREQUENCY_TRIPS:,}; line 2 "):
        schedule_of(GOOD, frequencies=FREQUENCIES + "\n".join(["good,0:00:00,48:00:00,1,", *rows]))


def test_instances_say_where_each_trip_of_the_night_comes_from():
    """They are in the timetable's order, with the service day and the frequency row."""
    schedule = schedule_of(
        "template N2/0 daily A=12:00 B=12:10",
        "tomorrow N1/0 daily A=02:00 B=02:10",
        "yesterday N1/0 daily A=49:00 B=49:10",
        frequencies=FREQUENCIES + "template,8:00:00,9:00:00,600,\ntemplate,28:00:00,29:00:00,1200,",
    )
    instances, night = schedule.trip_instances(DATE, NIGHT), night_on(schedule, NIGHT, DATE)
    assert instances.trip_row.tolist() == night.timetable.identity[:4].tolist() == [2, 1, 0, 0]
    assert instances.day.tolist() == [-1, 1, 0, 0]
    assert instances.frequency_row.tolist() == [-1, -1, 1, 1]
    assert (instances.start // 60).tolist() == [25 * 60, 26 * 60, 28 * 60, 28 * 60 + 20]
    assert night.assumed_phase == {1}


@pytest.mark.parametrize("name", ["N2", "two"])
def test_ignored_routes_have_no_lines_or_trips(name):
    """A route is named by id or short name."""
    schedule = Schedule(feed_of(GOOD, "other N2/0 daily C=25:00 D=25:10"), ignored=[name])
    assert [schedule.routes[line.route].id for line in schedule.lines] == ["N1"]
    assert format_trips(schedule, schedule.trips) == ["A=25:00 B=25:10"]


def test_modes_of_basic_and_extended_route_types():
    """Extended types go by their hundred."""
    expected = {
        "bus": [3, 700, 705, 715],
        "coach": [200, 209],
        "trolleybus": [11, 800],
        "tram": [0, 900, 906],
        "metro": [1, 12, 401],
        "rail": [2, 100, 109],
        "ferry": [4, 1000, 1200],
        "other": [-1, 5, 6, 7, 1100, 1300, 1501],
    }
    for mode, types in expected.items():
        assert {mode_of(route_type) for route_type in types} == {mode}


def test_a_blank_agency_is_the_only_agency():
    """Otherwise one agency's budget would be split in two."""
    routes = "route_id,agency_id,route_type\nN1,,3\nN2,A,3"
    assert [route.agency for route in schedule_of(GOOD, routes=routes).routes] == ["A", "A"]


def test_one_blank_time_takes_the_other():
    """Even at the ends of a trip."""
    trips = schedule_of(**trip_files("t N1 daily A=-25:00 B=25:07- C=25:10-")).trips
    assert (trips.arrival // 60).tolist() == (trips.departure // 60).tolist() == [1500, 1507, 1510]
