"""Choosing the routes that may change, where a planner limits their number.

It is greedy: each route, and each with the one that it shares most riders with, is annealed
briefly, and the one that saves most for each route that it adds is kept. Then the same again.
"""

import heapq
from collections.abc import Iterator, Sequence

import numpy as np

from gtfs_sync.model.arrays import Ints, Longs
from gtfs_sync.optimizer.annealing.params import DEFAULT_PARAMS, AnnealingParams
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import MOST_LINES
from gtfs_sync.optimizer.annealing.penalties import initial_penalty_weights
from gtfs_sync.optimizer.annealing.rider_model import RiderModel
from gtfs_sync.optimizer.annealing.stepper import Stepper
from gtfs_sync.optimizer.constraints.idle_holds import IdleHoldConstraint
from gtfs_sync.optimizer.problem.movable import RouteKeys
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.parallel.threads import in_parallel

_Routes = tuple[tuple[str, str], ...]
_FEW = 12  # up to this many routes, every pair is tried


def choose_routes(
    problems: Sequence[Problem],
    most: int,
    control: RunControl,
    params: AnnealingParams = DEFAULT_PARAMS,
) -> RouteKeys:
    """Return at most so many routes, for their saving over these nights and their dates."""
    visits = max(3, round(params.trial_visits * control.effort**0.5))
    trials = in_parallel(lambda problem: _Trials(problem, params, visits), problems)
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

    def __init__(self, problem: Problem, params: AnnealingParams, visits: int) -> None:
        self._dates, self._visits = max(1, len(problem.night.dates)), visits
        rng = np.random.default_rng(problem.settings.seed)
        model, published = (
            RiderModel(problem, params, rng),
            (problem.decisions.published(), problem.published),
        )
        # A route alone gains most easily by shifting cost out of the window.
        model.add_shoulder_hours()
        model.reset_paths(published[0], perturbations=3)
        hold_at = problem.constraint(IdleHoldConstraint).holding_stops()
        model.rebuild([published[0]] * 3, published, params.paths_per_row, hold_at)
        weights = initial_penalty_weights(problem, params)
        self._stepper = Stepper(model, published, weights, params, rng, hard=True)
        self._temperature = model.temperature(model.sensitivity(published[0]), cooled=1.0)
        self._keys = [
            problem.night.network.route_of(line).key for line in problem.decisions.movable
        ]
        self._route, self._transfer_riders = (
            problem.tables.lines["route"],
            model.surrogate.transfer_riders,
        )
        self._found: dict[_Routes, Ints] = {}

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
        """Return the most that visits to these routes save, over the night's dates."""
        stepper, lines = self._stepper, self._lines(routes)
        if not len(lines):
            return 0.0
        groups = [lines[self._route[lines] == route] for route in np.unique(self._route[lines])]
        groups += [lines] * (len(groups) > 1)
        before = self._found[routes] = stepper.variables[lines].copy()
        saved = best = 0.0
        for group in groups * self._visits:
            stepper.visit(group.tolist(), self._temperature)
            saved -= stepper.cost_added + stepper.penalty_added
            if saved > best:
                best, self._found[routes] = saved, stepper.variables[lines].copy()
        stepper.impose(lines, before)
        return best * self._dates

    def keep(self, routes: _Routes) -> None:
        if routes in self._found:
            self._stepper.impose(self._lines(routes), self._found[routes])

    def _lines(self, routes: _Routes) -> Longs:
        return np.flatnonzero([key in routes for key in self._keys])[:MOST_LINES]
