"""The inner loop of the annealer: neighbourhood visits, each trying moves on a few lines."""

import math
from typing import NamedTuple

from gtfs_sync.kernels.compiled import as_int64, inlined, kernel
from gtfs_sync.kernels.rng import exponential, uniform
from gtfs_sync.model.arrays import Ints
from gtfs_sync.optimizer.problem.change_costs import change_cost
from gtfs_sync.optimizer.problem.tables import ProblemTables
from gtfs_sync.optimizer.search.acceptance import attempt, flush
from gtfs_sync.optimizer.search.moves import copy_variables, kick, retime
from gtfs_sync.optimizer.search.params import VisitParams
from gtfs_sync.optimizer.search.paths.delta_evaluator import select_lines
from gtfs_sync.optimizer.search.paths.shared_tables import SharedTables
from gtfs_sync.optimizer.search.penalties import (
    AnnealingState,
    Penalties,
    agency_cost,
    penalty_cost,
    retiming_may_free_buses,
    update_weights,
    violation_amount,
)
from gtfs_sync.optimizer.statistics import GAIN, KEPT, PUT_BACK, ROUND_TRIP, TRIED, WORK

_NEVER = 0.0  # the chance that riders are costed first, for a move that may pay through its buses


class VisitOrder(NamedTuple):
    """Groups of movable lines to visit in turn: group ``g`` is ``lines[first[g]:first[g + 1]]``."""

    first: Ints
    lines: Ints


class Temperature(NamedTuple):
    """The mean cost, ``value``, that a move may add on a line whose riders pay ``affected_cost``.

    Busier lines run hotter, so that all freeze at about the same time.
    """

    value: float
    affected_cost: float


@inlined
def _count(state: AnnealingState, move: int, added: float, since: int) -> None:
    """Record a move that began at the work ``since``. One that was undone ``added`` infinity."""
    state.moves[move, TRIED] += 1
    state.moves[move, WORK] += state.delta.work[0] - since
    if added < math.inf:
        state.moves[move, KEPT] += 1
        state.moves[move, GAIN] -= added


@inlined
def _visit(
    tables: ProblemTables,
    shared: SharedTables,
    state: AnnealingState,
    penalties: Penalties,
    params: VisitParams,
    base: Temperature,
    lines: Ints,
) -> None:
    """Try moves on some lines.

    A new headway or a long shift is rarely good before the rest fits it. So a kick has delayed
    acceptance: the moves that follow adjust to it, and then the whole visit is kept or undone.
    """
    decoded, rng, every = state.decoded, state.rng, (1 << len(lines)) - 1
    affected_cost = select_lines(state.times, shared.path_set, shared.weights, state.delta)
    noise = 1e-6 * affected_cost
    temperature = base.value * math.sqrt(affected_cost / len(lines) / base.affected_cost)
    copy_variables(decoded.variables, state.saved, lines, every)
    added, kicked, kind, began = 0.0, False, as_int64(0), state.delta.work[0]
    for _ in range(params.kick_tries if uniform(rng) < params.kick_rate else 0):
        began, limit = state.delta.work[0], params.max_kick_cost * affected_cost
        kind, changed = kick(tables, decoded, rng, lines, params.max_headway_lines)
        cost = attempt(tables, shared, state, penalties, lines, changed, limit, _NEVER)
        if cost < math.inf:
            added, kicked = cost, True
            break
        _count(state, kind, cost, began)
    for _ in range(params.moves):
        limit, since = temperature * exponential(rng) / (1 + kicked) - noise, state.delta.work[0]
        move, changed = retime(tables, decoded, shared.hold_candidates, rng, lines)
        frees = retiming_may_free_buses(tables, state)
        first = params.riders_first_over_cap if frees else params.riders_first
        first = _NEVER if move in (PUT_BACK, ROUND_TRIP) else first
        cost = attempt(tables, shared, state, penalties, lines, changed, limit, first)
        added += cost if cost < math.inf else 0
        if not kicked:
            _count(state, move, cost, since)
    if kicked:
        undo = added > temperature * exponential(rng) - noise
        changed = copy_variables(state.saved, decoded.variables, lines, every * undo)
        attempt(tables, shared, state, penalties, lines, changed, math.inf, _NEVER)
        _count(state, kind, math.inf if undo else added, began)
    flush(tables, shared, state, lines, as_int64(0))


@inlined
def _keep_if_best(tables: ProblemTables, state: AnnealingState, penalties: Penalties) -> None:
    """Bring the totals up to date, and record the solution if it is the best feasible one."""
    totals, variables = state.totals[0], state.decoded.variables
    totals.present = totals.cost + agency_cost(tables, state)
    penalty_cost(tables, state, penalties)
    better = totals.present < totals.best
    for excess in state.over:
        better &= excess <= 0
    if better:
        totals.best = totals.present
        for line in range(len(variables)):
            for column in range(variables.shape[1]):
                state.best[line, column] = variables[line, column]


@kernel
def anneal(
    tables: ProblemTables,
    shared: SharedTables,
    state: AnnealingState,
    penalties: Penalties,
    params: VisitParams,
    temperature: Temperature,
    order: VisitOrder,
    work: float,
    visits: float,
) -> None:
    """Fill in a new state, then repeat a visit order for so much work or so many visits.

    The state has the riders' cost, and the excesses over their limits.
    """
    totals, done = state.totals[0], 0
    totals.violation_amount, totals.best = violation_amount(tables, state.decoded), math.inf
    for line in range(len(tables.lines)):
        variables = state.decoded.variables[line]
        state.change_costs[line] = change_cost(variables, penalties.change_costs)
    _keep_if_best(tables, state, penalties)
    totals.first, state.delta.work[0] = totals.present, 0
    while state.delta.work[0] < work and done < visits:
        group = done % (len(order.first) - 1)
        lines = order.lines[order.first[group] : order.first[group + 1]]
        update_weights(state, penalties)
        totals.penalty_cost = penalty_cost(tables, state, penalties)
        for i in range(len(lines)):
            state.delta.bit[tables.lines[lines[i]].line] = 1 << i
        _visit(tables, shared, state, penalties, params, temperature, lines)
        for line in lines:
            state.delta.bit[tables.lines[line].line] = 0
        _keep_if_best(tables, state, penalties)
        state.delta.work[0] += 100 * params.moves
        done += 1
