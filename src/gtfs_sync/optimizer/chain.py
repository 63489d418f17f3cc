"""One plan under simulated annealing: its state, its energy, and trying a move on it.

The energy is the riders' cost on the pool's paths, a small charge for each change, and a price
on whatever exceeds the budget. Prices rise while the plan is over and fall while it is not, so
the plan swings across the budget's edge, and buses and driving pass to the routes that gain most.
"""

import math
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Records
from gtfs_sync.optimizer.chance import Dice
from gtfs_sync.optimizer.freedom import HOLDS
from gtfs_sync.optimizer.placement import Layout, breaches, place, recount
from gtfs_sync.optimizer.space import Space
from gtfs_sync.routing.compiled import inlined, kernel, subroutine, wide
from gtfs_sync.routing.focus import Focus, accept, reprice
from gtfs_sync.routing.grid import Grid, clear, draw
from gtfs_sync.routing.pool import Pool
from gtfs_sync.routing.weights import Weights

STRANDED, BREACHES = range(2)
"""The last row of prices: on stranded riders beyond today's, and on broken rules."""

LEDGER = np.dtype(
    [
        *((name, np.float64) for name in ("cost", "stranded", "breaches", "overhead", "at_stake")),
        ("undrawn", np.int64),
    ]
)
_PLACING_WORK = 12  # placing a line costs about as much time as pricing this many paths


class Terms(NamedTuple):
    """What the energy charges, in ride-seconds.

    Attributes
    ----------
    line, detail
        For changing a line, and for each of its holds or uneven trips.
    credit
        The share of its price that is paid out for what stays under a cap.
    stranded
        How many riders may be stranded for free.
    """

    line: float
    detail: float
    credit: float
    stranded: float


class Arena(NamedTuple):
    """What chains share between two harvests.

    ``fixed_lanes`` is how many lanes of each movable line hold trips that stay, and ``spots`` a
    sample of each line's genes at which holding may help.
    """

    pool: Pool
    weights: Weights
    fixed_lanes: Ints
    spots: Ints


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
    charges: Floats
    over: Floats
    prices: Floats
    ledger: Records
    dice: Dice


@subroutine
def copy_genes(source: Ints, target: Ints, lines: Ints, mask: int) -> int:
    """Copy the genes of the masked lines, and return the mask of those that differed."""
    differed = 0
    for i in range(len(lines)):
        for gene in range(source.shape[1] * (mask >> i & 1)):
            differed |= (target[lines[i], gene] != source[lines[i], gene]) << i
            target[lines[i], gene] = source[lines[i], gene]
    return differed


@subroutine
def redraw(space: Space, arena: Arena, chain: Chain, line: int) -> None:
    """Write a movable line's runs into the grid."""
    layout, first = chain.layout, arena.fixed_lanes[line]
    clear(chain.grid, space.lines[line].line, first, first + layout.trips[line])
    for slot in range(layout.trips[line]):
        run, held = layout.runs[line, slot], layout.genes[line, HOLDS:]
        trip = space.trips[run.source]
        draw(chain.grid, arena.weights, space.calls, trip, first + slot, run.shift, held)


@inlined
def _charge(genes: Ints, terms: Terms) -> float:
    details = 0
    for gene in range(HOLDS, len(genes)):
        details += genes[gene] != 0
    return terms.line * bool(details or genes[0] or genes[1]) + terms.detail * details


@inlined
def _penalty(over: float, price: float, terms: Terms) -> float:
    return price * over * (1 if over > 0 else terms.credit) if over > -math.inf else 0.0


@subroutine
def overhead(space: Space, chain: Chain, terms: Terms) -> float:
    """Return the energy beyond what riders pay and the stranded cost, and update ``over``."""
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
    over[-1, STRANDED] = chain.ledger[0].stranded - terms.stranded
    over[-1, BREACHES] = chain.ledger[0].breaches
    return float(energy)


@subroutine
def _place_lines(space: Space, chain: Chain, terms: Terms, lines: Ints, changed: int) -> bool:
    for i in range(len(lines)):
        if changed >> i & 1:
            chain.focus.work[0] += _PLACING_WORK
            chain.charges[lines[i]] = _charge(chain.layout.genes[lines[i]], terms)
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
            redraw(space, arena, chain, wide(lines[i]))
    chain.ledger[0].undrawn = changed


@subroutine
def attempt(
    space: Space, arena: Arena, chain: Chain, terms: Terms, lines: Ints, changed: int, limit: float
) -> float:
    """Keep the changed genes if they add less energy than ``limit``, else undo them.

    Return the energy added, or infinity for a move that was undone.
    """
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
            cost, stranded = reprice(chain.grid, arena.pool, arena.weights, chain.focus, changed)
            over, price = ledger.stranded - terms.stranded, chain.prices[-1, STRANDED]
            added += cost + _penalty(over + stranded, price, terms) - _penalty(over, price, terms)
            if added < limit:
                accept(chain.focus, changed)
                copy_genes(layout.genes, chain.kept, lines, changed)
                _copy_usage(space, layout.usage, chain.kept_usage, lines)
                ledger.cost += cost
                ledger.stranded += stranded
                ledger.overhead, ledger.undrawn = new_overhead, 0
                return float(added)
    copy_genes(chain.kept, layout.genes, lines, changed)
    _place_lines(space, chain, terms, lines, changed)
    _copy_usage(space, chain.kept_usage, layout.usage, lines)
    ledger.breaches = broken
    return math.inf


@kernel
def draw_all(
    space: Space, arena: Arena, chain: Chain, terms: Terms, fixed: Ints, still: Ints
) -> None:
    """Fill the grid: the ``fixed`` trips, sorted by line and held ``still``, then all runs."""
    for index in range(len(fixed)):
        trip = space.trips[fixed[index]]
        lane = chain.grid.trips[trip.line]
        clear(chain.grid, wide(trip.line), lane, lane + 1)
        draw(chain.grid, arena.weights, space.calls, trip, lane + 0, 0 * index, still)
    for line in range(len(space.lines)):
        chain.charges[line] = _charge(chain.layout.genes[line], terms)
        redraw(space, arena, chain, line)
