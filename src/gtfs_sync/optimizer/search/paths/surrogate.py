"""The surrogate model of the riders' cost, and the generator of its paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.simd import WIDTH, aligned
from gtfs_sync.model.arrays import Flags, Floats, Ints, offsets, records
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution
from gtfs_sync.optimizer.problem.problem import Candidate, Problem
from gtfs_sync.optimizer.problem.rider_limits import COST, OtherRidersLimit
from gtfs_sync.optimizer.problem.solution import HOLDS, Solution
from gtfs_sync.optimizer.search.moves import NO_CANDIDATE
from gtfs_sync.optimizer.search.params import SearchParams
from gtfs_sync.optimizer.search.paths.delta_evaluator import (
    DeltaEvaluator,
    make_delta_evaluator,
    total_cost,
)
from gtfs_sync.optimizer.search.paths.last_connections import connections_at_risk
from gtfs_sync.optimizer.search.paths.leg_risks import LegRisks
from gtfs_sync.optimizer.search.paths.path_set import PathStore, path_set_of
from gtfs_sync.optimizer.search.paths.selection import rate_paths, sample_costs
from gtfs_sync.optimizer.search.paths.shared_tables import SharedTables, write_all
from gtfs_sync.optimizer.search.paths.time_matrix import TimeMatrix, allocate_rows
from gtfs_sync.parallel.threads import in_parallel
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.router import Router
from gtfs_sync.routing.weights import INFINITE_COST, Weights

_HOLD_DRAWS = 64  # stops drawn for each line, of which a move takes one at random


@dataclass(frozen=True, eq=False)
class SurrogateModel:
    """A path set with all that kernels need to cost a solution on it.

    Attributes
    ----------
    max_trips, rows, cells
        The most trips of each line, each node's row in the time matrix, and that matrix's size.
    transfer_riders
        The riders who transfer between each two movable routes.
    """

    problem: Problem
    shared: SharedTables
    max_trips: Ints
    rows: Ints
    cells: int
    transfer_riders: Floats

    def write(self, decoded: DecodedSolution) -> tuple[TimeMatrix, DeltaEvaluator]:
        """Return the time matrix of a decoded solution, and memory for costing it."""
        first_node, trips = self.problem.decisions.nodes.first, np.zeros_like(self.max_trips)
        times = TimeMatrix(aligned(self.cells), self.rows, first_node, trips)
        times.cells[:] = INFINITE_COST
        write_all(self.problem.tables, self.shared, decoded, times)
        return times, make_delta_evaluator(self.shared.path_set, self.max_trips)

    def measures(self, solution: Solution) -> Floats:
        """Return each measure of a solution on these paths."""
        times, delta = self.write(self.problem.decode(solution))
        total_cost(times, self.shared.path_set, self.shared.weights, delta)
        return delta.change

    @cached_property
    def affected_cost(self) -> float:
        """About what the riders pay who have a path on one movable line."""
        paths = self.shared.path_set
        lines = np.diff(paths.first_row)[self.problem.decisions.movable].sum() / len(paths.rows)
        return max(1.0, float(lines) * self.problem.cost_per_line)

    def count_losers(self, solution: Solution, exact: Floats, today: Floats, band: float) -> None:
        """Count a row's riders as losers from now on, over a ``band`` of loss around the limit.

        ``exact`` and ``today`` are each row's ride-minutes for the solution and as published. The
        difference between the first and the surrogate's is taken to hold for other solutions too.
        """
        times, delta = self.write(self.problem.decode(solution))
        rows = self.shared.path_set.rows
        total_cost(times, self.shared.path_set, self.shared.weights, delta)
        costed = delta.affected_rows[: delta.size[0]]
        costed = costed[rows["measure"][costed["row"]] == COST]
        own, row = costed["row"], rows["demand_row"][costed["row"]]
        least = 1 + self.problem.settings.service.loss_share - band / 2
        rows["riders"][own] = self.problem.demand.riders[row]
        rows["loses_from"][own] = np.maximum(0, costed["cost"] + 60 * (least * today - exact)[row])
        rows["loss_scale"][own] = 1 / np.maximum(60 * band * today[row], 1e-9)


class _Riders(NamedTuple):
    """Riders in the surrogate: their router, the trips that a plan offers them, and their paths."""

    router: Router
    timetable: Callable[[Plan], Timetable]
    store: PathStore


class PathGenerator:
    """Routes riders over solutions, and builds surrogate models from the paths that they take.

    Most trips of a night's timetable belong to the morning after it, and few of those carry any of
    its riders. So a surrogate has only the fixed trips that somebody was seen to use.
    """

    def __init__(self, problem: Problem, params: SearchParams, rng: np.random.Generator) -> None:
        self.problem, self._params, self._rng = problem, params, rng
        night, trips = problem.night, problem.night.extended
        self._fixed = ~(
            np.isin(trips.line, problem.decisions.movable) & trips.starts_in(night.window)
        )
        self._used = np.zeros(len(trips), dtype=bool)
        self._risks, self._at_risk = LegRisks.of(problem), connections_at_risk(problem)
        self._riders: list[_Riders] = []
        todays = self._add(
            problem.evaluator.router,
            lambda plan: problem.assumptions.trimmed(night, plan.timetable(night)),
        )
        self._note(todays, problem.published.journeys)

    def add_riders(self, limit: OtherRidersLimit, solution: Solution) -> None:
        """Add a sample of a limit's riders, with their paths as published and near a solution."""
        whole = limit.router
        demand = _sample(whole.demand, self._params.other_rows, self._rng)
        riders = self._add(Router(whole.network, demand, whole.costs), limit.timetable)
        for own in self.problem.unchanged.solution, solution, self.perturbed(solution):
            self._route([riders], self.problem.plan(own))

    def learn(self, candidate: Candidate) -> None:
        """Record the paths that all riders take on a solution that has been routed."""
        if candidate is not self.problem.unchanged:
            self._note(self._riders[0], candidate.evaluation.journeys)
            self._route(self._riders[1:], candidate.plan)

    def explore(self, solution: Solution, count: int) -> None:
        """Record the paths of today's riders on so many perturbed copies of a solution."""
        for own in (self.perturbed(solution) for _ in range(count)):
            if own != solution:
                self._route(self._riders[:1], self.problem.plan(own))

    def perturbed(self, solution: Solution) -> Solution:
        """Return a solution with each free line that is in no pulse at a random offset."""
        decisions, solution = self.problem.decisions, solution.copy()
        for index in np.flatnonzero(decisions.free).tolist():
            if not len(decisions.pulse_calls[index]):
                solution.trip_shifts[index] = 0
                option = decisions.headway_option(solution, index)
                solution.offset[index] = self._rng.choice(option.offsets)
        return self.problem.within_bounds(solution)

    def surrogate(
        self, solutions: Sequence[Solution], paths: float, hold_at: Flags
    ) -> SurrogateModel:
        """Return a model with the ``paths`` a row that best serve these and perturbed solutions.

        New holds may be placed at the stops ``hold_at``.
        """
        extra = range(self._params.perturbations)
        samples = [*solutions, *solutions, *(self.perturbed(solutions[0]) for _ in extra[1:])]
        stores = [self._best_paths(own.store, samples, paths, hold_at) for own in self._riders]
        return self._build(stores, hold_at)

    def _add(self, router: Router, timetable: Callable[[Plan], Timetable]) -> _Riders:
        nodes, measure = self.problem.decisions.nodes, COST + len(self._riders)
        store = PathStore(nodes, router.demand, Weights.of(router.costs), self._risks, measure)
        self._riders.append(_Riders(router, timetable, store))
        return self._riders[-1]

    def _route(self, riders: Sequence[_Riders], plan: Plan) -> None:
        for own in riders:
            self._note(own, own.router.route(own.timetable(plan)))

    def _note(self, riders: _Riders, journeys: Journeys) -> None:
        riders.store.note(journeys)
        known, timetable = self.problem.night.extended, journeys.timetable
        taken = np.zeros(len(timetable), dtype=bool)
        taken[timetable.trip[journeys.board[journeys.board >= 0]]] = True
        keys = [(own.line.astype(np.int64) << 32) + own.start for own in (known, timetable)]
        used = np.isin(keys[0], keys[1][taken])
        # Whoever misses a trip takes the next.
        self._used |= known.with_next(used) if self.problem.settings.plans_for_delays else used

    def _best_paths(
        self, store: PathStore, samples: Sequence[Solution], paths: float, hold_at: Flags
    ) -> PathStore:
        store.add_paths()
        worth = self._rate(self._build([store], hold_at), samples)
        kept = np.zeros(len(worth), dtype=bool)
        # Rows are cheap on a small problem, and there every path counts.
        kept[np.argsort(-worth, kind="stable")[: int(paths * (len(store.demand) + 100))]] = True
        return store.subset(kept)

    def _rate(self, every: SurrogateModel, samples: Sequence[Solution]) -> Floats:
        path_set, weights = every.shared.path_set, every.shared.weights
        costs = aligned(len(samples) * len(path_set.paths) * WIDTH).reshape(len(samples), -1)
        moments = (np.arange(WIDTH) + self._rng.random((len(samples), WIDTH))) / WIDTH

        def sample(i: int) -> None:
            times, delta = every.write(self.problem.decode(samples[i]))
            sample_costs(times, path_set, weights, delta, moments[i].astype(np.float32), costs[i])

        in_parallel(sample, range(len(samples)))
        worth = np.zeros(len(path_set.paths))
        rate_paths(path_set, weights.stranded, costs, aligned(WIDTH * len(samples)), worth)
        return worth

    def _build(self, stores: Sequence[PathStore], hold_at: Flags) -> SurrogateModel:
        decisions, night = self.problem.decisions, self.problem.night
        timetable, lines = night.extended, len(night.network.lines)
        fixed = np.flatnonzero(self._used & self._fixed)
        fixed = fixed[np.lexsort((timetable.start[fixed], timetable.line[fixed]))]
        line = timetable.line[fixed]
        late = np.isin(line, decisions.movable) & (timetable.start[fixed] >= night.window.end)
        first = offsets(np.bincount(line, minlength=lines)).astype(np.int64)
        after = first[1:] - np.bincount(line[late], minlength=lines)
        max_trips = np.diff(first).astype(np.int32)
        max_trips[decisions.movable] += decisions.max_trips
        used = np.logical_or.reduce([store.used_nodes() for store in stores])
        used[self._at_risk["alight"]] = used[self._at_risk["board"]] = True
        rows, cells = allocate_rows(decisions.nodes, used, max_trips)
        alight, board, use = stores[0].transfers()
        shared = SharedTables(
            path_set_of(stores, rows, night.window.start, self._at_risk),
            stores[0].weights,
            fixed.astype(np.int32),
            records(first=first[:-1], after=after, end=first[1:]),
            np.zeros(np.diff(decisions.nodes.first).max(), dtype=np.int32),
            self._sample_hold_candidates(np.concatenate([alight, board]), np.tile(use, 2), hold_at),
        )
        return SurrogateModel(
            self.problem, shared, max_trips, rows, cells, self._transfer_riders(alight, board, use)
        )

    def _transfer_riders(self, alight: Ints, board: Ints, use: Floats) -> Floats:
        decisions, tables = self.problem.decisions, self.problem.tables
        size = len(tables.routes)
        route = np.full(len(decisions.nodes.first), size)
        route[decisions.movable] = tables.lines["route"]
        transfer_riders, of_node = np.zeros((size + 1, size + 1)), route[decisions.nodes.line]
        np.add.at(transfer_riders, (of_node[alight], of_node[board]), use)
        return (transfer_riders + transfer_riders.T)[:size, :size]

    def _sample_hold_candidates(self, nodes: Ints, use: Floats, hold_at: Flags) -> Ints:
        """Draw, for each movable line, nodes where riders transfer and holding is allowed."""
        decisions, count = self.problem.decisions, _HOLD_DRAWS
        transfers = np.zeros(len(decisions.nodes))
        np.add.at(transfers, nodes, use)
        required = np.array(decisions.connection_calls, dtype=np.int32)
        transfers[decisions.nodes.of(self.problem.night.timetable, required)] = transfers.max() + 1
        weight = np.sqrt(transfers) * (decisions.hold_limit > 0) * hold_at[decisions.nodes.stop]
        hold_candidates = np.full((len(decisions.lines), count), NO_CANDIDATE, dtype=np.int32)
        for index, line in enumerate(decisions.movable):
            own = weight[decisions.nodes.first[line] : decisions.nodes.first[line + 1]]
            if own.any():
                hold_candidates[index] = HOLDS + self._rng.choice(
                    len(own), count, p=own / own.sum()
                )
        return hold_candidates


def _sample(demand: Demand, draws: int, rng: np.random.Generator) -> Demand:
    """Return at most so many rows, drawn by their riders, that stand for all."""
    if draws >= len(demand):
        return demand
    total = demand.riders.sum()
    riders = rng.multinomial(draws, demand.riders / total) * (total / draws)
    return replace(demand, riders=riders).take(np.flatnonzero(riders))
