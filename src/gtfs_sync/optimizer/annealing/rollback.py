"""Bringing a solution within the caps by putting whole route groups back as published."""

import numpy as np

from gtfs_sync.optimizer.problem.budget import ALL_FLEETS
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.solution import Solution


def rolled_back(problem: Problem, solution: Solution) -> Solution:
    """Return a solution in which, cap by cap, the groups that add most to an excess are undone."""
    tables, budget, kept = problem.tables, problem.budget, solution.copy()
    decoded, fleet = problem.decode(solution), tables.vehicles.groups["fleet"]
    added = decoded.usage - problem.decode(problem.decisions.published()).usage
    while cap := next((cap for cap in budget.caps if budget.excess(decoded.totals, cap) > 0), None):
        excess = (decoded.totals - budget.limits)[cap.row, cap.first : cap.end]
        blame = added[:, cap.first + excess.argmax()] * (
            (fleet == cap.row) | (cap.row == ALL_FLEETS)
        )
        group = int(np.argmax(blame))
        if blame[group] <= 0:
            break
        kept.matrix[tables.lines["group"] == group] = 0
        decoded.totals[[fleet[group], ALL_FLEETS]] -= added[group]
        added[group] = 0
    return kept
