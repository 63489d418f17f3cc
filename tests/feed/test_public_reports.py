"""Ways in which other GTFS tools have been reported to damage a feed."""

import pytest

from gtfs_sync.feed.csv.editing import TableEdit
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.feed.writing import write_feed
from tests.support.feeds import ONE_TRIP, gtfs_files, write_zip, zip_members

FILES = gtfs_files(
    **ONE_TRIP
    | {
        "stops": """
            stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
            NA,None,52.5,13.4,,P
            007,N/A,52.51,13.41,0,
            P,Station,52.5,13.4,1,
            unused,Depot,52.6,13.5,,
        """,
        "stop_times": """
            trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,shape_dist_traveled
            t1,25:00:00,25:00:00,NA,1,,0
            t1,25:10:00,25:10:00,007,2,1,2.50
        """,
        "fare_attributes": "fare_id,price,currency_type,payment_method,transfers\nf,2.00,EUR,0,",
        "fare_rules": "fare_id,route_id\nf,retired",
    }
)


@pytest.fixture
def written(tmp_path):
    """The files of the feed after its trip has been retimed."""
    feed = read_feed(write_zip(tmp_path / "in.zip", FILES))
    edit = TableEdit(feed.table("stop_times.txt"))
    for row, time in enumerate(["25:02:00", "25:12:00"]):
        edit.set(row, {"arrival_time": time, "departure_time": time})
    write_feed(feed.edited({"stop_times.txt": edit}), tmp_path / "out.zip")
    return zip_members(tmp_path / "out.zip")


def test_a_stop_called_na_keeps_its_id(written, tmp_path):
    """Only an empty cell is missing. https://github.com/ipea/gtfstools/issues/87"""
    assert b"t1,25:02:00,25:02:00,NA,1" in written["stop_times.txt"]
    stops = read_feed(tmp_path / "out.zip").table("stops.txt")
    assert stops.strings("stop_id")[:2] == ["NA", "007"]
    assert stops.strings("stop_name")[:2] == ["None", "N/A"]


def test_numbers_in_an_edited_row_are_not_reformatted(written):
    """No 1 becomes 1.0. https://github.com/psrc/combine_gtfs_feeds/issues/15"""
    assert written["stop_times.txt"].splitlines()[1:] == [
        b"t1,25:02:00,25:02:00,NA,1,,0",
        b"t1,25:12:00,25:12:00,007,2,1,2.50",
    ]


def test_a_parent_station_is_kept_though_no_trip_calls_at_it(written):
    """Its platforms would dangle. https://github.com/remix/partridge/issues/20"""
    assert b"\nP,Station,52.5,13.4,1,\n" in written["stops.txt"]


def test_unused_stops_and_fares_are_not_pruned(written):
    """Nothing vanishes. https://github.com/network-wrangler/network_wrangler/issues/275"""
    assert written == FILES | {"stop_times.txt": written["stop_times.txt"]}
