"""Riders just outside the window."""

import numpy as np
import pytest

from gtfs_sync import Lateness, Settings
from gtfs_sync.optimizer.annealing.common_shift import shifted
from gtfs_sync.optimizer.annealing.paths.surrogate import Scout
from gtfs_sync.optimizer.constraints.idle_holds import transfer_stops
from gtfs_sync.optimizer.constraints.spillover import KEPT, find_shoulders
from gtfs_sync.optimizer.methods import solve
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.robust.selector import Contest
from gtfs_sync.parallel.control import Allowance
from tests.support.towns import random_town, riders, town


def half_hourly(**settings):
    """Return a line with an hour's gap across the end of the window, 1:00 to 3:00."""
    night = town("red: A 0, B 10 @ 0:00 0:30 1:00 1:30 2:00 2:30 3:30 4:00")
    own = Settings(window=night.window, frequencies="keep", **settings)
    return Problem(night, riders(night, ("A", "B", 120)), own)


def later(problem, minutes):
    return shifted(problem, problem.freedom.published(), minutes)


@pytest.mark.parametrize("minutes", [2, 5, 15])
def test_a_later_bus_costs_those_who_came_before_the_window(minutes):
    """A rider a minute comes, and the thirty of 0:30 to 1:00 each wait that much longer."""
    problem = half_hourly()
    genes, shoulders = later(problem, minutes), find_shoulders(problem)
    # A gap of g minutes costs g² in waiting. The hour before 3:30 loses some to a gap at 1:00.
    saved = 60**2 - (60 - minutes) ** 2 - minutes**2
    assert shoulders.saved(genes) == pytest.approx(-2 * 30 * minutes)
    assert shoulders.kept(genes, problem.assess(genes)) == pytest.approx(1 - 60 * minutes / saved)


def test_the_pools_harm_follows_the_routers():
    """So a cap that is set at one plan holds at the others."""
    problem = half_hourly()
    shoulders, plans = find_shoulders(problem), [later(problem, m) for m in (0, 4, 12)]
    scout = Scout(problem, np.random.default_rng(0), shoulders)
    scores = scout.assess(plans)
    terrain = scout.terrain(plans, 6, transfer_stops(problem))
    harms = [terrain.price(genes).harm for genes in plans]
    spares = [shoulders.spare(*scored) for scored in zip(plans, scores, strict=True)]
    assert np.ptp(harms) > 1000
    assert np.add(harms, spares) == pytest.approx(harms[0], rel=1e-5)


def test_the_sample_has_fewer_rows_and_all_the_riders():
    """The shoulders are as long as this window, so they have as many riders."""
    problem = Problem(*random_town(1, stops=40, routes=8), Settings())
    inside, sample = problem.demand, find_shoulders(problem).sample.demand
    assert len(inside) < len(sample) < 2 * len(inside)
    assert sample.riders.sum() == pytest.approx(2 * inside.riders.sum())


def test_uneven_trips_gain_what_a_common_shift_may_not():
    """The first bus stays for those before the window, and the later ones spread out."""
    even, uneven = half_hourly(), half_hourly(uneven=True)
    plans = [solve(problem, Allowance(0.3)).plan for problem in (even, uneven)]
    shifts = [trip.shift // 60 for trip in plans[1].lines[0].trips]
    assert plans[0].lines == ()
    assert shifts == sorted(shifts)
    assert shifts[0] <= 5 < shifts[-1]


def test_no_plan_wins_the_contest_of_late_buses_at_their_expense():
    """A later bus costs the window's riders less, late or not, and is still refused."""
    problem = half_hourly(lateness=Lateness(0.1, 5))
    genes, published = later(problem, 5), problem.freedom.published()
    score = problem.assess(genes)
    assert score.score.cost_per_rider < problem.published.score.cost_per_rider
    assert find_shoulders(problem).kept(genes, score) < KEPT
    assert not Contest(problem, 0, problem.freedom.plan(published)).enter(genes)
