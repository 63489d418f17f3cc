"""The annealer's bounds and penalties for the service standards agree with the exact measures."""

import itertools

import numpy as np
import pytest

from gtfs_sync import ServiceStandards, Settings
from gtfs_sync.evaluation.rider_standards import row_costs
from gtfs_sync.optimizer.limits.standards import LoserLimit, TimetableStandardsLimit
from gtfs_sync.optimizer.problem.rider_limits import LOSERS, LOST_CONNECTIONS
from gtfs_sync.optimizer.solve import build_problem
from tests.support.surrogates import annealed, annealer_of, model_of
from tests.support.towns import NOMINAL, random_town, riders, town

TIGHT = ServiceStandards(gap_minutes=4, gap_share=0.1, holding_minutes=3)


def walk(problem, steps):
    """Yield plans and their evaluations along a hot walk that heeds no penalty."""
    solution = problem.decisions.published()
    annealer = annealer_of(model_of(problem), solution)
    for seed in range(steps):
        solution = solution.with_matrix(
            annealed(annealer, solution, 30_000, seed).decoded.variables
        )
        candidate = problem.check(solution)
        yield candidate.plan, candidate.evaluation


@pytest.mark.parametrize("uneven", [None, True])
@pytest.mark.parametrize("seed", range(2))
def test_moves_keep_the_standards_that_they_break_without_them(seed, uneven):
    """The exact measure judges both walks."""
    night, demand = random_town(seed)
    bound, free = (
        build_problem(
            night,
            demand,
            Settings(window=night.window, uneven=uneven, standards=own, service=TIGHT),
        )
        for own in (True, False)
    )
    (judge,) = bound.limits_of(TimetableStandardsLimit)
    kept = list(walk(bound, 15))
    assert len(kept[-1][0].lines) > 4
    assert not any(any(judge.violations(*scored)) for scored in kept)
    assert any(any(judge.violations(kept[-1][0], own)) for _, own in walk(free, 15))


def test_the_surrogate_counts_losers_and_lost_connections_as_the_router_does():
    """Service ends within the window, so a shift can cut the last riders off."""
    night = town(
        """
        red: A 0, B 10, D 20 @ 1:10 1:40 2:10 2:40
        blue: C 0, B 10, E 20 @ 1:12 1:42 2:12 2:42
        """,
        "01:00-04:00",
    )
    demand = riders(night, ("A", "E", 20, "1:00", "2:40"), ("C", "E", 9, "1:00", "2:40"))
    problem = build_problem(
        night, demand, Settings(window=night.window, frequencies="keep", **NOMINAL)
    )
    standards, model = problem.limits_of(LoserLimit)[0].standards, model_of(problem)
    published, found = problem.decisions.published(), []
    for offsets in itertools.product([-4, 0, 3, 9], repeat=2):
        solution = published.copy()
        solution.offset[:] = offsets
        evaluation = problem.check(solution).evaluation
        surrogate = annealer_of(model, published, [solution]).surrogate
        today = row_costs(problem.published.journeys, len(demand))
        surrogate.count_losers(published, today, today, 1e-4)
        counts = surrogate.measures(solution)[[LOST_CONNECTIONS, LOSERS]]
        found.append([own.worst * demand.riders.sum() for own in standards.measure(evaluation)])
        assert counts == pytest.approx(found[-1], abs=0.01)
    assert (np.ptp(found, axis=0) > 1).all()


def test_no_hold_on_a_branch_unevens_the_trunk():
    """Trips from A and from B take turns at T. A hold at X would delay every other one."""
    night = town(
        """
        red: A 0, X 5, T 10, U 15, Z 20 @ 1:00 1:40 2:20
        red: B 0, T 15, U 20, Z 25 @ 1:15 1:55 2:35
        """
    )
    problem = build_problem(night, riders(night, ("A", "Z", 9)), Settings(window=night.window))
    decisions, ids = problem.decisions, night.network.stops.ids
    assert {ids[stop] for stop in decisions.nodes.stop[decisions.hold_limit > 0]} == {"T", "U"}
    solution = decisions.published()
    solution.holds[0, decisions.nodes.stop.tolist().index(ids.index("X"))] = 2
    (broken,) = problem.check(solution, problem.limits_of(TimetableStandardsLimit)).violations
    assert broken.message == "the standard on the clock face"
