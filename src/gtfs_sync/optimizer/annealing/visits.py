"""The inner loop of the search: visiting groups of lines and trying moves on them."""

import math
from typing import NamedTuple

from gtfs_sync.kernels.compiled import inlined, kernel, subroutine, wide
from gtfs_sync.kernels.rng import below, exponential, uniform
from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.optimizer.annealing.archive import SHELVES, shelve, size_of
from gtfs_sync.optimizer.annealing.moves import respace, retime, shift
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import price_all, refocus
from gtfs_sync.optimizer.annealing.paths.shared_tables import Arena
from gtfs_sync.optimizer.annealing.state import (
    Chain,
    Terms,
    attempt,
    charge,
    copy_genes,
    flush,
    overhead,
)
from gtfs_sync.optimizer.problem.feasibility import breaches
from gtfs_sync.optimizer.problem.tables import Space

_MOVES = 50  # in a visit; fewer do not repay the cost of focusing on its lines
_CLUSTER_MOVES = 30  # each of these touches many more riders
_FEW_LINES = 6  # a larger cluster would never fit new headways in one visit
_LEAPING = 0.6  # the share of visits that begin with a leap
_LEAP = 0.05  # the most that a leap may add, as a share of the cost of the riders it touches
_HOPE = 0.25  # no move is expected to save more than this share of that cost


class Tour(NamedTuple):
    """Groups of movable lines to visit in turn: group ``g`` is ``lines[first[g]:first[g + 1]]``."""

    first: Ints
    lines: Ints


class Heat(NamedTuple):
    """How freely a chain moves.

    Attributes
    ----------
    temperature, stake
        The mean energy that a move may add on a line whose riders' cost is ``stake``. Busier
        lines run hotter, so that all freeze at about the same time.
    drift
        The factor by which prices move after a visit, within ``least_prices`` and ``most_prices``.
    """

    temperature: float
    stake: float
    drift: float
    least_prices: Floats
    most_prices: Floats


@inlined
def _leap(space: Space, chain: Chain, lines: Ints, one_route: bool) -> int:
    """Make a move so large that it needs others to fit it."""
    layout, dice, every = chain.layout, chain.dice, (1 << len(lines)) - 1
    picked, kind = below(dice, len(lines)), uniform(dice)
    # Lines that meet may gain from a new headway only if all take it.
    if kind < (0.1 if one_route else 0.7 if len(lines) <= _FEW_LINES else 1):
        return shift(space, layout, lines, every, below(dice, 61) - 30)
    if kind < 0.35:
        return _recall(space, chain, lines, below(dice, SHELVES))
    return respace(space, layout, dice, lines, every if uniform(dice) < 0.6 else 1 << picked)


@subroutine
def _recall(space: Space, chain: Chain, lines: Ints, shelf: int) -> int:
    """Give a route the genes on a shelf of the archive, if they are of another size."""
    route = space.lines[lines[0]].route
    size = chain.archive.entries[shelf, route].size
    if size == 0 or size == size_of(space, chain.layout, route):
        return 0
    return copy_genes(chain.archive.genes[shelf], chain.layout.genes, lines, (1 << len(lines)) - 1)


