"""A plan that narrowly breaks a limit loses a route, and not its whole saving."""

import numpy as np
import pytest

from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.incumbent import Incumbent
from gtfs_sync.optimizer.methods import build_problem
from gtfs_sync.optimizer.putting_back import put_back_until_feasible
from gtfs_sync.parallel.control import StopReason
from tests.support.towns import NOMINAL, WITHOUT_STANDARDS, riders, town

EVERY_20 = "1:10 1:30 1:50 2:10 2:30 2:50"


@pytest.fixture
def over_the_cap():
    """Blue comes two minutes sooner for its riders, and red has more trips than the budget."""
    night = town(f"blue: C 0, D 5 @ {EVERY_20}\nred: A 0, B 5 @ {EVERY_20}")
    demand = riders(night, ("A", "B", 5), ("C", "D", 50, "1:25", "1:26"))
    settings = Settings(window=night.window, **NOMINAL, **WITHOUT_STANDARDS)
    problem = build_problem(night, demand, settings)
    solution = problem.decisions.published()
    trips = [option.trips for option in problem.decisions.headway_options[1]]
    solution.headway_option[1] = np.argmax(trips)
    solution.offset[:] = -2, problem.decisions.headway_option(solution, 1).offsets[0]
    return problem, solution


def test_the_route_at_fault_goes_and_the_rest_stays(over_the_cap):
    problem, solution = over_the_cap
    incumbent = Incumbent(problem)
    incumbent.offer(solution, problem.evaluate(solution))
    assert not incumbent.confirm(StopReason.WORK_DONE).solution.changed.any()
    mended = incumbent.confirm(StopReason.WORK_DONE, mend=True)
    assert mended.solution.changed.tolist() == [True, False]
    assert problem.violations(mended.solution, mended.evaluation) == []


def test_nothing_is_returned_that_costs_too_much_or_takes_too_long(over_the_cap):
    problem, solution = over_the_cap
    kept = put_back_until_feasible(problem, solution, np.inf, 1)
    cost = problem.penalized_cost(kept, problem.evaluate(kept))
    assert put_back_until_feasible(problem, solution, cost, 1) is None
    assert put_back_until_feasible(problem, solution, np.inf, 0.01) is None
