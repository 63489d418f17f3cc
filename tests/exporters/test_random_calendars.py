"""On random calendars, a plan changes its own dates and hours and nothing else."""

import datetime
import random
from bisect import bisect_right
from collections import Counter, defaultdict
from itertools import combinations, pairwise

import numpy as np
import pytest

from gtfs_sync.feed.csv.editing import TableEdit
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT, Window, parse_clock
from tests.support.plans import random_plans
from tests.support.revisions import (
    CALENDAR,
    FREQUENCIES,
    TRANSFERS,
    checked_revision,
    naive_instances,
    records,
    service_day_zero,
    small_feed,
)

WINDOWS = [NIGHT, *map(Window.parse, ["23:00-04:00", "00:00-03:00", "24:00-27:00", "08:00-28:00"])]
CLOCK_CHANGES = [datetime.date(2026, 3, 29), datetime.date(2026, 10, 25)]
SERVICES = ("s0", "s1", "s2", "s3")


def hhmm(minutes):
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def random_calendars(rng):
    """Return services of a few weeks around a clock change, with or without calendar.txt."""
    change = rng.choice(CLOCK_CHANGES)
    days = [f"{change + datetime.timedelta(day):%Y%m%d}" for day in range(-10, 11)]
    weekly = rng.random() < 0.75
    rows, exceptions = [CALENDAR], ["service_id,date,exception_type"]
    for service in SERVICES:
        flags = ",".join(rng.choice("0111") for _ in range(7))
        rows.append(f"{service},{flags},{rng.choice(days[:5])},{rng.choice(days[-5:])}")
        for day in rng.sample(days, rng.randint(1, 3) if weekly else 12):
            exceptions.append(f"{service},{day},{rng.choice('12') if weekly else 1}")
    return {
        "calendar": "\n".join(rows) if weekly else None,
        "calendar_dates": "\n".join(exceptions),
    }


def random_feed(rng, duplicates=False):
    """Return explicit trips on either service day with blocks and transfers, and frequency rows."""
    trips, frequency_rows, taken = [], [], set()
    for i in range(24):
        route, stops = rng.choice([("N1", "ABC"), ("N1", "CBA"), ("N2", "DBE"), ("N2", "DB")])
        start = rng.choice([0, 24 * 60]) + rng.choice([rng.randrange(8), rng.randrange(-90, 330)])
        start += 24 * 60 * (start < 0)
        while not duplicates and (stops, start % (24 * 60)) in taken:
            start += 1
        taken.add((stops, start % (24 * 60)))
        calls = ", ".join(f"{stop} {hhmm(start + 9 * k)}" for k, stop in enumerate(stops))
        trips.append(f"t{i} {route} {rng.choice(SERVICES)} {rng.choice('XYZ')}: {calls}")
    for i in range(3):
        stops = rng.choice(["F 08:00, B 08:07, G 08:15", "G 00:00, B 00:08, F 00:15"])
        trips.append(f"f{i} N3 {rng.choice(SERVICES)}: {stops}")
        edges = sorted(rng.sample([0, 20, 130, 300, 900, 1400, 1440, 1555, 1790], 4))
        for start, end in pairwise(edges):
            headway, exact = rng.choice([2700, 3600, 5000]), rng.choice(["", "0", "1"])
            frequency_rows.append(f"f{i},{hhmm(start)}:00,{hhmm(end)}:00,{headway},{exact}")
    pairs = rng.sample(list(combinations(range(24), 2)), 40)
    transfers = [f"B,B,t{a},t{b},{rng.choice('0134')}" for a, b in pairs]
    return small_feed(
        "\n".join(trips),
        frequencies=FREQUENCIES + "\n".join(frequency_rows),
        transfers=TRANSFERS + "\n".join(transfers),
        **random_calendars(rng),
    )


def connections(night, plan):
    """Return every change at a stop that has from two to ten minutes."""
    timetable = plan.timetable(night)
    gap = timetable.departure - timetable.arrival[:, None]
    same_stop = timetable.stop == timetable.stop[:, None]
    return np.argwhere(same_stop & (gap >= 120) & (gap <= 600)).tolist()


def expected_instances(feed, instances, plans):
    """Return the published instances with each planned window replaced by its plan's timetable."""
    planned, windows = Counter(), []
    for night, plan in plans:
        timetable, stops = plan.timetable(night), night.network.stops.ids
        for zero in (service_day_zero(feed, date) for date in night.dates):
            windows += [zero + night.window.start, zero + night.window.end]
            for trip in np.flatnonzero(timetable.starts_in(night.window)):
                columns = timetable.stop, timetable.arrival, timetable.departure
                calls = zip(*(c[timetable.calls(trip)].tolist() for c in columns), strict=True)
                route = night.network.route_of(timetable.line[trip]).id
                planned[route, tuple((stops[s], zero + a, zero + d) for s, a, d in calls)] += 1
    windows.sort()
    outside = [
        instance for instance in instances if bisect_right(windows, instance[1][0][2]) % 2 == 0
    ]
    return planned + Counter((trip["route_id"], calls) for trip, calls in outside)


