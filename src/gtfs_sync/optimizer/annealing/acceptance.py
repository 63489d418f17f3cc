"""Costing a move incrementally, and accepting or undoing it."""

import math

from gtfs_sync.kernels.compiled import as_int64, inlined, subroutine
from gtfs_sync.kernels.rng import uniform
from gtfs_sync.model.arrays import Ints
from gtfs_sync.optimizer.annealing.moves import copy_variables
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import (
    RiderCost,
    accept,
    delta_cost,
    only_cost,
)
from gtfs_sync.optimizer.annealing.paths.shared_tables import SharedTables, write_line
from gtfs_sync.optimizer.annealing.penalties import (
    PenaltyParams,
    penalty_cost,
    rider_penalty,
    violation_amount,
)
from gtfs_sync.optimizer.annealing.state import AnnealingState, add_riders
from gtfs_sync.optimizer.problem.change_costs import ChangeCosts, change_cost
from gtfs_sync.optimizer.problem.feasibility import (
    add_to_totals,
    decode_line,
    keeps_standards,
    update_usage,
)
from gtfs_sync.optimizer.problem.tables import ProblemTables


@subroutine
def _decode_lines(
    tables: ProblemTables, state: AnnealingState, costs: ChangeCosts, lines: Ints, changed: int
) -> bool:
    for i in range(len(lines)):
        if changed >> i & 1:
            trips = state.decoded.trips[lines[i]]
            state.delta.work[0] += 60 * trips
            state.change_costs[lines[i]] = change_cost(state.decoded.variables[lines[i]], costs)
            if not decode_line(tables, state.decoded, as_int64(lines[i])):
                return False
    return True


@inlined
def _keep_standards(
    tables: ProblemTables, state: AnnealingState, lines: Ints, changed: int
) -> bool:
    for i in range(len(lines)):
        corridor = as_int64(tables.links.corridor[lines[i]])
        if changed >> i & 1 and not keeps_standards(tables, state.decoded, corridor):
            return False
    return True


@inlined
def _first_of_group(tables: ProblemTables, lines: Ints, changed: int, i: int) -> bool:
    """Return whether a line has changed, and no earlier one of its route group has."""
    first = bool(changed >> i & 1)
    for earlier in range(i * first):
        same = tables.lines[lines[earlier]].group == tables.lines[lines[i]].group
        first &= not (same and changed >> earlier & 1)
    return first


@inlined
def _settle_usage(
    tables: ProblemTables, state: AnnealingState, lines: Ints, changed: int, keep: bool
) -> None:
    """Keep the usage of the changed lines' groups, or put back what was kept."""
    for i in range(len(lines)):
        if _first_of_group(tables, lines, changed, i):
            group = tables.lines[lines[i]].group
            usage, kept = state.decoded.usage[group], state.kept_usage[group]
            if keep:
                for column in range(len(usage)):
                    kept[column] = usage[column]
                continue
            add_to_totals(tables, state.decoded, group, -1)
            for column in range(len(usage)):
                usage[column] = kept[column]
            add_to_totals(tables, state.decoded, group, 1)


@subroutine
def flush(
    tables: ProblemTables, shared: SharedTables, state: AnnealingState, lines: Ints, changed: int
) -> None:
    """Write the changed lines to the time matrix, and those that a rejected move left dirty."""
    for i in range(len(lines)):
        if (changed | state.totals[0].dirty) >> i & 1:
            write_line(tables, shared, state.decoded, state.times, as_int64(lines[i]))
    state.totals[0].dirty = changed


@inlined
def _with_riders(state: AnnealingState, change: RiderCost) -> float:
    """Return what a change in the riders' cost adds, with their penalties."""
    return change.cost + rider_penalty(state, change) - rider_penalty(state, only_cost(0.0))


@subroutine
def _cost_riders(
    tables: ProblemTables,
    shared: SharedTables,
    state: AnnealingState,
    lines: Ints,
    changed: int,
    limit: float,
) -> RiderCost:
    """Return the change in the riders' cost, which may be infinite if it is over the limit."""
    flush(tables, shared, state, lines, changed)
    limit += rider_penalty(state, only_cost(0.0))
    return delta_cost(state.times, shared.path_set, shared.weights, state.delta, changed, limit)


@subroutine
def attempt(
    tables: ProblemTables,
    shared: SharedTables,
    state: AnnealingState,
    penalties: PenaltyParams,
    lines: Ints,
    changed: int,
    limit: float,
    riders_first_chance: float,
) -> float:
    """Accept the move on the ``changed`` lines if it adds less cost than ``limit``, else undo it.

    Return the cost added, with penalties, or infinity for a move that was undone or changed
    nothing. With the given chance, the move must also pass before its buses are counted, as that
    takes longer than rejecting it for its riders.
    """
    if not changed:
        return math.inf
    decoded, totals, before = state.decoded, state.totals[0], state.totals[0].violation_amount
    passes = _decode_lines(tables, state, penalties.change_costs, lines, changed)
    passes, change = passes and _keep_standards(tables, state, lines, changed), only_cost(0.0)
    riders_first = riders_first_chance > 0 and uniform(state.rng) < riders_first_chance
    if passes and riders_first:
        room = limit + totals.penalty_cost - penalty_cost(tables, state, penalties)
        change = _cost_riders(tables, shared, state, lines, changed, room)
        passes = _with_riders(state, change) < room
    if passes:
        for i in range(len(lines)):
            if _first_of_group(tables, lines, changed, i):
                state.delta.work[0] += update_usage(tables, decoded, tables.lines[lines[i]].group)
        totals.violation_amount = violation_amount(tables, decoded)
        new_penalty_cost = penalty_cost(tables, state, penalties)
        added = new_penalty_cost - totals.penalty_cost
        if added - totals.max_gain < limit:
            if not riders_first:
                change = _cost_riders(tables, shared, state, lines, changed, limit - added)
            added += _with_riders(state, change)
            if added < limit:
                accept(state.delta, changed)
                copy_variables(decoded.variables, state.kept, lines, changed)
                _settle_usage(tables, state, lines, changed, True)
                add_riders(totals, change, 1.0)
                totals.penalty_cost, totals.dirty = new_penalty_cost, 0
                return float(added)
        _settle_usage(tables, state, lines, changed, False)
    copy_variables(state.kept, decoded.variables, lines, changed)
    _decode_lines(tables, state, penalties.change_costs, lines, changed)
    totals.violation_amount = before
    return math.inf
