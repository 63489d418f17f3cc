"""A plan that breaks a limit loses a route, and not its whole saving."""

import numpy as np
import pytest

from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.standards import ServiceStandards
from gtfs_sync.optimizer.limits.deadhead import DeadheadLimit
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.problem import Limit, Problem, Violation
from gtfs_sync.optimizer.problem.standard_limits import UsageStandardLimit
from gtfs_sync.optimizer.repair import repair
from gtfs_sync.optimizer.solve import build_problem
from gtfs_sync.optimizer.statistics import Statistics
from gtfs_sync.vehicles.usage import RUNNING_TIME
from tests.support.methods import violations
from tests.support.towns import NOMINAL, WITHOUT_STANDARDS, random_town, riders, town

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
    return problem, problem.check(solution)


def test_the_route_at_fault_goes_and_the_rest_stays(over_the_cap):
    problem, candidate = over_the_cap
    repaired = repair(problem, candidate, Statistics())
    assert candidate.violations and not violations(problem, repaired.plan)
    assert repaired.solution.changed.tolist() == [True, False]


def test_a_plan_that_cannot_beat_the_best_is_not_repaired(over_the_cap):
    problem, candidate = over_the_cap
    assert repair(problem, candidate, Statistics(), to_beat=candidate.cost) is candidate


class RunningTimeLimit(UsageStandardLimit):
    """The cap on running time, without the other caps of today's budget."""

    key, column = "bunching", RUNNING_TIME


def test_a_route_goes_even_if_that_first_breaks_another_limit():
    """Red drops trips one way, so its buses return empty, and green runs the hours that it frees.

    Putting back red alone passes the cap on running time, and putting back green mends nothing.
    """
    back = "1:00 1:20 1:40 2:00 2:20 2:40"
    night = town(
        f"""blue: C 0, D 5 @ {EVERY_20}
        green: E 0, F 3 @ {EVERY_20}
        green<: F 0, E 3 @ {back}
        red: A 0, B 3 @ {EVERY_20}
        red<: B 0, A 3 @ {back}"""
    )
    demand = riders(
        night, ("A", "B", 1), ("E", "F", 200, "1:13", "1:14"), ("C", "D", 50, "1:25", "1:26")
    )
    service = ServiceStandards(deadhead_share=0.001)
    settings = Settings(window=night.window, hours="+100%", service=service, **NOMINAL)
    evaluator, limits = Evaluator(night, demand, settings), [DeadheadLimit, RunningTimeLimit]
    problem = Problem(DecisionSpace(night, settings), evaluator, limits)
    solution = problem.decisions.published()
    solution.offset[0] = -2
    for line, trips in (1, 7), (2, 7), (3, 4):
        options = problem.decisions.headway_options[line]
        solution.headway_option[line] = [own.trips for own in options].index(trips)
        solution.offset[line] = problem.decisions.headway_option(solution, line).offsets[0]
    candidate = problem.check(solution)
    assert [own.message for own in candidate.violations] == ["the standard on deadhead"]
    repaired = repair(problem, candidate, Statistics())
    assert not repaired.violations
    assert repaired.solution.changed.tolist() == [True, False, False, False, False]


class OneLineAtMost(Limit):
    """It names no line, and the surrogate knows nothing of it."""

    def violations(self, plan, evaluation):
        if plan.lines[1:]:
            yield Violation(len(plan.lines) - 1, "the rule of one line")


def test_under_a_limit_that_the_surrogate_lacks_the_route_that_saves_least_goes(over_the_cap):
    problem, candidate = over_the_cap
    problem.limits.append(OneLineAtMost(problem))
    solution = candidate.solution.copy()
    solution.matrix[1, :2] = 0, 1
    repaired = repair(problem, problem.check(solution), Statistics())
    assert repaired.solution.changed.tolist() == [True, False]


@pytest.mark.parametrize("seed", range(4))
def test_any_solution_is_repaired_in_few_rounds(seed):
    """Random offsets break the standards on riders, and often the caps."""
    problem, rng = build_problem(*random_town(seed), Settings()), np.random.default_rng(seed)
    solution, statistics = problem.decisions.published(), Statistics()
    solution.offset[:] = [rng.choice(own[0].offsets) for own in problem.decisions.headway_options]
    candidate = problem.check(problem.within_bounds(solution))
    repaired = repair(problem, candidate, statistics)
    assert candidate.violations and not violations(problem, repaired.plan)
    assert len(statistics.epochs) <= 1 + np.log2(len(problem.tables.routes))
    kept = repaired.solution.changed
    assert (repaired.solution.matrix[kept] == solution.matrix[kept]).all()
