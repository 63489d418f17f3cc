"""The state of one thread's annealing, its penalties for the limits, and their adaptive weights.

A weight rises while the solution is over its limit and falls while it is not. So the solution
oscillates across the boundary, and buses and running time pass to the routes that gain most.

Weights and excesses are arrays in one order: the caps of the budget, then the rules that need only
the trips, then the limits on riders.
"""

import math
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined, subroutine
from gtfs_sync.kernels.rng import RngState
from gtfs_sync.model.arrays import Floats, Ints, Records
from gtfs_sync.optimizer.limits.connections import connection_penalty
from gtfs_sync.optimizer.limits.headway_ranges import headway_range_penalty
from gtfs_sync.optimizer.limits.layovers import layover_penalty
from gtfs_sync.optimizer.problem.change_costs import ChangeCosts
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution, largest
from gtfs_sync.optimizer.problem.rider_limits import COST
from gtfs_sync.optimizer.problem.tables import ProblemTables
from gtfs_sync.optimizer.search.paths.delta_evaluator import DeltaEvaluator
from gtfs_sync.optimizer.search.paths.time_matrix import TimeMatrix
from gtfs_sync.vehicles.usage import REASSIGNED, RUNNING_TIME

_FIGURES = "cost", "penalty_cost", "violation_amount", "first", "present", "best"
TOTALS = np.dtype([*((name, np.float64) for name in _FIGURES), ("dirty", np.int64)])


class AnnealingState(NamedTuple):
    """All that one thread changes while it anneals.

    Attributes
    ----------
    decoded, times
        The present solution, and its times as the surrogate reads them.
    kept, kept_usage
        The variables and usage after the last accepted move.
    saved, best
        The variables at the start of the visit, and those of the best feasible solution.
    over, weights
        The excess over each limit, and its weight.
    totals
        One record: the riders' ``cost``, the ``penalty_cost`` and the ``violation_amount`` in it,
        the ``first``, the ``present`` and the ``best`` cost with the agency's, and the mask of the
        lines that are ``dirty`` in ``times`` after a rejected move.
    moves
        As in ``Statistics``.
    """

    decoded: DecodedSolution
    times: TimeMatrix
    delta: DeltaEvaluator
    kept: Ints
    kept_usage: Floats
    saved: Ints
    best: Ints
    change_costs: Floats
    over: Floats
    weights: Floats
    totals: Records
    rng: RngState
    moves: Floats


class Penalties(NamedTuple):
    """What one annealing run charges beside the riders' cost, in ride-seconds.

    Attributes
    ----------
    slack_reward
        The share of its weight that is paid out for each unit that stays under a cap.
    update_factor
        The factor by which weights move after a visit, within ``min_weights`` and ``max_weights``.
    terms
        A row for each limit on riders: what each of the surrogate's measures adds to its excess.
    curvatures
        What the square of each excess costs. Weights adapt slowly, and meanwhile a small network
        would run far over a limit, from where no single move leads back.
    """

    change_costs: ChangeCosts
    slack_reward: float
    update_factor: float
    min_weights: Floats
    max_weights: Floats
    terms: Floats
    curvatures: Floats


@subroutine
def violation_amount(tables: ProblemTables, decoded: DecodedSolution) -> float:
    """Return the sum of the penalties that need only the trips; 0 where those limits hold."""
    rules = connection_penalty(tables, decoded) + headway_range_penalty(tables, decoded)
    return rules + layover_penalty(decoded)


@inlined
def _added_excess(state: AnnealingState, terms: Floats, limit: int) -> float:
    added = 0.0
    for measure in range(terms.shape[1]):
        added += terms[limit, measure] * state.delta.change[measure]
    return added


@inlined
def added_for_riders(state: AnnealingState, penalties: Penalties) -> float:
    """Return what the last move adds to the riders' cost and to the penalties on their limits."""
    terms = penalties.terms
    first, added = len(state.over) - len(terms), state.delta.change[COST]
    for limit in range(first, len(state.over)):
        was = max(state.over[limit], 0)
        now = max(state.over[limit] + _added_excess(state, terms, limit - first), 0)
        added += (now - was) * (state.weights[limit] + penalties.curvatures[limit] * (now + was))
    return float(added)


@inlined
def accept_for_riders(state: AnnealingState, terms: Floats) -> None:
    """Add the last move to the riders' cost and to the excesses over their limits."""
    state.totals[0].cost += state.delta.change[COST]
    for limit in range(len(terms)):
        state.over[len(state.over) - len(terms) + limit] += _added_excess(state, terms, limit)


@inlined
def price_measures(state: AnnealingState, penalties: Penalties) -> None:
    """Set the slope of ``added_for_riders`` in each measure. It is convex, so never under that."""
    terms = penalties.terms
    first, prices = len(state.over) - len(terms), state.delta.prices
    for measure in range(len(prices)):
        prices[measure] = measure == COST
        for limit in range(len(terms)):
            over = state.over[first + limit]
            slope = state.weights[first + limit] + 2 * penalties.curvatures[first + limit] * over
            prices[measure] += (over > 0) * slope * terms[limit, measure]


@inlined
def _excess(usage: Floats, limits: Floats, cap: Records) -> float:
    """Return the excess over a cap. For buses out, a shorter time over the cap counts for less."""
    most, total = -math.inf, 0.0
    for column in range(cap.first, cap.end):
        over = usage[column] - limits[column]
        most, total = max(most, over), total + max(over, 0)
    return float(most if most <= 0 else (most + total / (cap.end - cap.first)) / 2)


@inlined
def agency_cost(tables: ProblemTables, state: AnnealingState) -> float:
    """Return the change costs, and the price of the buses if they have one."""
    cost = 0.0
    for line in range(len(state.change_costs)):
        cost += state.change_costs[line]
    for cap in tables.caps:
        cost += cap.rate * largest(state.decoded.totals[cap.row], cap) if cap.rate else 0.0
    return cost


@subroutine
def penalty_cost(tables: ProblemTables, state: AnnealingState, penalties: Penalties) -> float:
    """Return all costs and penalties that do not depend on the riders, and update ``over``."""
    weights, over, rules = state.weights, state.over, len(tables.caps)
    over[rules] = state.totals[0].violation_amount
    cost = weights[rules] * over[rules] + agency_cost(tables, state)
    for index in range(rules):
        cap = tables.caps[index]
        if not cap.rate:
            over[index] = _excess(state.decoded.totals[cap.row], tables.limits[cap.row], cap)
            if over[index] > 0:
                cost += over[index] * (weights[index] + penalties.curvatures[index] * over[index])
            else:
                cost += over[index] * weights[index] * penalties.slack_reward
    return float(cost)


@inlined
def retiming_may_free_buses(tables: ProblemTables, state: AnnealingState) -> bool:
    """Return whether a move with the same trips could lower a penalty or price on buses."""
    found = bool(state.totals[0].violation_amount > 0)
    for cap in tables.caps:
        over = _excess(state.decoded.totals[cap.row], tables.limits[cap.row], cap) > 0
        found |= cap.first != RUNNING_TIME and cap.first != REASSIGNED and (over or cap.rate > 0)
    return found


@inlined
def update_weights(state: AnnealingState, penalties: Penalties) -> None:
    """Raise the weight of each limit that is exceeded, and lower the others."""
    weights, factor = state.weights, penalties.update_factor
    for index in range(len(weights)):
        weight = weights[index] * factor if state.over[index] > 0 else weights[index] / factor
        weights[index] = min(
            max(weight, penalties.min_weights[index]), penalties.max_weights[index]
        )
