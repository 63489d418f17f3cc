"""The annealer's fast penalties for the constraints, and their adaptive weights.

A weight rises while the solution is over its cap and falls while it is not. So the solution
oscillates across the boundary, and buses and running time pass to the routes that gain most.
"""

import math
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined, subroutine
from gtfs_sync.model.arrays import Floats, Records
from gtfs_sync.optimizer.annealing.params import AnnealingParams
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import RiderCost
from gtfs_sync.optimizer.annealing.state import AnnealingState
from gtfs_sync.optimizer.constraints.connections import connection_penalty
from gtfs_sync.optimizer.constraints.headway_ranges import headway_range_penalty
from gtfs_sync.optimizer.constraints.layovers import layover_penalty
from gtfs_sync.optimizer.problem.change_costs import ChangeCosts
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution, largest
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.tables import ProblemTables
from gtfs_sync.vehicles.inference import COUNTS
from gtfs_sync.vehicles.usage import BUS_SECONDS, BUSES_OUT, RUNNING_TIME

STRANDED, SPILLOVER, LOSERS, CUT_OFF, NO_MARGIN, WIDE_MARGIN, NO_WAITS, VIOLATIONS = range(-8, 0)
"""The weights after the caps': on the parts of a ``RiderCost``, and on ``violation_amount``."""


class RiderCaps(NamedTuple):
    """The most that a ``RiderCost`` may have of each part."""

    stranded: float = math.inf
    spillover_cost: float = math.inf
    losers: float = math.inf
    cut_off: float = math.inf
    no_margin_cost: float = math.inf
    wide_margin_cost: float = math.inf
    no_waits_cost: float = math.inf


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
    """Return a weight for each cap, and then the others."""
    tables, unit = problem.tables, problem.cost_per_line
    running = max(1.0, problem.decode(problem.decisions.published()).usage[:, RUNNING_TIME].sum())
    buses = max(1.0, params.buses_per_running_window * running / problem.night.window.seconds)
    value = np.full(tables.limits.shape[1], params.bus_value / buses)
    value[[RUNNING_TIME, BUS_SECONDS]] = (
        params.running_time_value / running,
        params.bus_hours_value / running,
    )
    value[BUSES_OUT:] *= len(COUNTS)
    weights = np.append(value[tables.caps["first"]] * unit * len(tables.lines), np.zeros(-STRANDED))
    weights[STRANDED] = params.unserved_weight * problem.settings.costs.stranded
    weights[SPILLOVER] = params.max_spillover_weight
    weights[LOSERS] = params.loser_weight * 60 * problem.published.score.cost_per_rider
    weights[CUT_OFF] = params.cut_off_weight * 60 * problem.published.score.cost_per_rider
    weights[[NO_MARGIN, WIDE_MARGIN, NO_WAITS]] = params.reading_weight
    weights[VIOLATIONS] = unit
    return weights


def penalty_params(
    problem: Problem, params: AnnealingParams, threads: int, hard: bool, mending: bool = False
) -> PenaltyParams:
    """Return the penalties of a step; with ``hard``, the weights are prohibitive.

    While ``mending`` a solution, those on losers and readings may rise further.
    """
    first = initial_penalty_weights(problem, params)
    factor = math.exp(params.weight_update * threads / len(problem.tables.routes))
    if hard:
        prohibitive = first * params.hard_weight
        return PenaltyParams(problem.change_costs, 0.0, factor, prohibitive, prohibitive)
    least, most = (first * multiple for multiple in params.weight_range)
    most[SPILLOVER] = params.max_spillover_weight
    most[LOSERS:VIOLATIONS] = first[LOSERS:VIOLATIONS] * params.max_loser_factors[mending]
    return PenaltyParams(problem.change_costs, params.slack_reward, factor, least, most)


@subroutine
def violation_amount(tables: ProblemTables, decoded: DecodedSolution) -> float:
    """Return the sum of the penalties that need only the trips; 0 where those constraints hold."""
    rules = connection_penalty(tables, decoded) + headway_range_penalty(tables, decoded)
    return rules + layover_penalty(decoded)


@inlined
def rider_penalty(state: AnnealingState, change: RiderCost) -> float:
    """Return the penalty for the riders' excesses after a change."""
    weights, totals = state.penalty_weights, state.totals[0]
    return float(
        weights[STRANDED] * max(totals.stranded + change.stranded, 0)
        + weights[SPILLOVER] * max(totals.spillover_cost + change.spillover_cost, 0)
        + weights[LOSERS] * max(totals.losers + change.losers, 0)
        + weights[CUT_OFF] * max(totals.cut_off + change.cut_off, 0)
        + weights[NO_MARGIN] * max(totals.no_margin_cost + change.no_margin_cost, 0)
        + weights[WIDE_MARGIN] * max(totals.wide_margin_cost + change.wide_margin_cost, 0)
        + weights[NO_WAITS] * max(totals.no_waits_cost + change.no_waits_cost, 0)
    )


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
def penalty_cost(tables: ProblemTables, state: AnnealingState, penalties: PenaltyParams) -> float:
    """Return all costs and penalties that do not depend on the riders, and update ``over``."""
    totals, weights, over = state.totals[0], state.penalty_weights, state.over
    cost = weights[VIOLATIONS] * totals.violation_amount + agency_cost(tables, state)
    for index in range(len(tables.caps)):
        cap = tables.caps[index]
        if not cap.rate:
            excess = over[index] = _excess(
                state.decoded.totals[cap.row], tables.limits[cap.row], cap
            )
            cost += weights[index] * excess * (1 if excess > 0 else penalties.slack_reward)
    over[STRANDED] = totals.stranded
    over[SPILLOVER] = totals.spillover_cost
    over[LOSERS], over[CUT_OFF] = totals.losers, totals.cut_off
    over[NO_MARGIN], over[WIDE_MARGIN] = totals.no_margin_cost, totals.wide_margin_cost
    over[NO_WAITS], over[VIOLATIONS] = totals.no_waits_cost, totals.violation_amount
    return float(cost)


@inlined
def retiming_may_mend(
    tables: ProblemTables, state: AnnealingState, penalties: PenaltyParams
) -> bool:
    """Return whether a move with the same trips could lower a penalty or price on buses."""
    found = bool(state.totals[0].violation_amount > 0)
    for cap in tables.caps:
        over = _excess(state.decoded.totals[cap.row], tables.limits[cap.row], cap) > 0
        found |= cap.first != RUNNING_TIME and (over or cap.rate > 0)
    return found


@inlined
def update_penalty_weights(state: AnnealingState, penalties: PenaltyParams) -> None:
    """Raise the weight of each cap that is exceeded, and lower the others."""
    weights, factor = state.penalty_weights, penalties.update_factor
    for index in range(len(weights)):
        weight = weights[index] * factor if state.over[index] > 0 else weights[index] / factor
        weights[index] = min(
            max(weight, penalties.min_weights[index]), penalties.max_weights[index]
        )
