"""The limit on cost shifted to the hours beside the window."""

from dataclasses import replace

import numpy as np
import pytest

from gtfs_sync import Lateness, Settings
from gtfs_sync.optimizer.limits.spillover import SpilloverLimit
from gtfs_sync.optimizer.problem.rider_limits import COST
from gtfs_sync.optimizer.search.params import PARAMS
from gtfs_sync.optimizer.search.rider_model import RiderModel
from gtfs_sync.optimizer.solve import build_problem, solve
from gtfs_sync.parallel.control import RunControl
from tests.support.surrogates import annealer_of, model_of
from tests.support.towns import NOMINAL, WITHOUT_STANDARDS, random_town, riders, town


def half_hourly(**settings):
    """Return a line with an hour's gap across the end of the window, 1:00 to 3:00."""
    night = town("red: A 0, B 10 @ 0:00 0:30 1:00 1:30 2:00 2:30 3:30 4:00")
    own = Settings(
        window=night.window, frequencies="keep", **NOMINAL | WITHOUT_STANDARDS | settings
    )
    return build_problem(night, riders(night, ("A", "B", 120)), own)


def later(problem, minutes):
    solution = problem.decisions.published()
    solution.offset[:] = minutes
    return problem.check(solution, problem.limits)


@pytest.mark.parametrize("minutes", [2, 5, 15])
def test_a_later_bus_costs_those_who_came_before_the_window(minutes):
    """A rider a minute comes, and the thirty of 0:30 to 1:00 each wait that much longer."""
    problem = half_hourly()
    candidate, (limit,) = later(problem, minutes), problem.limits_of(SpilloverLimit)
    # A gap of g minutes costs g² in waiting. The hour before 3:30 loses some to a gap at 1:00.
    saved = 60**2 - (60 - minutes) ** 2 - minutes**2
    found = limit.trial(candidate.plan, candidate.evaluation)
    assert found == pytest.approx((60 * saved, 60 * -2 * 30 * minutes))


def test_the_penalty_agrees_with_the_limit():
    """It is set right on the published timetable, and then holds for the others too."""
    problem = half_hourly()
    (limit,), candidates = (
        problem.limits_of(SpilloverLimit),
        [later(problem, m) for m in (0, 4, 12)],
    )
    solutions = [own.solution for own in candidates]
    annealer = annealer_of(model_of(problem, [limit]), solutions[0], solutions[1:], 6)
    over = [
        (annealer.terms @ annealer.surrogate.measures(s) - annealer.bounds)[-1] for s in solutions
    ]
    trials = np.array([limit.trial(own.plan, own.evaluation) for own in candidates])
    assert over == pytest.approx(-trials @ [1 / 3 - (1 - PARAMS.aim), 1], abs=1)
    assert [bool(own.violations) for own in candidates] == [own > 0 for own in over]
    assert [own > 0 for own in over] == [False, True, True]


def test_a_sample_of_those_riders_stands_for_all():
    """It has fewer rows than they do, and about their cost."""
    problem = build_problem(*random_town(1, stops=40, routes=8), Settings(**NOMINAL))
    (limit,) = problem.limits_of(SpilloverLimit)
    model = RiderModel(problem, replace(PARAMS, other_rows=400), np.random.default_rng(0))
    model.watch(limit, problem.start)
    surrogate = annealer_of(model, problem.start).surrogate
    assert (
        (surrogate.shared.path_set.rows["measure"] > COST).sum() <= 400 < len(limit.router.demand)
    )
    exact = 60 * limit.router.rider_minutes(problem.night.extended)
    assert surrogate.measures(problem.start)[COST + 1] == pytest.approx(exact, rel=0.1)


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
    candidate = later(problem, 5)
    assert candidate.evaluation.score.cost_per_rider < problem.published.score.cost_per_rider
    assert SpilloverLimit.message in [own.message for own in candidate.violations]
    assert solve(problem, RunControl(0.1)).plan.lines == ()
