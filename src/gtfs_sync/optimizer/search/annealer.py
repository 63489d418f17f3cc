"""Annealing on one surrogate, from Python: in steps on one thread or two, or for a few visits.

Threads meet only between steps, and each has its own random numbers, so the result does not depend
on how many cores there are.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Floats, Longs, offsets
from gtfs_sync.optimizer.problem.rider_limits import COST
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.search.params import SearchParams
from gtfs_sync.optimizer.search.paths.delta_evaluator import MOST_LINES, total_cost
from gtfs_sync.optimizer.search.paths.surrogate import SurrogateModel
from gtfs_sync.optimizer.search.penalties import TOTALS, AnnealingState, Penalties
from gtfs_sync.optimizer.search.visits import Temperature, VisitOrder, anneal
from gtfs_sync.optimizer.statistics import Statistics
from gtfs_sync.parallel.threads import in_parallel

_ROUNDS = 3  # random orders of all routes that make up one visit order


class Heat(NamedTuple):
    """A temperature, and the least and the greatest multiple of its first value for each weight.

    Without that ``span``, the weights stay as they are, and slack under a cap earns nothing.
    """

    temperature: float
    span: tuple[float, float] | None = None


class Step(NamedTuple):
    """Where a step ended, and the ``best`` feasible solution on its way, of that ``best_cost``.

    ``over`` is the excess over each limit at its end, and ``cost`` its cost without penalties.
    """

    solution: Solution
    weights: Floats
    best: Solution
    best_cost: float
    over: Floats
    cost: float


@dataclass(frozen=True, eq=False)
class Annealer:
    """A surrogate with the limits that the exact router has set for it.

    Attributes
    ----------
    terms, bounds
        The limits on riders hold where ``terms @ measures <= bounds``.
    limits
        The budget's, less what the search's count of buses falls short of the exact one.
    first_weights
        The first penalty weight of each limit.
    """

    surrogate: SurrogateModel
    terms: Floats
    bounds: Floats
    limits: Floats
    first_weights: Floats
    params: SearchParams

    def assess(self, solution: Solution) -> tuple[float, Floats]:
        """Return a solution's cost, and its excess over each limit at that one's first weight."""
        state = self.run(solution, [[0]], Heat(0), visits=0)
        return float(state.totals[0]["present"]), self.first_weights * state.over.clip(0)

    def run(
        self,
        solution: Solution,
        groups: Sequence[Sequence[int]],
        heat: Heat,
        *,
        seed: int = 0,
        weights: Floats | None = None,
        work: float = math.inf,
        visits: float = math.inf,
        thread: int = 0,
        threads: int = 1,
    ) -> AnnealingState:
        """Visit these groups of movable lines in turn, and return the state after that.

        Each of several ``threads`` gets its part of the slack under each limit, or of the excess.
        """
        surrogate, params, problem = self.surrogate, self.params, self.surrogate.problem
        decoded, shared = problem.decode(solution), surrogate.shared
        times, delta = surrogate.write(decoded)
        total_cost(times, shared.path_set, shared.weights, delta)
        over, totals = np.zeros(len(self.first_weights)), np.zeros(1, dtype=TOTALS)
        over[len(over) - len(self.terms) :] = (self.terms @ delta.change - self.bounds) / threads
        totals["cost"] = delta.change[COST]
        state = AnnealingState(
            decoded=decoded,
            times=times,
            delta=delta._replace(standard_errors=params.standard_errors),
            kept=decoded.variables.copy(),
            kept_usage=decoded.usage.copy(),
            saved=decoded.variables.copy(),
            best=decoded.variables.copy(),
            change_costs=np.zeros(len(solution)),
            over=over,
            weights=(self.first_weights if weights is None else weights).copy(),
            totals=totals,
            rng=np.array([seed], dtype=np.uint64),
            moves=Statistics().moves,
        )
        least, most = np.outer(heat.span, self.first_weights) if heat.span else [state.weights] * 2
        penalties = Penalties(
            problem.change_costs,
            params.slack_reward * bool(heat.span),
            math.exp(params.weight_update * threads / len(problem.tables.routes)),
            least,
            most,
            self.terms,
            self.first_weights**2 / (params.excess_scale * problem.cost_per_line * len(solution)),
        )
        spare = (self.limits - decoded.totals + thread) // threads
        tables = problem.tables._replace(limits=decoded.totals + spare)
        lines = [own[:MOST_LINES] for own in groups]
        order = VisitOrder(
            offsets(np.array([len(own) for own in lines])), np.concatenate(lines).astype(np.int32)
        )
        temperature = Temperature(float(heat.temperature), surrogate.affected_cost)
        lasting = float(work), float(visits)
        anneal(tables, shared, state, penalties, params.visit, temperature, order, *lasting)
        return state

    def step(
        self,
        last: Step,
        shares: Sequence[Longs],
        heat: Heat,
        work: float,
        rng: np.random.Generator,
        statistics: Statistics,
    ) -> Step:
        """Do so much more work, with a thread for each of the ``shares`` of the routes."""
        parts = [(self.visit_order(own, rng), int(rng.integers(2**63))) for own in shares]

        def run(thread: int) -> AnnealingState:
            return self.run(
                last.solution,
                parts[thread][0],
                heat,
                seed=parts[thread][1],
                weights=last.weights,
                work=work / len(shares),
                thread=thread,
                threads=len(shares),
            )

        states = in_parallel(run, range(len(shares)))
        present, best = last.solution.copy(), last.solution.copy()
        for routes, state in zip(shares, states, strict=True):
            lines = np.isin(self.surrogate.problem.tables.lines["route"], routes)
            present.matrix[lines] = state.decoded.variables[lines]
            best.matrix[lines] = state.best[lines]
            statistics.moves += state.moves
        totals = [state.totals[0] for state in states]
        least, cost = (
            float(totals[0]["first"] + sum(own[which] - own["first"] for own in totals))
            for which in ("best", "present")
        )
        found = (best, least) if least < last.best_cost else (last.best, last.best_cost)
        weights = np.mean([state.weights for state in states], axis=0)
        return Step(present, weights, *found, np.sum([own.over for own in states], axis=0), cost)

    def visit_order(self, routes: Longs, rng: np.random.Generator) -> list[list[int]]:
        """Return the lines of each of these routes, mixed with those of clusters of them.

        A cluster grows by routes that share riders or buses with it.
        """
        table, params = self.surrogate.problem.tables.routes, self.params
        ties = self.surrogate.transfer_riders + (table["group"][:, None] == table["group"]) * (
            self.surrogate.transfer_riders.mean() + 1e-9
        )
        ties *= np.isin(np.arange(len(table)), routes)
        groups = []
        for route in np.concatenate([rng.permutation(routes) for _ in range(_ROUNDS)]).tolist():
            groups.append([route])
            if rng.random() < params.cluster_visits / len(table):
                groups.append(_cluster(route, ties, rng.geometric(params.cluster_stop_chance), rng))
        first, end = table["first_line"].tolist(), table["end_line"].tolist()
        return [[line for r in group for line in range(first[r], end[r])] for group in groups]


def _cluster(route: int, ties: Floats, others: int, rng: np.random.Generator) -> list[int]:
    cluster = [route]
    for _ in range(others):
        weight = ties[cluster].sum(axis=0) ** 2
        weight[cluster] = 0
        if not weight.any():
            break
        cluster.append(int(rng.choice(len(weight), p=weight / weight.sum())))
    return cluster
