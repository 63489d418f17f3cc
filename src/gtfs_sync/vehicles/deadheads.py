"""Deadhead times between the terminals of trips."""

import numpy as np

from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.network import Stops
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.trip_ends import UNKNOWN

SAME_PLACE_METRES = 400
DEADHEAD_SECONDS_PER_METRE = 1.3 / 7
UNREACHABLE = 10**6
"""Seconds of a deadhead that cannot be made, such as one from a stop without coordinates."""


def deadhead_seconds(stops: Stops, a: Ints, b: Ints) -> Ints:
    """Return the deadhead time between stops: none where one is ``UNKNOWN``. Indices broadcast."""
    metres = stops.metres(a, b)
    seconds = np.where(metres < SAME_PLACE_METRES, 0, np.ceil(metres * DEADHEAD_SECONDS_PER_METRE))
    none = (a == b) | (a == UNKNOWN) | (b == UNKNOWN)
    return np.where(none, 0, np.nan_to_num(seconds, nan=UNREACHABLE)).astype(np.int32)


def return_deadhead_seconds(stops: Stops, timetable: Timetable) -> Ints:
    """Return the deadhead from each trip's last stop to its first, or 0 where it is unknown."""
    first, last = timetable.first_call[:-1], timetable.first_call[1:] - 1
    seconds = deadhead_seconds(stops, timetable.stop[last], timetable.stop[first])
    return np.where(seconds == UNREACHABLE, 0, seconds)
