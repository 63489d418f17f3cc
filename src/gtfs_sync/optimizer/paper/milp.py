"""The timetabling MILP of step 4, in Pyomo, solved by HiGHS.

The model is handed to HiGHS directly, because Pyomo's own interfaces redirect the process's output
while they solve. That would swallow the progress bar, and is not safe in threads.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from threading import Lock
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from gtfs_sync.model.arrays import Flags, Floats, Longs
from gtfs_sync.optimizer.paper.cost_tables import CostTable, Resource

_NODES = 200  # of branch and bound
_NEXT_TO_NOTHING = 1e-6

PYOMO = Lock()
"""Held while a model is built or compiled: Pyomo keeps global state for both."""

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    # On models this small, both take longer than the solve that they are meant to shorten.
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
}


class ResourceCap(NamedTuple):
    """How much more of a resource a subproblem may use, and the price of each unit beyond that.

    ``spare`` is negative where the plan is over the cap. A ``firm`` excess may not grow.
    """

    spare: float
    price: float
    firm: bool


@dataclass(frozen=True)
class MilpResult:
    """The option of each line; the ride-seconds that it saves, and the most that any could."""

    choice: dict[int, int]
    status: str
    saving: float
    bound: float


def solve_subproblem(
    tables: list[CostTable],
    caps: dict[Resource, ResourceCap],
    unit: float,
    seconds: float | None = None,
) -> MilpResult:
    """Choose an option for each line, starting from the first of each.

    HiGHS sees costs in multiples of ``unit`` ride-seconds. It stops on a count of nodes, so the
    answer does not depend on the machine's load unless ``seconds`` is given.
    """
    tables = [_against_present(table, unit) for table in tables]
    caps = {resource: cap._replace(price=cap.price / unit) for resource, cap in caps.items()}
    present = sum(cap.price * max(0, -cap.spare) for cap in caps.values())
    stay = {line: 0 for table in tables for line in table.lines}
    cells = _promising(tables, caps, present - _NEXT_TO_NOTHING)
    if not all(kept.any() for kept in cells):
        return MilpResult(stay, "optimal", 0.0, 0.0)
    with PYOMO:
        model = build_model(tables, cells, caps)
    status, found, least = run_highs(model, _NODES, seconds)
    floor = sum(float(table.cost.min()) for table in tables)
    saving = unit * (present - found) if found < present - _NEXT_TO_NOTHING else 0.0
    bound = saving if status == "optimal" else unit * (present - max(floor, least))
    picked = {line: option for (line, option), pick in model.pick.items() if pick.value > 0.5}
    return MilpResult(picked if saving else stay, status, saving, bound)


def build_model(
    tables: list[CostTable], cells: list[Flags], caps: dict[Resource, ResourceCap]
) -> Any:
    """Return the MILP over these cells and the present plan, with that plan as its warm start.

    ``pick`` chooses y and z of each line. ``joint`` is 1 in the cell of each table that agrees
    with the picks; it need not be declared binary.
    """
    kept = [np.union1d([0], np.flatnonzero(flags)) for flags in cells]
    keys = [(t, cell) for t, own in enumerate(kept) for cell in own.tolist()]
    model = pyo.ConcreteModel()
    model.joint = pyo.Var(keys, bounds=(0, 1), initialize=lambda _, t, cell: float(cell == 0))
    _add_picks(model, tables, kept)

    def total(values: list[Floats | None]) -> Any:
        return pyo.quicksum(
            value * model.joint[t, cell]
            for t, (own, table) in enumerate(zip(kept, values, strict=True))
            if table is not None
            for cell, value in zip(own.tolist(), table.ravel()[own].tolist(), strict=True)
            if value
        )

    model.excess = pyo.Var(list(caps), within=pyo.NonNegativeReals)
    model.caps = pyo.ConstraintList()
    for resource, cap in caps.items():
        excess = model.excess[resource]
        excess.value = max(0.0, -cap.spare)
        excess.setub(excess.value if cap.firm else None)
        model.caps.add(total([table.uses.get(resource) for table in tables]) - excess <= cap.spare)
    beyond = sum(cap.price * model.excess[resource] for resource, cap in caps.items())
    model.cost = pyo.Objective(expr=total([table.cost for table in tables]) + beyond)  # (12)
    return model


def _add_picks(model: Any, tables: list[CostTable], kept: list[Longs]) -> None:
    """Add one pick for each line, and tie the ``kept`` cells of each table to the picks."""
    agreeing: dict[tuple[int, int, int], list[Any]] = defaultdict(list)
    for t, (table, own) in enumerate(zip(tables, kept, strict=True)):
        for line, options in zip(table.lines, np.unravel_index(own, table.cost.shape), strict=True):
            for cell, option in zip(own.tolist(), options.tolist(), strict=True):
                agreeing[t, line, option].append(model.joint[t, cell])
    picks = sorted({key[1:] for key in agreeing})
    model.pick = pyo.Var(picks, within=pyo.Binary, initialize=lambda _, line, o: int(o == 0))
    model.one_option = pyo.Constraint(
        sorted({line for line, _ in picks}),
        rule=lambda m, line: sum(m.pick[key] for key in picks if key[0] == line) == 1,
    )
    model.agreement = pyo.Constraint(
        [(t, *key) for t, table in enumerate(tables) for key in picks if key[0] in table.lines],
        rule=lambda m, t, line, o: pyo.quicksum(agreeing[t, line, o]) == m.pick[line, o],
    )


def _against_present(table: CostTable, unit: float) -> CostTable:
    """Return a table less its first cell, without the noise of rounding."""
    uses = {resource: (used - used.flat[0]).round(8) for resource, used in table.uses.items()}
    return CostTable(table.lines, ((table.cost - table.cost.flat[0]) / unit).round(8), uses)


def _promising(
    tables: list[CostTable], caps: dict[Resource, ResourceCap], target: float
) -> list[Flags]:
    """Return the cells that may be part of a plan that costs less than ``target``."""
    cells = [np.ones(table.cost.shape, dtype=bool) for table in tables]
    for _ in range(min(3, len(tables))):
        for t, table in enumerate(tables):
            if not cells[t - 1].any():
                return cells
            others = [(other, cells[o]) for o, other in enumerate(tables) if o != t]
            bound = table.cost + sum(_least(table, o, o.cost, kept) for o, kept in others)
            for resource, cap in caps.items():
                used = table.uses.get(resource, 0) + sum(
                    _least(table, o, o.uses[resource], kept)
                    for o, kept in others
                    if resource in o.uses
                )
                bound = bound + cap.price * np.maximum(0, used - cap.spare)
                cells[t] &= used <= (max(0, cap.spare) if cap.firm else np.inf)
            cells[t] &= bound < target
    return cells


def _least(table: CostTable, other: CostTable, values: Floats, kept: Flags) -> Floats:
    """Return the least of another table's values that agrees with each cell of this one."""
    apart = tuple(axis for axis, line in enumerate(other.lines) if line not in table.lines)
    shared = tuple(line for line in other.lines if line in table.lines)
    return table.spread(np.asarray(np.where(kept, values, np.inf).min(axis=apart)), shared)


