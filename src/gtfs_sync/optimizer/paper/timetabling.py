"""Step 4: the best offsets and holding for fixed frequencies and routes, and the work it takes."""

import time
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from gtfs_sync.optimizer.paper.assignment import Assignment
from gtfs_sync.optimizer.paper.cost_tables import (
    STRANDED_RIDERS,
    VIOLATION_WEIGHT,
    CostTable,
    Options,
    Resource,
    set_line,
    tabulate,
)
from gtfs_sync.optimizer.paper.fixed_routes import FixedRouteEvaluator
from gtfs_sync.optimizer.paper.milp import MilpResult, ResourceCap, solve_subproblem
from gtfs_sync.optimizer.paper.subproblems import HeadwayCandidates, Subproblems
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.vehicles.usage import BUS_SECONDS, DEADHEAD, RUNNING_TIME

_TRIP = 1800  # seconds of running time or bus-hours over the cap that weigh as much as a bus
_MARGIN = 1e-4  # riders: above the rounding of the router's and the solver's sums

_LEGS = 8e9
"""The usual count of work, in legs priced. Most nights settle on much less."""

_SUBPROBLEM, _CELL, ROUTED_ROW = 1e6, 200, 500
"""About how many legs could be priced in the time of a MILP, a cell of it, and a row routed."""


class WorkCounter:
    """Counts work, or seconds under a time limit."""

    def __init__(self, control: RunControl) -> None:
        self._control, self._began, self._work = control, time.monotonic(), 0.0

    def spend(self, work: float) -> None:
        """Count work, and report progress."""
        self._work += work
        self._control.progress(min(1.0, self.used()))

    def used(self) -> float:
        """Return the share of the effort or time that is gone."""
        if self._control.seconds is None:
            return self._work / (_LEGS * self._control.effort)
        return (time.monotonic() - self._began) / max(self._control.seconds, 1e-9)

    def after(self, share: float) -> float:
        """Return what `used` will be once this share of what is left has gone too."""
        used = self.used()
        return used + share * (1 - used)

    def gone(self) -> bool:
        """Return whether it is time to stop."""
        return self._control.stop.is_set() or self.used() >= 1

    def seconds_left(self) -> float | None:
        """Return the time limit for a solver, or None where only work is counted."""
        seconds = self._control.seconds
        return None if seconds is None else max(0.01, (1 - self.used()) * seconds)


@dataclass
class SolverStats:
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
    """Step 4 for one assignment. It changes the fixed-route evaluator's solution.

    Parameters
    ----------
    spare
        How many more riders may be unserved.
    severity
        The penalty for each one beyond that, in multiples of ``Costs.stranded``.
    """

    def __init__(
        self,
        problem: Problem,
        evaluator: FixedRouteEvaluator,
        assignment: Assignment,
        candidates: HeadwayCandidates,
        spare: float,
        severity: float,
    ) -> None:
        self._problem, self._evaluator, self._assignment = problem, evaluator, assignment
        self._decoded = problem.decode(evaluator.solution)
        self._spare = max(0.0, spare - _MARGIN) if spare >= 0 else spare - _MARGIN
        self._severity = severity
        self.subproblems = Subproblems(problem, evaluator, self._decoded, assignment, candidates)

    def run(
        self, counter: WorkCounter, stats: SolverStats, rng: np.random.Generator, route_pairs: bool
    ) -> None:
        """Solve the whole if it is small; else each route once, alone or with one that it meets."""
        routes = rng.permutation(len(self._problem.tables.routes)).tolist()
        whole = self.subproblems.whole()
        stats.whole &= whole is not None
        subproblem_of = self.subproblems.of_route_pair if route_pairs else self.subproblems.of_route
        scale = max(1.0, self._problem.budget.objective(self._problem.published))
        for options in [whole] if whole else (subproblem_of(route, rng) for route in routes):
            if options:
                solution = self.solve(options, counter)
                stats.statuses[solution.status] += 1
                stats.gap = max(stats.gap, (solution.bound - solution.saving) / scale)
            if counter.gone():
                break

    def solve(self, options: Options, counter: WorkCounter) -> MilpResult:
        """Solve the MILP of one subproblem, and give the evaluator its answer."""
        problem = self._problem
        tables = tabulate(problem, self._evaluator, self._decoded, self._assignment, options)
        caps = self._binding_caps(tables)
        solution = solve_subproblem(tables, caps, problem.cost_per_line, counter.seconds_left())
        counter.spend(_SUBPROBLEM + sum(table.work + _CELL * table.cost.size for table in tables))
        for table in tables:
            if (stranded := table.uses.get(STRANDED_RIDERS)) is not None:
                cell = tuple(solution.choice[line] for line in table.lines)
                self._spare -= stranded[cell] - stranded.flat[0]
        for line, option in solution.choice.items():
            self._evaluator.set(line, options[line][option])
            set_line(problem.tables, self._decoded, line, options[line], option)
        decoded = problem.decode(self._evaluator.solution)
        self._decoded.usage[:], self._decoded.totals[:] = decoded.usage, decoded.totals
        return solution

    def _binding_caps(self, tables: list[CostTable]) -> dict[Resource, ResourceCap]:
        """Return the caps that some choice would exceed, and only one of those that are alike."""
        caps: dict[tuple[object, ...], tuple[Resource, ResourceCap]] = {}
        for resource in sorted({resource for table in tables for resource in table.uses}):
            cap = self._cap(resource)
            uses = [table.uses.get(resource, np.zeros(1)) for table in tables]
            most = sum(own.max() - own.flat[0] for own in uses)
            if resource == STRANDED_RIDERS or most > cap.spare:
                caps.setdefault((cap, *(own.tobytes() for own in uses)), (resource, cap))
        return dict(caps.values())

    def _cap(self, resource: Resource) -> ResourceCap:
        if resource == STRANDED_RIDERS:
            return ResourceCap(
                self._spare, self._severity * self._evaluator.weights.stranded, firm=False
            )
        spare = self._problem.budget.limits[resource] - self._decoded.totals[resource]
        unit = _TRIP if resource[1] in (RUNNING_TIME, BUS_SECONDS, DEADHEAD) else 1
        return ResourceCap(
            float(spare), VIOLATION_WEIGHT * self._problem.cost_per_line / unit, firm=True
        )
