import random

import pytest

from gtfs_sync.feed.csv.editing import TableEdit
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.gtfs.schedule import Schedule
from tests.support.schedules import schedule_of, stops_at


def trip(name, line, stops):
    calls = " ".join(f"{stop}=25:{minute:02d}" for minute, stop in enumerate(stops))
    return f"{name} {line} daily {calls}"


def directions(schedule):
    return [schedule.lines[line].direction for line in schedule.trips.line]


def inferred(*patterns, **files):
    return directions(schedule_of(*(trip(stops, "N1", stops) for stops in patterns), **files))


def test_a_line_has_all_the_patterns_of_a_route_and_direction():
    """Short turns share the line but not the pattern."""
    patterns = [("N2/0", "ABC"), ("N1/1", "CBA"), ("N1/0", "ABC"), ("N1/0", "AB"), ("N1/0", "ABC")]
    schedule = schedule_of(*(trip(i, *pattern) for i, pattern in enumerate(patterns)))
    assert schedule.trips.line.tolist() == [2, 1, 0, 0, 0]
    pattern = schedule.trips.pattern.tolist()
    assert pattern[2] == pattern[4]
    assert sorted(pattern[:4]) == [0, 1, 2, 3]


def test_direction_follows_stop_order():
    """The longest pattern defines direction 0."""
    assert inferred("DCB", "ABCDE", "BC", "ED") == [1, 0, 0, 1]


@pytest.mark.parametrize(
    "stops",
    [
        stops_at(A=(0, 0), B=(900, 0), C=(0, 900), b=(900, 30), c=(30, 900)).replace("_name", "_x"),
        "stop_id,stop_name,stop_lat,stop_lon\nA,Ash,,\nB,Beech,,\nC,Cedar,,\nb,BEECH,,\nc,Cedar,,",
        "stop_id,parent_station,stop_lat,stop_lon\nA,,,\nB,1,,\nb,1,,\nC,2,,\nc,2,,\n1,,,\n2,,,",
    ],
    ids=["position", "name", "station"],
)
def test_direction_is_found_though_platforms_differ(stops):
    """Each way has its own stop ids."""
    assert inferred("ABC", "cb", "bc", stops=stops) == [0, 1, 0]


def test_loops_run_with_or_against_each_other():
    """It does not matter where on the ring they start."""
    assert inferred("ABCDEA", "CDEAB", "CBAED") == [0, 0, 1]


def test_patterns_with_no_place_in_common_go_by_heading():
    """A route may have two halves that never meet."""
    assert inferred("ABC", "DE", "ED") == [0, 0, 1]


def test_stated_directions_stand_and_guide_the_rest():
    """A trip with none joins the pattern of its twin."""
    schedule = schedule_of(trip(1, "N1/1", "ABC"), trip(2, "N1", "ABC"), trip(3, "N1", "DCBA"))
    assert directions(schedule) == [1, 1, 0]
    assert schedule.trips.pattern[0] == schedule.trips.pattern[1]


@pytest.mark.parametrize("seed", range(20))
def test_numbering_depends_only_on_the_set_of_patterns(seed):
    """More trips, other ids and another row order give each pattern the same numbers."""
    rng = random.Random(seed)
    patterns = [
        (rng.choice(["N1", "N2"]), "".join(rng.sample("ABCDE", rng.randint(2, 4))))
        for _ in range(10)
    ]

    def numbers(patterns):
        trips = schedule_of(*(trip(i, *pattern) for i, pattern in enumerate(patterns))).trips
        return set(zip(patterns, trips.line.tolist(), trips.pattern.tolist(), strict=True))

    more = patterns + rng.choices(patterns, k=15)
    rng.shuffle(more)
    assert numbers(more) == numbers(patterns)


@pytest.mark.parametrize("name", ["cairns", "nyc-lirr", "saginaw"])
def test_inference_recovers_published_directions(data, name):
    """With direction_id blanked, trips fall into the same lines."""
    feed = read_feed(data / "feeds" / f"{name}.zip")
    edit = TableEdit(feed.table("trips.txt"))
    for row in range(len(feed.table("trips.txt"))):
        edit.set(row, {"direction_id": ""})
    stated, found = Schedule(feed), Schedule(feed.edited({"trips.txt": edit}))
    pairs = set(zip(stated.trips.line.tolist(), found.trips.line.tolist(), strict=True))
    assert len(pairs) == len(stated.lines) == len(found.lines)
