"""Deadhead times between the terminals of trips."""

import numpy as np

from gtfs_sync.model.arrays import Ints, Longs
from gtfs_sync.model.network import Stops
from gtfs_sync.model.timetable import Timetable

SAME_PLACE_METRES = 400

DEADHEAD_SECONDS_PER_METRE = 1.3 / 7

_UNREACHABLE = 10**6


def deadhead_seconds(stops: Stops, a: Ints, b: Ints) -> Ints:
    """Return the deadhead time between stops. The indices broadcast."""
    metres = stops.metres(a, b)
    seconds = np.where(metres <= SAME_PLACE_METRES, 0, np.ceil(metres * DEADHEAD_SECONDS_PER_METRE))
    return np.where(a == b, 0, np.nan_to_num(seconds, nan=_UNREACHABLE)).astype(np.int32)


def terminals(stops: Stops, timetable: Timetable, trips: Longs) -> tuple[Ints, Ints, Ints]:
    """Return the start and end terminals of these trips, and the deadhead table that they index."""
    firsts, start_terminal = np.unique(
        timetable.stop[timetable.first_call[trips]], return_inverse=True
    )
    lasts, end_terminal = np.unique(
        timetable.stop[timetable.first_call[trips + 1] - 1], return_inverse=True
    )
    table = deadhead_seconds(stops, lasts[:, None], firsts[None, :])
    return (
        start_terminal.astype(np.int32),
        (end_terminal * len(firsts)).astype(np.int32),
        table.ravel(),
    )


def return_deadhead_seconds(stops: Stops, timetable: Timetable) -> Ints:
    """Return the deadhead from each trip's last stop to its first, or 0 where it is unknown."""
    first, last = timetable.first_call[:-1], timetable.first_call[1:] - 1
    seconds = deadhead_seconds(stops, timetable.stop[last], timetable.stop[first])
    return np.where(seconds == _UNREACHABLE, 0, seconds)
