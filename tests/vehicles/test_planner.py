"""The blocks that a plan is given, against enumeration."""

import itertools
import random

import pytest

from gtfs_sync import Settings, evaluate
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import clock
from tests.support.depot import Depot
from tests.support.revisions import SATURDAY, checked_revision, plans_for, small_feed


def trip(name, route, block, stops, start, minutes=20):
    calls = zip(stops, (start, start + minutes), strict=True)
    times = ", ".join(f"{stop} {clock(60 * time)}" for stop, time in calls)
    return f"{name} {route} daily {block}: {times}"


def partitions(runs):
    """Yield every way to deal trips, in order of time, to any number of buses."""
    if not runs:
        yield []
        return
    for buses in partitions(runs[:-1]):
        yield [*buses, [runs[-1]]]
        for index, bus in enumerate(buses):
            yield [*buses[:index], [*bus, runs[-1]], *buses[index + 1 :]]


@pytest.mark.parametrize("seed", range(8))
def test_the_fewest_buses_are_those_of_enumeration(seed):
    """Seven trips of two routes between three stops."""
    rng = random.Random(seed)
    rows = [
        trip(f"t{n}", rng.choice(["N1", "N2"]), "", rng.sample("ABC", 2), rng.randrange(35, 220))
        for n in range(7)
    ]
    feed = small_feed("\n".join(rows))
    depot = Depot(feed, SATURDAY)
    fewest = min(
        len(buses)
        for buses in partitions(depot.near())
        if all(depot.may_follow(*pair, 180) for bus in buses for pair in itertools.pairwise(bus))
    )
    assert evaluate(feed, Settings(date=SATURDAY)).nights[0].score.buses == fewest


def test_trips_are_chained_again_wherever_enumeration_finds_a_way():
    """N1 is shifted among three buses, each of which has a trip before and after the window."""
    starts = {
        "X": (0, 65, 95, 160, 200, 270),
        "Y": (10, 50, 120, 150, 215, 275),
        "Z": (20, 100, 140, 190, 225, 280),
    }
    rows = [
        trip(f"{block}{n}", "N1" if n % 2 else "N2", block, "AB" if n % 2 else "BA", start)
        for block, own in starts.items()
        for n, start in enumerate(own)
    ]
    schedule = Schedule(small_feed("\n".join(rows)))
    old, outcomes = Depot(schedule.feed, SATURDAY), set()
    for shift in range(-20, 45, 4):
        plans = plans_for(schedule, SATURDAY, shift=shift)
        new = Depot(checked_revision(schedule, plans), SATURDAY)
        assert not new.too_tight(old)
        possible = three_buses_do(new, [[run] for run in new.runs[:3]], new.runs[3:])
        assert (len(new.pieces()) == 3) == possible, shift
        outcomes.add(
            (
                possible,
                any(
                    trip.block != plans[0][0].timetable.block[trip.source]
                    for trip in plans[0][1].lines[0].trips
                ),
            )
        )
    assert outcomes == {(True, False), (True, True), (False, True)}


def three_buses_do(depot, buses, runs):
    """Return whether these buses can run the other trips without a break at the depot."""
    if not runs:
        return True
    run = runs[0]
    for index, bus in enumerate(buses):
        gap = run.start - bus[-1].end
        own = run.start < depot.length or run.block == bus[0].block
        if own and depot.deadhead(bus[-1], run) + 180 <= gap <= 90 * 60:
            dealt = [*buses[:index], [*bus, run], *buses[index + 1 :]]
            if three_buses_do(depot, dealt, runs[1:]):
                return True
    return False
