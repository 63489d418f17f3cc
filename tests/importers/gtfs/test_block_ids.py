"""When block_id names a bus, and when it does not."""

import pytest

from gtfs_sync.analysis.blocks import impossible_blocks
from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import NIGHT, Window
from gtfs_sync.routing.seats import SeatRules
from gtfs_sync.vehicles.planner import with_inferred_blocks
from gtfs_sync.vehicles.usage import VehicleModel
from tests.support.revisions import (
    FREQUENCIES,
    SATURDAY,
    by_trip,
    checked_revision,
    records,
    revise,
    small_feed,
)


def shuttle(route, block, back=True, service="daily"):
    """Return four hours of trips, each with the block that a function gives its number."""
    ways = ["A {0}:31, B {0}:41", "B {0}:46, A {0}:56"][: 1 + back]
    calls = [way.format(hour) for hour in range(24, 28) for way in ways]
    rows = (f"{route}{service}{i} {route} {service} {block(i)}: {c}" for i, c in enumerate(calls))
    return "\n".join(rows) + "\n"


def night_of(timetable, **files):
    return find_nights(Schedule(small_feed(timetable, **files)), NIGHT, SATURDAY)[0]


def buses(night):
    return VehicleModel(night, Settings()).usage().buses


REAL = shuttle("N2", lambda _: "X") + shuttle("N3", lambda _: "Y")


@pytest.mark.parametrize(
    ("timetable", "void"),
    [
        (shuttle("N1", str), 8),
        (shuttle("N1", str, back=False) + shuttle("N2", "b{}".format, back=False), 8),
        (shuttle("N1", str, back=False), 0),
        (shuttle("N1", str, service="week") + shuttle("N1", str, service="end"), 8),
        (shuttle("N1", str) + REAL, 8),
        (shuttle("N1", str, back=False) + REAL, 0),
        (shuttle("N1", lambda _: "0") + shuttle("N2", lambda _: "0"), 1),
        (REAL, 0),
    ],
    ids=[
        "each trip",
        "one way",
        "too few",
        "each service",
        "one route",
        "trippers",
        "all alike",
        "real",
    ],
)
def test_blocks_that_say_nothing_are_none(timetable, void):
    """A warning says so. One-way trips with a bus each, among real blocks, are believed."""
    schedule = Schedule(small_feed(timetable))
    assert len(schedule.block_ids.void) == void
    assert any("read as having none" in text for text in schedule.warnings) == bool(void)


def test_a_service_for_each_trip_leaves_the_blocks_real():
    """The trips of a block share their dates, though no two share a service_id."""
    rows = [f"s{i},20260606,1" for i in range(8)]
    trips = [row.replace(" daily ", f" s{i} ") for i, row in enumerate(REAL.splitlines()[:8])]
    dates = "\n".join(["service_id,date,exception_type", *rows])
    assert Schedule(small_feed("\n".join(trips), calendar_dates=dates)).blocks == ("X",)


def test_blocks_written_over_void_ones_are_marked_as_guesses():
    """Otherwise a later run would seat riders through them."""
    schedule = Schedule(small_feed(shuttle("N1", str)))
    (night,) = find_nights(schedule, NIGHT)
    plan = with_inferred_blocks(VehicleModel(night, Settings()), Plan())
    revised = revise_feed(schedule, [(night, plan)])
    assert set(by_trip(revised, "block_id").values()) == {"N1_inferred_sync1"}


@pytest.mark.parametrize(
    ("second", "count"),
    [("A 02:10, B 02:40", 2), ("H 02:31, G 02:50", 2), ("B 02:35, A 02:55", 1)],
    ids=["at once", "across town", "in turn"],
)
def test_an_id_of_two_service_days_is_two_blocks_where_one_bus_cannot_run_it(second, count):
    """No block is then reported as impossible."""
    night = night_of(f"a N1 daily X: A 26:00, B 26:30\nb N2 daily X: {second}")
    assert len(set(night.inside.block.tolist())) == count
    assert impossible_blocks([night]) == []


def test_where_most_ids_clash_the_others_meet_by_chance():
    """Y could be one bus, but this agency numbers each day's blocks afresh."""
    clash = "a N1 daily X: A 26:00, B 26:30\nb N2 daily X: C 02:10, D 02:40\n"
    night = night_of(clash + "c N3 daily Y: E 26:00, F 26:30\nd N4 daily Y: F 02:35, G 02:55")
    names = {night.network.blocks[block] for block in night.inside.block}
    assert names == {"X", "Y", "X (next day)", "Y (next day)"}


def test_a_trip_that_joins_the_block_of_another_service_day_is_written_on_that_day():
    """With X on its own day, it would be on the bus of c."""
    feed = small_feed("""
        a N1 daily X: A 25:00, B 25:20
        b N1 daily Y: B 01:22, A 01:42
        c N2 daily X: G 01:10, H 01:50
    """)
    schedule = Schedule(feed)
    (night,) = find_nights(schedule, NIGHT, SATURDAY)
    plan = Plan(reassigned=((1, int(night.inside.block[0])),))
    revised = checked_revision(schedule, [(night, plan)])
    (night,) = find_nights(Schedule(revised), NIGHT, SATURDAY)
    a, b, c = night.inside.block.tolist()
    assert a == b != c
    assert "25:22:00" in [row["departure_time"] for row in records(revised, "stop_times")]


def test_a_block_that_moves_to_before_its_service_day_gets_a_new_id():
    """At 23:57 the id X is the other bus's."""
    feed = small_feed("""
        a N1 daily X: A 00:02, B 00:20
        b N1 daily X: B 00:30, A 00:50
        c N2 daily X: G 23:50, H 24:40
    """)
    window = Window.parse("23:00-04:00")
    revised = revise(feed, date=SATURDAY, window=window, shift=-5)
    (night,) = find_nights(Schedule(revised), window, SATURDAY)
    a, b, c = night.inside.block.tolist()
    assert a == b != c


@pytest.mark.parametrize(
    ("trips", "headway", "count", "seats"),
    [
        ("f N1 daily X: A 08:00, B 08:30, A 09:00", 3600, 1, True),
        ("f N1 daily: A 08:00, B 08:30, A 09:00", 3600, 2, False),
        ("f N1 daily X: A 08:00, B 08:30, A 09:00", 1800, 3, False),
        ("f N1 daily X: A 08:00, B 08:30\ng N2 daily X: B 08:00, A 08:30", 3600, 1, True),
    ],
    ids=["ring", "no block", "two buses at once", "two templates"],
)
def test_templates_keep_a_block_that_one_bus_can_run(trips, headway, count, seats):
    """Riders then stay on from lap to lap."""
    rows = f"f,24:00:00,30:00:00,{headway},1" + "\ng,24:30:00,30:00:00,3600,1" * ("\ng" in trips)
    night = night_of(trips, frequencies=FREQUENCIES + rows)
    assert buses(night) == count
    assert bool(len(SeatRules(night.network).pairs(night.timetable)[0])) == seats
