"""Solving one night by the method that its settings name."""

from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.annealing.search import search
from gtfs_sync.optimizer.incumbent import Incumbent
from gtfs_sync.optimizer.problem.problem import Outcome, Problem
from gtfs_sync.parallel.control import Allowance


def solve(
    problem: Problem, allowance: Allowance, start: Plan | None = None, *, rerouting: bool = True
) -> Outcome:
    """Return a plan that keeps every rule, and is no worse than a published one that does.

    ``start`` is the plan of a similar night. Without ``rerouting`` the plan is made for the routes
    that riders take today, which only the paper's method can do.
    """
    if not problem.night.dates:
        return Outcome(Plan(), "the clocks change")
    if not problem.freedom.lines:
        return Outcome(Incumbent(problem).confirm(), "no line may move")
    if problem.published.score.stranded_share > 1 - 1e-9:
        return Outcome(Incumbent(problem).confirm(), "no rider has a journey")
    if allowance.stop.is_set():
        return Outcome(Incumbent(problem).confirm(), "interrupted")
    if problem.settings.method == "paper" or not rerouting:
        from gtfs_sync.optimizer.paper.heuristic import solve_as_paper  # Pyomo is slow to import

        return solve_as_paper(problem, allowance, start, rerouting=rerouting)
    return search(problem, allowance, start)
