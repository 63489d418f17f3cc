"""Layovers that a feed writes as dwell: a first arrival at the time when the bus came in.

The mirror is a last departure at the time when it goes on. Neither belongs to the trip, as it
changes with the trip before or after.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Flags, Ints
from gtfs_sync.model.timetable import NO_BLOCK, WHOLE_GAP, Timetable
from gtfs_sync.model.window import DAY


class TerminalLayovers(NamedTuple):
    """One end of each trip: the ``seconds`` of dwell that the model leaves out there.

    ``exact`` marks those that last just until, or since, the next trip of the block on that side.
    ``agencies`` are those that write them.
    """

    seconds: Ints
    exact: Flags
    agencies: frozenset[str]


def without_terminal_layovers(
    trips: Timetable, agency: Sequence[str], like: Sequence[TerminalLayovers] = ()
) -> tuple[Timetable, TerminalLayovers, TerminalLayovers]:
    """Return the trips without such layovers, then those at their starts and those at their ends.

    An agency is taken to write them if most of its dwells at that end of a trip are exact. With
    ``like``, the two results for another version of the feed, that version decides.
    """
    first, last = trips.first_call[:-1], trips.first_call[1:] - 1
    come, gone = trips.arrival[first], trips.departure[last]
    known: Sequence[frozenset[str] | None] = [own.agencies for own in like] or [None, None]
    leads = _layovers(trips.block, agency, trips.start - come, come, (trips.end, gone), known[0])
    trails = _layovers(trips.block, agency, gone - trips.end, gone, (trips.start, come), known[1])
    if not (leads.seconds.any() or trails.seconds.any()):
        return trips, leads, trails
    arrival, departure = trips.arrival.copy(), trips.departure.copy()
    arrival[first] += leads.seconds
    departure[last] -= trails.seconds
    before, after = (np.where(own.exact, WHOLE_GAP, own.seconds) for own in (leads, trails))
    trips = replace(
        trips, arrival=arrival, departure=departure, layover_before=before, layover_after=after
    )
    return trips, leads, trails


def _layovers(
    block: Ints,
    agency: Sequence[str],
    dwell: Ints,
    time: Ints,
    others: tuple[Ints, Ints],
    agencies: frozenset[str] | None,
) -> TerminalLayovers:
    bus, dwells = block.astype(np.int64) * DAY, (dwell > 0) & (block != NO_BLOCK)
    exact = dwells & np.isin(bus + time % DAY, [bus + other % DAY for other in others])
    if agencies is None:
        matching, every = (Counter(compress(agency, own)) for own in (exact, dwells))
        agencies = frozenset(name for name in matching if 2 * matching[name] > every[name])
    usual = np.array([name in agencies for name in agency], dtype=bool)
    return TerminalLayovers(np.where(dwells & usual, dwell, 0), exact & usual, agencies)
