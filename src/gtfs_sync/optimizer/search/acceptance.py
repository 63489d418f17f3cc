"""Costing a move incrementally, and accepting or undoing it."""

import math

from gtfs_sync.kernels.compiled import as_int64, inlined, subroutine
from gtfs_sync.kernels.rng import uniform
from gtfs_sync.model.arrays import Ints
from gtfs_sync.optimizer.problem.change_costs import ChangeCosts, change_cost
from gtfs_sync.optimizer.problem.feasibility import (
    add_to_totals,
    decode_line,
    keeps_standards,
    update_usage,
)
from gtfs_sync.optimizer.problem.tables import ProblemTables
from gtfs_sync.optimizer.search.moves import copy_variables
from gtfs_sync.optimizer.search.paths.delta_evaluator import accept, delta_cost
from gtfs_sync.optimizer.search.paths.shared_tables import SharedTables, write_line
from gtfs_sync.optimizer.search.penalties import (
    AnnealingState,
    Penalties,
    accept_for_riders,
    added_for_riders,
    penalty_cost,
    price_measures,
    violation_amount,
)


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


@subroutine
def _cost_riders(
    tables: ProblemTables,
    shared: SharedTables,
    state: AnnealingState,
    penalties: Penalties,
    lines: Ints,
    changed: int,
    limit: float,
) -> float:
    """Return what a move adds for riders, with penalties. Over the limit, that may be infinite."""
    flush(tables, shared, state, lines, changed)
    price_measures(state, penalties)
    if delta_cost(state.times, shared.path_set, shared.weights, state.delta, changed, limit):
        return added_for_riders(state, penalties)
    return math.inf


@subroutine
def attempt(
    tables: ProblemTables,
    shared: SharedTables,
    state: AnnealingState,
    penalties: Penalties,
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
    passes, for_riders = passes and _keep_standards(tables, state, lines, changed), 0.0
    riders_first = riders_first_chance > 0 and uniform(state.rng) < riders_first_chance
    if passes and riders_first:
        room = limit + totals.penalty_cost - penalty_cost(tables, state, penalties)
        for_riders = _cost_riders(tables, shared, state, penalties, lines, changed, room)
        passes = for_riders < room
    if passes:
        for i in range(len(lines)):
            if _first_of_group(tables, lines, changed, i):
                state.delta.work[0] += update_usage(tables, decoded, tables.lines[lines[i]].group)
        totals.violation_amount = violation_amount(tables, decoded)
        new_penalty_cost = penalty_cost(tables, state, penalties)
        added = new_penalty_cost - totals.penalty_cost
        if not riders_first:
            room = limit - added
            for_riders = _cost_riders(tables, shared, state, penalties, lines, changed, room)
        if added + for_riders < limit:
            accept(state.delta, changed)
            copy_variables(decoded.variables, state.kept, lines, changed)
            _settle_usage(tables, state, lines, changed, True)
            accept_for_riders(state, penalties.terms)
            totals.penalty_cost, totals.dirty = new_penalty_cost, 0
            return float(added + for_riders)
        _settle_usage(tables, state, lines, changed, False)
    copy_variables(state.kept, decoded.variables, lines, changed)
    _decode_lines(tables, state, penalties.change_costs, lines, changed)
    totals.violation_amount = before
    return math.inf
