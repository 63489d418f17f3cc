"""Replicas: solutions that anneal side by side, each on one thread or shared among several.

Threads meet only between steps, and each has its own random numbers, so the result does not depend
on how many cores there are.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.rng import RngState
from gtfs_sync.model.arrays import Flags, Floats, Longs
from gtfs_sync.optimizer.annealing.archive import EliteArchive
from gtfs_sync.optimizer.annealing.params import AnnealingParams, AnnealingSchedule
from gtfs_sync.optimizer.annealing.paths.surrogate import SurrogateModel
from gtfs_sync.optimizer.annealing.penalties import PenaltyParams, RiderCaps
from gtfs_sync.optimizer.annealing.state import AnnealingState, make_state
from gtfs_sync.optimizer.annealing.visit_order import visit_order
from gtfs_sync.optimizer.annealing.visits import Temperature, VisitOrder, anneal
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.problem.tables import ProblemTables
from gtfs_sync.parallel.threads import in_parallel


@dataclass(eq=False)
class Replica:
    """One of the solutions that anneal side by side.

    Attributes
    ----------
    caps
        Its limits in the surrogate, which are set anew from the exact router in each epoch.
    understated
        By how much the search's usage matrix was then under the exact one. Its limits allow for
        that.
    best, best_cost
        Its best feasible solution of this epoch, and the penalized cost of that.
    infeasible_steps
        How many steps in a row have found no feasible solution.
    """

    solution: Solution
    penalty_weights: Floats
    archive: EliteArchive
    temperature_factor: float
    caps: RiderCaps
    understated: Floats | float = 0.0
    best: Solution | None = None
    best_cost: float = math.inf
    infeasible_steps: int = 0


class _Part(NamedTuple):
    """The lines of a replica that one of its threads anneals."""

    replica: Replica
    thread: int
    lines: Flags
    order: VisitOrder
    rng: RngState


@dataclass(frozen=True, eq=False)
class Step:
    """A fixed amount of annealing at one temperature, after which the threads meet."""

    surrogate: SurrogateModel
    penalties: PenaltyParams
    temperature: Temperature
    schedule: AnnealingSchedule
    params: AnnealingParams
    cooling: bool = False

    def take(self, replicas: Sequence[Replica], rng: np.random.Generator) -> None:
        """Advance every replica."""
        tables = self.surrogate.problem.tables
        parts = [
            _Part(
                replica,
                thread,
                np.isin(tables.lines["route"], routes),
                visit_order(self.surrogate, routes, self.schedule, self.params, rng),
                rng.integers(2**63, size=1).astype(np.uint64),
            )
            for replica in replicas
            for thread, routes in enumerate(self._share_routes(rng))
        ]
        done = list(zip(parts, in_parallel(self._run, parts), strict=True))
        for replica in replicas:
            self._merge(replica, [(p.lines, state) for p, state in done if p.replica is replica])

    def _run(self, part: _Part) -> AnnealingState:
        problem, replica = self.surrogate.problem, part.replica
        decoded, weights = problem.decode(replica.solution), replica.penalty_weights.copy()
        times, delta = self.surrogate.write(decoded)
        if self.cooling:
            delta = delta._replace(standard_errors=self.params.cooling_standard_errors)
        state = make_state(decoded, times, delta, weights, part.rng, replica.archive)
        penalties = self.penalties._replace(caps=replica.caps, share=1 / self.schedule.threads)
        anneal(
            self._share_caps(problem.tables, replica, decoded.totals, part.thread),
            self.surrogate.shared,
            state,
            penalties,
            self.params.visit,
            self.temperature._replace(value=self.temperature.value * replica.temperature_factor),
            part.order,
            self.schedule.step_work,
        )
        return state

    def _share_routes(self, rng: np.random.Generator) -> list[Longs]:
        """Deal the route groups out in random order, each to the thread with the fewest routes."""
        group = self.surrogate.problem.tables.routes["group"]
        shares = [np.zeros(0, dtype=np.int64)] * self.schedule.threads
        for own in rng.permutation(group.max() + 1):
            thread = min(range(len(shares)), key=lambda thread: len(shares[thread]))
            shares[thread] = np.append(shares[thread], np.flatnonzero(group == own))
        return shares

    def _share_caps(
        self, tables: ProblemTables, replica: Replica, used: Floats, thread: int
    ) -> ProblemTables:
        """Give one thread its part of the budget's slack, or of its excess."""
        spare = tables.limits - replica.understated - used
        return tables._replace(limits=used + (spare + thread) // self.schedule.threads)

    def _merge(self, replica: Replica, parts: Sequence[tuple[Flags, AnnealingState]]) -> None:
        """Join what the threads of one replica have found."""
        present, best = replica.solution.copy(), replica.solution.copy()
        for lines, state in parts:
            present.matrix[lines] = state.decoded.variables[lines]
            best.matrix[lines] = state.best[lines]
        totals = [state.totals[0] for _, state in parts]
        cost = totals[0]["first"] + sum(own["best"] - own["first"] for own in totals)
        if cost < replica.best_cost:
            replica.best, replica.best_cost = best, float(cost)
        replica.solution = present
        replica.penalty_weights = np.mean([state.penalty_weights for _, state in parts], axis=0)
        replica.infeasible_steps = 0 if cost < math.inf else replica.infeasible_steps + 1
        if replica.infeasible_steps > self.params.max_infeasible_steps:
            exceeded = sum(state.over for _, state in parts) > 0
            replica.penalty_weights[exceeded] *= self.params.penalty_boost
