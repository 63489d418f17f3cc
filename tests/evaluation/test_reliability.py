"""Two feeds under the same delays."""

import datetime
import itertools
from dataclasses import replace

import numpy as np
import pytest

from gtfs_sync import Settings, evaluate, optimize
from gtfs_sync.evaluation.reliability import LateComparison
from gtfs_sync.model.lateness import LateScore


def score(on_time, costs, missed):
    return LateScore(on_time, sum(costs) / len(costs), 0, 0, missed, 0, 0, costs)


def test_the_saving_is_judged_night_by_night():
    """Its error comes from the differences, however much the nights themselves differ."""
    late = LateComparison(score(80, (90, 110), 0.1), score(72, (87, 105), 0.2), 0.15)
    figures = late.on_time_saving, late.saving, late.saving_error, late.surviving
    assert figures == pytest.approx((0.1, 0.04, 0.01, 0.5))
    assert replace(late, after=late.before).surviving is None


@pytest.mark.slow
def test_the_default_plan_beats_the_on_time_one_in_a_real_city(data):
    """In Brooklyn its revised feeds save more, and cost less to riders who see no delay.

    The second is judged on the nights of seeds that no search has seen. Plans of one kind differ
    by about as much as the two kinds do, so each is made three times.
    """
    feed, demand = data / "feeds/nyc-bus-brooklyn.zip", data / "demand/nyc-bus-brooklyn-night.csv"
    settings = Settings(date=datetime.date(2026, 9, 22), effort=0.5)
    savings, costs = {False: [], None: []}, {False: [], None: []}
    for robust, seed in itertools.product(costs, range(3)):
        result = optimize(feed, replace(settings, robust=robust, seed=seed), demand=demand)
        assert result.nights[0].saving > 0
        savings[robust].append(result.nights[0].expected.saving)
        fresh = (replace(settings, seed=unseen) for unseen in (101, 102))
        nights = [evaluate(result.feed, own, demand=demand, late=True).nights[0] for own in fresh]
        costs[robust].append([night.late.expected_cost_per_rider for night in nights])
    assert np.mean(savings[None]) > np.mean(savings[False]), savings
    assert (np.mean(costs[None], axis=0) < np.mean(costs[False], axis=0)).all(), costs
