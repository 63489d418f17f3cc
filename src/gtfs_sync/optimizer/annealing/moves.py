"""Random changes to the genes of the lines in focus.

Each move takes the movable ``lines`` in focus and a mask of those it may change, and returns the
mask of those it did. Whether the result keeps to the limits is for ``placement`` to say.
"""

from gtfs_sync.kernels.compiled import inlined, subroutine, wide
from gtfs_sync.kernels.rng import Dice, below, uniform
from gtfs_sync.model.arrays import Ints
from gtfs_sync.optimizer.problem.decision_space import HOLDS, OFFSET, SPACING
from gtfs_sync.optimizer.problem.feasibility import Layout
from gtfs_sync.optimizer.problem.tables import Space

NO_SPOT = -1


@inlined
def _step(dice: Dice, reach: float) -> int:
    """Return some minutes, never 0: often a few, else anything up to ``reach``."""
    size = 1 + below(dice, min(reach, 3) if uniform(dice) < 0.5 else reach)
    return size if uniform(dice) < 0.5 else -size


@subroutine
def _same_route(space: Space, lines: Ints, picked: int) -> int:
    """Return the mask of the lines that share a route with the picked one."""
    mask = 0
    for i in range(len(lines)):
        mask |= (space.lines[lines[i]].route == space.lines[lines[picked]].route) << i
    return mask


@subroutine
def shift(space: Space, layout: Layout, lines: Ints, scope: int, minutes: int) -> int:
    """Shift lines together. One that would leave its range goes a headway the other way."""
    changed = 0
    for i in range(len(lines)):
        genes = layout.genes[lines[i]]
        spacing = space.spacings[space.lines[lines[i]].first_spacing + genes[SPACING]]
        offset = genes[OFFSET] + minutes
        wrapped = offset - spacing.period if minutes > 0 else offset + spacing.period
        if not spacing.lowest <= offset <= spacing.highest:
            fits = spacing.lowest <= wrapped <= spacing.highest
            offset = wrapped if fits else min(max(offset, spacing.lowest), spacing.highest)
        if scope >> i & 1 and offset != genes[OFFSET]:
            genes[OFFSET] = offset
            changed |= 1 << i
    return changed


@inlined
def _some_hold(space: Space, genes: Ints, dice: Dice) -> int:
    """Return the gene of one of a line's holds, or ``NO_SPOT``."""
    chosen, seen = NO_SPOT, 0
    for gene in range(HOLDS, space.nudges):
        if genes[gene]:
            seen += 1
            chosen = gene if below(dice, seen) == 0 else chosen
    return chosen


@subroutine
def _hold(space: Space, layout: Layout, spots: Ints, dice: Dice, lines: Ints, picked: int) -> int:
    """Change a hold, and pay for it with what follows, what precedes, or another hold."""
    line, route = lines[picked], _same_route(space, lines, picked)
    genes, existing = layout.genes[line], _some_hold(space, layout.genes[line], dice)
    gene = spots[line, below(dice, spots.shape[1])]
    if existing != NO_SPOT and uniform(dice) < 0.4:
        gene, existing = existing, _some_hold(space, genes, dice)
    if gene == NO_SPOT:
        return 0
    limit = space.hold_limit[space.lines[line].first_node + gene - HOLDS]
    minutes = (genes[gene] + 1 + below(dice, limit)) % (limit + 1)
    if uniform(dice) < 0.3:
        minutes = genes[gene] + (1 if genes[gene] < limit and uniform(dice) < 0.5 else -1)
    longer, payer = abs(minutes) - genes[gene], uniform(dice)
    if payer < 0.3 and existing != NO_SPOT and existing != gene:
        room = space.hold_limit[space.lines[line].first_node + existing - HOLDS] - genes[existing]
        longer = max(min(longer, genes[existing]), -room)
        genes[existing] -= longer
        genes[gene] += longer
        return 1 << picked if longer else 0
    genes[gene] += longer
    if payer < 0.5:
        return 1 << picked
    if payer < 0.6:
        return 1 << picked | shift(space, layout, lines, route & ~(1 << picked), longer)
    scope = route if payer < 0.7 else 1 << picked
    return 1 << picked | shift(space, layout, lines, scope, -longer)


