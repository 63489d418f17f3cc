"""Each line keeps to its bounds: on offsets, on first and last trips, and on overtaking."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.optimizer.problem.feasibility import decode
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.problem.tables import ProblemTables


@dataclass(frozen=True, eq=False)
class LineBoundsConstraint(Constraint):
    """Every line can be decoded. The annealer needs no penalty, as it rejects other moves."""

    tables: ProblemTables
    route_names: tuple[str, ...]

    @classmethod
    def of(cls, problem: Problem) -> "LineBoundsConstraint":
        """Return the constraint, which always applies."""
        network = problem.night.network
        names = tuple(network.route_of(line).name for line in problem.decisions.movable)
        return cls(problem.tables, names)

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield an amount of 1 for each line that is outside its bounds."""
        decoded = solution.with_matrix(decode(self.tables, solution, usage=False).variables)
        for index in np.flatnonzero(solution.differs_from(decoded)):
            yield Violation(1, f"the limits on retiming route {self.route_names[index]}")
