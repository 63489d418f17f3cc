"""Ridership as agencies publish it: GTFS-ride, TIDES, and stops named by their codes."""

from collections import Counter

import pandas as pd
import pytest

from gtfs_sync import DemandSource, GtfsSyncError, demand
from gtfs_sync.model.window import parse_clock
from tests.support.feeds import write_zip
from tests.support.gravity import save
from tests.support.schedules import feed_of

AGENCY = "agency_id,agency_name,agency_url,agency_timezone\nA,A,https://example.org,America/Chicago"
STOPS = """stop_id,stop_name,stop_lat,stop_lon,stop_code
1,3,0,10.00,02
2,Mill,0,10.02,3
3,Park,0,10.04,1
4,Quay,0,10.06,
5,Park,0,10.0401,1
6,Yard,0,10.08,60"""
FEED = feed_of(
    "day N1/0 daily 1=08:00 2=08:10 3=08:20 4=08:30",
    "night N1/0 daily 1=26:00 2=26:10 3=26:20 4=26:30",
    agency=AGENCY,
    stops=STOPS,
)
BOARD_ALIGHT = """trip_id,stop_id,stop_sequence,record_use,boardings,alightings,bike_boardings,\
service_date,service_arrival_time,service_departure_time
day,1,1,0,100,0,1,20260605,08:00:00,08:00:00
night,1,1,0,10,,1,20260605,25:55:00,26:00:00
night,2,2,1,,,,20260605,,
night,3,3,0,,10,0,20260605,26:20:00,
"""
RIDER_TRIP = (
    "rider_id,trip_id,boarding_stop_id,alighting_stop_id,boarding_time\nx,day,1,3,08:00:00\n"
    + "".join(f"r{rider},night,1,3,26:00:00\n" for rider in range(10))
)
STOP_VISITS = """service_date,trip_id_performed,stop_id,schedule_departure_time,\
actual_departure_time,boarding_1,alighting_1,boarding_2,alighting_2
2026-06-05,p1,1,2026-06-05T08:00:00-05:00,NA,60,0,40,0
2026-06-05,p2,1,2026-06-06T01:58:00-05:00,2026-06-06T02:00:00-05:00,6,0,4,NA
2026-06-05,p2,3,2026-06-06T02:20:00-05:00,,0,3,,7
"""
EVENTS = """passenger_event_id,event_timestamp,event_type,stop_id,event_count
a,2026-06-06T07:00:00Z,Door opened,1,
b,2026-06-06T07:00:00Z,Passenger boarded,1,9
c,2026-06-06T07:00:00Z,Passenger boarded,1,
d,2026-06-06T07:00:00Z,Individual bike boarded,1,2
e,2026-06-06T07:20:00Z,Passenger alighted,3,10
f,2026-06-06T02:00:00Z,Passenger boarded,1,100
"""
FORMS = {
    "board_alight": BOARD_ALIGHT,
    "no times": "trip_id,stop_id,boardings,alightings\nday,1,100,0\nnight,1,10,0\nnight,3,0,10",
    "rider_trip": RIDER_TRIP,
    "ids as decimals": RIDER_TRIP.replace(",1,3,", ",1.0,3.0,"),
    "by sequence": "rider_id,trip_id,boarding_stop_sequence,alighting_stop_sequence\nx,day,1,3\n"
    + "".join(f"r{rider},night,1,3\n" for rider in range(10)),
    "ridership": "total_boardings,total_alightings,ridership_start_time,ridership_end_time,stop_id"
    "\n110,110,,,\n100,0,08:00:00,09:00:00,1\n10,,01:30:00,02:00:00,1\n,10,02:00:00,03:00:00,3",
    "stop_visits": STOP_VISITS,
    "in a spreadsheet": STOP_VISITS.replace(":00-05:00", "")
    .replace("2026-06-06T0", "6/6/2026 ")
    .replace("NA", "#N/A"),
    "passenger_events in UTC": EVENTS,
    "station_activities": "stop_id,time_period_start,time_period_end,total_entries,total_exits\n"
    "1,2026-06-06T06:30:00Z,2026-06-06T07:00:00Z,10,0\n"
    "1,2026-06-06T13:00:00Z,2026-06-06T14:00:00Z,100,0\n"
    "3,2026-06-06T07:00:00Z,2026-06-06T08:00:00Z,0,10",
}


def read(tmp_path, text, **options):
    return demand(FEED, demand=DemandSource(save(tmp_path, text), **options))


def riders(pairs):
    total = Counter()
    for row in pairs.itertuples():
        total[row.origin, row.destination] += row.riders
    return pytest.approx(dict(total))


@pytest.mark.parametrize("form", FORMS)
def test_each_table_gives_the_nights_riders_and_when_they_came(tmp_path, caplog, form):
    """Ten board the 02:00. The only warning is of those who ride by day."""
    pairs = read(tmp_path, FORMS[form])
    assert riders(pairs) == {("1", "3"): 10}
    assert [min(map(parse_clock, pairs.start)), max(map(parse_clock, pairs.end))] == [91800, 93600]
    assert ["outside the window" in own.message for own in caplog.records] == [True]