@inlined
def _visit(space: Space, arena: Arena, chain: Chain, terms: Terms, heat: Heat, lines: Ints) -> None:
    """Try moves on some lines, after the archive's timetables where they are those of one route.

    A new headway or a long shift is rarely good before the rest fits it. So such a leap is taken
    on credit, the moves that follow fit it, and only then is the whole visit accepted or undone.
    """
    layout, dice, ledger, archive = chain.layout, chain.dice, chain.ledger[0], chain.archive
    route, every = space.lines[lines[0]].route, (1 << len(lines)) - 1
    one_route = space.lines[lines[-1]].route == route
    stake = refocus(chain.grid, arena.pool, arena.weights, chain.focus).cost
    ledger.at_stake, level, noise = _HOPE * stake, archive.level[route] - ledger.cost, 1e-6 * stake
    temperature = heat.temperature * math.sqrt(stake / len(lines) / heat.stake)
    if one_route:
        for shelf in range(SHELVES):
            limit = temperature * exponential(dice) - noise
            attempt(space, arena, chain, terms, lines, _recall(space, chain, lines, shelf), limit)
        shelve(space, layout, archive, chain.prices, route, level + ledger.cost, one_route)

    copy_genes(layout.genes, chain.saved, lines, every)
    added, on_credit = 0.0, False
    for _ in range(4 if uniform(dice) < _LEAPING else 0):
        changed = _leap(space, chain, lines, one_route)
        energy = attempt(space, arena, chain, terms, lines, changed, _LEAP * stake)
        if energy < math.inf:
            added, on_credit = energy, True
            break
    for _ in range(_MOVES if one_route else _CLUSTER_MOVES):
        limit = temperature * exponential(dice) / (1 + on_credit) - noise
        changed = retime(space, layout, arena.spots, dice, lines)
        energy = attempt(space, arena, chain, terms, lines, changed, limit)
        added += energy if energy < math.inf else 0

    undo = on_credit and added > temperature * exponential(dice) - noise
    if one_route:
        shelve(space, layout, archive, chain.prices, route, level + ledger.cost, not undo)
    changed = copy_genes(chain.saved, layout.genes, lines, every * undo)
    attempt(space, arena, chain, terms, lines, changed, math.inf)
    if one_route:
        archive.level[route] = level + ledger.cost
    flush(space, arena, chain, lines, wide(0))


@inlined
def _drift_prices(chain: Chain, heat: Heat) -> None:
    for row in range(len(chain.prices)):
        for item in range(4):
            price = chain.prices[row, item]
            price = price * heat.drift if chain.over[row, item] > 0 else price / heat.drift
            price = max(price, heat.least_prices[row, item])
            chain.prices[row, item] = min(price, heat.most_prices[row, item])


@subroutine
def _keep_if_best(space: Space, chain: Chain, terms: Terms) -> float:
    """Note the plan if it is the best within the budget, and return its energy without prices."""
    merit, genes = chain.ledger[0].cost, chain.layout.genes
    overhead(space, chain, terms)
    for line in range(len(genes)):
        merit += chain.charges[line]
    for route in range(len(space.routes)):
        for item in range(4):
            merit += space.rates[item] * chain.layout.usage[route, item]
    better = merit < chain.ledger[0].best
    for row in range(len(chain.over)):
        for item in range(4):
            better &= chain.over[row, item] <= 0
    if better:
        chain.ledger[0].best = merit
        for line in range(len(genes)):
            for gene in range(genes.shape[1]):
                chain.best[line, gene] = genes[line, gene]
    return float(merit)


@kernel
def anneal(
    space: Space, arena: Arena, chain: Chain, terms: Terms, heat: Heat, tour: Tour, work: int
) -> None:
    """Run a new chain round and round a tour until it has done ``work``."""
    ledger, group = chain.ledger[0], 0
    ledger.cost, stranded, harm = price_all(chain.grid, arena.pool, arena.weights, chain.focus)
    ledger.stranded = (stranded - terms.stranded) * terms.share
    ledger.harm = (harm - terms.harm) * terms.share
    ledger.breaches, ledger.best = breaches(space, chain.layout), math.inf
    for line in range(len(space.lines)):
        chain.charges[line] = charge(chain.layout.genes[line], terms)
    ledger.first = _keep_if_best(space, chain, terms)
    work += chain.focus.work[0]
    while chain.focus.work[0] < work:
        lines = tour.lines[tour.first[group] : tour.first[group + 1]]
        _drift_prices(chain, heat)
        ledger.overhead = overhead(space, chain, terms)
        for i in range(len(lines)):
            chain.focus.bit[space.lines[lines[i]].line] = 1 << i
        _visit(space, arena, chain, terms, heat, lines)
        for line in lines:
            chain.focus.bit[space.lines[line].line] = 0
        _keep_if_best(space, chain, terms)
        chain.focus.work[0] += 20 * _MOVES
        group = (group + 1) % (len(tour.first) - 1)
