"""One service, written in other legal ways, is read alike and takes the same plans."""

import random

import numpy as np
import pytest

from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.exporters.verify.revision import check_revision
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.feed.writing import write_feed
from gtfs_sync.importers.gtfs.nights import find_nights, night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import NIGHT
from gtfs_sync.routing.seats import SeatRules
from gtfs_sync.vehicles.usage import VehicleModel
from tests.support import rewritings
from tests.support.plans import random_plans
from tests.support.revisions import lines, validator_errors
from tests.support.schedules import format_trips

WAYS = (
    rewritings.in_pieces,
    rewritings.layovers_in_two_rows,
    rewritings.ring_in_frequencies,
    rewritings.blocks_that_say_nothing,
    rewritings.block_id_reused_next_day,
    rewritings.in_another_zone,
    rewritings.shuffled,
)


def as_modelled(schedule, night):
    """Return all that a score depends on: the trips, where riders stay seated, and the buses."""
    timetable = night.timetable
    trips = format_trips(schedule, timetable)
    seats = zip(*SeatRules(night.network).pairs(timetable), strict=True)
    usage = VehicleModel(night, Settings()).usage()
    return {
        "dates": night.dates,
        "trips": trips,
        "calls": np.stack([timetable.arrival, timetable.can_board, timetable.can_alight]).tolist(),
        "seats": sorted((trips[a], trips[b]) for a, b in seats),
        "buses": (usage.buses, usage.matrix.tolist()),
    }


def read_and_retimed(town, path, seed):
    """Return the nights as published, and as written under random plans."""
    schedule = Schedule(feed := read_feed(town.write(path)))
    nights = find_nights(schedule, NIGHT)
    plans = random_plans(nights[: 1 + seed % 2], seed, share=1)
    revised = Schedule(revise_feed(schedule, plans), like=schedule)
    check_revision(schedule, revised, plans)
    outside = [row for row in lines(feed, "stop_times") if row.startswith(("A0-0,", "B0-0,"))]
    assert outside and set(outside) <= set(lines(revised.feed, "stop_times"))
    before = [as_modelled(schedule, night) for night in nights]
    after = [as_modelled(revised, night_on(revised, NIGHT, night.date)) for night in nights]
    assert [own["trips"] for own in before] != [own["trips"] for own in after]
    return before, after, revised.feed


def assert_same(ways, seed, blocks, folder):
    towns = [rewritings.random_town(random.Random(seed), blocks) for _ in range(2)]
    for way in ways:
        way(towns[1], random.Random(seed))
    assert towns[0].tables != towns[1].tables
    plain, other = (read_and_retimed(t, folder / f"{i}.zip", seed) for i, t in enumerate(towns))
    assert other[0] == plain[0]
    assert other[1] == plain[1]
    return other[2]


@pytest.mark.parametrize("way", WAYS[:-1], ids=lambda way: way.__name__)
def test_each_way_gives_the_same_nights_before_and_after_a_plan(way, tmp_path):
    """The written feed passes the self-check and a validator, and keeps its other rows."""
    blocks = way is not rewritings.blocks_that_say_nothing
    revised = assert_same([way], 0, blocks, tmp_path)
    write_feed(revised, tmp_path / "out.zip")
    assert (
        validator_errors(tmp_path / "out.zip").keys() <= validator_errors(tmp_path / "1.zip").keys()
    )


@pytest.mark.parametrize("seed", range(1, 10))
def test_so_do_several_ways_at_once(seed, tmp_path):
    """With the agency's blocks, or with none."""
    rng, blocks = random.Random(seed), seed % 3 > 0
    # A ring's block says that one bus laps it, even where other trips' blocks say nothing.
    unlike = rewritings.blocks_that_say_nothing if blocks else rewritings.ring_in_frequencies
    chosen = rng.sample([way for way in WAYS if way is not unlike], 4)
    assert_same([way for way in WAYS if way in chosen], seed, blocks, tmp_path)
