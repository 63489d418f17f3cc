"""Handing a Pyomo model to HiGHS.

Pyomo's own interfaces redirect the process's output while they solve. That would swallow the
progress bar, and is not safe when nights are solved in threads.
"""

import math
from threading import Lock
from typing import Any

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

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
