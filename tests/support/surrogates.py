"""The annealer's surrogate and its inner loop, set up on their own."""

import numpy as np

from gtfs_sync.optimizer.annealing.archive import make_archive
from gtfs_sync.optimizer.annealing.params import DEFAULT_PARAMS, AnnealingSchedule
from gtfs_sync.optimizer.annealing.paths.spillover_sample import SpilloverSample
from gtfs_sync.optimizer.annealing.paths.surrogate import PathGenerator
from gtfs_sync.optimizer.annealing.penalties import STRANDED, PenaltyParams
from gtfs_sync.optimizer.annealing.state import make_state
from gtfs_sync.optimizer.annealing.visit_order import visit_order
from gtfs_sync.optimizer.annealing.visits import Temperature, anneal
from gtfs_sync.optimizer.constraints.idle_holds import IdleHoldConstraint
from gtfs_sync.optimizer.problem.change_costs import ChangeCosts
from gtfs_sync.parallel.control import RunControl


def generator_of(problem, spillover=False):
    """Return a path generator, with or without the riders of the shoulder hours."""
    sample = SpilloverSample(problem, DEFAULT_PARAMS) if spillover else None
    return PathGenerator(problem, DEFAULT_PARAMS, np.random.default_rng(0), sample)


def surrogate_of(generator, solutions, paths=50):
    """Return a surrogate for these solutions, in which holds go where riders transfer today."""
    stops = generator.problem.constraint(IdleHoldConstraint).holding_stops()
    return generator.surrogate(solutions, paths, stops)


def annealed(surrogate, solution, caps, work, seed=0):
    """Return the state after this much work, hot and with no weight on any penalty."""
    problem, params = surrogate.problem, DEFAULT_PARAMS
    tables, decoded = problem.tables, problem.decode(solution)
    weights, rng = np.zeros(len(tables.caps) - STRANDED), np.array([seed], dtype=np.uint64)
    state = make_state(
        decoded, *surrogate.write(decoded), weights, rng, make_archive(tables, solution)
    )
    penalties = PenaltyParams(ChangeCosts(0.0, 0.0), 0.0, 1.0, weights, weights, caps)
    temperature = Temperature(problem.cost_per_line / 50, problem.cost_per_line)
    schedule = AnnealingSchedule.of(problem, RunControl(), params)
    routes = np.arange(len(tables.routes))
    order = visit_order(surrogate, routes, schedule, params, np.random.default_rng(seed))
    anneal(tables, surrogate.shared, state, penalties, params.visit, temperature, order, work)
    return state
