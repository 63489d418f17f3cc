"""The limit on cost shifted to the hours beside the window."""

import numpy as np
import pytest

from gtfs_sync import Lateness, Settings
from gtfs_sync.optimizer.annealing.common_shift import common_shift
from gtfs_sync.optimizer.annealing.params import DEFAULT_PARAMS
from gtfs_sync.optimizer.annealing.paths.spillover_sample import SpilloverSample
from gtfs_sync.optimizer.constraints.spillover import MIN_RETAINED_SAVING, SpilloverConstraint
from gtfs_sync.optimizer.methods import build_problem, solve
from gtfs_sync.parallel.control import RunControl
from tests.support.surrogates import generator_of, surrogate_of
from tests.support.towns import NOMINAL, WITHOUT_STANDARDS, random_town, riders, town


def half_hourly(**settings):
    """Return a line with an hour's gap across the end of the window, 1:00 to 3:00."""
    night = town("red: A 0, B 10 @ 0:00 0:30 1:00 1:30 2:00 2:30 3:30 4:00")
    own = Settings(
        window=night.window, frequencies="keep", **NOMINAL | WITHOUT_STANDARDS | settings
    )
    return build_problem(night, riders(night, ("A", "B", 120)), own)


def later(problem, minutes):
    return common_shift(problem, problem.decisions.published(), minutes)


@pytest.mark.parametrize("minutes", [2, 5, 15])
def test_a_later_bus_costs_those_who_came_before_the_window(minutes):
    """A rider a minute comes, and the thirty of 0:30 to 1:00 each wait that much longer."""
    problem = half_hourly()
    solution, spillover = later(problem, minutes), problem.constraint(SpilloverConstraint)
    # A gap of g minutes costs g² in waiting. The hour before 3:30 loses some to a gap at 1:00.
    saved = 60**2 - (60 - minutes) ** 2 - minutes**2
    assert spillover.saved_outside(solution) == pytest.approx(-2 * 30 * minutes)
    assert spillover.retained_saving(solution, problem.evaluate(solution)) == pytest.approx(
        1 - 60 * minutes / saved
    )


def test_the_penalty_agrees_with_the_constraint():
    """The surrogate's spillover cost rises by what the exact slack falls, so one cap serves all."""
    problem = half_hourly()
    sample, generator = SpilloverSample(problem, DEFAULT_PARAMS), generator_of(problem, True)
    solutions = [later(problem, minutes) for minutes in (0, 4, 12)]
    scored = list(zip(solutions, generator.evaluate(solutions), strict=True))
    surrogate = surrogate_of(generator, solutions, 6)
    costs = [surrogate.cost(solution).spillover_cost for solution in solutions]
    slacks = [sample.slack(*own) for own in scored]
    assert np.ptp(costs) > 1000
    assert np.add(costs, slacks) == pytest.approx(costs[0], rel=1e-5)
    violated = [any(sample.constraint.violations(*own)) for own in scored]
    assert violated == [slack < 0 for slack in slacks] == [False, True, True]


def test_the_sample_has_fewer_rows_and_all_the_riders():
    """The shoulder hours are as long as this window, so they have as many riders."""
    problem = build_problem(*random_town(1, stops=40, routes=8), Settings(**NOMINAL))
    inside, sample = problem.demand, SpilloverSample(problem, DEFAULT_PARAMS).evaluator.demand
    assert len(inside) < len(sample) < 2 * len(inside)
    assert sample.riders.sum() == pytest.approx(2 * inside.riders.sum())


def test_uneven_trips_gain_what_a_common_shift_may_not():
    """The first bus stays for those before the window, and the later ones spread out."""
    even, uneven = (half_hourly(uneven=own, extra_hours_share=1) for own in (False, True))
    plans = [solve(problem, RunControl(0.3)).plan for problem in (even, uneven)]
    shifts = [trip.shift // 60 for trip in plans[1].lines[0].trips]
    assert plans[0].lines == ()
    assert shifts == sorted(shifts)
    assert shifts[0] <= 5 < shifts[-1]


def test_no_robust_plan_is_chosen_at_their_expense():
    """A later bus costs the window's riders less, late or not, and is still refused."""
    problem = half_hourly(robust=None, lateness=Lateness(0.1, 5))
    solution = later(problem, 5)
    score = problem.evaluate(solution)
    assert score.score.cost_per_rider < problem.published.score.cost_per_rider
    assert (
        problem.constraint(SpilloverConstraint).retained_saving(solution, score)
        < MIN_RETAINED_SAVING
    )
    assert solve(problem, RunControl(0.1)).plan.lines == ()