def block_overlaps(feed, instances, ids):
    """Return the published ids of the trips that a block has under way at once.

    An id that is reused is another block on each service day, and a void one is none.
    """
    blocks, rows = defaultdict(list), reversed(records(feed, "stop_times"))
    start = {row["trip_id"]: parse_clock(row["departure_time"]) for row in rows}
    for trip, calls in (own for own in instances if own[0]["block_id"] not in {"", *ids.void}):
        name, block = trip["trip_id"], trip["block_id"]
        day = calls[0][2] - start[name] if block in ids.reused else None
        blocks[block, day].append((calls[0][2], calls[-1][1], name.split("_")[0]))
    pairs = (
        pair for block_trips in blocks.values() for pair in combinations(sorted(block_trips), 2)
    )
    return {frozenset((a[2], b[2])) for a, b in pairs if b[0] < a[1]}


def missed_timed_transfers(feed, instances, hours):
    """Return the published ids of timed transfers that fail by under ``hours`` on some date."""
    calls_of = defaultdict(list)
    for trip, calls in instances:
        calls_of[trip["trip_id"]] += calls
    missed = set()
    for row in records(feed, "transfers"):
        a, b = row["from_trip_id"], row["to_trip_id"]
        arrivals = [call[1] for call in calls_of[a] if call[0] == row["from_stop_id"]]
        departures = [call[2] for call in calls_of[b] if call[0] == row["to_stop_id"]]
        if row["transfer_type"] == "1" and any(
            0 < t - d < hours * 3600 for t in arrivals for d in departures
        ):
            missed.add((a.split("_")[0], b.split("_")[0]))
    return missed


@pytest.mark.parametrize("seed", range(25))
def test_no_other_date_or_hour_changes(seed):
    """Both feeds are expanded into trip instances, in Unix time, without the product's code.

    Random blocks clash, so that they are read as one a service day. With odd seeds they go on.
    """
    rng = random.Random(seed)
    feed = random_feed(rng)
    schedule = Schedule(
        feed, like=Schedule(small_feed("a N1 daily: A 1:00, B 1:10")) if seed % 2 else None
    )
    nights = find_nights(schedule, WINDOWS[seed % len(WINDOWS)])
    plans = random_plans([night for night in nights if rng.random() < 0.8], seed)
    timed = [(night, plan, connections(night, plan)) for night, plan in plans[:2]]
    revised = checked_revision(schedule, plans, timed)

    before, after = naive_instances(feed), naive_instances(revised)
    written = Counter((trip["route_id"], calls) for trip, calls in after)
    assert written != Counter((trip["route_id"], calls) for trip, calls in before)
    assert written == expected_instances(feed, before, plans)
    ids = schedule.block_ids
    assert block_overlaps(revised, after, ids) <= block_overlaps(feed, before, ids)
    assert missed_timed_transfers(revised, after, 2) <= missed_timed_transfers(feed, before, 3)


def test_the_same_plans_give_the_same_bytes():
    """Nothing depends on where objects happen to lie in memory."""
    outputs = []
    for _ in range(2):
        schedule = Schedule(random_feed(random.Random(1)))
        revised = checked_revision(schedule, random_plans(find_nights(schedule, NIGHT), 1))
        outputs.append({name: revised.raw(name) for name in revised.paths})
    assert outputs[0] == outputs[1]


@pytest.mark.parametrize("seed", range(12))
def test_duplicates_go_wherever_their_trips_go(seed):
    """Each trip of the plans runs, perhaps twice, and none stays behind at its old time."""
    rng = random.Random(seed)
    feed = random_feed(rng, duplicates=True)
    trips, calls = (TableEdit(feed.table(f"{name}.txt")) for name in ("trips", "stop_times"))
    for row in range(24):
        trips.set(row, {"block_id": ""})
    for row in rng.sample(range(24), 8):
        trips.copy(
            row, {"trip_id": f"again{row}", "service_id": rng.choice(SERVICES), "block_id": ""}
        )
        for call in np.flatnonzero(np.array(calls.table.strings("trip_id")) == f"t{row}"):
            calls.copy(call, {"trip_id": f"again{row}"})
    schedule = Schedule(feed := feed.edited({"trips.txt": trips, "stop_times.txt": calls}))
    assert schedule.attachments
    plans = random_plans(find_nights(schedule, WINDOWS[seed % len(WINDOWS)]), seed)
    after = naive_instances(checked_revision(schedule, plans))
    expected = expected_instances(feed, naive_instances(feed), plans)
    written = Counter((trip["route_id"], calls) for trip, calls in after)
    assert written.keys() == expected.keys() and written >= expected
