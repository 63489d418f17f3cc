import datetime
from pathlib import Path

import gtfs_kit
import pytest

from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import DAY, NIGHT

SAMPLE = Path(__file__).parents[3] / "sample_feeds" / "riverton.zip"


@pytest.mark.parametrize(
    ("name", "date", "trips"),
    [
        ("santiago-2026-rebuilt", "2026-07-14", 1190),
        ("nyc-bus-brooklyn", "2026-09-22", 513),
        ("vilnius", "2026-08-07", 162),
        ("plzen", "2026-02-13", 63),
        ("mannheim-rnv", "2016-09-24", 217),
    ],
)
def test_trips_in_the_window_match_an_independent_count(data, name, date, trips):
    """These feeds have no defects either."""
    schedule = Schedule(read_feed(data / "feeds" / f"{name}.zip"))
    (night,) = find_nights(schedule, NIGHT, datetime.date.fromisoformat(date))
    assert night.timetable.starts_in(NIGHT).sum() == trips
    assert schedule.warnings == ()


def by_gtfs_kit(path, date):
    """Return the route, start and end of each trip that starts in the night."""
    feed = gtfs_kit.read_feed(path, dist_units="km")
    calls = feed.stop_times.sort_values("stop_sequence").groupby("trip_id")
    start = calls["departure_time"].first().map(gtfs_kit.timestr_to_seconds)
    end = calls["arrival_time"].last().map(gtfs_kit.timestr_to_seconds)
    found = []
    for day in (-1, 0, 1):
        trips = feed.get_trips(f"{date + datetime.timedelta(day):%Y%m%d}")
        for trip, route in zip(trips["trip_id"], trips["route_id"], strict=True):
            if NIGHT.start <= start[trip] + day * DAY < NIGHT.end:
                found.append((route, start[trip] + day * DAY, end[trip] + day * DAY))
    return sorted(found)


def assert_agrees_with_gtfs_kit(path):
    for night in find_nights(Schedule(read_feed(path)), NIGHT)[:2]:
        trips = night.timetable
        ours = [
            (night.network.route_of(line).id, start, end)
            for line, start, end in zip(trips.line, trips.start, trips.end, strict=True)
            if NIGHT.start <= start < NIGHT.end
        ]
        assert sorted(ours) == by_gtfs_kit(path, night.dates[-1])


def test_the_sample_agrees_with_gtfs_kit():
    """A day type's trips are those that another library finds on its last date."""
    assert_agrees_with_gtfs_kit(SAMPLE)


@pytest.mark.parametrize("name", ["plzen", "nyc-lirr", "cairns"])
def test_real_feeds_agree_with_gtfs_kit(data, name):
    """They put the night on either service day, and one has only calendar_dates.txt."""
    assert_agrees_with_gtfs_kit(data / "feeds" / f"{name}.zip")
