"""Today's riders: when they set out, when their pair is closed, and an estimate's weights."""

import datetime
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.commands import DATES
from gtfs_sync import Costs, Settings, evaluate
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.ridership import following_service
from gtfs_sync.model.window import clock
from gtfs_sync.routing.router import Router
from tests.support.gravity import riders_of, rows_of
from tests.support.towns import random_town, riders, town

FADING = "red: A 0, B 10 @ 0:40 1:00 1:20 2:00"


def test_riders_come_in_step_with_the_departures_half_an_hour_either_way():
    """So they fade out half an hour after the last bus. Those within a walk count too."""
    night = town(FADING, walks=[("A", "O", 60)])
    demand = following_service(night, riders(night, ("A", "B", 1), ("O", "B", 1), ("B", "A", 1)))
    counts = np.repeat([3, 2, 2, 1, 0], [5, 10, 10, 20, 15])
    density = dict(zip((p.id for p in demand.places), demand.profiles.density, strict=True))
    assert density["A"] == pytest.approx(counts / counts.mean())
    assert density["O"] == pytest.approx(density["A"])
    assert density["B"] == pytest.approx(np.ones(60)), "nothing leaves from there"


def test_rows_with_hours_keep_them(tmp_path):
    """Even if those are the window's."""
    night = town(FADING)
    demand = riders(night, ("A", "B", 1), ("A", "B", 1), ("A", "B", 1, "1:00", "2:30"))
    demand = following_service(night, replace(demand, has_hours=np.array([False, True, False])))
    journeys = Router(night.network, demand, Costs()).route(night.timetable)
    unserved = np.bincount(journeys.row, journeys.riders * journeys.stranded)
    assert unserved == pytest.approx([30 / 150, 60 / 120, 30 / 90])


@pytest.mark.parametrize("seed", range(3))
def test_a_profile_costs_what_its_minutes_cost_one_by_one(seed):
    """The integral is exact, also while a bus stands."""
    night, demand = random_town(seed)
    following = following_service(night, demand)
    minutes = following.at_instants(60)
    minutes = replace(minutes, end=minutes.start + 60)
    costs = [Evaluator(night, own, Settings()).evaluate().score for own in (following, minutes)]
    assert vars(costs[0]) == pytest.approx(vars(costs[1]), rel=1e-6, abs=1e-9)
    assert (
        costs[0].cost_per_rider
        != Evaluator(night, demand, Settings()).evaluate().score.cost_per_rider
    )


def test_an_estimate_has_more_riders_at_busy_stops():
    """The total stays, and a file's riders are never weighted."""
    often = " ".join(f"{m // 60}:{m % 60:02d}" for m in range(0, 300, 15))
    night = town(f"red: A 0, B 10 @ {often}\nblue: C 0, D 10 @ 0:00 1:00 2:00 3:00 4:00")
    given = riders(night, ("A", "B", 10), ("C", "D", 10))
    estimate = replace(given, estimated=True)
    assert Assumptions.of(night, estimate, Settings()).demand.riders == pytest.approx([16, 4])
    assert Assumptions.of(night, given, Settings()).demand.riders == pytest.approx([10, 10])
    assert Assumptions.of(night, estimate, Settings(riders_follow_service=False)).demand is estimate


def described(demand):
    return [f"{a}-{b} {clock(s)}-{clock(e)} {n:.4g}" for a, b, s, e, n in rows_of(demand)]


def todays(night, *rows, **settings):
    """Return today's riders as text such as ``A-B 01:00-02:00 10``, and the share left out."""
    found = Assumptions.of(night, riders(night, *rows), Settings(**settings))
    return described(found.demand), found.never_served_share


@pytest.mark.parametrize("estimated", [False, True])
def test_a_pair_has_no_riders_after_its_last_journey(estimated):
    """It keeps them all. The last bus to B has no connection, so the pair to C closes sooner."""
    night = town(f"{FADING}\nblue: B 0, C 10 @ 1:15 1:35")
    demand = replace(riders(night, ("A", "B", 10), ("A", "C", 10)), estimated=estimated)
    found = rows_of(Assumptions.of(night, demand, Settings()).demand)
    assert [(clock(end), n) for *_, end, n in found] == [
        ("02:00", pytest.approx(10)),
        ("01:20", pytest.approx(10)),
    ]


