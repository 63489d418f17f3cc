"""Layovers that a feed writes as dwell: a first arrival at the time when the bus came in.

The mirror is a last departure at the time when it goes on. Neither belongs to the trip, as it
changes with the trip before or after.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Flags, Ints
from gtfs_sync.model.timetable import NO_BLOCK, Timetable
from gtfs_sync.model.window import DAY


class TerminalLayovers(NamedTuple):
    """One end of each trip: the ``seconds`` of dwell that the model leaves out there.

    ``exact`` marks those that last just until, or since, the next trip of the block on that side.
    """

    seconds: Ints
    exact: Flags


def without_terminal_layovers(
    trips: Timetable, agency: Ints
) -> tuple[Timetable, TerminalLayovers, TerminalLayovers]:
    """Return the trips without such layovers, then those at their starts and those at their ends.

    An agency is taken to write them if most of its dwells at that end of a trip are exact.
    """
    first, last = trips.first_call[:-1], trips.first_call[1:] - 1
    come, gone = trips.arrival[first], trips.departure[last]
    leads = _layovers(trips.block, agency, trips.start - come, come, (trips.end, gone))
    trails = _layovers(trips.block, agency, gone - trips.end, gone, (trips.start, come))
    if not (leads.seconds.any() or trails.seconds.any()):
        return trips, leads, trails
    arrival, departure = trips.arrival.copy(), trips.departure.copy()
    arrival[first] += leads.seconds
    departure[last] -= trails.seconds
    return replace(trips, arrival=arrival, departure=departure), leads, trails


def _layovers(
    block: Ints, agency: Ints, dwell: Ints, time: Ints, others: tuple[Ints, Ints]
) -> TerminalLayovers:
    bus, dwells = block.astype(np.int64) * DAY, (dwell > 0) & (block != NO_BLOCK)
    exact = dwells & np.isin(bus + time % DAY, [bus + other % DAY for other in others])
    usual = (2 * np.bincount(agency, exact) > np.bincount(agency, dwells))[agency]
    return TerminalLayovers(np.where(dwells & usual, dwell, 0), exact & usual)
