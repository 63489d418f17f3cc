"""No fleet needs more buses or running time than the budget allows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.optimizer.problem.budget import Budget
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.vehicles.fleet import BUSES, BUSES_NO_LAYOVER, RUNNING_TIME


@dataclass(frozen=True)
class FleetCapConstraint(Constraint):
    """Each fleet keeps to the caps of the budget. The annealer penalizes the excess of each."""

    budget: Budget

    @classmethod
    def of(cls, problem: Problem) -> "FleetCapConstraint":
        """Return the constraint. A priced budget has infinite caps."""
        return cls(problem.budget)

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the buses and the minutes of running time over the caps, in all fleets together."""
        excess = np.maximum(0, self.budget.excess(evaluation))
        if buses := excess[:, [BUSES, BUSES_NO_LAYOVER]].max(axis=1).sum():
            yield Violation(float(buses), "the cap on buses")
        if seconds := excess[:, RUNNING_TIME].sum():
            yield Violation(float(seconds) / 60, "the cap on running time")