@pytest.mark.parametrize(
    ("resumes", "rows"),
    [("2:34", ["A-B 01:00-03:00 12"]), ("2:35", ["A-B 01:00-01:30 4.8", "A-B 02:15-03:00 7.2"])],
)
def test_a_stretch_without_a_journey_closes_a_pair_from_45_minutes(resumes, rows):
    """A wait of over 20 minutes is no journey here, so none is to be had for 44 or 45 minutes."""
    night = town(f"red: A 0, B 10 @ 1:10 1:30 {resumes} 2:50 3:05")
    demand = replace(riders(night, ("A", "B", 12)), has_hours=np.array([True]))
    found = Assumptions.of(night, demand, Settings(costs=Costs(stranded=50))).demand
    assert described(found) == rows


def test_a_short_stretch_closes_a_pair_at_either_end_of_the_window():
    """There are five minutes without a journey at the start, and ten at the end."""
    night = town("red: A 0, B 10 @ 1:25 1:45 2:05 2:25 2:45 2:50")
    assert todays(night, ("A", "B", 1), costs=Costs(stranded=50)) == (["A-B 01:05-02:50 1"], 0)


def test_rows_with_hours_lose_their_closed_minutes_to_the_pairs_others():
    """Twenty riders come while it is open and twenty while it is closed. All forty are kept."""
    rows = (
        ("A", "B", 10, "1:00", "1:30"),
        ("A", "B", 20, "1:30", "2:30"),
        ("A", "B", 10, "2:30", "3:00"),
    )
    assert todays(town(FADING), *rows) == (["A-B 01:00-01:30 20", "A-B 01:30-02:00 20"], 0)


@pytest.mark.parametrize(("time", "served"), [("1:00", True), ("2:00", True), ("2:00:01", False)])
def test_riders_of_one_instant_count_until_the_last_bus_has_left(time, served):
    """Those who come a second later are never served, and are left out."""
    night = town(f"{FADING}\nblue: C 0, D 10 @ 1:00")
    rows = ("A", "B", 3, time, time), ("C", "D", 1, "1:00", "1:00")
    found, left_out = todays(night, *rows)
    assert (len(found), left_out) == ((2, 0) if served else (1, 0.75))


def test_a_pair_that_is_never_served_is_left_out_unless_all_are():
    """Then the scores say that nobody is served. The setting keeps every rider in every minute."""
    night, rows = town(FADING), (("A", "B", 3), ("B", "A", 1))
    assert todays(night, *rows) == (["A-B 01:00-02:00 3"], 0.25)
    assert todays(night, rows[1]) == (["B-A 01:00-03:00 1"], 0)
    everyone = ["A-B 01:00-03:00 3", "B-A 01:00-03:00 1"]
    assert todays(night, *rows, riders_follow_service=False) == (everyone, 0)


@pytest.mark.parametrize("seed", range(6))
def test_todays_riders_keep_each_pairs_total_and_are_seldom_unserved(seed):
    """On random towns, no stretch without a journey lasts 45 minutes or reaches an end."""
    night, demand = random_town(seed)
    settings = Settings(window=night.window, costs=Costs(stranded=55 + 3 * seed))
    found = Assumptions.of(night, demand, settings)
    given, kept = riders_of(demand), Counter()
    for origin, destination, _, _, count in rows_of(found.demand):
        kept[origin, destination] += count
    assert found.closed and kept == pytest.approx({pair: given[pair] for pair in kept})
    assert sum(kept.values()) == pytest.approx((1 - found.never_served_share) * demand.riders.sum())
    journeys = Evaluator(night, demand, settings, None, found).evaluate().journeys
    start, end = journeys.start[journeys.stranded], journeys.end[journeys.stranded]
    assert (end - start < 45 * 60).all()
    assert (start > night.window.start).all() and (end < night.window.end).all()


@pytest.mark.parametrize(
    ("feed", "date"),
    [
        ("austin-2018", DATES["austin-2018"]),
        ("mannheim-rnv", DATES["mannheim-rnv"]),
        pytest.param("nyc-bus-all-merged", DATES["nyc-bus-brooklyn"], marks=pytest.mark.slow),
    ],
)
def test_the_estimate_leaves_few_unserved(data, feed, date):
    """Under 5% with delays, against over 8% where riders come whether they are served or not."""
    settings = Settings(date=datetime.date.fromisoformat(date))
    (night,) = evaluate(data / f"feeds/{feed}.zip", settings).nights
    assert night.expected.stranded_share < 0.05 < 0.08 < night.score.stranded_share
