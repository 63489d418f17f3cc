"""The fewest buses of one route group, by augmenting paths, quickly enough for every move.

A group is matched with a fixed share of the trips around it (see ``layers``), so the groups' counts
add up to at least the exact count of ``inference``.
"""

from gtfs_sync.kernels.compiled import as_int64, inlined, subroutine
from gtfs_sync.model.arrays import Floats, Longs
from gtfs_sync.vehicles.tables import NONE, VehicleTables, Workspace
from gtfs_sync.vehicles.usage import BUS_SECONDS, PULL_OUTS

_TIME, _TERMINAL, _LONGEST_GAP = range(3)
_ENDS, _STARTS = 0, 3
_FOLLOWING, _PRECEDING, _REACHED_FROM, _QUEUE, _ORDER, SCRATCH_ROWS = range(6, 12)


@inlined
def _augment(
    tables: VehicleTables, rows: Longs, left: int, right: int, size: int, layover: int, root: int
) -> tuple[bool, int]:
    """Link ``root`` along an augmenting path if there is one; return that, and the pairs tried."""
    queue, reached_from, preceding = rows[_QUEUE], rows[_REACHED_FROM], rows[_PRECEDING]
    queue[0], done, queued = root, 0, 1
    while done < queued:
        end, done = queue[done], done + 1
        moment, terminal = rows[left + _TIME, end], rows[left + _TERMINAL, end]
        for start in range(size):
            gap = rows[right + _TIME, start] - moment
            if gap < layover or reached_from[start] != NONE:
                continue
            too_long = gap > min(rows[left + _LONGEST_GAP, end], rows[right + _LONGEST_GAP, start])
            if (
                too_long
                or gap < layover + tables.terminal_links[terminal + rows[right + _TERMINAL, start]]
            ):
                continue
            reached_from[start] = end
            if preceding[start] != NONE:
                queue[queued], queued = preceding[start], queued + 1
                continue
            while start != NONE:
                end = reached_from[start]
                preceding[start] = end
                rows[_FOLLOWING, end], start = start, rows[_FOLLOWING, end]
            return True, done * size
    return False, done * size


@subroutine
def _match(
    tables: VehicleTables, rows: Longs, left: int, right: int, lefts: int, rights: int, layover: int
) -> tuple[int, int, int]:
    """Return the most links, the sum of the times left without one, and the pairs tried.

    Later times on the left are linked first. The linked ones form a matroid, so those left over
    are as early as they can be.
    """
    order = rows[_ORDER]
    for end in range(lefts):
        rows[_FOLLOWING, end], place = NONE, end
        while place and rows[left + _TIME, order[place - 1]] < rows[left + _TIME, end]:
            order[place], place = order[place - 1], place - 1
        order[place] = end
    for start in range(rights):
        rows[_PRECEDING, start] = NONE
    links, left_over, tried, linked = 0, 0, 0, True
    for root in order[:lefts]:
        # What a failed search has reached leads nowhere until the matching changes.
        for start in range(rights if linked else 0):
            rows[_REACHED_FROM, start] = NONE
        linked, pairs = _augment(tables, rows, left, right, rights, layover, root)
        links, tried = links + linked, tried + pairs
        left_over += 0 if linked else rows[left + _TIME, root]
    return links, left_over, tried


@inlined
def _put(rows: Longs, side: int, at: int, moment: int, terminal: int, longest_gap: int) -> int:
    rows[side + _TIME, at], rows[side + _TERMINAL, at] = moment, terminal
    rows[side + _LONGEST_GAP, at] = longest_gap
    return at + 1


@subroutine
def count_buses(
    tables: VehicleTables, work: Workspace, index: int, size: int, usage: Floats
) -> int:
    """Write each count for the first ``size`` trips of the workspace, and return the work done."""
    group, rows, tried = tables.groups[index], work.scratch, 0
    left, right = as_int64(_ENDS), as_int64(_STARTS)
    for layer in tables.layers[group.first_layer : group.end_layer]:
        ends = starts = as_int64(0)
        for trip in work.trips[:size]:
            node, free = tables.nodes[trip.node], max(trip.end, trip.start + 1)
            if node.inferred:
                ends = _put(rows, left, ends, free, node.from_terminal, layer.longest_gap)
                starts = _put(rows, right, starts, trip.start, node.to_terminal, layer.longest_gap)
        for fixed in tables.fixed_ends[layer.first : layer.middle]:
            ends = _put(rows, left, ends, fixed.time, fixed.terminal, fixed.longest_gap)
        for fixed in tables.fixed_ends[layer.middle : layer.end]:
            starts = _put(rows, right, starts, fixed.time, fixed.terminal, fixed.longest_gap)
        links, pull_ins, pairs = _match(tables, rows, left, right, ends, starts, layer.layover)
        usage[layer.column], tried = starts - links, tried + pairs
        if (
            layer.column == PULL_OUTS
        ):  # with time reversed, the same search gives the latest pull-outs
            for end in range(ends):
                rows[left + _TIME, end] *= -1
            for start in range(starts):
                rows[right + _TIME, start] *= -1
            _, pull_outs, pairs = _match(tables, rows, right, left, starts, ends, layer.layover)
            usage[BUS_SECONDS], tried = pull_ins + pull_outs, tried + pairs
    return tried // 3
