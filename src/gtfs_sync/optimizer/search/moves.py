"""The moves: random changes to the variables of the lines being visited.

Each move takes those movable ``lines`` and a mask of the ones it may change, and returns the mask
of the ones it did. ``decode_line`` then says whether the result keeps to the bounds.
"""

from gtfs_sync.kernels.compiled import as_int64, inlined, subroutine
from gtfs_sync.kernels.rng import RngState, randint, uniform
from gtfs_sync.model.arrays import Ints, Records
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution
from gtfs_sync.optimizer.problem.line_bounds import LONGEST_SHIFT
from gtfs_sync.optimizer.problem.solution import HEADWAY, HOLDS, OFFSET
from gtfs_sync.optimizer.problem.tables import ProblemTables
from gtfs_sync.optimizer.statistics import (
    CLUSTER_SHIFT,
    HOLD,
    LONG_SHIFT,
    NEW_HEADWAY,
    PUT_BACK,
    ROUND_TRIP,
    SHIFT,
    TRIP_SHIFT,
)

NO_CANDIDATE = -1


@inlined
def _step(rng: RngState, max_offset: float) -> int:
    """Return some minutes, never 0: often a few, else anything up to ``max_offset``."""
    size = 1 + randint(rng, min(max_offset, 3) if uniform(rng) < 0.5 else max_offset)
    return size if uniform(rng) < 0.5 else -size


@inlined
def _option(tables: ProblemTables, decoded: DecodedSolution, line: int) -> Records:
    return tables.headway_options[
        tables.lines[line].first_option + decoded.variables[line, HEADWAY]
    ]


@subroutine
def _same_route(tables: ProblemTables, lines: Ints, picked: int) -> int:
    """Return the mask of the lines that share a route with the picked one."""
    mask = 0
    for i in range(len(lines)):
        mask |= (tables.lines[lines[i]].route == tables.lines[lines[picked]].route) << i
    return mask


@subroutine
def free_to_shift(tables: ProblemTables, lines: Ints) -> int:
    """Return the mask of the lines that no pulse ties to their minutes."""
    mask = 0
    for i in range(len(lines)):
        mask |= (
            tables.lines[lines[i]].first_pulse_call == tables.lines[lines[i]].end_pulse_call
        ) << i
    return mask


@subroutine
def shift(
    tables: ProblemTables, decoded: DecodedSolution, lines: Ints, scope: int, minutes: int
) -> int:
    """Shift lines together. One that would leave its range goes a headway the other way."""
    changed = 0
    for i in range(len(lines)):
        variables, option = decoded.variables[lines[i]], _option(tables, decoded, lines[i])
        offset = variables[OFFSET] + minutes
        wrapped = offset - option.period if minutes > 0 else offset + option.period
        if not option.lowest <= offset <= option.highest:
            fits = option.lowest <= wrapped <= option.highest
            offset = wrapped if fits else min(max(offset, option.lowest), option.highest)
        if scope >> i & 1 and offset != variables[OFFSET]:
            variables[OFFSET] = offset
            changed |= 1 << i
    return changed


@inlined
def _some_hold(tables: ProblemTables, variables: Ints, rng: RngState) -> int:
    """Return the column of one of a line's holds, or ``NO_CANDIDATE``."""
    chosen, seen = NO_CANDIDATE, 0
    for column in range(HOLDS, tables.first_trip_shift_column):
        if variables[column]:
            seen += 1
            chosen = column if randint(rng, seen) == 0 else chosen
    return chosen


