"""Putting a plan of the test's own in place of the search."""

from gtfs_sync.optimizer import planning
from gtfs_sync.optimizer.problem.problem import SolveResult
from gtfs_sync.parallel.control import StopReason


def plan_instead(monkeypatch, plan_of):
    """Make every search return ``plan_of(problem)``, whatever constraints that breaks."""

    def solve(problem, control, start, rerouting):
        plan = plan_of(problem)
        evaluation = problem.evaluator.evaluate(plan.timetable(problem.night))
        return SolveResult(problem.decisions.published(), plan, evaluation, StopReason.WORK_DONE)

    monkeypatch.setattr(planning, "solve", solve)
