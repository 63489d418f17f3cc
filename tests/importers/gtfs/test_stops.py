import itertools
import math
import random

import pytest

from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.costs import Walking
from tests.support.schedules import feed_of, schedule_of, stops_at

TRIP = "t N1 daily A=25:00 B=25:10"


def walks(schedule):
    paths, ids = schedule.network.footpaths, schedule.stops.ids
    return {
        (ids[stop], ids[paths.to[i]]): int(paths.seconds[i])
        for stop in range(len(ids))
        for i in range(paths.first[stop], paths.first[stop + 1])
    }


def test_a_walk_takes_the_distance_with_a_detour_rounded_up():
    """100 m take 93.6 s; 301 m are too far."""
    found = walks(schedule_of(TRIP, stops=stops_at(A=(0, 0), B=(100, 0), C=(401, 0))))
    assert found == {("A", "B"): 94, ("B", "A"): 94} | {(stop, stop): 0 for stop in "ABC"}


def test_stations_and_stops_with_no_place_reach_only_themselves():
    """Blank, 0,0 and impossible coordinates share one warning, and the trip is kept."""
    stops = """
        stop_id,stop_lat,stop_lon,location_type
        A,,,
        B,0,0,0
        C,0,0,0
        D,95,1,0
        E,1,1,0
        station,1,1,1
        node,,,3
    """
    schedule = schedule_of(TRIP, stops=stops)
    assert set(walks(schedule)) == {(stop, stop) for stop in schedule.stops.ids}
    assert len(schedule.trips) == 1
    assert schedule.warnings == (
        "stops.txt: stops with no coordinates: 4, given no walks (first on line 2, stop_id 'A')",
    )


@pytest.mark.parametrize(("latitude", "longitude"), [(52, 13), (-17, 180), (89.9, 0)])
def test_the_index_finds_what_a_full_search_finds(latitude, longitude):
    """Across the date line and near a pole too."""
    rng = random.Random(1)
    rows = [
        f"{name},{latitude + rng.uniform(-0.01, 0.01)},"
        f"{(longitude + rng.uniform(-0.01, 0.01) + 180) % 360 - 180}"
        for name in ["A", "B", *range(50)]
    ]
    feed = feed_of(TRIP, stops="\n".join(["stop_id,stop_lat,stop_lon", *rows]))
    schedule = Schedule(feed, Walking(radius_metres=500, detour=1.0, speed_kmh=3.6))
    stops = schedule.stops
    assert walks(schedule) == {
        (stops.ids[a], stops.ids[b]): math.ceil(stops.metres(a, b))
        for a, b in itertools.product(range(len(stops)), repeat=2)
        if stops.metres(a, b) <= 500
    }
