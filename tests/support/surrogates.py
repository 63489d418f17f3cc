"""The annealer's surrogate and its inner loop, set up on their own."""

from dataclasses import replace

import numpy as np

from gtfs_sync.optimizer.limits.idle_holds import IdleHoldLimit
from gtfs_sync.optimizer.search.annealer import Heat
from gtfs_sync.optimizer.search.params import PARAMS
from gtfs_sync.optimizer.search.rider_model import RiderModel


def model_of(problem, watched=()):
    """Return a model of a problem's riders, and of those of some lazy limits."""
    model = RiderModel(problem, PARAMS, np.random.default_rng(0))
    for limit in watched:
        model.watch(limit, problem.start)
    return model


def annealer_of(model, solution, others=(), paths=50):
    """Return an annealer with the paths of these solutions, and limits set right at the first."""
    for own in others:
        model.check(own)
    stops = model.problem.limits_of(IdleHoldLimit)[0].holding_stops()
    return model.annealer(model.check(solution), others, paths, stops)


def annealed(annealer, solution, work, seed=0):
    """Return the state after this much work, hot and with no weight on any penalty."""
    problem = annealer.surrogate.problem
    groups = annealer.visit_order(
        np.arange(len(problem.tables.routes)), np.random.default_rng(seed)
    )
    heedless = replace(annealer, first_weights=0 * annealer.first_weights)
    return heedless.run(solution, groups, Heat(problem.cost_per_line / 50), seed=seed, work=work)
