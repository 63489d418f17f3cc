"""The default method: simulated annealing in which riders re-choose inside every move."""

import time

import numpy as np

from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.annealing import Heat, Tour, anneal
from gtfs_sync.optimizer.chain import Terms
from gtfs_sync.optimizer.freedom import OFFSET
from gtfs_sync.optimizer.incumbent import Incumbent
from gtfs_sync.optimizer.problem import DETAIL, NOTICE, Allowance, Outcome, Problem
from gtfs_sync.optimizer.terrain import Terrain
from gtfs_sync.routing.compiled import in_parallel

_EPOCHS, _STEPS, _CHAINS = 8, 8, 2


def search(problem: Problem, allowance: Allowance, start: Plan | None = None) -> Outcome:
    """Return the best plan found, setting out from ``start``, a plan for a similar night."""
    began, rng = time.monotonic(), np.random.default_rng(problem.settings.seed)
    freedom, space, incumbent = problem.freedom, problem.space, Incumbent(problem)
    first = problem.lay_out(freedom.nearest(start or Plan())).genes
    terrain = Terrain(problem, 10, rng)
    surveyed = [first, _shaken(problem, rng), _shaken(problem, rng)]
    terrain.harvest([terrain.assess(genes, survey=True).journeys for genes in surveyed])
    unit = problem.cost_per_line
    used = np.maximum(1, problem.published.usage[space.routes["route"]].sum(axis=0))
    prices = np.zeros((len(space.caps) + 1, 4))
    prices[:-1] = 100 * unit * len(first) / used
    prices[-1, :2] = 6000 * problem.settings.costs.stranded, 100 * unit
    plans, work = [first] * _CHAINS, allowance.effort * 8000 * (len(problem.demand) + 100)
    dice = rng.integers(2**63, size=(_CHAINS, 1)).astype(np.uint64)

    def run(job: tuple[int, int, Tour]) -> Ints:
        epoch, index, tour = job
        terms = Terms(NOTICE * unit, DETAIL * unit, 0.0, np.inf)
        chain, at = terrain.chain(plans[index], terms, prices.copy(), dice[index]), 0
        spare = problem.budget.stranded_share - scores[index].score.stranded_share
        terms = terms._replace(
            stranded=float(chain.ledger["stranded"][0]) + spare * problem.demand.riders.sum() + 1e-4
        )
        step = 0
        while not allowance.stop.is_set():
            step += 1
            done = step / _STEPS
            if allowance.seconds is not None:
                done = (time.monotonic() - began) / allowance.seconds * _EPOCHS - epoch
            cooled = (epoch + min(done, 1)) / _EPOCHS
            temperature = unit * 4e-3 * 0.02**cooled * (cooled < 0.93)
            heat = Heat(temperature, 1.0, prices, prices, 0.3, 24, 0.01, 0.05)
            quota = int(work * step / _STEPS / _EPOCHS)
            at = anneal(space, terrain.arena, chain, terms, heat, tour, at, quota)
            if done >= 1:
                break
        return chain.layout.genes

    scores = [terrain.assess(first)] * _CHAINS
    for epoch in range(_EPOCHS):
        routes = np.arange(len(space.routes), dtype=np.int32)
        plans = in_parallel(run, [(epoch, i, terrain.tour(routes, 0.1)) for i in range(_CHAINS)])
        scores = [terrain.assess(genes) for genes in plans]
        for genes, score in zip(plans, scores, strict=True):
            incumbent.offer(genes, score)
        if allowance.stop.is_set():
            return Outcome(incumbent.confirm(), "interrupted")
        terrain.harvest([score.journeys for score in scores])
        allowance.progress((epoch + 1) / _EPOCHS)
    return Outcome(incumbent.confirm(), "work done" if allowance.seconds is None else "time limit")


def _shaken(problem: Problem, rng: np.random.Generator) -> Ints:
    """Return the published lines at random offsets."""
    genes = problem.freedom.published()
    for row, spacings in zip(genes, problem.freedom.spacings, strict=True):
        row[OFFSET] = spacings[0].lowest + rng.choice(np.flatnonzero(spacings[0].allowed))
    return problem.lay_out(genes).genes
