"""The annealer's fast penalties for the constraints, and their adaptive weights.

A weight rises while the solution is over its cap and falls while it is not. So the solution
oscillates across the boundary, and buses and running time pass to the routes that gain most.
"""

import math
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined, subroutine
from gtfs_sync.model.arrays import Floats
from gtfs_sync.optimizer.annealing.params import AnnealingParams
from gtfs_sync.optimizer.annealing.state import AnnealingState
from gtfs_sync.optimizer.constraints.connections import connection_penalty
from gtfs_sync.optimizer.constraints.headway_ranges import headway_range_penalty
from gtfs_sync.optimizer.problem.change_costs import ChangeCosts
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.tables import ProblemTables

STRANDED, SPILLOVER, VIOLATIONS = range(3)
"""The last row of weights: on unserved riders, on spillover, and on ``violation_amount``."""


class RiderCaps(NamedTuple):
    """The most unserved riders and spillover cost that a ``RiderCost`` may have."""

    stranded: float = math.inf
    spillover_cost: float = math.inf


class PenaltyParams(NamedTuple):
    """What one annealing run charges beside the riders' cost, in ride-seconds.

    Attributes
    ----------
    slack_reward
        The share of its weight that is paid out for each unit that stays under a cap.
    update_factor
        The factor by which weights move after a visit, within ``min_weights`` and ``max_weights``.
    share
        This thread's share of the slack under the ``caps``, or of the excess.
    """

    change_costs: ChangeCosts
    slack_reward: float
    update_factor: float
    min_weights: Floats
    max_weights: Floats
    caps: RiderCaps = RiderCaps()
    share: float = 1.0


def initial_penalty_weights(problem: Problem, params: AnnealingParams) -> Floats:
    """Return a weight for each cap of each fleet, and the last row."""
    tables, unit = problem.tables, problem.cost_per_line
    used = np.maximum(1, problem.published.usage[tables.routes["route"]].sum(axis=0))
    weights = np.zeros((len(tables.caps) + 1, len(params.resource_values)))
    weights[:-1] = np.array(params.resource_values) * unit * len(tables.lines) / used
    weights[-1, STRANDED] = params.unserved_weight * problem.settings.costs.stranded
    weights[-1, SPILLOVER] = params.max_spillover_weight
    weights[-1, VIOLATIONS] = unit
    return weights


def penalty_params(
    problem: Problem, params: AnnealingParams, threads: int, hard: bool
) -> PenaltyParams:
    """Return the penalties of a step; with ``hard``, the weights are prohibitive."""
    first = initial_penalty_weights(problem, params)
    factor = math.exp(params.weight_update * threads / len(problem.tables.routes))
    if hard:
        prohibitive = first * params.hard_weight
        return PenaltyParams(problem.change_costs, 0.0, factor, prohibitive, prohibitive)
    least, most = (first * multiple for multiple in params.weight_range)
    most[-1, SPILLOVER] = params.max_spillover_weight
    return PenaltyParams(problem.change_costs, params.slack_reward, factor, least, most)


@subroutine
def violation_amount(tables: ProblemTables, decoded: DecodedSolution) -> float:
    """Return the sum of the penalties that need only the trips; 0 where those constraints hold."""
    return connection_penalty(tables, decoded) + headway_range_penalty(tables, decoded)


@inlined
def rider_penalty(state: AnnealingState, stranded: float, spillover_cost: float) -> float:
    """Return the penalty for these excesses of unserved riders and of spillover."""
    weights = state.penalty_weights[-1]
    return float(weights[STRANDED] * max(stranded, 0) + weights[SPILLOVER] * max(spillover_cost, 0))


@inlined
def _cap_penalty(over: float, weight: float, slack_reward: float) -> float:
    return weight * over * (1 if over > 0 else slack_reward) if over > -math.inf else 0.0


@subroutine
def penalty_cost(tables: ProblemTables, state: AnnealingState, penalties: PenaltyParams) -> float:
    """Return all costs and penalties that do not depend on the riders, and update ``over``."""
    totals, weights, over = state.totals[0], state.penalty_weights, state.over
    cost = weights[-1, VIOLATIONS] * totals.violation_amount
    for line in range(len(state.change_costs)):
        cost += state.change_costs[line]
    for fleet in range(len(tables.caps)):
        for item in range(4):
            over[fleet, item] = -tables.caps[fleet, item]
    for route in range(len(tables.routes)):
        for item in range(4):
            over[tables.routes[route].fleet, item] += state.decoded.usage[route, item]
            cost += tables.rates[item] * state.decoded.usage[route, item]
    for fleet in range(len(tables.caps)):
        for item in range(4):
            cost += _cap_penalty(over[fleet, item], weights[fleet, item], penalties.slack_reward)
    over[-1, STRANDED] = totals.stranded
    over[-1, SPILLOVER] = totals.spillover_cost
    over[-1, VIOLATIONS] = totals.violation_amount
    return float(cost)


@inlined
def update_penalty_weights(state: AnnealingState, penalties: PenaltyParams) -> None:
    """Raise the weight of each cap that is exceeded, and lower the others."""
    weights, factor = state.penalty_weights, penalties.update_factor
    for row in range(len(weights)):
        for item in range(4):
            weight = weights[row, item]
            weight = weight * factor if state.over[row, item] > 0 else weight / factor
            weight = max(weight, penalties.min_weights[row, item])
            weights[row, item] = min(weight, penalties.max_weights[row, item])
