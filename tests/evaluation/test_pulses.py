"""Finding the places where buses meet."""

import datetime
from dataclasses import replace

import pytest

from benchmarks.commands import DATES
from gtfs_sync import Settings, read_feed
from gtfs_sync.evaluation.pulses import find_pulses
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
from tests.support.towns import town

HOURLY = "1:00 2:00 3:00"


def meeting(green=HOURLY, third="green", at="H", more=""):
    text = f"""
        red: A 0, H 10, B 20 @ {HOURLY}
        blue: C 0, H 10, D 20 @ {HOURLY}
        {third}: E 0, {at} 10, F 20 @ {green}
        {more}"""
    return town(text, window="00:30-04:30")


def found(night, **settings):
    return [pulse.stop_ids for pulse in find_pulses(night, Settings(**settings))]


def test_three_routes_that_meet_three_times_are_a_pulse():
    """It is named with its routes and times."""
    (pulse,) = find_pulses(meeting(), Settings())
    assert pulse.to_dict() == {
        "name": "H",
        "stop_names": ["H"],
        "stop_ids": ["H"],
        "routes": ["blue", "green", "red"],
        "times": ["01:10", "02:10", "03:10"],
    }
    assert found(meeting("1:01 2:01 3:01")) == [("H",)]


@pytest.mark.parametrize(
    "night",
    [
        meeting("1:01:01 2:01:01 3:01:01"),
        meeting("1:00 2:00 3:20"),
        meeting(third="red<"),
        meeting(at="X"),
        meeting(more="busy: G 0, H 10 @ 1:15 1:25 1:35 1:45 2:15 2:25 2:35 2:45 3:15 3:25"),
        replace(meeting(), assumed_phase=frozenset({0})),
    ],
    ids=["over a minute", "twice", "two routes", "far apart", "under half", "bare headway"],
)
def test_what_falls_short_is_no_pulse(night):
    """Each condition is needed."""
    assert found(night) == []


def test_a_street_that_is_always_busy_is_no_pulse():
    """Three routes every two minutes are together at any moment, whatever their minutes."""
    often = " ".join(f"{m // 60}:{m % 60:02d}" for m in range(20, 270, 2))
    rows = (f"{name}: {name} 0, H 10 @ {often}" for name in "ABC")
    assert found(town("\n".join(rows), window="00:30-04:30")) == []


def test_stops_within_150_metres_are_one_pulse():
    """So are buses that stand long enough to overlap."""
    night = meeting(at="X")
    stops = night.network.stops
    latitude = stops.latitude.copy()
    latitude[stops.index["X"]] = latitude[stops.index["H"]] + 140 / 111_195
    near = replace(night.network, stops=replace(stops, latitude=latitude))
    assert found(replace(night, network=near)) == [("H", "X")]
    assert found(meeting("1:20 2:20", more=f"pink: G 0, H 4/14, F 20 @ {HOURLY}")) == [("H",)]


def test_buses_wait_at_the_hub_and_not_at_the_next_stop():
    """They are together there too, as they share a street. A second hub has dwell of its own."""
    rows = (
        f"{name}: {name} 0, H 8/10, Next 12, {name}2 20, Second 28/30, {name}3 40 @ {HOURLY}"
        for name in "ABC"
    )
    night = town("\n".join(rows), window="00:30-04:30")
    assert found(night) == [("H",), ("Second",)]
    assert found(night, pulses_at_hubs_only=False) == [("H",), ("Next",), ("Second",)]


def test_the_settings_replace_what_is_found():
    """An empty list says that no bus waits."""
    assert found(meeting(), timed_transfer_stops=()) == []
    assert found(meeting(), timed_transfer_stops=("A",)) == [("A",)]


@pytest.mark.parametrize(
    ("feed", "names"),
    [
        ("plzen", {"Mrakodrap"}),
        ("vilnius", {"Islandijos st."}),
        ("mannheim-rnv", {"Berliner Platz", "Bismarckplatz", "Paradeplatz", "MA Hauptbahnhof"}),
        ("austin-2018", set()),
    ],
)
def test_the_pulses_of_real_cities(data, feed, names):
    """As an independent reading of their timetables has them."""
    schedule = Schedule(read_feed(data / f"feeds/{feed}.zip"))
    night = night_on(schedule, NIGHT, datetime.date.fromisoformat(DATES[feed]))
    assert {pulse.names[0] for pulse in find_pulses(night, Settings())} == names
