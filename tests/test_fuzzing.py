"""Any input gives a result or a ``GtfsSyncError``: never another exception."""

import gzip
import io
import json
import re
from contextlib import suppress

import h5py
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gtfs_sync import GtfsSyncError, Settings, apply, read_config
from gtfs_sync.feed.csv.text import read_table
from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.config.starter import starter_config
from gtfs_sync.importers.delays.fitting import fit_delays
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT, Window, parse_clock
from tests.release.test_plan_1 import FILE as PLAN
from tests.release.test_plan_1 import TOWN
from tests.support.feeds import zip_members
from tests.support.fuzzing import damaged, damaged_text, fuzzing
from tests.support.gravity import provider_of
from tests.support.revisions import small_feed
from tests.support.transfer_towns import linked, pathway_town

PAIRS = "origin,destination,riders,start,end,day\nA,B,12,,,x\nB,Narrows,4.5,00:30,01:30,y\n"
MATRIX = "Title\nFrom/To;A;B;NA;Total\nA;;1,5;2;3,5\nB;3;-;4;7\nNA;5;0;;5\n"
SQUARE = {"type": "Polygon", "coordinates": [[[-9, -9], [99, -9], [99, 80], [-9, 80], [-9, -9]]]}


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ["", "A", "B"], ["A", 0, 1.5], ["B", 2, 0]:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def omx():
    file = io.BytesIO()
    with h5py.File(file, "w") as matrices:
        matrices["data/night"], matrices["lookup/zone"] = [[0, 1], [2, 0]], [b"A", b"B"]
    return file.getvalue()


DEMAND = {
    "pairs": PAIRS,
    "matrix": MATRIX,
    "boardings": "stop_id,time,boardings,alightings\nA,01:00,14,2\nB,1,3,11\n",
    "visum-v": "$VM\n* mode\n1\n0.30 4.30\n1.0\n2\nA B\n0 1\n2 0\n$NAMES\n",
    "visum-o": "$O;D3\n0.30 4.30\n1.0\nA B 1\nB A 2\n",
    "gzip": gzip.compress(PAIRS.encode(), mtime=0),
    "xlsx": workbook(),
    "omx": omx(),
}
PLACES = {
    "table": "zone,stop_id\nA,A\nB,B\nB,NA\n",
    "polygons": json.dumps(
        {
            "type": "FeatureCollection",
            "features": [{"type": "Feature", "properties": {"zone": "Z"}, "geometry": SQUARE}],
        }
    ),
}
VISITS = {
    "list": "trip_id,minutes_into_trip,delay_seconds\n"
    + "".join(f"{t},{m},{t * m % 97 - 20}\n" for t in range(40) for m in range(0, 40, 4)),
    "tides": "service_date,trip_id_performed,schedule_departure_time,actual_departure_time\n"
    "2026-07-14,a,2026-07-14T01:00:00Z,2026-07-14T01:01:30Z\n2026-07-14,b,01:10:00,1:12:00 AM\n",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def saved(folder, content):
    (folder / "file").write_bytes(content)
    return folder / "file"


@fuzzing
@given(damaged('stop_id,stop_name,time\r\n1,"A, ""B""",1:00:00\r\n2,C,25:10:00\r\n'))
def test_a_table(content):
    """Every column has a cell for each row, and every row a line."""
    with suppress(GtfsSyncError):
        table = read_table(content, "stops.txt", ("stop_id", "stop_name"))
        for column in table.columns:
            assert (
                len(table.strings(column))
                == len(table.times(column))
                == len(table.floats(column))
                == len(table)
            )
        assert all(table.line_number(row) > 0 for row in range(len(table)))


@fuzzing
@given(
    damaged_text("00:30-04:30") | st.text("0123456789:-.– ", max_size=14),
    st.integers(0, 3 * 86_400 - 1),
)
def test_times(text, seconds):
    """And what is written reads back."""
    with suppress(GtfsSyncError):
        assert Window.parse(text).seconds > 0
    with suppress(GtfsSyncError):
        assert parse_clock(text) >= 0
    table = read_table(f"id,time\n1,{format_time(seconds)}".encode(), "a.txt", ("id", "time"))
    assert table.times("time").tolist() == [seconds]


@pytest.fixture(scope="module")
def town(folder):
    """A feed with every file that the schedule reads."""
    town = linked(pathway_town(), 4, "AB")
    for trip in town["trips"]:
        trip["block_id"] = trip["trip_id"][1]
    town.trip("F", "F", 0, "W=0 H E=9").add(
        "frequencies", "trip_id,start_time,end_time,headway_secs\nF,0:00:00,5:00:00,1800"
    )
    return town.add("calendar_dates", "service_id,date,exception_type\ndaily,20260704,2").write(
        folder / "feed.zip"
    )


@fuzzing
@given(st.data())
def test_a_feed(town, data):
    """With one file damaged."""
    files = zip_members(town)
    name = data.draw(st.sampled_from(sorted(files)))
    files[name] = data.draw(damaged(files[name].decode()))
    with suppress(GtfsSyncError):
        assert find_nights(Schedule(Feed("feed", files)), NIGHT)


@fuzzing
@given(st.data())
def test_a_zip(folder, town, data):
    """With its own bytes damaged."""
    with suppress(GtfsSyncError):
        assert read_feed(saved(folder, data.draw(damaged(town.read_bytes())))).paths


@pytest.mark.parametrize("kind", DEMAND)
@fuzzing
@given(st.data())
def test_demand(folder, kind, data):
    """What is read has riders, and none of them is negative or NaN."""
    with suppress(GtfsSyncError):
        provider = provider_of(saved(folder, data.draw(damaged(DEMAND[kind]))))
        assert provider.kind == "boardings" or provider.demand.riders.min() > 0


@pytest.mark.parametrize("kind", PLACES)
@fuzzing
@given(st.data())
def test_zones(folder, kind, data):
    """As a table or as polygons."""
    (folder / "od.csv").write_text(PAIRS)
    with suppress(GtfsSyncError):
        zones = saved(folder, data.draw(damaged(PLACES[kind])))
        assert len(provider_of(folder / "od.csv", zones=zones).demand)


@pytest.mark.parametrize("kind", VISITS)
@fuzzing
@given(st.data())
def test_delays(folder, kind, data):
    """A fitted model has a spread that is a number."""
    with suppress(GtfsSyncError):
        assert fit_delays(saved(folder, data.draw(damaged(VISITS[kind])))).variability >= 0


@pytest.fixture(scope="module")
def every_key(town):
    """The starter file, with each key set that needs no other file."""
    lines = starter_config(Schedule(read_feed(town)), [], Settings()).splitlines()
    keys = (line.removeprefix("# ").partition("  #")[0].strip() for line in lines)
    text = "\n".join(key for key in keys if re.match(r"\[|(?!delays)\w+ = ", key))
    return text.partition("[[routes]]")[0] + '[[routes]]\nroute = "A"\nmax_headway = 30\n'


@fuzzing
@given(st.data())
def test_settings(folder, every_key, data):
    """The file is valid before it is damaged."""
    assert read_config(saved(folder, every_key.encode())).has_window
    with suppress(GtfsSyncError):
        assert isinstance(
            read_config(saved(folder, data.draw(damaged(every_key)))).settings, Settings
        )


@fuzzing
@given(damaged(PLAN.read_text(encoding="utf-8")))
def test_a_plan(folder, content):
    """One that applies can also be written, or is refused by the self-check."""
    with suppress(GtfsSyncError):
        apply(small_feed(TOWN), saved(folder, content)).write(folder / "out.zip")
        assert read_feed(folder / "out.zip").paths
