"""The paper's time-indexed model as printed, for fixed x and w, in its own symbols and minutes.

Its two slips are mended: walking has its own cost, and nobody pays for holding where they alight.
"""

from itertools import pairwise
from typing import NamedTuple

import pyomo.environ as pyo

WTCOST, VWTCOST, TTCOST, WLTCOST, BCOST = 35.2, 26.4, 17.6, 26.4, 222


class Line(NamedTuple):
    """``stops`` maps each stop, in order, to its minutes of travel from the first."""

    stops: dict
    x: int
    dht: float


class Leg(NamedTuple):
    line: str
    board: str
    alight: str
    wlt: float = 0


def literal_optimum(lines, w, totalt, holding_stops):
    """Return the least (12) in pesos. ``w`` maps a route, a tuple of legs, and t to riders."""
    m = pyo.ConcreteModel()
    boardings = [(k, i) for k, (p, _) in enumerate(w) for i in range(len(p))]
    # (15) without y = x, which is y = 0 less a trip
    m.y = pyo.Var(list(lines), within=pyo.Integers, bounds=lambda _, L: (0, lines[L].x - 1))
    m.z = pyo.Var(
        [(L, i) for L, line in lines.items() for i in line.stops],
        within=pyo.Integers,
        bounds=lambda _, L, i: (
            0,
            lines[L].x * (i in holding_stops and inner(lines[L], i)),
        ),  # (16)
    )
    m.n = pyo.Var(boardings, within=pyo.PositiveIntegers)  # (17)
    m.WC = pyo.Var(boardings, within=pyo.NonNegativeReals)  # (9)
    m.rules = pyo.ConstraintList()

    def held(L, stops):
        return sum(m.z[L, j] for j in stops)

    def u(L, n, i):  # (3)
        stops = list(lines[L].stops)
        return m.y[L] + (n - 1) * lines[L].x + lines[L].stops[i] + held(L, stops[: stops.index(i)])

    cost = 0
    for k, ((p, t), riders) in enumerate(w.items()):
        reached = t
        for i, (L, board, alight, wlt) in enumerate(p):
            stops, tt = list(lines[L].stops), lines[L].stops[alight] - lines[L].stops[board]
            v, comes = reached + wlt, u(L, m.n[k, i], board)  # (2)
            m.rules.add(v <= comes + m.z[L, board])  # (4)
            m.rules.add(m.WC[k, i] >= WTCOST * (comes - v))  # (8)
            between = held(L, stops[stops.index(board) + 1 : stops.index(alight)])
            VC = VWTCOST * (comes + m.z[L, board] - v - m.WC[k, i] / WTCOST + between)  # (10)
            cost += riders * (WLTCOST * wlt + TTCOST * tt + VC + m.WC[k, i])  # (1) and (12)
            reached = u(L, m.n[k, i], alight)
    for L, line in lines.items():
        r = max(line.stops.values()) + held(L, line.stops) + line.dht  # (5)
        cost += r / line.x * BCOST * totalt  # (6)
    m.cost = pyo.Objective(expr=cost)
    solver = pyo.SolverFactory("appsi_highs")
    solver.highs_options = {"mip_rel_gap": 0.0, "threads": 1}
    pyo.assert_optimal_termination(solver.solve(m))
    return pyo.value(m.cost)


def inner(line, stop):
    """Return whether a stop is neither a line's first nor its last."""
    return any(stop == b for _, b in pairwise(list(line.stops)[:-1]))
