"""Walks between the street and a platform go through the station's entrances."""

import pytest

from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.gtfs.other_feeds import JointSchedule
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.costs import Walking
from tests.support.hub_town import Town
from tests.support.transfer_towns import entrance_town


def walks(network):
    ids, rules = network.stops.ids, reversed(network.transfer_rules)
    return {f"{ids[rule.from_stop]}>{ids[rule.to_stop]}": rule.walk for rule in rules}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("p,door,P,2,1,360,", {"H>P": 370, "P>H": 370}),
        ("p,door,P,2,0,360,\nq,P,door,4,0,100,", {"H>P": 370, "P>H": 110}),
        ("p,door,P,2,0,360,", {"H>P": 370, "P>H": 370}),
        ("p,door,P,2,1,600,\nq,far,P,2,1,60,", {"H>P": 435, "P>H": 435, "F>P": 70, "P>F": 70}),
        ("p,door,P,2,1,360,\nq,H,P,1,1,50,", {"H>P": 50, "P>H": 50}),
    ],
    ids=["one entrance", "escalator out", "no way out", "the quicker entrance", "a way of its own"],
)
def test_the_walk_is_to_an_entrance_and_then_the_pathway(tmp_path, rows, expected):
    """H is 10 m from one entrance and 400 m from the other, near which is the stop F."""
    schedule = Schedule(read_feed(entrance_town(rows).write(tmp_path / "feed.zip")))
    assert walks(schedule.network) == expected


def test_riders_who_set_out_from_the_stop_outside_walk_as_long(tmp_path):
    """They are not changing vehicles, so no rule applies to them."""
    network = Schedule(read_feed(entrance_town().write(tmp_path / "feed.zip"))).network
    paths, index = network.footpaths, network.stops.index
    near = slice(paths.first[index["H"]], paths.first[index["H"] + 1])
    assert paths.seconds[near][paths.to[near] == index["P"]].tolist() == [370]


def test_the_entrances_of_another_feed_count_too(tmp_path):
    """A railway's stations are seldom in the feed of the buses."""
    buses = read_feed(Town().hourly("A", 45, "W=0 H=15").write(tmp_path / "buses.zip"))
    rail = Schedule(read_feed(entrance_town().write(tmp_path / "rail.zip")))
    found = walks(JointSchedule(buses, Walking(), (), {"rail": rail}).network)
    assert (found["H>rail:P"], found["rail:P>H"]) == (370, 370)
