"""The inner loop of the annealer: neighbourhood visits, each trying moves on a few lines."""

import math
from typing import NamedTuple

from gtfs_sync.kernels.compiled import as_int64, inlined, kernel, subroutine
from gtfs_sync.kernels.rng import exponential, randint, uniform
from gtfs_sync.model.arrays import Ints
from gtfs_sync.optimizer.annealing.acceptance import attempt, flush
from gtfs_sync.optimizer.annealing.archive import SLOTS, restore, store
from gtfs_sync.optimizer.annealing.moves import (
    change_headway,
    copy_variables,
    free_to_shift,
    retime,
    shift,
)
from gtfs_sync.optimizer.annealing.params import VisitParams
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import (
    RiderCost,
    only_cost,
    select_lines,
    total_cost,
)
from gtfs_sync.optimizer.annealing.paths.shared_tables import SharedTables
from gtfs_sync.optimizer.annealing.penalties import (
    PenaltyParams,
    agency_cost,
    penalty_cost,
    retiming_may_mend,
    rider_penalty,
    update_penalty_weights,
    violation_amount,
)
from gtfs_sync.optimizer.annealing.state import AnnealingState, add_riders
from gtfs_sync.optimizer.problem.change_costs import change_cost
from gtfs_sync.optimizer.problem.tables import ProblemTables

_NEVER = 0.0  # the chance that riders are costed first, for a move that may pay through its buses


class VisitOrder(NamedTuple):
    """Groups of movable lines to visit in turn: group ``g`` is ``lines[first[g]:first[g + 1]]``.

    If the visits are ``imposed``, they try no moves, and give the lines the ``saved`` variables.
    """

    first: Ints
    lines: Ints
    imposed: bool = False


class Temperature(NamedTuple):
    """The mean cost, ``value``, that a move may add on a line whose riders pay ``affected_cost``.

    Busier lines run hotter, so that all freeze at about the same time.
    """

    value: float
    affected_cost: float


@inlined
def _kick(
    tables: ProblemTables, state: AnnealingState, params: VisitParams, lines: Ints, one_route: bool
) -> int:
    """Perturb some lines with a long shift, a new headway or an archived timetable."""
    decoded, rng, every = state.decoded, state.rng, (1 << len(lines)) - 1
    picked, kind, most = randint(rng, len(lines)), uniform(rng), params.max_kick_minutes
    # Lines that meet may gain from a new headway only if all take it.
    if kind < (0.1 if one_route else 0.7 if len(lines) <= params.max_headway_cluster else 1):
        scope = free_to_shift(tables, lines)
        return shift(tables, decoded, lines, scope, randint(rng, 2 * most + 1) - most)
    if kind < 0.35:
        return restore(tables, decoded, state.archive, lines, randint(rng, SLOTS))
    return change_headway(tables, decoded, rng, lines, every if uniform(rng) < 0.6 else 1 << picked)


@subroutine
def _visit(
    tables: ProblemTables,
    shared: SharedTables,
    state: AnnealingState,
    penalties: PenaltyParams,
    params: VisitParams,
    base: Temperature,
    lines: Ints,
) -> None:
    """Try moves on some lines. A visit to one route first tries its archived timetables.

    A new headway or a long shift is rarely good before the rest fits it. So a kick has delayed
    acceptance: the moves that follow adjust to it, and then the whole visit is kept or undone.
    """
    decoded, rng, totals, archive = state.decoded, state.rng, state.totals[0], state.archive
    route, every = tables.lines[lines[0]].route, (1 << len(lines)) - 1
    one_route, weights = tables.lines[lines[-1]].route == route, state.penalty_weights
    affected_cost = select_lines(state.times, shared.path_set, shared.weights, state.delta).cost
    totals.max_gain = params.max_expected_gain * affected_cost
    level, noise = archive.level[route] - totals.cost, 1e-6 * affected_cost
    temperature = base.value * math.sqrt(affected_cost / len(lines) / base.affected_cost)
    if one_route:
        for slot in range(SLOTS):
            limit = temperature * exponential(rng) - noise
            changed = restore(tables, decoded, archive, lines, slot)
            attempt(tables, shared, state, penalties, lines, changed, limit, _NEVER)
        store(tables, decoded, archive, weights, route, level + totals.cost, one_route)
    copy_variables(decoded.variables, state.saved, lines, every)
    added, kicked = 0.0, False
    for _ in range(params.kick_tries if uniform(rng) < params.kick_rate else 0):
        changed = _kick(tables, state, params, lines, one_route)
        limit = params.max_kick_cost * affected_cost
        cost = attempt(tables, shared, state, penalties, lines, changed, limit, _NEVER)
        if cost < math.inf:
            added, kicked = cost, True
            break
    for _ in range(params.route_moves if one_route else params.cluster_moves):
        limit = temperature * exponential(rng) / (1 + kicked) - noise
        changed = retime(tables, decoded, shared.hold_candidates, rng, lines)
        mends = retiming_may_mend(tables, state, penalties)
        first = params.riders_first_mending if mends else params.riders_first
        cost = attempt(tables, shared, state, penalties, lines, changed, limit, first)
        added += cost if cost < math.inf else 0
    undo = kicked and added > temperature * exponential(rng) - noise
    if one_route:
        store(tables, decoded, archive, weights, route, level + totals.cost, not undo)
    changed = copy_variables(state.saved, decoded.variables, lines, every * undo)
    attempt(tables, shared, state, penalties, lines, changed, math.inf, _NEVER)
    if one_route:
        archive.level[route] = level + totals.cost
    flush(tables, shared, state, lines, as_int64(0))


