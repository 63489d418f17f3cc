"""One plan under simulated annealing: its state, its energy, and trying a move on it.

The energy is the riders' cost on the pool's paths, a small charge for each change, and a price
on whatever exceeds the budget. Prices rise while the plan is over and fall while it is not, so
the plan swings across the budget's edge, and buses and driving pass to the routes that gain most.
"""

import math
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined, subroutine, wide
from gtfs_sync.kernels.rng import Dice
from gtfs_sync.model.arrays import Floats, Ints, Records
from gtfs_sync.optimizer.annealing.archive import Archive
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import Focus, accept, reprice
from gtfs_sync.optimizer.annealing.paths.shared_tables import Arena, redraw
from gtfs_sync.optimizer.annealing.paths.time_matrix import Grid
from gtfs_sync.optimizer.problem.decision_space import HOLDS, OFFSET, SPACING
from gtfs_sync.optimizer.problem.feasibility import Layout, breaches, place, recount
from gtfs_sync.optimizer.problem.tables import Space

STRANDED, HARM, BREACHES = range(3)
"""The last row of prices: on stranded riders and harm beyond their caps, and on broken rules."""

_LEDGER = np.dtype(
    [
        *((name, np.float64) for name in ("cost", "overhead", "at_stake", "first", "best")),
        *((name, np.float64) for name in ("stranded", "harm", "breaches")),  # beyond their caps
        ("undrawn", np.int64),
    ]
)


class Terms(NamedTuple):
    """What the energy charges, in ride-seconds.

    Attributes
    ----------
    line, detail
        For changing a line, and for each of its holds or uneven trips.
    credit
        The share of its price that is paid out for what stays under a cap.
    stranded, harm
        The caps on these parts of the bill.
    share
        How much of what they have to spare, or lack, is this chain's.
    """

    line: float
    detail: float
    credit: float
    stranded: float = math.inf
    harm: float = math.inf
    share: float = 1.0


class Chain(NamedTuple):
    """The state of one annealing run. ``kept`` genes and usage are those last accepted.

    ``over`` and ``prices`` have a row for each pool of the budget, and one more.
    """

    layout: Layout
    grid: Grid
    focus: Focus
    kept: Ints
    kept_usage: Floats
    saved: Ints
    best: Ints
    charges: Floats
    over: Floats
    prices: Floats
    ledger: Records
    dice: Dice
    archive: Archive


def make_chain(
    layout: Layout, grid: Grid, focus: Focus, prices: Floats, dice: Dice, archive: Archive
) -> Chain:
    """Return a chain at a placed and drawn plan. ``anneal`` opens its ledger."""
    kept, saved, best = (layout.genes.copy() for _ in range(3))
    charges, ledger = np.zeros(len(kept)), np.zeros(1, dtype=_LEDGER)
    usage, over = layout.usage.copy(), np.zeros_like(prices)
    return Chain(
        layout, grid, focus, kept, usage, saved, best, charges, over, prices, ledger, dice, archive
    )


@subroutine
def copy_genes(source: Ints, target: Ints, lines: Ints, mask: int) -> int:
    """Copy the genes of the masked lines, and return the mask of those that differed."""
    differed = 0
    for i in range(len(lines)):
        for gene in range(source.shape[1] * (mask >> i & 1)):
            differed |= (target[lines[i], gene] != source[lines[i], gene]) << i
            target[lines[i], gene] = source[lines[i], gene]
    return differed


@inlined
def charge(genes: Ints, terms: Terms) -> float:
    """Return what a line's changes must gain to be worth a notice."""
    details = 0
    for gene in range(HOLDS, len(genes)):
        details += genes[gene] != 0
    notices = bool(details or genes[SPACING] or genes[OFFSET]) + bool(genes[SPACING])
    return terms.line * notices + terms.detail * details


@inlined
def _penalty(over: float, price: float, terms: Terms) -> float:
    return price * over * (1 if over > 0 else terms.credit) if over > -math.inf else 0.0


