"""Each part of the self-check fails on a feed that is damaged for it."""

from dataclasses import replace

import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.exporters.verify.revision import check_revision
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.feed.writing import write_feed
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import NIGHT
from tests.support.revisions import (
    FREQUENCIES,
    SATURDAY,
    TRANSFERS,
    line_plan,
    revise,
    small_feed,
)

TIMETABLE = """
    a N1 daily X: A 25:00, B 25:10, C 25:20
    day N1 daily: A 09:00, B 09:10, C 09:20
    c N2 daily X: C 01:22, D 01:30
    f N3 daily: E 08:00, F 08:10
    x N4 end: G 25:00, H 25:10
"""


@pytest.fixture(scope="module")
def case():
    """Weekend plans: N1 five minutes later, which breaks its block and transfer, and N3 two."""
    feed = small_feed(
        TIMETABLE,
        frequencies=FREQUENCIES + "f,24:00:00,30:00:00,3600,0",
        transfers=TRANSFERS + "C,C,a,c,1",
        attributions="attribution_id,trip_id,organization_name\n1,a,Owl",
        translations="table_name,field_name,language,translation,record_id\ntrips,x,de,Nord,a",
        notes="anything",
    )
    schedule = Schedule(feed)
    (night,) = find_nights(schedule, NIGHT, SATURDAY)
    late = line_plan(night, shift=5)
    late = replace(late, trips=(replace(late.trips[0], block=len(night.network.blocks)),))
    plans = [(night, Plan((late, line_plan(night, "N3", shift=2))))]
    return schedule, plans, revise_feed(schedule, plans)


def damaged(feed, *changes):
    """Return a feed with (file, old, new) replaced. No ``old`` appends, and no ``new`` deletes."""
    files = {name: feed.raw(name).decode() for name in feed.paths}
    for name, old, new in changes:
        text = files.pop(f"{name}.txt", "")
        assert old in text
        if new is not None:
            files[f"{name}.txt"] = text.replace(old, new) if old else f"{text}{new}\n"
    return Feed("damaged", {name: text.encode() for name, text in files.items()})


DAMAGE = {
    "lost file": ("notes.txt is missing", ("notes", "", None)),
    "other file": ("stops.txt is not as published", ("stops", "52.03", "52.030")),
    "new file": ("extra.txt is not as published", ("extra", "", "text")),
    "lost column": ("lost or reordered a column", ("trips", "block_id", "block")),
    "cell": ("arrival_time on line 5", ("stop_times", "day,A,09:00", "day,A,9:00")),
    "lost row": ("lost or gained a row", ("stop_times", "day,B,09:10:00,09:10:00,20\n", "")),
    "extra row": ("lost or gained a row", ("stop_times", "", "day,D,09:30:00,09:30:00,40")),
    "service": (
        "service 'week' runs on other dates",
        ("calendar_dates", "", "week,20260606,1"),
    ),
    "other date": ("no plan concerns is lost", ("stop_times", "a,B,25:10:00", "a,B,25:09:00")),
    "other hour": ("no plan concerns is lost", ("frequencies", "29:00:00,30", "28:30:00,30")),
    "other meaning": (
        "no plan concerns is lost",
        ("frequencies", "24:30:00,3600,0", "24:30:00,3600,1"),
    ),
    "extra trip": (
        "a trip appears that no plan has",
        ("frequencies", "", "f,12:00:00,12:01:00,60,1"),
    ),
    "wrong time": ("planned trip is missing", ("stop_times", "25:15:00,25:15", "25:15:00,25:16")),
    "doubled trip": (
        "a trip that its plan lacks",
        ("trips", "", "twin,N1,daily_sync2,,0"),
        ("stop_times", "", "twin,A,25:05:00,25:05:00,1\ntwin,B,25:15:00,25:15:00,2"),
        ("stop_times", "", "twin,C,25:25:00,25:25:00,3"),
    ),
    "form": ("changes its form", ("frequencies", "", "a_sync1,25:05:00,25:06:00,3600,1")),
    "inexact": ("has no exact times", ("frequencies", "3600,1", "3600,0")),
    "renumbered": ("more than its times", ("stop_times", "25:25:00,30", "25:25:00,31")),
    "trip key": ("trips.txt, line 9 repeats the key", ("trips", "", "a_sync1,N1,end,,0")),
    "call key": ("repeats the key", ("stop_times", "25:25:00,30", "25:25:00,20")),
    "transfer key": ("repeats the key", ("transfers", "", "C,C,a,c,2")),
    "attribution key": ("repeats the key", ("attributions", "1_sync1", "1")),
    "dangling trip": ("names 'gone', which does not", ("transfers", "", "C,C,a,gone,1")),
    "dangling stop": ("names 'Z', which does not", ("transfers", "", "Z,C,a,c,1")),
    "dangling service": (
        "names 'never', which does not",
        ("trips", "a,N1,daily_sync1", "a,N1,never"),
    ),
    "dangling translation": (
        "translations.txt names 'a_sync1'",
        ("translations", "", "attributions,x,de,Eule,a_sync1"),
    ),
    "overlapping rows": ("overlap or are empty", ("frequencies", "24:30:00", "25:30:00")),
    "transfer": ("guaranteed transfer is impossible", ("transfers", "", "C,C,a_sync1,c,1")),
    "decimal type": ("guaranteed transfer is impossible", ("transfers", "", "C,C,a_sync1,c,1.0")),
    "seated": ("guaranteed transfer is impossible", ("transfers", "", ",,a_sync1,c,4")),
    "block": ("'a_sync1' and 'c' in block 'X'", ("trips", "X_sync1", "X")),
}


def test_the_undamaged_feed_passes_as_read_back(case, tmp_path):
    """So each failure below is down to its damage."""
    schedule, plans, revised = case
    write_feed(revised, tmp_path / "out.zip")
    assert check_revision(schedule, Schedule(read_feed(tmp_path / "out.zip")), plans) is None


@pytest.mark.parametrize("kind", DAMAGE)
def test_damage_is_named(case, kind):
    """The message says which check failed."""
    schedule, plans, revised = case
    message, *changes = DAMAGE[kind]
    with pytest.raises(GtfsSyncError, match=message):
        check_revision(schedule, Schedule(damaged(revised, *changes)), plans)


def test_overtaking_on_a_single_date_is_found():
    """Held at B, the last night bus is passed by a morning one that runs only on 10 June."""
    feed = small_feed(
        "a N1 daily: A 28:28, B 28:38, C 28:48\nb N1 once: A 04:30, B 04:40, C 04:50",
        calendar_dates="service_id,date,exception_type\nonce,20260610,1",
    )
    revise(feed, hold={"B": 2})
    with pytest.raises(GtfsSyncError, match=r"overtakes another: 'b' and 'a'.* 2026-06-09"):
        revise(feed, hold={"B": 3})


def test_overtaking_that_was_published_is_not_ours():
    """The express passes the slow trip before and after."""
    feed = small_feed("a N1 daily: A 25:00, B 25:40\nb N1 daily: A 25:05, B 25:20")
    assert b"b,B,25:23:00" in revise(feed, shift=3).raw("stop_times.txt")


def test_a_feed_that_fails_is_not_written(case, tmp_path):
    """Here the plans were never applied."""
    schedule, plans, _ = case

    def check(path):
        check_revision(schedule, Schedule(read_feed(path)), plans)

    with pytest.raises(GtfsSyncError, match="failed its self-check"):
        write_feed(schedule.feed, tmp_path / "out.zip", check)
    assert list(tmp_path.iterdir()) == []
