"""Putting a plan of the test's own in place of the search."""

from gtfs_sync.optimizer import solve as solving
from gtfs_sync.optimizer.problem.problem import find_violations
from gtfs_sync.parallel.control import StopReason


def plan_instead(monkeypatch, plan_of):
    """Make every search return ``plan_of(problem)``, whatever limits that breaks."""

    def solve(problem, control, rerouting):
        return solving.SolveResult(plan_of(problem), StopReason.WORK_DONE)

    monkeypatch.setattr(solving, "solve", solve)


def violations(problem, plan):
    """Return every violation of every limit, the lazy ones too."""
    evaluation = problem.evaluator.evaluate(plan.timetable(problem.night))
    return find_violations(problem.limits, plan, evaluation)
