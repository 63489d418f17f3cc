"""The surrogate model of the riders' cost, and the generator of its paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.kernels.simd import WIDTH, aligned
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, offsets, records
from gtfs_sync.optimizer.annealing.moves import NO_CANDIDATE
from gtfs_sync.optimizer.annealing.params import AnnealingParams
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import (
    DeltaEvaluator,
    RiderCost,
    make_delta_evaluator,
    total_cost,
)
from gtfs_sync.optimizer.annealing.paths.last_connections import connections_at_risk
from gtfs_sync.optimizer.annealing.paths.leg_risks import LegRisks
from gtfs_sync.optimizer.annealing.paths.path_set import (
    COPY_WEIGHT,
    DemandWeights,
    PathStore,
)
from gtfs_sync.optimizer.annealing.paths.selection import rate_paths, sample_costs
from gtfs_sync.optimizer.annealing.paths.shared_tables import SharedTables, write_all
from gtfs_sync.optimizer.annealing.paths.spillover_sample import SpilloverSample
from gtfs_sync.optimizer.annealing.paths.time_matrix import TimeMatrix, allocate_rows
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.solution import HOLDS, Solution
from gtfs_sync.parallel.threads import Answer, Item, in_parallel
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.router import Router
from gtfs_sync.routing.weights import INFINITE_COST, Weights

_Routed = tuple[Journeys, Longs]
"""Journeys on a timetable that begins with these published trips."""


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

    def cost(self, solution: Solution) -> RiderCost:
        """Return what riders pay for a solution on these paths."""
        times, delta = self.write(self.problem.decode(solution))
        return total_cost(times, self.shared.path_set, self.shared.weights, delta)

    def count_losers(self, solution: Solution, exact: Floats, today: Floats, band: float) -> None:
        """Count a row's riders as losers from now on, over a ``band`` of loss around the limit.

        ``exact`` and ``today`` are each row's ride-minutes for the solution and as published. The
        difference between the first and the surrogate's is taken to hold for other solutions too.
        """
        times, delta = self.write(self.problem.decode(solution))
        rows = self.shared.path_set.rows
        total_cost(times, self.shared.path_set, self.shared.weights, delta)
        costed = delta.affected_rows[: delta.size[0]]
        costed = costed[rows["demand_row"][costed["row"]] < len(today)]
        own, row = costed["row"], rows["demand_row"][costed["row"]]
        least = 1 + self.problem.settings.service.loss_share - band / 2
        rows["riders"][own] = self.problem.demand.riders[row]
        rows["loses_from"][own] = np.maximum(0, costed["cost"] + 60 * (least * today - exact)[row])
        rows["loss_scale"][own] = 1 / np.maximum(60 * band * today[row], 1e-9)


class PathGenerator:
    """Routes riders over solutions, and builds surrogate models from the paths that they take.

    Most trips of a night's timetable belong to the morning after it, and few of those carry any of
    its riders. So late trips that nobody was seen to use are left out. With ``spillover``, the
    sample of the shoulder hours' riders counts too.
    """

    def __init__(
        self,
        problem: Problem,
        params: AnnealingParams,
        rng: np.random.Generator,
        spillover: SpilloverSample | None = None,
    ) -> None:
        self.problem, self._params, self._rng = problem, params, rng
        self._evaluator = spillover.evaluator if spillover else problem.evaluator
        decisions, night = problem.decisions, self._evaluator.night
        weights, risks = Weights.of(problem.settings.costs), LegRisks.of(problem)
        self._store = PathStore(decisions.nodes, self._evaluator.demand, weights, risks)
        moves = np.isin(night.timetable.line, decisions.movable)
        self._fixed = ~(moves & night.timetable.starts_in(night.window))
        self._soon = night.timetable.start < night.window.end + params.morning_seconds
        self._used = np.zeros(len(night.timetable), dtype=bool)
        riders = problem.demand.riders
        self._demand_weights = (
            spillover.demand_weights
            if spillover
            else DemandWeights(riders, np.ones(len(riders), dtype=bool), 0 * riders)
        )
        self._at_risk = connections_at_risk(problem)
        self._views: list[int] = []
        published = [problem.published.journeys]
        if spillover:
            published = [self._evaluator.router.route(night.timetable)]
        elif not night.network.is_nominal:  # or their morning trips are left out
            router = Router(night.network.nominal(), self._evaluator.demand, problem.settings.costs)
            published.append(router.route(night.timetable))
        self._record([(own, np.arange(len(night.timetable))) for own in published])

    def route(self, solutions: Sequence[Solution], all_trips: bool = False) -> list[Journeys]:
        """Route solutions and record their paths; with ``all_trips``, on the whole morning too."""
        wanted = self._soon | self._used | all_trips
        found = self._route(self._evaluator.router, solutions, wanted)
        self._record(found)
        return [journeys for journeys, _ in found]

    def evaluate(self, solutions: Sequence[Solution]) -> list[TimetableEvaluation]:
        """Route solutions and score them. A cost may be a little too high, never too low."""
        rows = len(self.problem.demand)
        inside = [found.of_rows(0, rows) for found in self.route(solutions)]
        whole = [self.problem.plan(own).timetable(self.problem.night) for own in solutions]
        pairs = list(zip(inside, whole, strict=True))
        return in_parallel(lambda pair: self.problem.evaluator.score(*pair), pairs)

    def cost_under(self, views: Sequence[int]) -> None:
        """From now on, cost a sample of the rows a second time under each of these views."""
        self._views = list(views)

    def for_each(self, work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """Do work that routes a plan for each item: side by side, where memory allows."""
        if len(self._evaluator.night.timetable.stop) < self._params.parallel_routing_calls:
            return in_parallel(work, items)
        return [work(item) for item in items]

    def perturbed(self, solution: Solution) -> Solution:
        """Return a solution with each line that is in no pulse at a random offset, unshifted."""
        solution = solution.copy()
        for index, pulse_calls in enumerate(self.problem.decisions.pulse_calls):
            if len(pulse_calls):
                continue
            solution.trip_shifts[index] = 0
            option = self.problem.decisions.headway_option(solution, index)
            solution.offset[index] = self._rng.choice(option.offsets)
        return self.problem.within_bounds(solution)

    def surrogate(
        self,
        solutions: Sequence[Solution],
        paths: float,
        hold_at: Flags,
        perturbations: int | None = None,
    ) -> SurrogateModel:
        """Return a model with the ``paths`` a row that best serve these and perturbed solutions.

        New holds may be placed at the stops ``hold_at``.
        """
        self._store.add_paths()
        extra = range(perturbations or self._params.path_rating_samples)
        samples = [*solutions, *(self.perturbed(solutions[i % len(solutions)]) for i in extra)]
        usual = self._best_paths(self._store, samples, paths, hold_at)
        sources = dict.fromkeys(self._views, usual)
        if 0 in sources:
            sources[0] = self._best_paths(self._without_margin(solutions), samples, paths, hold_at)
        return self._build(*self._with_copies(usual, sources), hold_at)

    def _best_paths(
        self, store: PathStore, samples: Sequence[Solution], paths: float, hold_at: Flags
    ) -> PathStore:
        worth = self._rate(self._build(store, self._demand_weights, hold_at), samples)
        kept = np.zeros(len(worth), dtype=bool)
        # Rows are cheap on a small problem, and there every path counts.
        capacity = int(paths * (len(self._evaluator.demand) + 100))
        kept[np.argsort(-worth, kind="stable")[:capacity]] = True
        return store.subset(kept)

    def _without_margin(self, solutions: Sequence[Solution]) -> PathStore:
        """Return the paths, and those over the tight connections that these solutions offer.

        No other rider takes them, so moves would break them at no cost.
        """
        own = self._evaluator.router
        router = Router(own.network, own.demand, replace(own.costs, buffer_seconds=0))
        distinct = {solution.matrix.tobytes(): solution for solution in solutions}
        found = self._route(router, list(distinct.values()), self._soon | self._used)
        self._mark_used(found)
        return self._store.without_margin([journeys for journeys, _ in found])

    def _with_copies(
        self, store: PathStore, sources: dict[int, PathStore]
    ) -> tuple[PathStore, DemandWeights]:
        """Return a store and its weights, with a sample of the rows again for each view."""
        if not sources:
            return store, self._demand_weights
        riders = self.problem.demand.riders
        sample = self._rng.permutation(len(riders))[: self._params.reading_rows]
        for view, source in sources.items():
            store = store.with_copies(source, sample, view)
        scale = COPY_WEIGHT * riders.sum() / (riders[sample].sum() or 1)
        scaled = scale * np.tile(riders[sample], len(sources))
        copies = DemandWeights(scaled, np.zeros(len(scaled), dtype=bool), 0 * scaled)
        return store, DemandWeights._make(map(np.append, self._demand_weights, copies))

    def _route(self, router: Router, solutions: Sequence[Solution], wanted: Flags) -> list[_Routed]:
        """Route solutions on their own trips and the ``wanted`` ones of the rest."""
        night = self._evaluator.night

        def route(solution: Solution) -> _Routed:
            plan = self.problem.plan(solution)
            whole, untouched = plan.timetable(night), plan.untouched(night)
            kept = np.append(wanted[untouched], np.ones(len(whole) - len(untouched), dtype=bool))
            return router.route(whole.take(np.flatnonzero(kept))), untouched[wanted[untouched]]

        return self.for_each(route, solutions)

    def _record(self, found: Sequence[_Routed]) -> None:
        self._mark_used(found)
        self._store.note([journeys for journeys, _ in found])

    def _mark_used(self, found: Sequence[_Routed]) -> None:
        used = np.zeros_like(self._used)
        for journeys, published in found:
            trips = journeys.timetable.trip[journeys.board[journeys.board >= 0]]
            used[published[trips[trips < len(published)]]] = True
        # Whoever misses a trip takes the next.
        delays = self.problem.settings.plans_for_delays
        self._used |= self._evaluator.night.timetable.with_next(used) if delays else used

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

    def _build(self, store: PathStore, weights: DemandWeights, hold_at: Flags) -> SurrogateModel:
        decisions, night = self.problem.decisions, self._evaluator.night
        timetable, lines = night.timetable, len(night.network.lines)
        fixed = np.flatnonzero(self._used & self._fixed)
        fixed = fixed[np.lexsort((timetable.start[fixed], timetable.line[fixed]))]
        line = timetable.line[fixed]
        late = np.isin(line, decisions.movable) & (timetable.start[fixed] >= night.window.end)
        first = offsets(np.bincount(line, minlength=lines)).astype(np.int64)
        after = first[1:] - np.bincount(line[late], minlength=lines)
        max_trips = np.diff(first).astype(np.int32)
        max_trips[decisions.movable] += decisions.max_trips
        used = store.used_nodes()
        used[self._at_risk["alight"]] = used[self._at_risk["board"]] = True
        rows, cells = allocate_rows(decisions.nodes, used, max_trips)
        alight, board, use = store.transfers()
        shared = SharedTables(
            store.path_set(rows, night.window.start, weights, self._at_risk),
            store.weights,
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
        decisions, count = self.problem.decisions, self._params.hold_candidates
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
