"""The inner loop of the search: visiting groups of lines and trying moves on them."""

import math
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.optimizer.chain import Arena, Chain, Terms, attempt, copy_genes, flush, overhead
from gtfs_sync.optimizer.chance import below, exponential, uniform
from gtfs_sync.optimizer.moves import respace, retime, same_route
from gtfs_sync.optimizer.space import Space
from gtfs_sync.routing.compiled import inlined, kernel
from gtfs_sync.routing.focus import refocus


class Tour(NamedTuple):
    """Groups of movable lines to visit in turn: group ``g`` is ``lines[first[g]:first[g + 1]]``."""

    first: Ints
    lines: Ints


class Heat(NamedTuple):
    """How freely a chain moves.

    Attributes
    ----------
    temperature
        The mean energy that a move may add.
    drift
        How far prices move after a visit, between ``least_prices`` and ``most_prices``.
    respacing
        The share of visits that begin with a change of headway.
    """

    temperature: float
    drift: float
    least_prices: Floats
    most_prices: Floats
    respacing: float
    moves: int
    leap: float
    hope: float


@inlined
def _visit(space: Space, arena: Arena, chain: Chain, terms: Terms, heat: Heat, lines: Ints) -> None:
    """Try moves on some lines.

    A new headway is rarely good before the offsets fit it. So it is taken on credit, the moves
    that follow fit it, and only then is the whole visit accepted or undone.
    """
    layout, dice, every = chain.layout, chain.dice, (1 << len(lines)) - 1
    stake, _ = refocus(chain.grid, arena.pool, arena.weights, chain.focus)
    chain.ledger[0].at_stake = heat.hope * stake
    copy_genes(layout.genes, chain.saved, lines, every)
    leaps, on_credit, added = 3 * (uniform(dice) < heat.respacing), False, 0.0
    for move in range(heat.moves + 1):
        limit = heat.temperature * exponential(dice) - 1e-6 * stake
        if move == heat.moves:
            undo = on_credit and added > limit
            changed, limit = copy_genes(chain.saved, layout.genes, lines, every * undo), math.inf
        elif move < leaps and not on_credit:
            picked = below(dice, len(lines))
            scope = same_route(space, lines, picked) if uniform(dice) < 0.6 else 1 << picked
            changed, limit = respace(space, layout, dice, lines, scope), limit + heat.leap * stake
        else:
            changed = retime(space, layout, arena.spots, dice, lines)
        energy = attempt(space, arena, chain, terms, lines, changed, limit) if changed else math.inf
        if energy < math.inf:
            added += energy
            on_credit |= move < leaps and energy > 0
    flush(space, arena, chain, lines, 0 * every)


@inlined
def _drift_prices(chain: Chain, heat: Heat) -> None:
    for row in range(len(chain.prices)):
        for item in range(4):
            price = chain.prices[row, item]
            price = price * heat.drift if chain.over[row, item] > 0 else price / heat.drift
            price = max(price, heat.least_prices[row, item])
            chain.prices[row, item] = min(price, heat.most_prices[row, item])


@kernel
def anneal(
    space: Space,
    arena: Arena,
    chain: Chain,
    terms: Terms,
    heat: Heat,
    tour: Tour,
    at: int,
    work: int,
) -> int:
    """Visit the tour's groups from the ``at``-th, round and round, until ``work`` is done.

    Return where to go on.
    """
    while chain.focus.work[0] < work:
        group = at % (len(tour.first) - 1)
        lines = tour.lines[tour.first[group] : tour.first[group + 1]]
        overhead(space, chain, terms)
        _drift_prices(chain, heat)
        chain.ledger[0].overhead = overhead(space, chain, terms)
        for i in range(len(lines)):
            chain.focus.bit[space.lines[lines[i]].line] = 1 << i
        _visit(space, arena, chain, terms, heat, lines)
        for line in lines:
            chain.focus.bit[space.lines[line].line] = 0
        chain.focus.work[0] += np.int64(heat.moves)
        at += 1
    overhead(space, chain, terms)
    return at
