"""One day type's part in the search of several."""

import numpy as np

from gtfs_sync.evaluation.evaluator import ROUNDING
from gtfs_sync.model.arrays import Longs
from gtfs_sync.optimizer.annealing.params import (
    AnnealingParams,
)
from gtfs_sync.optimizer.annealing.penalties import initial_penalty_weights
from gtfs_sync.optimizer.annealing.rider_model import RiderModel, Scored
from gtfs_sync.optimizer.annealing.stepper import Stepper
from gtfs_sync.optimizer.constraints.standards import RiderStandardsConstraint
from gtfs_sync.optimizer.joint.problem import JointProblem
from gtfs_sync.optimizer.problem.problem import Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution


class NightSearch:
    """One night's part of the search.

    Attributes
    ----------
    scored
        Its part of the present joint solution, with the exact evaluation.
    emphasis
        What its share of the dates is multiplied by. It rises while the night loses.
    refused
        The limit for which routes were last put back.
    """

    def __init__(self, problem: Problem, paths: int, params: AnnealingParams, seed: Longs) -> None:
        self.problem, self._paths, self._params = problem, paths, params
        self.rng = np.random.default_rng(seed)
        self.model = RiderModel(problem, params, self.rng)
        self.penalty_weights = initial_penalty_weights(problem, params)
        self.scored: Scored = problem.decisions.published(), problem.published
        self.emphasis, self.sensitivity = 1.0, 0.0
        self.refused: str | None = None
        self._violations: list[Violation] | None = None

    def begin(self, solution: Solution) -> None:
        """Find the first paths, and take the solution that the search starts from."""
        self.model.reset_paths(solution, perturbations=2)
        self.score(solution)

    def score(self, solution: Solution) -> None:
        """Take a solution, and record its riders' paths."""
        if solution != self.scored[0]:
            self.scored = solution, self.model.generator.evaluate([solution])[0]
            self._violations = None

    def stepper(self, joint: JointProblem, hard: bool) -> Stepper:
        """Return the present solution on a new surrogate."""
        solution = self.scored[0]
        self.model.rebuild([solution] * 2, self.scored, self._paths, joint.hold_at, perturbations=1)
        self.sensitivity = self.sensitivity or self.model.sensitivity(solution)
        weights = self.penalty_weights.copy() if hard else self.penalty_weights
        return Stepper(self.model, self.scored, weights, self._params, self.rng, hard)

    def review(self, solution: Solution) -> list[Violation]:
        """Take a solution, and return all that it breaks on the whole timetable."""
        problem = self.problem
        if solution != self.scored[0] or self._violations is None:
            evaluation = problem.evaluate(solution) if solution.changed.any() else problem.published
            self.scored, self._violations = (
                (solution, evaluation),
                problem.violations(solution, evaluation),
            )
            loss = problem.objective(evaluation) / (problem.objective(problem.published) or 1) - 1
            if loss > ROUNDING and not (self._violations or problem.published_violations):
                self._violations.append(Violation(loss, "the rule that no day type loses"))
        return self._violations

    def heed(self, final: bool) -> None:
        """Put into the surrogate what the solution breaks, or unless it is ``final`` comes near."""
        model, params, (solution, evaluation) = self.model, self._params, self.scored
        if model.spills_over(self.scored, params.spillover_alert * (not final)):
            model.add_shoulder_hours()
            model.reset_paths(solution, perturbations=1)
            model.generator.route([solution])
        model.watch_readings(self.scored, params.reading_alert, params.reading_rows)
        if final and self.problem.find(RiderStandardsConstraint):
            model.aim *= (
                params.aim_factor
                if any(self.problem.constraint(RiderStandardsConstraint).violations(*self.scored))
                else 1
            )
        if final or self.problem.objective(evaluation) > self.problem.objective(
            self.problem.published
        ):
            self.emphasis *= 2