def test_a_frame_keeps_the_zone_of_its_timestamps(tmp_path):
    """They are in UTC, five hours ahead of the feed."""
    frame = pd.read_csv(save(tmp_path, EVENTS), parse_dates=["event_timestamp"])
    assert riders(demand(FEED, demand=frame)) == {("1", "3"): 10}


def test_a_zip_gives_its_table_or_asks_which(tmp_path):
    """GTFS-ride comes zipped with the feed."""
    files = {"stops.txt": STOPS.encode(), "board_alight.txt": BOARD_ALIGHT.encode()}
    assert riders(demand(FEED, demand=write_zip(tmp_path / "a.zip", files))) == {("1", "3"): 10}
    both = write_zip(tmp_path / "b.zip", files | {"rider_trip.txt": RIDER_TRIP.encode()})
    with pytest.raises(GtfsSyncError, match=r"'board_alight.txt', 'rider_trip.txt'"):
        demand(FEED, demand=both)
    assert riders(demand(FEED, demand=DemandSource(both, "rider_trip.txt"))) == {("1", "3"): 10}


def test_riders_with_no_alighting_stop_are_counts_at_stops(tmp_path):
    """As where they tap only on boarding."""
    pairs = read(tmp_path, "rider_id,trip_id,boarding_stop_id\na,night,1\nb,night,3\nc,day,3")
    assert riders(pairs) == {("1", "3"): 1, ("3", "1"): 1}


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (BOARD_ALIGHT + "night,1,1,0,4,0,0,20260612,,", {}, "2 values of service_date"),
        (BOARD_ALIGHT + "gone,1,1,0,4,0,0,20260605,,", {}, "have no time, nor a trip"),
        (EVENTS + "g,2026-06-13T07:00Z,Passenger boarded,1,", {}, "2 dates in event_timestamp"),
        ("trip_id,stop_id,boardings\nx,1,5\nx,3,5", {}, "no row has a time, or a trip_id"),
        (
            STOP_VISITS,
            {"columns": {"boardings": "boarding_1", "alightings": "alighting_1"}},
            "boarding_2 (4, 40) is not read",
        ),
        ("stop_id,ons,Abfahrt\n1,5,08:00\n3,5,26:00", {}, "--demand-column time=Abfahrt"),
        ("stop_id,ons,rear_ons\n1,5,1\n3,5,0", {}, "rear_ons (0, 1) is not read"),
        ("from,to,riders,weight\n1,3,1,2.5", {}, "weight (2.5) is not read"),
        ("from,to,riders,day_type\n1,3,1,Mon\n3,1,1,Sun", {}, "2 values of day_type"),
        ("rider_id,boarding_stop_id,alighting_stop_id,transfer_status\na,1,3,1", {}, "status 1"),
    ],
)
def test_a_column_that_would_change_the_result_is_named(tmp_path, caplog, text, options, warning):
    """Even where no two rows are for the same place and time."""
    read(tmp_path, text, **options)
    assert warning in caplog.text


def test_a_time_column_beside_a_trip_is_read_as_in_any_other_file(tmp_path):
    """The trip is one by day, and the time is at night."""
    pairs = read(tmp_path, "trip_id,stop_id,time,ons,offs\nday,1,1,7,0\nday,3,1,0,7")
    again = read(tmp_path, "trip_id,stop_id,time,boardings,offs\nday,1,1,7,0\nday,3,1,0,7")
    assert riders(pairs) == {("1", "3"): 7} and pairs.equals(again)


@pytest.mark.parametrize(
    ("text", "pair"),
    [
        ("stop_code,boardings,alightings\n02,8,0\n3,0,8", ("1", "2")),
        ("StopCode,boardings,alightings\n2,8,0\n3,0,8", ("1", "2")),
        ("origin_stop_code,destination_stop_id,riders\n3,3,8", ("2", "3")),
        ("from_code,to_code,riders\n1,4,8", ("Park", "4")),
        ("from_code,to_code,riders\n3,02,8\n6,02,5", ("2", "1")),
        ("from_name,to_name,riders\n3,Mill,8", ("1", "2")),
        ("origin,destination,riders\n1,3,8", ("1", "3")),
        ("origin,destination,riders\n60,2,8", ("6", "2")),
    ],
    ids=["code", "lost zero", "mixed", "shared", "unknown", "name", "id", "unsaid"],
)
def test_a_column_is_matched_by_what_it_holds(tmp_path, text, pair):
    """Codes and a name here are the ids of other stops. A stop with no code goes by its id."""
    assert riders(read(tmp_path, text)) == {pair: 8}


def test_zones_may_list_stop_codes(tmp_path):
    """Code 3 is stop 2."""
    zones = save(tmp_path, "zone,stop_code\nwest,3\neast,60", "zones.csv")
    assert riders(read(tmp_path, "from,to,riders\nwest,3,8\nwest,2,1", zones=zones)) == {
        ("west", "3"): 8
    }


def test_ids_under_the_name_of_codes_are_still_ids(tmp_path, caplog):
    """With a warning, as the feed has codes and these are none."""
    assert riders(read(tmp_path, "stop_code,ons,offs\n4,0,8\n6,0,0\n5,0,0\n2,8,0")) == {
        ("2", "4"): 8
    }
    assert "the values of stop_code are matched to stop_id" in caplog.text