@subroutine
def _hold(
    tables: ProblemTables,
    decoded: DecodedSolution,
    hold_candidates: Ints,
    rng: RngState,
    lines: Ints,
    picked: int,
) -> int:
    """Change a hold, and make up for it after the stop, before it, or at another hold."""
    line, route = lines[picked], _same_route(tables, lines, picked)
    variables, existing = decoded.variables[line], _some_hold(tables, decoded.variables[line], rng)
    column = hold_candidates[line, randint(rng, hold_candidates.shape[1])]
    if existing != NO_CANDIDATE and uniform(rng) < 0.4:
        column, existing = existing, _some_hold(tables, variables, rng)
    if column == NO_CANDIDATE:
        return 0
    limit = tables.hold_limit[tables.lines[line].first_node + column - HOLDS]
    minutes = (variables[column] + 1 + randint(rng, limit)) % (limit + 1)
    if uniform(rng) < 0.3:
        minutes = variables[column] + (
            1 if variables[column] < limit and uniform(rng) < 0.5 else -1
        )
    longer, payer = abs(minutes) - variables[column], uniform(rng)
    if payer < 0.3 and existing != NO_CANDIDATE and existing != column:
        spare = (
            tables.hold_limit[tables.lines[line].first_node + existing - HOLDS]
            - variables[existing]
        )
        longer = max(min(longer, variables[existing]), -spare)
        variables[existing] -= longer
        variables[column] += longer
        return 1 << picked if longer else 0
    variables[column] += longer
    if payer < 0.5:
        return 1 << picked
    if payer < 0.6:
        return 1 << picked | shift(tables, decoded, lines, route & ~(1 << picked), longer)
    scope = route if payer < 0.7 else 1 << picked
    return 1 << picked | shift(tables, decoded, lines, scope, -longer)


@subroutine
def _shift_trips(
    tables: ProblemTables,
    decoded: DecodedSolution,
    rng: RngState,
    lines: Ints,
    picked: int,
    scope: int,
) -> int:
    """Shift the trips that start in an interval around one trip of the picked line.

    Half the time the shift fades out on either side. That stretches headways a little and keeps
    connections, where a sudden end would break those across it.
    """
    line, window = lines[picked], 2 * (tables.core_end - tables.core_start)
    option = _option(tables, decoded, line)
    even = option.end_even - option.first_even
    single = randint(rng, option.trips - even)
    instance = decoded.instances[line, single + even * (single >= option.first_even)]
    minutes, kind = _step(rng, tables.lines[line].max_offset), randint(rng, 3)
    around = 0 if scope == 1 << picked else randint(rng, 2 * (instance.end - instance.start))
    since = -1 if kind == 0 else instance.start - around
    until = window if kind == 1 else instance.start + around
    fade, changed = 1 + randint(rng, 2) * randint(rng, window), 0
    for i in range(len(lines)):
        option = _option(tables, decoded, lines[i])
        for slot in range(option.trips * (scope >> i & 1)):
            if not option.first_even <= slot < option.end_even:
                start = decoded.instances[lines[i], slot].start
                own = round(minutes * max(0.0, 1 - max(0, since - start, start - until) / fade))
                decoded.variables[lines[i], tables.first_trip_shift_column + slot] += own
                changed |= (own != 0) << i
    return changed


@subroutine
def _reset(decoded: DecodedSolution, lines: Ints, scope: int, first_column: int) -> int:
    """Put lines back as published, from one column on."""
    changed = 0
    for i in range(len(lines)):
        for column in range(first_column, decoded.variables.shape[1] * (scope >> i & 1)):
            changed |= (decoded.variables[lines[i], column] != 0) << i
            decoded.variables[lines[i], column] = 0
    return changed


@subroutine
def retime(
    tables: ProblemTables,
    decoded: DecodedSolution,
    hold_candidates: Ints,
    rng: RngState,
    lines: Ints,
) -> tuple[int, int]:
    """Make a move that is judged on its own, and return its kind and mask."""
    picked, every = randint(rng, len(lines)), (1 << len(lines)) - 1
    route = _same_route(tables, lines, picked)
    if tables.lines[lines[picked]].varies_trips and uniform(rng) < 0.3:
        scope = route if uniform(rng) < 0.7 else 1 << picked
        return as_int64(ROUND_TRIP), _change_headway(tables, decoded, rng, lines, scope)
    cluster = route != every and uniform(rng) < 0.3
    scope = every if cluster else 1 << picked if uniform(rng) < 0.5 else route
    option = _option(tables, decoded, lines[picked])
    singles = 1 - (option.end_even - option.first_even) / option.trips
    if singles and uniform(rng) < 0.3 + 0.3 * singles:
        return as_int64(TRIP_SHIFT), _shift_trips(tables, decoded, rng, lines, picked, scope)
    free = free_to_shift(tables, lines)
    if cluster and free:
        # Two routes may meet only if one comes sooner and the other later.
        minutes, opposite = _step(rng, 15), route * randint(rng, 2)
        changed = shift(tables, decoded, lines, free & ~opposite, minutes)
        changed |= shift(tables, decoded, lines, free & opposite, -minutes)
        return as_int64(CLUSTER_SHIFT), changed
    kind = uniform(rng)
    if kind < 0.03:
        return as_int64(PUT_BACK), _reset(decoded, lines, scope, randint(rng, 2) * HOLDS)
    holds = kind < (0.5 if free >> picked & 1 else 0.9)
    if holds and hold_candidates[lines[picked], 0] != NO_CANDIDATE:
        return as_int64(HOLD), _hold(tables, decoded, hold_candidates, rng, lines, picked)
    minutes = _step(rng, tables.lines[lines[picked]].max_offset)
    return as_int64(SHIFT), shift(tables, decoded, lines, scope & free or scope, minutes)


