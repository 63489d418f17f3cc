"""Finding a day type's stored block moves and timed transfers in its new timetable."""

from collections.abc import Sequence

import numpy as np

from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.stored_plan import BlockMove, CallName, trip_names
from gtfs_sync.model.timetable import NO_BLOCK


def unknown_blocks(night: Night, moves: Sequence[BlockMove]) -> list[BlockMove]:
    """Return the moves to a block that has no published trip in the window."""
    known = _blocks(night)
    return [move for move in moves if isinstance(move.block, str) and move.block not in known]


def with_block_moves(night: Night, plan: Plan, moves: Sequence[BlockMove]) -> Plan | None:
    """Return a plan with its stored blocks, or None if a move's trip or block is gone."""
    if not moves:
        return plan
    timetable = plan.timetable(night)
    inside, known = timetable.starts_in(night.window), _blocks(night)
    trips = {name: trip for trip, name in enumerate(trip_names(night, timetable)) if inside[trip]}
    if unknown_blocks(night, moves) or any(move.trip not in trips for move in moves):
        return None
    blocks = timetable.block.copy()
    for trip, block, _ in moves:
        new = isinstance(block, int)
        blocks[trips[trip]] = (
            len(night.network.blocks) + int(block) - 1 if new else known[str(block)]
        )
    return plan.with_blocks(night, blocks[inside])


def find_timed_transfers(
    night: Night, plan: Plan, transfers: Sequence[tuple[CallName, CallName]]
) -> tuple[tuple[int, int], ...] | None:
    """Return the calls of stored timed transfers, or None if one is gone or cannot be made."""
    timetable, stops = plan.timetable(night), night.network.stops.index
    trips = {name: trip for trip, name in enumerate(trip_names(night, timetable))}

    def find(name: CallName) -> int | None:
        calls = timetable.calls(trips[name.trip]) if name.trip in trips else slice(0, 0)
        there = np.flatnonzero(timetable.stop[calls] == stops.get(name.stop_id, -1))
        return int(calls.start + there[name.visit - 1]) if name.visit <= len(there) else None

    found = []
    for arrival, departure in (map(find, pair) for pair in transfers):
        if arrival is None or departure is None:
            return None
        if timetable.departure[departure] < timetable.arrival[arrival]:
            return None
        found.append((arrival, departure))
    return tuple(found)


def _blocks(night: Night) -> dict[str, int]:
    used = np.setdiff1d(night.inside.block, [NO_BLOCK]).tolist()
    return {night.network.blocks[block].strip(): block for block in used}