@subroutine
def _keep_if_best(tables: ProblemTables, state: AnnealingState, penalties: PenaltyParams) -> float:
    """Record the solution if it is the best feasible one, and return its penalized cost."""
    cost, variables = state.totals[0].cost + agency_cost(tables, state), state.decoded.variables
    penalty_cost(tables, state, penalties)
    better = cost < state.totals[0].best
    for excess in state.over:
        better &= excess <= 0
    if better:
        state.totals[0].best = cost
        for line in range(len(variables)):
            for column in range(variables.shape[1]):
                state.best[line, column] = variables[line, column]
    return float(cost)


@subroutine
def _impose(
    tables: ProblemTables,
    shared: SharedTables,
    state: AnnealingState,
    penalties: PenaltyParams,
    lines: Ints,
) -> bool:
    """Give lines their ``saved`` variables, and return whether their bounds let them."""
    select_lines(state.times, shared.path_set, shared.weights, state.delta)
    changed = copy_variables(state.saved, state.decoded.variables, lines, (1 << len(lines)) - 1)
    added = attempt(tables, shared, state, penalties, lines, changed, math.inf, _NEVER)
    flush(tables, shared, state, lines, as_int64(0))
    return bool(added < math.inf or not changed)


@subroutine
def _fill_totals(
    tables: ProblemTables, shared: SharedTables, state: AnnealingState, penalties: PenaltyParams
) -> None:
    totals, caps = state.totals[0], penalties.caps
    riders = total_cost(state.times, shared.path_set, shared.weights, state.delta)
    add_riders(totals, riders, penalties.share)
    add_riders(
        totals,
        RiderCost(0.0, caps[0], caps[1], caps[2], caps[3], caps[4], caps[5], caps[6]),
        -penalties.share,
    )
    totals.violation_amount, totals.best = violation_amount(tables, state.decoded), math.inf
    for line in range(len(tables.lines)):
        variables = state.decoded.variables[line]
        state.change_costs[line] = change_cost(variables, penalties.change_costs)
    totals.first = totals.present = _keep_if_best(tables, state, penalties)
    totals.filled = 1


@inlined
def _penalized(state: AnnealingState) -> float:
    totals = state.totals[0]
    return float(totals.cost + totals.penalty_cost + rider_penalty(state, only_cost(0.0)))


@kernel
def anneal(
    tables: ProblemTables,
    shared: SharedTables,
    state: AnnealingState,
    penalties: PenaltyParams,
    params: VisitParams,
    temperature: Temperature,
    order: VisitOrder,
    work: int,
) -> None:
    """Fill in a new state's totals, then repeat a visit order until ``work`` is done.

    A ``work`` of 1 is one visit.
    """
    totals, group = state.totals[0], 0
    if not totals.filled:
        _fill_totals(tables, shared, state, penalties)
    work += state.delta.work[0]
    while state.delta.work[0] < work:
        lines = order.lines[order.first[group] : order.first[group + 1]]
        update_penalty_weights(state, penalties)
        totals.penalty_cost = penalty_cost(tables, state, penalties)
        before = _penalized(state)
        for i in range(len(lines)):
            state.delta.bit[tables.lines[lines[i]].line] = 1 << i
        if not order.imposed:
            _visit(tables, shared, state, penalties, params, temperature, lines)
        elif not _impose(tables, shared, state, penalties, lines):
            before = -math.inf
        for line in lines:
            state.delta.bit[tables.lines[line].line] = 0
        totals.added = _penalized(state) - before
        totals.present = _keep_if_best(tables, state, penalties)
        state.delta.work[0] += 20 * params.route_moves
        group = (group + 1) % (len(order.first) - 1)
