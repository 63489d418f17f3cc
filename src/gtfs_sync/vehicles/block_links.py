"""Which trip each vehicle runs next, and so where a delay is handed on."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from gtfs_sync.model.arrays import Longs
from gtfs_sync.model.network import Stops
from gtfs_sync.model.night import Night
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.optimizer.problem.required_connections import published_promises
from gtfs_sync.vehicles.deadheads import terminals


class Handovers(NamedTuple):
    """Trip ``after`` starts late by what ``before`` ends more than ``slack`` seconds late."""

    before: Longs
    after: Longs
    slack: Longs


def find_handovers(night: Night, timetable: Timetable, layover: int) -> Handovers:
    """Chain each route's trips in the window onto as few vehicles as ``fleet`` counts.

    A timed or stay-seated transfer from the end of one trip to the start of another hands on a
    delay too.
    """
    inside = np.flatnonzero(timetable.starts_in(night.window))
    routes = night.network.line_route[timetable.line[inside]]
    rows = list(_awaited(replace(night, timetable=timetable)))
    for route in np.unique(routes):
        rows += _chain(night.network.stops, timetable, inside[routes == route], layover)
    return Handovers(*np.array(rows, dtype=np.int64).reshape(-1, 3).T)


def _chain(
    stops: Stops, timetable: Timetable, trips: Longs, layover: int
) -> Iterator[tuple[int, int, int]]:
    leaves, reaches, deadheads = terminals(stops, timetable, trips)
    start, end = timetable.start[trips].astype(np.int64), timetable.end[trips]
    slack = start - end[:, None] - deadheads[reaches[:, None] + leaves]
    possible = (slack >= layover) & (start > start[:, None])
    # Of the chainings with fewest vehicles, take that with the most even slack, as a scheduler
    # would: every link is worth more than all the strain together.
    strain = 60 / (60 + np.maximum(slack, 0))
    before, after = linear_sum_assignment(np.where(possible, strain - len(trips) - 1, 0))
    for a, b in zip(before.tolist(), after.tolist(), strict=True):
        if possible[a, b]:
            yield int(trips[a]), int(trips[b]), int(slack[a, b])


def _awaited(night: Night) -> Iterator[tuple[int, int, int]]:
    timetable = night.timetable
    for promise in published_promises(night):
        departure, walk = promise.departures[0]
        a, b = int(timetable.trip[promise.arrival]), int(timetable.trip[departure])
        ends, starts = timetable.first_call[a + 1] - 1, timetable.first_call[b]
        end_to_start = (promise.arrival, departure) == (ends, starts)
        if end_to_start and timetable.start[b] > timetable.start[a]:
            yield a, b, int(timetable.start[b] - timetable.end[a]) - walk
