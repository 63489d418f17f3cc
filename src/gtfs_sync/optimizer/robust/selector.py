"""Choosing the plan with the least expected cost, by sample average approximation."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.evaluation.simulation import TRAINING, simulate
from gtfs_sync.model.lateness import LateScore
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.solution import Solution

_SCREENING_NIGHTS = 10  # on which a screened candidate must win before it is simulated on all


class Candidate(NamedTuple):
    """A feasible solution, with its penalized cost ``on_time`` and its simulated nights."""

    solution: Solution
    evaluation: TimetableEvaluation
    late: LateScore
    on_time: float

    def expected_cost(self, nights: int | None = None) -> float:
        """Return the mean penalized cost over the first simulated nights; by default, over all."""
        added = float(np.mean(self.late.costs[:nights])) - self.late.on_time_cost_per_rider
        return self.on_time + 60 * added * self.evaluation.score.riders


class RobustSelector:
    """Keeps the ``best`` candidate on common random numbers, starting with a feasible plan."""

    def __init__(self, problem: Problem, seed: int, first: Plan) -> None:
        self._problem, self._seed = problem, seed
        solution = problem.decisions.encode(first)
        self.best = self._simulate(solution, problem.evaluate(solution))

    def offer(self, solution: Solution, *, screen: bool = False) -> bool:
        """Return whether a solution is the new best. With ``screen``, few nights may reject it."""
        if solution == self.best.solution:
            return False
        evaluation = self._problem.evaluate(solution)
        if not self._problem.is_feasible(solution, evaluation):
            return False
        runs = self._problem.settings.lateness.runs
        for nights in [_SCREENING_NIGHTS, runs] if screen and runs > _SCREENING_NIGHTS else [runs]:
            candidate = self._simulate(solution, evaluation, nights)
            if candidate.expected_cost() >= self.best.expected_cost(nights):
                return False
        self.best = candidate
        return True

    def _simulate(
        self, solution: Solution, evaluation: TimetableEvaluation, nights: int | None = None
    ) -> Candidate:
        problem = self._problem
        late = simulate(problem.evaluator, evaluation, self._seed, TRAINING, nights)
        return Candidate(solution, evaluation, late, problem.penalized_cost(solution, evaluation))