@inlined
def _fine(chain: Chain, stranded: float, harm: float) -> float:
    return float(
        chain.prices[-1, STRANDED] * max(stranded, 0) + chain.prices[-1, HARM] * max(harm, 0)
    )


@subroutine
def overhead(space: Space, chain: Chain, terms: Terms) -> float:
    """Return the energy that does not follow from the bill, and update ``over``."""
    energy, over = chain.prices[-1, BREACHES] * chain.ledger[0].breaches, chain.over
    for line in range(len(chain.charges)):
        energy += chain.charges[line]
    for group in range(len(space.caps)):
        for item in range(4):
            over[group, item] = -space.caps[group, item]
    for route in range(len(space.routes)):
        for item in range(4):
            over[space.routes[route].group, item] += chain.layout.usage[route, item]
            energy += space.rates[item] * chain.layout.usage[route, item]
    for group in range(len(space.caps)):
        for item in range(4):
            energy += _penalty(over[group, item], chain.prices[group, item], terms)
    over[-1, STRANDED] = chain.ledger[0].stranded
    over[-1, HARM] = chain.ledger[0].harm
    over[-1, BREACHES] = chain.ledger[0].breaches
    return float(energy)


@subroutine
def _place_lines(space: Space, chain: Chain, terms: Terms, lines: Ints, changed: int) -> bool:
    for i in range(len(lines)):
        if changed >> i & 1:
            trips = chain.layout.trips[lines[i]]
            chain.focus.work[0] += trips * (60 + trips)
            chain.charges[lines[i]] = charge(chain.layout.genes[lines[i]], terms)
            if not place(space, chain.layout, wide(lines[i])):
                return False
    return True


@inlined
def _copy_usage(space: Space, source: Floats, target: Floats, lines: Ints) -> None:
    for line in lines:
        for item in range(4):
            target[space.lines[line].route, item] = source[space.lines[line].route, item]


@subroutine
def flush(space: Space, arena: Arena, chain: Chain, lines: Ints, changed: int) -> None:
    """Draw the changed lines, and those that a rejected move has left wrong in the grid."""
    for i in range(len(lines)):
        if (changed | chain.ledger[0].undrawn) >> i & 1:
            redraw(space, arena, chain.layout, chain.grid, wide(lines[i]))
    chain.ledger[0].undrawn = changed


@subroutine
def attempt(
    space: Space, arena: Arena, chain: Chain, terms: Terms, lines: Ints, changed: int, limit: float
) -> float:
    """Keep the changed genes if they add less energy than ``limit``, else undo them.

    Return the energy added, or infinity for a move that was undone or changed nothing.
    """
    if not changed:
        return math.inf
    layout, ledger, broken = chain.layout, chain.ledger[0], chain.ledger[0].breaches
    if _place_lines(space, chain, terms, lines, changed):
        counted = -1
        for i in range(len(lines)):
            if changed >> i & 1 and space.lines[lines[i]].route != counted:
                counted = space.lines[lines[i]].route
                recount(space, layout, counted)
        ledger.breaches = breaches(space, layout)
        new_overhead = overhead(space, chain, terms)
        added = new_overhead - ledger.overhead
        if added - ledger.at_stake < limit:
            flush(space, arena, chain, lines, changed)
            added -= _fine(chain, ledger.stranded, ledger.harm)
            cost, stranded, harm = reprice(
                chain.grid, arena.pool, arena.weights, chain.focus, changed, limit - added
            )
            added += cost + _fine(chain, ledger.stranded + stranded, ledger.harm + harm)
            if added < limit:
                accept(chain.focus, changed)
                copy_genes(layout.genes, chain.kept, lines, changed)
                _copy_usage(space, layout.usage, chain.kept_usage, lines)
                ledger.cost += cost
                ledger.stranded += stranded
                ledger.harm += harm
                ledger.overhead, ledger.undrawn = new_overhead, 0
                return float(added)
    copy_genes(chain.kept, layout.genes, lines, changed)
    _place_lines(space, chain, terms, lines, changed)
    _copy_usage(space, chain.kept_usage, layout.usage, lines)
    ledger.breaches = broken
    return math.inf
