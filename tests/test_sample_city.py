import csv
import datetime
import subprocess
import sys
from pathlib import Path

import gtfs_guru
import numpy as np

from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
from tests.support.feeds import zip_members

FOLDER = Path(__file__).parents[1] / "sample_feeds"
FEED, DEMAND = FOLDER / "riverton.zip", FOLDER / "riverton-night.csv"


def test_the_script_reproduces_the_committed_files(tmp_path):
    """Members are compared, since compressed bytes depend on the zlib at hand."""
    subprocess.run([sys.executable, FOLDER / "make_city.py", tmp_path], check=True)
    assert zip_members(tmp_path / FEED.name) == zip_members(FEED)
    assert (tmp_path / DEMAND.name).read_text() == DEMAND.read_text()


def test_the_city_is_valid():
    """An outside validator has nothing to say, and nor has the importer."""
    assert [
        notice.code for notice in gtfs_guru.validate(str(FEED), date="2027-04-10").notices
    ] == []
    assert Schedule(read_feed(FEED)).warnings == ()


def test_the_city_has_weeknights_and_busier_weekend_nights():
    """The eve of the holiday is a weekend night. On the last, no bus goes on into the morning."""
    weeknight, weekend, last = find_nights(Schedule(read_feed(FEED)), NIGHT)
    assert last.dates == (datetime.date(2027, 9, 30),)
    assert {date.weekday() for date in weeknight.dates} == {6, 0, 1, 2, 3}
    assert [d for d in weekend.dates if d.weekday() not in (4, 5)] == [datetime.date(2027, 7, 4)]
    assert [night.timetable.starts_in(NIGHT).sum() for night in (weeknight, weekend)] == [98, 162]


def test_the_published_timetable_has_a_pulse():
    """At Central Station buses leave on the hour and half-hour, five minutes after they arrive."""
    night = find_nights(Schedule(read_feed(FEED)), NIGHT)[0]
    trips, stops = night.timetable, night.network.stops
    central = stops.members(stops.index["central"])
    leaving = np.isin(trips.stop[trips.first_call[:-1]], central)
    arriving = np.isin(trips.stop[trips.first_call[1:] - 1], central)
    assert set(trips.start[leaving] % 1800) == {0}
    assert set(trips.end[arriving] % 1800) == {1500}


def test_the_demand_names_stops_of_the_city():
    """Every pair has riders."""
    rows = list(csv.DictReader(DEMAND.read_text().splitlines()))
    named = {row[end] for row in rows for end in ("origin", "destination")}
    assert named <= set(read_feed(FEED).table("stops.txt").strings("stop_id"))
    assert sum(int(row["riders"]) > 0 for row in rows) == 400