def run_highs(model: Any, nodes: int, seconds: float | None = None) -> tuple[str, float, float]:
    """Minimize from the values that the variables hold, and leave the best solution in them.

    Return the status, that solution's objective (infinite if there is none) and a lower bound.
    Without ``seconds`` only ``nodes`` ends the search, so the machine's load changes nothing.
    """
    with PYOMO:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
    solver = highspy.Highs()
    limits = {"mip_max_nodes": nodes, "time_limit": seconds or math.inf}
    for name, value in (_OPTIONS | limits).items():
        solver.setOptionValue(name, value)
    solver.passModel(_linear_program(form))
    if all(column.value is not None for column in form.columns):
        start = highspy.HighsSolution()
        start.col_value = [column.value for column in form.columns]
        solver.setSolution(start)
    solver.run()
    info, solution, status = solver.getInfo(), solver.getSolution(), solver.getModelStatus()
    name = solver.modelStatusToString(status).lower().removesuffix(" reached")
    name = "node limit" if status == highspy.HighsModelStatus.kSolutionLimit else name
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return name, math.inf, info.mip_dual_bound
    for column, value in zip(form.columns, solution.col_value, strict=True):
        column.set_value(value, skip_validation=True)
    return name, info.objective_function_value, info.mip_dual_bound


def _linear_program(form: Any) -> Any:
    program, matrix = highspy.HighsLp(), form.A.tocsc()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_, program.offset_ = form.c.toarray()[0], float(form.c_offset[0])
    lower, upper = np.array([column.bounds for column in form.columns], dtype=float).T
    program.col_lower_ = np.where(np.isnan(lower), -np.inf, lower)
    program.col_upper_ = np.where(np.isnan(upper), np.inf, upper)
    side = np.array([row.bound_type for row in form.rows])  # -1 is "at least", 1 "at most"
    program.row_lower_ = np.where(side <= 0, form.rhs, -np.inf)
    program.row_upper_ = np.where(side >= 0, form.rhs, np.inf)
    program.a_matrix_.start_, program.a_matrix_.index_ = matrix.indptr, matrix.indices
    program.a_matrix_.value_ = matrix.data
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    program.integrality_ = [kinds[column.is_integer()] for column in form.columns]
    return program
