"""One day type's part in the search of several."""

from dataclasses import replace

import numpy as np

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.model.arrays import Flags, Longs
from gtfs_sync.optimizer.annealing.params import (
    AnnealingParams,
)
from gtfs_sync.optimizer.annealing.penalties import initial_penalty_weights
from gtfs_sync.optimizer.annealing.rider_model import RiderModel, Scored
from gtfs_sync.optimizer.annealing.stepper import Stepper
from gtfs_sync.optimizer.constraints.standards import RiderStandardsConstraint
from gtfs_sync.optimizer.problem.problem import Problem, Violation, find_violations
from gtfs_sync.optimizer.problem.solution import Solution


class NightSearch:
    """One night's part of the search.

    Attributes
    ----------
    scored
        Its part of the joint solution when that was last routed, with the exact evaluation.
    emphasis
        What its share of the dates is multiplied by. It rises while the night loses.
    refused
        The limit for which routes were last put back.
    """

    def __init__(
        self, problem: Problem, paths: float, params: AnnealingParams, seed: Longs
    ) -> None:
        self.problem, self._paths, self._params = problem, paths, params
        self.rng = np.random.default_rng(seed)
        self.model = RiderModel(problem, params, self.rng)
        self.penalty_weights = initial_penalty_weights(problem, params)
        self.scored: Scored = problem.decisions.published(), problem.published
        self.emphasis = 1.0
        self._published = self._objective = problem.objective(problem.published)
        routed = params.perturbed_calls // len(problem.night.timetable.stop)
        self._perturbations = 2 + 2 * min(params.max_perturbations, routed)
        self.refused: str | None = None
        self._violations: list[Violation] | None = None
        self._routed, self._built = self.scored[0], False

    @property
    def saved(self) -> float:
        """The ride-seconds by which the objective is below the published one."""
        return self._published - self._objective if self.scored[0].changed.any() else 0.0

    @property
    def broken(self) -> str:
        """The first limit that the scored solution breaks, on a night that fails."""
        eager = self.problem.eager_constraints
        return (self._violations or find_violations(eager, *self.scored))[0].message

    def begin(self, solution: Solution) -> None:
        """Find the first paths, and take the solution that the search starts from."""
        self.model.reset_paths(solution, self._perturbations)
        self.score(solution)
        if self._perturbations > 2:  # a small night has time to look at the readings at once
            self.model.watch_readings(self.scored, self._params.joint_reading_alert)

    def score(self, solution: Solution) -> None:
        """Take a solution, and record its riders' paths."""
        if solution != self.scored[0]:
            self._take(solution, self.model.generator.evaluate([solution])[0])
            self._routed = solution

    def prepare(self, solution: Solution, hold_at: Flags, renew: bool) -> None:
        """Have a surrogate ready: with ``renew`` one made for this solution, or else the last."""
        model = self.model
        if renew:
            self.score(solution)
            if solution != self._routed:
                model.generator.route([solution])
                self._routed = solution
        if renew or not self._built:
            model.rebuild([self.scored[0]] * 2, self.scored, self._paths, hold_at, perturbations=1)
            self._built = True
        else:
            model.count_losers(self.scored)

    def stepper(self, solution: Solution, mending: bool, hard: bool) -> Stepper:
        """Return a solution on that surrogate. While ``mending``, penalty weights rise slowly."""
        params = self._params
        if mending:
            params = replace(params, weight_update=0.0, penalty_boost=params.mending_boost)
        weights = self.penalty_weights.copy() if hard else self.penalty_weights
        return Stepper(self.model, self.scored, weights, params, self.rng, hard, solution)

    def reset_weights(self) -> None:
        """Go back to the first penalty weights."""
        self.penalty_weights = initial_penalty_weights(self.problem, self._params)

    def review(self, solution: Solution) -> list[Violation]:
        """Take a solution, and return all that it breaks on the whole timetable."""
        problem = self.problem
        if solution != self.scored[0] or self._violations is None:
            self._take(
                solution,
                problem.evaluate(solution) if solution.changed.any() else problem.published,
            )
            self._violations = problem.violations(*self.scored)
            loss = -self.saved / (self._published or 1)
            if loss > ROUNDING and not (self._violations or problem.published_violations):
                self._violations.append(Violation(loss, "the rule that no day type loses"))
        return self._violations

    def _take(self, solution: Solution, evaluation: TimetableEvaluation) -> None:
        self.scored, self._objective = (solution, evaluation), self.problem.objective(evaluation)
        self._violations = None

    def fails_plainly(self) -> bool:
        """Return whether the scored solution breaks an eager constraint."""
        return bool(find_violations(self.problem.eager_constraints, *self.scored))

    def heed(self, lazy: bool) -> None:
        """Aim lower on a night that fails, or give it weight and what it breaks of the ``lazy``."""
        model, riders = self.model, self.problem.find(RiderStandardsConstraint)
        if riders and any(riders.violations(*self.scored)):
            model.aim *= self._params.aim_factor
        if not lazy:
            return
        if model.spills_over(self.scored):
            model.add_shoulder_hours()
            model.reset_paths(self.scored[0], self._perturbations)
            self._routed = self.problem.decisions.published()
        model.watch_readings(self.scored, 0.0)
        self.emphasis *= 2
