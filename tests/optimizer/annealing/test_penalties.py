"""The annealer's fast penalties agree with the problem's constraints.

Those of spillover and of the service standards are tested with these constraints.
"""

import numpy as np
import pytest

from gtfs_sync import Connection, Costs, RouteRule, Settings
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
from gtfs_sync.optimizer.annealing.penalties import STRANDED, VIOLATIONS, RiderCaps
from gtfs_sync.optimizer.constraints.connections import ConnectionConstraint
from gtfs_sync.optimizer.constraints.fleet_caps import FleetCapConstraint
from gtfs_sync.optimizer.constraints.headway_ranges import HeadwayRangeConstraint
from gtfs_sync.optimizer.constraints.idle_holds import IdleHoldConstraint
from gtfs_sync.optimizer.constraints.layovers import LayoverConstraint
from gtfs_sync.optimizer.constraints.line_bounds import LineBoundsConstraint
from gtfs_sync.optimizer.constraints.no_worse import NoWorseConstraint
from gtfs_sync.optimizer.constraints.readings import ReadingsConstraint
from gtfs_sync.optimizer.constraints.spillover import SpilloverConstraint
from gtfs_sync.optimizer.constraints.standards import (
    RiderStandardsConstraint,
    TimetableStandardsConstraint,
)
from gtfs_sync.optimizer.constraints.unserved import UnservedConstraint
from gtfs_sync.optimizer.methods import CONSTRAINTS, METHODS, build_problem
from gtfs_sync.vehicles.usage import BUS_SECONDS, BUSES_OUT, PULL_OUTS, RUNNING_TIME
from tests.support.depot_towns import DATES, random_feed
from tests.support.surrogates import annealed, generator_of, surrogate_of
from tests.support.towns import riders, town

PENALIZED = ConnectionConstraint, HeadwayRangeConstraint, FleetCapConstraint, UnservedConstraint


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
    generator, solution = generator_of(problem), problem.decisions.published()
    cap = problem.constraint(UnservedConstraint).share * problem.published.score.riders
    steps = []
    for seed in range(60):
        start = generator.perturbed(solution if seed % 3 else problem.decisions.published())
        surrogate = surrogate_of(generator, [start])
        moved = annealed(surrogate, start, RiderCaps(cap), 3000 * (seed % 3), seed)
        solution = solution.with_matrix(moved.decoded.variables)
        generator.route([solution], all_trips=True)
        state = annealed(surrogate_of(generator, [solution]), solution, RiderCaps(cap), 0)
        steps.append((solution, problem.evaluate(solution), state, moved))
    return problem, steps


def amounts(problem, kind, solution, evaluation):
    return {
        message: amount
        for amount, message in problem.constraint(kind).violations(solution, evaluation)
    }


def test_every_constraint_has_a_penalty_or_needs_none():
    """One that is added must get a test here."""
    kinds = {*CONSTRAINTS, *METHODS["search"].constraints} - {
        SpilloverConstraint,
        LayoverConstraint,
        RiderStandardsConstraint,
    }
    assert kinds - set(PENALIZED) == {
        LineBoundsConstraint,
        NoWorseConstraint,
        IdleHoldConstraint,
        ReadingsConstraint,
        TimetableStandardsConstraint,
    }


@pytest.mark.parametrize("kind", PENALIZED)
def test_the_walk_both_keeps_and_breaks_each_constraint(walk, kind):
    """Or the agreement below would say little."""
    problem, steps = walk
    assert {bool(amounts(problem, kind, *step[:2])) for step in steps} == {False, True}


def test_moves_never_leave_the_line_bounds(walk):
    """So those need no penalty. A solution that does leave them is named."""
    problem, steps = walk
    assert not any(amounts(problem, LineBoundsConstraint, *step[:2]) for step in steps)
    outside = problem.decisions.published()
    outside.offset[0] = 60
    assert list(amounts(problem, LineBoundsConstraint, outside, None)) == [
        "the limits on retiming route blue"
    ]


def test_the_excess_over_the_fleet_caps_agrees(walk):
    """Buses, pull-outs, bus-hours and running time, as the moves have kept count of them."""
    problem, steps = walk
    for _, evaluation, _, moved in steps:
        exact = [
            problem.budget.excess(evaluation.vehicles.matrix, cap) for cap in problem.budget.caps
        ]
        assert moved.over[:STRANDED].tolist() == exact


def test_the_usage_and_broken_links_of_blocks_agree():
    """The blocks that moves have kept count of are those that the plan is given."""
    night = find_nights(Schedule(random_feed(1)), NIGHT, DATES[0])[0]
    problem = build_problem(night, riders(night, ("B", "E", 9), ("F", "C", 9)), Settings())
    generator, solution = generator_of(problem), problem.decisions.published()
    counted, broken = [RUNNING_TIME, PULL_OUTS, BUS_SECONDS], set()
    for seed in range(40):
        moved = annealed(surrogate_of(generator, [solution]), solution, RiderCaps(), 30_000, seed)
        solution = solution.with_matrix(moved.decoded.variables)
        evaluation = problem.evaluate(solution)
        for columns in counted, slice(BUSES_OUT, None):
            exact = evaluation.vehicles.matrix[:, columns]
            assert moved.decoded.totals[:, columns].tolist() == exact.tolist()
        links = sum(amounts(problem, LayoverConstraint, solution, evaluation).values())
        assert moved.over[VIOLATIONS] == links
        broken.add(bool(links))
    assert broken == {False, True}


def test_the_penalty_for_rules_agrees(walk):
    """Ten for a line outside its range; one for a missed connection, and one for each 5 minutes."""
    problem, steps = walk
    for solution, evaluation, _, moved in steps:
        lines = len(amounts(problem, HeadwayRangeConstraint, solution, evaluation))
        missed = amounts(problem, ConnectionConstraint, solution, evaluation).values()
        expected = 10 * lines + sum(1 + seconds / 300 for seconds in missed)
        assert moved.over[VIOLATIONS] == pytest.approx(expected)


def test_a_connection_is_missed_by_what_the_timetable_shows(walk):
    """A red bus must leave X two to eight minutes after the first blue one comes."""
    problem, steps = walk
    for solution, evaluation, _, _ in steps:
        timetable = evaluation.journeys.timetable
        at_x = timetable.stop == problem.night.network.stops.index["X"]
        route = problem.night.network.line_route[timetable.line[timetable.trip]]
        arrivals = timetable.arrival[at_x & (route == 0)]
        gaps = timetable.departure[at_x & (route == 2)] - arrivals.min()
        expected = np.maximum(0, np.maximum(120 - gaps, gaps - 480)).min()
        assert (
            sum(amounts(problem, ConnectionConstraint, solution, evaluation).values()) == expected
        )


def test_the_excess_of_unserved_riders_agrees(walk):
    """On a surrogate that has the solution's own paths."""
    problem, steps = walk
    for solution, evaluation, state, _ in steps:
        share = sum(amounts(problem, UnservedConstraint, solution, evaluation).values())
        assert max(0, state.over[STRANDED]) == pytest.approx(
            share * evaluation.score.riders, abs=0.05
        )
