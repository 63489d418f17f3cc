"""Step 4: the best offsets and holding for fixed frequencies and routes."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from gtfs_sync.optimizer.paper.assignment import Assignment
from gtfs_sync.optimizer.paper.fixed_routes import Board
from gtfs_sync.optimizer.paper.milp import Cap, Solution, solve_block
from gtfs_sync.optimizer.paper.subproblems import Blocks, Menu
from gtfs_sync.optimizer.paper.tables import (
    BREACH,
    STRANDED_RIDERS,
    Options,
    Resource,
    set_line,
    tabulate,
)
from gtfs_sync.optimizer.paper.work_counter import BLOCK, CELL, Pace
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.vehicles.fleet import DRIVING

_TRIP = 1800  # seconds of driving over the cap that weigh as much as a bus
_MARGIN = 1e-4  # riders: above the rounding of the router's and the solver's sums


@dataclass
class Tally:
    """How the MILPs ended. ``gap`` is the largest, as a share of the published objective."""

    statuses: Counter[str] = field(default_factory=Counter)
    gap: float = 0.0
    whole: bool = True

    def describe(self) -> dict[str, object]:
        """Return JSON values."""
        unproved = [status for status, _ in self.statuses.most_common() if status != "optimal"]
        return {
            "solver": "HiGHS",
            "scope": "whole" if self.whole else "blocks",
            "status": unproved[0] if unproved else "optimal" if self.statuses else "not run",
            "gap": self.gap,
            "solves": dict(sorted(self.statuses.items())),
        }


class Timetabling:
    """Step 4 for one assignment. It changes the plan on the board.

    Parameters
    ----------
    spare
        How many more riders may be stranded.
    severity
        The price of each one beyond that, in multiples of the cost of being stranded.
    """

    def __init__(
        self,
        problem: Problem,
        board: Board,
        assignment: Assignment,
        menu: Menu,
        spare: float,
        severity: float,
    ) -> None:
        self._problem, self._board, self._assignment = problem, board, assignment
        self._layout = problem.lay_out(board.genes)
        self._spare = max(0.0, spare - _MARGIN) if spare >= 0 else spare - _MARGIN
        self._severity = severity
        self.blocks = Blocks(problem, board, self._layout, assignment, menu)

    def run(self, pace: Pace, tally: Tally, rng: np.random.Generator, meetings: bool) -> None:
        """Solve the whole if it is small; else each route once, alone or with one that it meets."""
        routes = rng.permutation(len(self._problem.space.routes)).tolist()
        whole = self.blocks.whole()
        tally.whole &= whole is not None
        block_of = self.blocks.of_meeting if meetings else self.blocks.of_route
        scale = max(1.0, self._problem.budget.objective(self._problem.published))
        for options in [whole] if whole else (block_of(route, rng) for route in routes):
            if options:
                solution = self.solve(options, pace)
                tally.statuses[solution.status] += 1
                tally.gap = max(tally.gap, (solution.bound - solution.saving) / scale)
            if pace.gone():
                break

    def solve(self, options: Options, pace: Pace) -> Solution:
        """Solve the MILP of one block, and put its answer on the board."""
        problem = self._problem
        tables = tabulate(problem, self._board, self._layout, self._assignment, options)
        resources = sorted({resource for table in tables for resource in table.uses})
        caps = {resource: self._cap(resource) for resource in resources}
        solution = solve_block(tables, caps, problem.cost_per_line, pace.seconds_left())
        pace.spend(BLOCK + sum(table.work + CELL * table.cost.size for table in tables))
        for table in tables:
            if (stranded := table.uses.get(STRANDED_RIDERS)) is not None:
                cell = tuple(solution.choice[line] for line in table.lines)
                self._spare -= stranded[cell] - stranded.flat[0]
        for line, option in solution.choice.items():
            self._board.set(line, options[line][option])
            set_line(problem.space, self._layout, line, options[line], option)
        self._layout.usage[:] = problem.lay_out(self._board.genes).usage
        return solution

    def _cap(self, resource: Resource) -> Cap:
        if resource == STRANDED_RIDERS:
            return Cap(self._spare, self._severity * self._board.weights.stranded, firm=False)
        space, (pool, kind) = self._problem.space, resource
        used = self._layout.usage[space.routes["group"] == pool, kind].sum()
        price = BREACH * self._problem.cost_per_line / (_TRIP if kind == DRIVING else 1)
        return Cap(float(space.caps[pool, kind] - used), price, firm=True)
