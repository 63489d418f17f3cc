"""Choosing among plans by simulation."""

import numpy as np
import pytest

from gtfs_sync import Lateness, Settings
from gtfs_sync.optimizer.methods import solve
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.robust.search import solve_robustly
from gtfs_sync.optimizer.robust.selector import Contest, genes_of
from gtfs_sync.optimizer.robust.slack_moves import changed, paddings
from gtfs_sync.parallel.control import Allowance
from tests.support.towns import random_town, riders, town


@pytest.mark.parametrize("seed", range(4))
def test_a_plan_gives_back_its_genes(seed):
    """Headways, offsets, holds and single trips' shifts all survive the round trip."""
    problem = Problem(*random_town(seed), Settings(uneven=seed % 2 == 1, extra_buses=2))
    plan = solve(problem, Allowance(0.05)).plan
    assert plan.lines
    assert problem.freedom.plan(genes_of(problem.freedom, plan)) == plan


def test_paddings_widen_the_connection_that_is_missed():
    """Every change on offer gives it one more minute, and none holds where that is banned."""
    night = town("red: A 0, B 20, D 25 @ 1:10 1:40 2:10\nblue: E 0, B 5, C 9 @ 1:27 1:57 2:27")
    demand, holds = riders(night, ("A", "C", 10, "1:00", "2:00")), []
    for banned in (), ("B",):
        problem = Problem(night, demand, Settings(never_hold_at=banned))
        changes = paddings(problem, problem.published.journeys, 0)
        plans = [changed(problem, problem.freedom.published(), change) for change in changes]
        for genes in plans:
            assert set(problem.assess(genes).journeys.transfers.slack.tolist()) == {60}
        holds.append(sum(bool(problem.freedom.plan(genes).lines[0].holds) for genes in plans))
    assert holds == [2, 0]


@pytest.mark.parametrize("seed", range(3))
def test_a_robust_plan_keeps_every_limit_and_wins_its_contest(seed):
    """It breaks no cap, is no worse on time than published, and no worse late than the usual."""
    problem = Problem(*random_town(seed), Settings(lateness=Lateness(0.3, 12)))
    usual = Contest(problem, 5, solve(problem, Allowance(0.05)).plan).best
    outcome, merit = solve_robustly(problem, Allowance(0.05), None, 5)
    genes = genes_of(problem.freedom, outcome.plan)
    assessment = problem.assess(genes)
    assert problem.faults(genes, assessment) == []
    assert assessment.score.cost_per_rider <= problem.published.score.cost_per_rider
    assert merit < usual.merit() or np.array_equal(genes, usual.genes)
