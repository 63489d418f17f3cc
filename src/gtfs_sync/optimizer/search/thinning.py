"""A first solution with fewer buses than today.

A bus is freed only when both directions of a route lose matching trips, which moves seldom hit on.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.solution import HEADWAY, OFFSET, Solution
from gtfs_sync.vehicles.usage import BROKEN_LINKS

_MOST_TRIED = 400  # timetables of one route


def thinned(problem: Problem) -> Solution:
    """Return the start less some trips, of the most frequent routes first, to meet the caps."""
    solution = problem.start
    route, trips = problem.tables.lines["route"], problem.decode(solution).trips
    excess = _excess(problem, solution)
    for own in np.argsort(-np.bincount(route, trips), kind="stable"):
        if not excess:
            break
        if not problem.decisions.free[route == own].all():
            continue
        for candidate in _with_fewer_trips(
            problem, solution, np.flatnonzero(route == own).tolist()
        ):
            if (left := _excess(problem, candidate)) < excess:
                solution, excess = candidate, left
                break
    return solution


def _excess(problem: Problem, solution: Solution) -> float:
    """Return the sum of what is over each cap, or infinity if a block cannot be run."""
    used, budget = problem.decode(solution).totals, problem.budget
    over = sum(max(0, budget.excess(used, cap)) / cap.unit for cap in budget.caps)
    return np.inf if used[:, BROKEN_LINKS].any() else over


def _with_fewer_trips(problem: Problem, solution: Solution, lines: list[int]) -> Iterator[Solution]:
    """Yield these lines with about as many trips lost on each, the smallest loss first."""
    options = [problem.decisions.headway_options[line] for line in lines[:2]]
    choices = []
    for choice in itertools.product(*(range(len(own)) for own in options)):
        lost = [own[0].trips - own[index].trips for own, index in zip(options, choice, strict=True)]
        if min(lost) >= 0 and sum(lost) > 0 and max(lost) - min(lost) <= 1:
            choices.append((sum(lost), choice))
    for _, choice in sorted(choices)[:_MOST_TRIED]:
        candidate = solution.copy()
        for line, own, index in zip(lines, options, choice, strict=False):
            candidate.matrix[line] = 0
            candidate.matrix[line, [HEADWAY, OFFSET]] = index, min(own[index].offsets, key=abs)
        yield problem.within_bounds(candidate)
