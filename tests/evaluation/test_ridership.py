"""Riders who follow the service, and the weights of estimated demand."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.commands import DATES
from gtfs_sync import Costs, Settings, evaluate
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.ridership import following_service
from gtfs_sync.routing.router import Router
from tests.support.towns import random_town, riders, town

FADING = "red: A 0, B 10 @ 0:40 1:00 1:20 2:00"


def test_riders_come_in_step_with_the_departures_half_an_hour_either_way():
    """So they fade out half an hour after the last bus. Those within a walk count too."""
    night = town(FADING, walks=[("A", "O", 60)])
    demand = following_service(night, riders(night, ("A", "B", 1), ("O", "B", 1), ("B", "A", 1)))
    counts = np.repeat([3, 2, 2, 1, 0], [10, 20, 20, 40, 30])
    density = dict(zip((p.id for p in demand.places), demand.profiles.density, strict=True))
    assert density["A"] == pytest.approx(counts / counts.mean())
    assert density["O"] == pytest.approx(density["A"])
    assert density["B"] == pytest.approx(np.ones(120)), "nothing leaves from there"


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


def test_an_estimate_has_more_riders_at_busy_stops_and_none_who_cannot_be_served():
    """The total stays, and a file's riders are never weighted."""
    often = " ".join(f"{m // 60}:{m % 60:02d}" for m in range(0, 300, 15))
    night = town(f"red: A 0, B 10 @ {often}\nblue: C 0, D 10 @ 0:00 1:00 2:00 3:00 4:00")
    given = riders(night, ("A", "B", 10), ("C", "D", 10), ("A", "D", 10))
    estimate = replace(given, estimated=True)
    assert Assumptions.of(night, estimate, Settings()).demand.riders == pytest.approx([24, 6, 0])
    assert Assumptions.of(night, given, Settings()).demand.riders.tolist() == [10, 10, 10]
    assert Assumptions.of(night, estimate, Settings(riders_follow_service=False)).demand is estimate


@pytest.mark.parametrize(
    ("feed", "date"),
    [
        ("austin-2018", DATES["austin-2018"]),
        ("mannheim-rnv", DATES["mannheim-rnv"]),
        pytest.param("nyc-bus-all-merged", DATES["nyc-bus-brooklyn"], marks=pytest.mark.slow),
    ],
)
def test_the_estimate_leaves_under_a_tenth_unserved(data, feed, date):
    """With even arrivals it has more than that."""
    settings = Settings(date=datetime.date.fromisoformat(date))
    (night,) = evaluate(data / f"feeds/{feed}.zip", settings).nights
    assert night.expected.stranded_share < 0.1 < night.score.stranded_share
