"""The spillover constraint in the surrogate: a weighted sample of the shoulder hours' riders."""

from dataclasses import replace

import numpy as np

from gtfs_sync.evaluation.evaluator import Evaluator, TimetableEvaluation
from gtfs_sync.model.demand import Demand
from gtfs_sync.optimizer.annealing.params import AnnealingParams
from gtfs_sync.optimizer.annealing.paths.path_set import DemandWeights
from gtfs_sync.optimizer.constraints.spillover import MIN_RETAINED_SAVING, SpilloverConstraint
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.solution import Solution


class SpilloverSample:
    """The window's demand rows, then a few that stand for all those of the shoulder hours.

    A solution's *spillover cost* is what the latter pay, plus about a third of what the window's
    riders pay. It is no more than today's just where the solution retains enough of its saving.

    Attributes
    ----------
    evaluator, demand_weights
        The evaluator of these rows, and how each counts in the surrogate.
    """

    def __init__(self, problem: Problem, params: AnnealingParams) -> None:
        self.constraint = problem.constraint(SpilloverConstraint)
        self._allowed_loss = 1 - (MIN_RETAINED_SAVING + params.spillover_margin)
        exact = self.constraint.evaluator
        demand = problem.demand.followed_by(_sample(exact.demand, params, exact.settings.seed))
        self.evaluator = Evaluator(exact.night, demand, exact.settings)
        inside = np.arange(len(demand)) < len(problem.demand)
        weight = np.where(inside, 1, params.shoulder_rider_weight)
        spillover_weight = np.where(inside, self._allowed_loss, 1) / weight
        self.demand_weights = DemandWeights(demand.riders * weight, inside, spillover_weight)

    def slack(self, solution: Solution, evaluation: TimetableEvaluation) -> float:
        """Return the ride-seconds that may be added to a solution's spillover cost."""
        inside = self.constraint.saved_inside(evaluation)
        return 60 * (self._allowed_loss * inside + self.constraint.saved_outside(solution))


def _sample(demand: Demand, params: AnnealingParams, seed: int) -> Demand:
    draws = max(params.min_shoulder_rows, len(demand) // params.shoulder_sample_step)
    if draws >= len(demand):
        return demand
    total = demand.riders.sum()
    riders = np.random.default_rng(seed).multinomial(draws, demand.riders / total) * (total / draws)
    return replace(demand, riders=riders).take(np.flatnonzero(riders))
