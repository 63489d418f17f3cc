from dataclasses import replace

import numpy as np
import pytest

from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.annealing.archive import make_archive
from gtfs_sync.optimizer.annealing.params import STANDARDS_PARAMS, AnnealingSchedule
from gtfs_sync.optimizer.annealing.penalties import (
    RiderCaps,
    initial_penalty_weights,
    penalty_params,
)
from gtfs_sync.optimizer.annealing.replicas import Replica, Step
from gtfs_sync.optimizer.annealing.visits import Temperature
from gtfs_sync.optimizer.methods import build_problem
from gtfs_sync.parallel.control import RunControl
from tests.support.surrogates import generator_of, surrogate_of
from tests.support.towns import NOMINAL, random_town


@pytest.mark.parametrize("tightening", [False, True])
def test_penalty_weights_fall_only_until_the_search_tightens(tightening):
    """Riders have no caps here, so the weights on those have every reason to fall."""
    night, demand = random_town(0)
    problem = build_problem(night, demand, Settings(window=night.window, **NOMINAL))
    solution, params = problem.decisions.published(), STANDARDS_PARAMS
    first = initial_penalty_weights(problem, params)
    replica = Replica(solution, first, make_archive(problem.tables, solution), 1.0, RiderCaps())
    Step(
        surrogate_of(generator_of(problem), [solution]),
        penalty_params(problem, params, threads=1, hard=False),
        Temperature(problem.cost_per_line / 50, problem.cost_per_line),
        replace(AnnealingSchedule.of(problem, RunControl(), params), step_work=1_000_000),
        params,
        tightening=tightening,
    ).take([replica], np.random.default_rng(0))
    assert (replica.penalty_weights >= first).all() == tightening
