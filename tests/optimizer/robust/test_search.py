"""Choosing among plans by simulation."""

import pytest

from gtfs_sync import Lateness, Settings
from gtfs_sync.evaluation.reliability import LateComparison
from gtfs_sync.evaluation.simulation import simulate
from gtfs_sync.optimizer.methods import build_problem, solve
from gtfs_sync.optimizer.robust import search
from gtfs_sync.optimizer.robust.search import solve_robustly
from gtfs_sync.optimizer.robust.selector import RobustSelector
from gtfs_sync.optimizer.robust.slack_moves import apply_move, transfer_slack_moves
from gtfs_sync.parallel.control import RunControl
from tests.support.towns import random_town, riders, town


def test_slack_moves_widen_the_connection_that_is_missed():
    """Every change on offer gives it one more minute, and none holds where that is banned."""
    night = town("red: A 0, B 20, D 25 @ 1:10 1:40 2:10\nblue: E 0, B 5, C 9 @ 1:27 1:57 2:27")
    demand, holds = riders(night, ("A", "C", 10, "1:00", "2:00")), []
    for banned in (), ("B",):
        problem = build_problem(night, demand, Settings(never_hold_at=banned))
        changes = transfer_slack_moves(problem, problem.published.journeys, 0)
        plans = [apply_move(problem, problem.decisions.published(), change) for change in changes]
        for solution in plans:
            assert set(problem.evaluate(solution).journeys.transfers.slack.tolist()) == {60}
        holds.append(
            sum(bool(problem.decisions.plan(solution).lines[0].holds) for solution in plans)
        )
    assert holds == [2, 0]


def test_a_robust_plan_keeps_every_constraint_and_beats_the_usual_one():
    """When late it never costs more than the usual plan, and in most towns less."""
    gains = sorted(gain_over_the_usual_plan(seed) for seed in range(3))
    assert gains[0] >= 0 < gains[1]


def gain_over_the_usual_plan(seed):
    problem = build_problem(*random_town(seed), Settings(lateness=Lateness(0.3, 12)))
    usual = solve(problem, RunControl(0.05))
    robust, expected = solve_robustly(problem, RunControl(0.05), None, 5)
    assert problem.violations(robust.solution, problem.evaluate(robust.solution)) == []
    assert robust.evaluation.score.cost_per_rider <= problem.published.score.cost_per_rider
    assert expected == RobustSelector(problem, 5, robust.plan).best.expected_cost()
    return RobustSelector(problem, 5, usual.plan).best.expected_cost() - expected


@pytest.mark.parametrize("idle_stage", ["_search_wider", "_add_slack"])
def test_each_stage_alone_gains_on_nights_that_it_never_saw(monkeypatch, idle_stage):
    """On time, the best transfer has no slack to spare. Either stage finds that more pays."""
    starts = "0:40 1:10 1:40 2:10 2:40 3:10 3:40"
    night = town(f"red: A 0, B 20 @ {starts}\nblue: E 0, B 15, C 19 @ 1:10 1:40 2:10 2:40")
    settings = Settings(lock=("red",), frequencies="keep", lateness=Lateness(0.2, 60))
    problem = build_problem(night, riders(night, ("A", "C", 10, "1:00", "2:00")), settings)
    monkeypatch.setattr(search, idle_stage, lambda *given: None)
    usual, (robust, _) = (
        solve(problem, RunControl(0.05)),
        solve_robustly(problem, RunControl(0.2), None, 5),
    )
    slack = [own.evaluation.journeys.transfers.slack.min() for own in (usual, robust)]
    assert slack[0] == 0 < slack[1]
    before, after = (
        simulate(problem.evaluator, r.evaluation, 6, runs=400) for r in (usual, robust)
    )
    gain = LateComparison(before, after, 0.2)
    assert gain.saving > 2 * gain.saving_error
