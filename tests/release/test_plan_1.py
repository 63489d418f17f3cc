"""A plan file in format version 1 keeps its meaning."""

import datetime
from pathlib import Path

from gtfs_sync import apply
from gtfs_sync.exporters.plans.text import plan_text
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.plans.reading import read_plan
from gtfs_sync.model.window import NIGHT
from tests.support.revisions import by_trip, lines, small_feed

FILE = Path(__file__).with_name("plan-1.toml")
TOWN = """
    a N1 daily x: A 25:00, B 25:10, C 25:20
    b N1 daily y: A 25:30, B 25:40, C 25:50
    c N1 daily z: A 26:00, B 26:10, C 26:20
    d N2 daily w: B 25:15, D 25:30
"""


def test_it_gives_this_feed():
    """Times, a hold, a removal, a copy, blocks and a timed transfer, on just its dates."""
    result = apply(small_feed(TOWN), FILE)
    assert (result.settings.seed, result.settings.service.loser_share) == (3, 0.5)
    assert result.unmatched == ()
    assert lines(result.feed, "stop_times")[-9:] == [
        "a_sync1,A,25:02:00,25:02:00,10",
        "a_sync1,B,25:12:00,25:13:30,20",
        "a_sync1,C,25:23:30,25:23:30,30",
        "c_sync1,A,25:55:30,25:55:30,10",
        "c_sync1,B,26:05:30,26:07:00,20",
        "c_sync1,C,26:17:00,26:17:00,30",
        "c_sync2,A,26:40:00,26:40:00,10",
        "c_sync2,B,26:50:00,26:51:30,20",
        "c_sync2,C,27:01:30,27:01:30,30",
    ]
    blocks = by_trip(result.feed, "block_id")
    assert [blocks[trip] for trip in ("a_sync1", "c_sync1", "c_sync2")] == ["x", "y", "z_sync1"]
    assert lines(result.feed, "transfers") == ["B,B,a_sync1,d,1"]
    schedule = Schedule(result.feed)
    nights = (night_on(schedule, NIGHT, datetime.date(2026, 6, day)) for day in range(8, 15))
    assert [int(night.inside.start.min() // 60 % 60) for night in nights] == [2, 2, 0, 2, 2, 2, 0]


def test_it_is_written_again_with_nothing_lost(tmp_path):
    """Every key that is read is written."""
    stored = read_plan(FILE)
    (tmp_path / "again.toml").write_text(plan_text(stored, "town.zip"), encoding="utf-8")
    again = read_plan(tmp_path / "again.toml")
    assert (again.settings, again.routes) == (stored.settings, stored.routes)
    assert plan_text(again, "town.zip") == plan_text(stored, "town.zip")


def test_an_added_trip_that_the_file_gives_no_block_gets_one(tmp_path):
    """Its line is deleted from the list of blocks."""
    rows = FILE.read_text(encoding="utf-8").splitlines(keepends=True)
    kept = [row for row in rows if not ("block" in row and "02:40" in row)]
    assert len(kept) == len(rows) - 1
    (tmp_path / "plan.toml").write_text("".join(kept), encoding="utf-8")
    (night,) = (
        own for own in apply(small_feed(TOWN), tmp_path / "plan.toml").nights if own.plan.lines
    )
    assert all(trip.block is not None for trip in night.plan.lines[0].trips if trip.added)