@subroutine
def _nudge(space: Space, layout: Layout, dice: Dice, lines: Ints, picked: int, scope: int) -> int:
    """Shift the trips that start in a stretch of time around one trip of the picked line.

    Half the time the shift fades out on either side. That stretches headways a little and keeps
    connections, where a sudden end would break those across it.
    """
    line, window = lines[picked], 2 * (space.body_end - space.body_start)
    run = layout.runs[line, below(dice, layout.trips[line])]
    minutes, kind = _step(dice, space.lines[line].reach), below(dice, 3)
    around = 0 if scope == 1 << picked else below(dice, 2 * (run.end - run.start))
    since = -1 if kind == 0 else run.start - around
    until = window if kind == 1 else run.start + around
    fade, changed = 1 + below(dice, 2) * below(dice, window), 0
    for i in range(len(lines)):
        if scope >> i & 1 and space.lines[lines[i]].uneven:
            for slot in range(layout.trips[lines[i]]):
                start = layout.runs[lines[i], slot].start
                own = round(minutes * max(0.0, 1 - max(0, since - start, start - until) / fade))
                layout.genes[lines[i], space.nudges + slot] += own
                changed |= (own != 0) << i
    return changed


@subroutine
def _restore(layout: Layout, lines: Ints, scope: int, first_gene: int) -> int:
    """Put lines back as published, from one gene on."""
    changed = 0
    for i in range(len(lines)):
        for gene in range(first_gene, layout.genes.shape[1] * (scope >> i & 1)):
            changed |= (layout.genes[lines[i], gene] != 0) << i
            layout.genes[lines[i], gene] = 0
    return changed


@subroutine
def retime(space: Space, layout: Layout, spots: Ints, dice: Dice, lines: Ints) -> int:
    """Make a move that keeps the number of trips, or that puts lines back as published."""
    picked, every = below(dice, len(lines)), (1 << len(lines)) - 1
    route = _same_route(space, lines, picked)
    cluster = route != every and uniform(dice) < 0.3
    scope = every if cluster else 1 << picked if uniform(dice) < 0.5 else route
    if space.lines[lines[picked]].uneven and uniform(dice) < 0.6:
        return _nudge(space, layout, dice, lines, picked, scope)
    if cluster:
        return shift(space, layout, lines, every, _step(dice, 15))
    kind = uniform(dice)
    if kind < 0.03:
        return _restore(layout, lines, scope, below(dice, 2) * HOLDS)
    if kind < 0.5 and spots[lines[picked], 0] != NO_SPOT:
        return _hold(space, layout, spots, dice, lines, picked)
    return shift(space, layout, lines, scope, _step(dice, space.lines[lines[picked]].reach))


@inlined
def _choose_spacing(space: Space, line: int, now: int, period: int, dice: Dice) -> int:
    """Return another spacing, preferring about as many trips and, if given, this period."""
    first, chosen, seen = space.lines[line].first_spacing, now, 0.0
    for index in range(space.lines[line].spacings):
        spacing, trips = space.spacings[first + index], space.spacings[first + now].trips
        weight = (min(spacing.trips, trips) / max(spacing.trips, trips)) ** 2
        weight *= (index != now) * (20 if spacing.period == period else 1)
        seen += weight
        chosen = index if uniform(dice) * seen < weight else chosen
    return chosen


@subroutine
def respace(space: Space, layout: Layout, dice: Dice, lines: Ints, scope: int) -> int:
    """Give lines another spacing, where possible with some trips at their present minutes."""
    changed, period = 0, wide(0)
    for i in range(len(lines)):
        line = lines[i]
        genes, first = layout.genes[line], space.lines[line].first_spacing
        if not scope >> i & 1 or space.lines[line].spacings == 1:
            continue
        old = space.spacings[first + genes[SPACING]]
        genes[SPACING] = _choose_spacing(space, line, wide(genes[SPACING]), period, dice)
        new = space.spacings[first + genes[SPACING]]
        period, step = new.period, min(old.period, new.period)
        offset = new.lowest + (old.phase + genes[OFFSET] - new.phase - new.lowest) % step
        if offset <= new.highest and uniform(dice) < 0.7:
            genes[OFFSET] = offset + step * below(dice, (new.highest - offset) // step + 1)
        else:
            genes[OFFSET] = new.lowest + below(dice, new.highest - new.lowest + 1)
        for gene in range(space.nudges, len(genes)):
            genes[gene] = 0
        changed |= 1 << i
    return changed
