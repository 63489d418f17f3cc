"""Plans that anneal side by side, each on one thread or with its routes shared among several.

Threads meet only between steps, and each has its own dice, so the result does not depend on how
many cores there are.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.rng import Dice
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, offsets
from gtfs_sync.optimizer.annealing.archive import Archive
from gtfs_sync.optimizer.annealing.params import Recipe
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import MOST_LINES, Bill
from gtfs_sync.optimizer.annealing.paths.surrogate import Terrain
from gtfs_sync.optimizer.annealing.state import Chain, Terms, make_chain
from gtfs_sync.optimizer.annealing.visits import Heat, Tour, anneal
from gtfs_sync.optimizer.problem.tables import Space
from gtfs_sync.parallel.threads import in_parallel

# Prices drift with the visits, which is too slow where a step has few of them.
_PATIENCE, _SURGE = 3, 1.5

_ROUNDS = 3


@dataclass(eq=False)
class Walker:
    """A plan on its way, and the ``best`` that kept to the budget since the last harvest.

    ``warmth`` multiplies its temperature, and ``caps`` limit the stranded riders and the harm
    on the pool's paths. It has been ``astray`` for that many steps, without a plan within them all.
    """

    genes: Ints
    prices: Floats
    archive: Archive
    warmth: float
    caps: Bill
    best: Ints | None = None
    merit: float = math.inf
    astray: int = 0


class _Job(NamedTuple):
    walker: Walker
    part: int
    lines: Flags
    tour: Tour
    dice: Dice


@dataclass(frozen=True, eq=False)
class Step:
    """One stretch of annealing at one temperature."""

    terrain: Terrain
    terms: Terms
    heat: Heat
    recipe: Recipe

    def take(self, walkers: Sequence[Walker], rng: np.random.Generator) -> None:
        """Move every walker on."""
        space = self.terrain.problem.space
        jobs = [
            _Job(
                walker,
                part,
                np.isin(space.lines["route"], routes),
                draw_tour(space, self.terrain.exchange, routes, self.recipe, rng),
                rng.integers(2**63, size=1).astype(np.uint64),
            )
            for walker in walkers
            for part, routes in enumerate(
                np.array_split(rng.permutation(len(space.routes)), self.recipe.parts)
            )
        ]
        done = list(zip(jobs, in_parallel(self._run, jobs), strict=True))
        for walker in walkers:
            _gather(walker, [(job.lines, chain) for job, chain in done if job.walker is walker])

    def _run(self, job: _Job) -> Chain:
        problem, arena, walker = self.terrain.problem, self.terrain.arena, job.walker
        layout = problem.lay_out(walker.genes)
        grid, focus = self.terrain.draw(layout)
        chain = make_chain(layout, grid, focus, walker.prices.copy(), job.dice, walker.archive)
        space = self._share(problem.space, layout.usage, job.part)
        caps, share = walker.caps, 1 / self.recipe.parts
        terms = self.terms._replace(stranded=caps.stranded, harm=caps.harm, share=share)
        heat = self.heat._replace(temperature=self.heat.temperature * walker.warmth)
        anneal(space, arena, chain, terms, heat, job.tour, self.recipe.step_work)
        return chain

    def _share(self, space: Space, usage: Floats, part: int) -> Space:
        """Give one thread its part of what the budget has to spare, or lacks."""
        used = np.zeros_like(space.caps)
        np.add.at(used, space.routes["group"], usage)
        spare = np.where(np.isinf(space.caps), 0, space.caps - used)
        return space._replace(caps=space.caps - spare + (spare + part) // self.recipe.parts)


def _gather(walker: Walker, parts: Sequence[tuple[Flags, Chain]]) -> None:
    """Join what the threads of one walker have found."""
    genes, best, ledgers = walker.genes.copy(), walker.genes.copy(), [c.ledger[0] for _, c in parts]
    for lines, chain in parts:
        genes[lines], best[lines] = chain.layout.genes[lines], chain.best[lines]
    merit = ledgers[0]["first"] + sum(ledger["best"] - ledger["first"] for ledger in ledgers)
    if merit < walker.merit:
        walker.best, walker.merit = best, float(merit)
    walker.genes, walker.prices = genes, np.mean([chain.prices for _, chain in parts], axis=0)
    walker.astray = 0 if merit < math.inf else walker.astray + 1
    if walker.astray > _PATIENCE:
        walker.prices[sum(chain.over for _, chain in parts) > 0] *= _SURGE


def draw_tour(
    space: Space, exchange: Floats, routes: Longs, recipe: Recipe, rng: np.random.Generator
) -> Tour:
    """Return visits to each of these movable routes, mixed with visits to clusters of them.

    ``exchange`` holds the riders who change between each two movable routes.
    """
    first, end = space.routes["first_line"].tolist(), space.routes["end_line"].tolist()
    pull = exchange * np.isin(np.arange(len(first)), routes)
    groups = []
    for route in np.concatenate([rng.permutation(routes) for _ in range(_ROUNDS)]).tolist():
        groups.append([route])
        if rng.random() < recipe.clusters:
            groups.append(_grow([route], pull, rng))
        if rng.random() < recipe.wholes:
            groups.append(routes.tolist())
    visits = [[line for r in group for line in range(first[r], end[r])] for group in groups]
    visits = [visit[:MOST_LINES] for visit in visits]
    sizes = np.array([len(visit) for visit in visits])
    return Tour(offsets(sizes), np.concatenate(visits).astype(np.int32))


def _grow(cluster: list[int], exchange: Floats, rng: np.random.Generator) -> list[int]:
    """Add routes to a cluster, by how many riders change between them and it."""
    for _ in range(rng.geometric(0.3)):
        pull = exchange[cluster].sum(axis=0) ** 2
        pull[cluster] = 0
        if not pull.any():
            break
        cluster.append(int(rng.choice(len(pull), p=pull / pull.sum())))
    return cluster
