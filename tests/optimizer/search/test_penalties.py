"""The annealer's fast penalties agree with the problem's constraints.

Those of spillover and of the service standards are tested with these constraints.
"""

import numpy as np
import pytest

from gtfs_sync import Connection, Costs, RouteRule, Settings
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
from gtfs_sync.optimizer.limits.connections import ConnectionLimit
from gtfs_sync.optimizer.limits.fleet_caps import FleetCapLimit
from gtfs_sync.optimizer.limits.headway_ranges import HeadwayRangeLimit
from gtfs_sync.optimizer.limits.layovers import LayoverLimit
from gtfs_sync.optimizer.limits.unserved import UnservedLimit
from gtfs_sync.optimizer.solve import build_problem
from gtfs_sync.vehicles.usage import BUS_SECONDS, BUSES_OUT, PULL_OUTS, RUNNING_TIME
from tests.support.depot_towns import DATES, random_feed
from tests.support.surrogates import annealed, annealer_of, model_of
from tests.support.towns import riders, town

PENALIZED = ConnectionLimit, HeadwayRangeLimit, FleetCapLimit, UnservedLimit


@pytest.fixture(scope="module")
def walk():
    """A problem with every rule, and states along a random walk that heeds no penalty."""
    night = town(
        """
        red: A 0, X 10, B 20 @ 0:45 1:05 1:25 1:45 2:05 2:25 2:45 3:05 3:25
        red<: B 0, X 10, A 20 @ 0:49 1:09 1:29 1:49 2:09 2:29 2:49 3:09 3:29
        blue: C 0, X 12, D 20 @ 0:50 1:10 1:40 2:00 2:30 2:50 3:20 3:40
        green: E 0, D 9, F 15 @ 0:45 1:15 1:45 2:15 2:45 3:15 3:45
        """
    )
    settings = Settings(
        costs=Costs(stranded=75),
        robust=False,
        riders_follow_service=False,  # the surrogate only approximates a time profile
        routes=(RouteRule("green", max_headway=20),),
        connections=(Connection("blue", "X", "red", trips="first", max_wait=6),),
    )
    demand = riders(night, ("A", "D", 30), ("C", "B", 20), ("B", "A", 9), ("E", "F", 5))
    problem = build_problem(night, demand, settings)
    model, solution, steps = model_of(problem), problem.decisions.published(), []
    for seed in range(60):
        start = model.generator.perturbed(solution if seed % 3 else problem.decisions.published())
        moved = annealed(annealer_of(model, start), start, 3000 * (seed % 3), seed)
        solution = solution.with_matrix(moved.decoded.variables)
        state = annealed(annealer_of(model, problem.start, [solution]), solution, 0)
        steps.append((problem.check(solution), state, moved))
    return problem, steps


def amounts(problem, kind, candidate):
    (limit,) = problem.limits_of(kind)
    return {
        own.message: own.amount for own in limit.violations(candidate.plan, candidate.evaluation)
    }


@pytest.mark.parametrize("kind", PENALIZED)
def test_the_walk_both_keeps_and_breaks_each_constraint(walk, kind):
    """Or the agreement below would say little."""
    problem, steps = walk
    assert {bool(amounts(problem, kind, step[0])) for step in steps} == {False, True}


def test_moves_never_leave_the_line_bounds(walk):
    """So those need no penalty. A line that is set outside them is put back."""
    problem, steps = walk
    assert all(problem.within_bounds(own.solution) == own.solution for own, _, _ in steps)
    outside = problem.decisions.published()
    outside.offset[:2] = 60, 1
    assert problem.within_bounds(outside).offset[:2].tolist() == [0, 1]


def test_the_excess_over_the_fleet_caps_agrees(walk):
    """Buses, pull-outs, bus-hours and running time, as the moves have kept count of them."""
    problem, steps = walk
    for candidate, _, moved in steps:
        used = candidate.evaluation.vehicles.matrix
        exact = [problem.budget.excess(used, cap) for cap in problem.budget.caps]
        assert moved.over[: len(exact)].tolist() == exact


def test_the_usage_and_broken_links_of_blocks_agree():
    """The blocks that moves have kept count of are those that the plan is given."""
    night = find_nights(Schedule(random_feed(1)), NIGHT, DATES[0])[0]
    problem = build_problem(night, riders(night, ("B", "E", 9), ("F", "C", 9)), Settings())
    model, solution = model_of(problem), problem.decisions.published()
    counted, broken = [RUNNING_TIME, PULL_OUTS, BUS_SECONDS], set()
    for seed in range(40):
        moved = annealed(annealer_of(model, solution), solution, 30_000, seed)
        solution = solution.with_matrix(moved.decoded.variables)
        candidate = problem.check(solution)
        for columns in counted, slice(BUSES_OUT, None):
            exact = candidate.evaluation.vehicles.matrix[:, columns]
            assert moved.decoded.totals[:, columns].tolist() == exact.tolist()
        links = sum(amounts(problem, LayoverLimit, candidate).values())
        assert moved.over[len(problem.tables.caps)] == links
        broken.add(bool(links))
    assert broken == {False, True}


def test_the_penalty_for_rules_agrees(walk):
    """It is there just where a line is outside its range, or a connection is missed."""
    problem, steps = walk
    for candidate, _, moved in steps:
        broken = amounts(problem, HeadwayRangeLimit, candidate)
        broken |= amounts(problem, ConnectionLimit, candidate)
        assert (moved.over[len(problem.tables.caps)] > 0) == bool(broken)


def test_a_connection_is_missed_by_what_the_timetable_shows(walk):
    """A red bus must leave X two to eight minutes after the first blue one comes."""
    problem, steps = walk
    for candidate, _, _ in steps:
        timetable = candidate.evaluation.journeys.timetable
        at_x = timetable.stop == problem.night.network.stops.index["X"]
        route = problem.night.network.line_route[timetable.line[timetable.trip]]
        arrivals = timetable.arrival[at_x & (route == 0)]
        gaps = timetable.departure[at_x & (route == 2)] - arrivals.min()
        expected = np.maximum(0, np.maximum(120 - gaps, gaps - 480)).min()
        assert sum(amounts(problem, ConnectionLimit, candidate).values()) == expected


def test_the_excess_of_unserved_riders_agrees(walk):
    """On a surrogate that has the solution's own paths."""
    problem, steps = walk
    for candidate, state, _ in steps:
        share = sum(amounts(problem, UnservedLimit, candidate).values())
        over = max(0, state.over[len(problem.tables.caps) + 1])
        assert over == pytest.approx(share * candidate.evaluation.score.riders, abs=0.05)
