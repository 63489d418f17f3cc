"""Mending a plan that narrowly breaks a limit, by putting its routes back as published."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gtfs_sync.optimizer.constraints.idle_holds import without_idle_holds
from gtfs_sync.optimizer.problem.problem import Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.parallel.threads import in_parallel

_MOST_WORK = 1e8  # plans checked times calls times destinations, at an effort of 1
_MOST_CHECKS = 48


class _Checked(NamedTuple):
    solution: Solution
    cost: float
    violations: list[Violation]


def put_back_until_feasible(
    problem: Problem, solution: Solution, to_beat: float, effort: float
) -> Solution | None:
    """Return a solution less some routes that keeps every limit and costs under ``to_beat``.

    Each round tries every changed route with the exact router, so a large night has no time for it.
    """
    work = len(problem.night.timetable.stop) * len(np.unique(problem.demand.destination))
    checks = min(_MOST_CHECKS, _MOST_WORK / work) * min(1, effort)
    while 0 < len(trials := list(_without_each_route(problem, solution))) <= checks:
        checks -= len(trials)
        checked = in_parallel(partial(_check, problem, to_beat), trials)
        if not (cheaper := [own for own in checked if own.cost < to_beat]):
            return None
        solution, _, violations = min(cheaper, key=_distance)
        if not violations:
            return solution
    return None


def _without_each_route(problem: Problem, solution: Solution) -> Iterator[Solution]:
    route = problem.tables.lines["route"]
    for own in np.unique(route[solution.changed]):
        trial = solution.copy()
        trial.matrix[route == own] = 0
        if trial.changed.any():
            yield trial


def _check(problem: Problem, to_beat: float, solution: Solution) -> _Checked:
    scored = without_idle_holds(problem, solution)
    cost = problem.penalized_cost(*scored)
    return _Checked(scored[0], cost, problem.violations(*scored) if cost < to_beat else [])


def _distance(checked: _Checked) -> tuple[int, float, float]:
    """Order plans by their distance from feasible. Amounts differ in unit, so they multiply."""
    amounts = [violation.amount for violation in checked.violations]
    return len(amounts), float(np.prod(amounts)), checked.cost
