"""Which trip each bus runs next, and so where a delay is passed on."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from gtfs_sync.model.arrays import Longs
from gtfs_sync.model.network import Stops
from gtfs_sync.model.night import Night
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.vehicles.deadheads import terminals


class BlockLinks(NamedTuple):
    """Trip ``after`` starts late by what ``before`` ends more than ``slack`` seconds late."""

    before: Longs
    after: Longs
    slack: Longs


def find_block_links(night: Night, timetable: Timetable, layover: int) -> BlockLinks:
    """Return the links of blocks that run each route's trips in the window on the fewest buses.

    A timed or stay-seated transfer from the end of one trip to the start of another passes on a
    delay too.
    """
    inside = np.flatnonzero(timetable.starts_in(night.window))
    routes = night.network.line_route[timetable.line[inside]]
    rows = list(_timed_links(replace(night, timetable=timetable)))
    for route in np.unique(routes):
        rows += build_blocks(night.network.stops, timetable, inside[routes == route], layover)
    return BlockLinks(*np.array(rows, dtype=np.int64).reshape(-1, 3).T)


def build_blocks(
    stops: Stops, timetable: Timetable, trips: Longs, layover: int
) -> Iterator[tuple[int, int, int]]:
    """Yield each trip of one route that its bus follows with another, that one, and the slack."""
    start_terminal, end_terminal, deadheads = terminals(stops, timetable, trips)
    start, end = timetable.start[trips].astype(np.int64), timetable.end[trips]
    slack = start - end[:, None] - deadheads[end_terminal[:, None] + start_terminal]
    possible = (slack >= layover) & (start > start[:, None])
    # Of the blocks with fewest vehicles, take that with the most even slack, as a scheduler
    # would: every link is worth more than all the strain together.
    strain = 60 / (60 + np.maximum(slack, 0))
    before, after = linear_sum_assignment(np.where(possible, strain - len(trips) - 1, 0))
    for a, b in zip(before.tolist(), after.tolist(), strict=True):
        if possible[a, b]:
            yield int(trips[a]), int(trips[b]), int(slack[a, b])


def _timed_links(night: Night) -> Iterator[tuple[int, int, int]]:
    """Yield the timed transfers from the end of one trip to the start of another."""
    timetable = night.timetable
    for arrival, departure, _, wait in night.timed_transfers():
        a, b = int(timetable.trip[arrival]), int(timetable.trip[departure])
        ends, starts = timetable.first_call[a + 1] - 1, timetable.first_call[b]
        if (arrival, departure) == (ends, starts) and timetable.start[b] > timetable.start[a]:
            yield a, b, wait
