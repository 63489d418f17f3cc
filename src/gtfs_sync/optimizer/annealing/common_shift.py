"""Shifting all lines of a solution together, which keeps their connections."""

from collections.abc import Iterator

import numpy as np

from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.solution import Solution


def median_max_offset(problem: Problem) -> float:
    """Return the minutes by which the median line may shift."""
    return float(np.median([line.max_offset for line in problem.decisions.lines]))


def common_shift(problem: Problem, solution: Solution, minutes: int) -> Solution:
    """Return a solution with every line this much later, or as far as it may go."""
    moved = solution.copy()
    for index, offset in enumerate(solution.offset):
        option = problem.decisions.headway_option(solution, index)
        moved.offset[index] = np.clip(offset + minutes, option.lowest, option.highest)
    return problem.within_bounds(moved)


def reduced_shifts(problem: Problem, solution: Solution) -> Iterator[Solution]:
    """Yield a solution with less and less of the shift that its lines share."""
    shared = float(np.median(solution.offset))
    for minutes in sorted({round(shared * step / 6) for step in range(1, 7)} - {0}, key=abs):
        yield common_shift(problem, solution, -minutes)
