"""Choosing the routes that may change, where a planner limits their number.

It is greedy: each route, and each with the one that it shares most riders with, is annealed
briefly, and the one that saves most for each route that it adds is kept. Then the same again.
"""

import heapq
from collections.abc import Iterator, Sequence

import numpy as np

from gtfs_sync.model.arrays import Longs
from gtfs_sync.optimizer.limits.idle_holds import IdleHoldLimit
from gtfs_sync.optimizer.limits.spillover import SpilloverLimit
from gtfs_sync.optimizer.problem.movable import RouteKeys
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.search.annealer import Heat
from gtfs_sync.optimizer.search.params import PARAMS
from gtfs_sync.optimizer.search.rider_model import RiderModel
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.parallel.threads import in_parallel

_Routes = tuple[tuple[str, str], ...]
_FEW = 12  # up to this many routes, every pair is tried


def choose_routes(problems: Sequence[Problem], most: int, control: RunControl) -> RouteKeys:
    """Return at most so many routes, for their saving over these nights and their dates."""
    visits = max(3, round(PARAMS.trial_visits * control.effort**0.5))
    trials = in_parallel(lambda problem: _Trials(problem, visits), problems)
    chosen: set[tuple[str, str]] = set()
    candidates = {own for night in trials for own in night.candidates()}
    # A saving that is out of date is seldom too low, so only the best is tried again.
    queue = [(-np.inf, routes, -1) for routes in sorted(candidates)]
    while queue and len(chosen) < most:
        _, routes, tried_with = heapq.heappop(queue)
        new = set(routes) - chosen
        if not new or len(chosen) + len(new) > most:
            continue
        if tried_with == len(chosen) or control.stop.is_set():
            chosen |= new
            for night in trials:
                night.keep(routes)
        else:
            saved = sum(night.saving(routes) for night in trials)
            heapq.heappush(queue, (-saved / len(new), routes, len(chosen)))
    return frozenset(chosen)


class _Trials:
    """Tries routes on one night, beside those that are kept so far."""

    def __init__(self, problem: Problem, visits: int) -> None:
        self._dates, self._visits = max(1, len(problem.night.dates)), visits
        self._rng, self._solution = np.random.default_rng(problem.settings.seed), problem.start
        model = RiderModel(problem, PARAMS, self._rng)
        model.generator.explore(self._solution, PARAMS.perturbations)
        # A route alone gains most easily by shifting cost out of the window.
        for limit in problem.limits_of(SpilloverLimit):
            model.watch(limit, self._solution)
        hold_at = problem.limits_of(IdleHoldLimit)[0].holding_stops()
        self._annealer = model.annealer(problem.unchanged, [], PARAMS.paths_per_row[0], hold_at)
        surrogate = self._annealer.surrogate
        temperature = PARAMS.temperatures[0] * model.sensitivity(surrogate, self._solution)
        self._heat = Heat(temperature)
        self._keys = [
            problem.night.network.route_of(line).key for line in problem.decisions.movable
        ]
        self._route, self._transfer_riders = (
            problem.tables.lines["route"],
            surrogate.transfer_riders,
        )
        self._found: dict[_Routes, Solution] = {}

    def candidates(self) -> Iterator[_Routes]:
        key_of = dict(zip(self._route.tolist(), self._keys, strict=True))
        for route, key in key_of.items():
            yield (key,)
            order = np.argsort(-self._transfer_riders[route], kind="stable").tolist()
            partners = [
                key_of[other]
                for other in order
                if self._transfer_riders[route, other] and key_of[other] != key
            ]
            yield from (
                tuple(sorted([key, other]))
                for other in partners[: None if len(key_of) <= _FEW else 1]
            )

    def saving(self, routes: _Routes) -> float:
        """Return what visits to these routes save, with penalties, over the night's dates."""
        annealer, lines = self._annealer, self._lines(routes)
        if not len(lines):
            return 0.0
        route = self._route[lines]
        groups = [lines[route == own].tolist() for own in np.unique(route)]
        groups += [lines.tolist()] * (len(groups) > 1)
        seed, visits = int(self._rng.integers(2**63)), len(groups) * self._visits
        state = annealer.run(self._solution, groups, self._heat, seed=seed, visits=visits)
        feasible = state.totals[0]["best"] < np.inf
        found = self._solution.with_matrix(state.best if feasible else state.decoded.variables)
        self._found[routes] = found
        (cost, excess), (new_cost, new_excess) = map(annealer.assess, (self._solution, found))
        saved, nearer = cost - new_cost, excess.sum() - new_excess.sum()
        return max(0.0, float(saved + PARAMS.prohibitive_weight * nearer)) * self._dates

    def keep(self, routes: _Routes) -> None:
        self._solution = self._found.get(routes, self._solution)

    def _lines(self, routes: _Routes) -> Longs:
        return np.flatnonzero([key in routes for key in self._keys])