@inlined
def _choose_option(tables: ProblemTables, line: int, now: int, like: int, rng: RngState) -> int:
    """Return another headway option, preferring about as many trips as now.

    One that is ``like`` the option that another line has just taken is preferred too: it has the
    same headway, or adds or drops a trip near the same time, which makes a round trip.
    """
    options, first = tables.headway_options, tables.lines[line].first_option
    chosen, seen, trips = now, 0.0, options[first + now].trips
    for index in range(tables.lines[line].options):
        option, other = options[first + index], options[like]
        weight = (min(option.trips, trips) / max(option.trips, trips)) ** 2 * (index != now)
        if like != NO_CANDIDATE and option.period == other.period:
            near = abs(option.changes_at - other.changes_at) <= max(60, option.period)
            weight *= 20 if near else 1
        seen += weight
        chosen = index if uniform(rng) * seen < weight else chosen
    return chosen


@subroutine
def _change_headway(
    tables: ProblemTables, decoded: DecodedSolution, rng: RngState, lines: Ints, scope: int
) -> int:
    """Give lines another headway option, if possible with some trips at their present minutes."""
    changed, like = 0, as_int64(NO_CANDIDATE)
    for i in range(len(lines)):
        line = lines[i]
        variables, first = decoded.variables[line], tables.lines[line].first_option
        if not scope >> i & 1 or tables.lines[line].options == 1:
            continue
        old = tables.headway_options[first + variables[HEADWAY]]
        variables[HEADWAY] = _choose_option(tables, line, as_int64(variables[HEADWAY]), like, rng)
        new = tables.headway_options[first + variables[HEADWAY]]
        like, step = first + variables[HEADWAY], min(old.period, new.period)
        offset = new.lowest + (old.phase + variables[OFFSET] - new.phase - new.lowest) % step
        if offset <= new.highest and (new.changes_at or uniform(rng) < 0.7):
            variables[OFFSET] = offset + step * randint(rng, (new.highest - offset) // step + 1)
        else:
            variables[OFFSET] = new.lowest + randint(rng, new.highest - new.lowest + 1)
        for column in range(tables.first_trip_shift_column, len(variables)):
            variables[column] = 0
        changed |= 1 << i
    return changed


@subroutine
def kick(
    tables: ProblemTables, decoded: DecodedSolution, rng: RngState, lines: Ints, most_lines: int
) -> tuple[int, int]:
    """Make a long shift, or a new headway if there are few lines. Return its kind and mask."""
    every, picked = (1 << len(lines)) - 1, randint(rng, len(lines))
    one_route = _same_route(tables, lines, picked) == every
    # Lines that meet may gain from a new headway only if all take it.
    if uniform(rng) < (0.15 if one_route else 0.7 if len(lines) <= most_lines else 1):
        minutes = randint(rng, 2 * (LONGEST_SHIFT // 60) + 1) - LONGEST_SHIFT // 60
        scope = free_to_shift(tables, lines)
        return as_int64(LONG_SHIFT), shift(tables, decoded, lines, scope, minutes)
    scope = every if uniform(rng) < 0.6 else 1 << picked
    return as_int64(NEW_HEADWAY), _change_headway(tables, decoded, rng, lines, scope)


@subroutine
def copy_variables(source: Ints, target: Ints, lines: Ints, mask: int) -> int:
    """Copy the variables of the masked lines, and return the mask of those that differed."""
    differed = 0
    for i in range(len(lines)):
        for column in range(source.shape[1] * (mask >> i & 1)):
            differed |= (target[lines[i], column] != source[lines[i], column]) << i
            target[lines[i], column] = source[lines[i], column]
    return differed
