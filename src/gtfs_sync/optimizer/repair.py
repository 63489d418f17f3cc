"""The one repair: putting a plan's routes back as published until it keeps every limit."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gtfs_sync.model.arrays import Flags
from gtfs_sync.optimizer.limits.idle_holds import without_idle_holds
from gtfs_sync.optimizer.problem.problem import Candidate, Problem, find_violations
from gtfs_sync.optimizer.problem.rider_limits import OtherRidersLimit
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.search.annealer import Annealer
from gtfs_sync.optimizer.search.params import PARAMS
from gtfs_sync.optimizer.search.rider_model import RiderModel
from gtfs_sync.optimizer.statistics import Statistics
from gtfs_sync.parallel.threads import in_parallel


def checked_in_full(problem: Problem, candidate: Candidate) -> Candidate:
    """Return a candidate less its idle holds, checked against the lazy limits if it gets so far."""
    candidate = without_idle_holds(problem, candidate)
    if candidate.violations or candidate is problem.unchanged:
        return candidate
    lazy = (own for own in problem.limits if own.lazy)
    return replace(
        candidate, violations=find_violations(lazy, candidate.plan, candidate.evaluation)
    )


def repair(
    problem: Problem, candidate: Candidate, statistics: Statistics, to_beat: float = math.inf
) -> Candidate:
    """Return what is left of a checked candidate once it keeps every limit, or costs ``to_beat``.

    The surrogate says which routes to put back, and the exact router whether that was enough. Each
    round puts back at least twice as many as the last had to, so there are few rounds.
    """
    model, fewest, params = None, 1, replace(PARAMS, sample_aim=PARAMS.aim)  # it fits no sample
    while candidate.violations and candidate.solution.changed.any() and candidate.cost < to_beat:
        model = model or RiderModel(problem, params, np.random.default_rng(problem.settings.seed))
        model.generator.learn(candidate)
        broken = {own.message for own in candidate.violations}
        for limit in (own for own in problem.limits if isinstance(own, OtherRidersLimit)):
            if limit.message in broken and limit not in model.watched:
                model.watch(limit, candidate.solution)
        nowhere = np.zeros(len(problem.night.network.stops), dtype=bool)
        others, paths = [problem.unchanged.solution], PARAMS.paths_per_row[-1]
        annealer = model.annealer(candidate, others, paths, nowhere)
        named = [line for own in candidate.violations for line in own.lines]
        solution = _put_back(annealer, candidate.solution, named, fewest)
        candidate, fewest = checked_in_full(problem, problem.check(solution)), 2 * fewest
        statistics.record("repair", problem, candidate)
    return candidate


def _put_back(
    annealer: Annealer, solution: Solution, lines: Sequence[int], fewest: int
) -> Solution:
    """Put back the routes of some ``lines``, then those that lower the excess most cheaply.

    Where none lowers it, one may still trade it for an excess over another limit, which further
    routes then remove. Short of the ``fewest`` routes asked for, those that save least go too.
    """
    problem = annealer.surrogate.problem
    name = problem.night.network.line_name
    route = name[problem.decisions.movable]
    named = np.isin(route, name[list(lines)])
    fewest -= len(np.unique(route[named & solution.changed]))
    solution = _without(solution, named)
    cost, excess = annealer.assess(solution)
    while (excess.any() or fewest > 0) and solution.changed.any():
        changed = [route == own for own in np.unique(route[solution.changed])]
        trials = [_without(solution, own) for own in changed]
        costs, excesses = map(np.array, zip(*in_parallel(annealer.assess, trials), strict=True))
        dearer, nearer = costs - cost, (excess - excesses).sum(axis=1)
        helps, trades = nearer > 1e-6 * excess.sum(), (excesses < excess / 2).any(axis=1)
        if not (helps | trades).any() and fewest <= 0:
            break
        price = np.where(helps, dearer / np.where(helps, nearer, 1), math.inf)
        # One route's going changes what the others' would do, so each is assessed again in turn.
        order = np.lexsort((dearer, -nearer, ~trades, price))[: max(1, fewest, helps.sum() // 2)]
        for turn, index in enumerate(order.tolist()):
            trial = _without(solution, changed[index])
            figures = annealer.assess(trial)
            if not turn or figures[1].sum() < excess.sum() or (fewest > 0 and not excess.any()):
                solution, (cost, excess), fewest = trial, figures, fewest - 1
    return solution


def _without(solution: Solution, lines: Flags) -> Solution:
    return solution.with_matrix(solution.matrix * ~lines[:, None])
