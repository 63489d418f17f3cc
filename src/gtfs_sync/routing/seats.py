"""Staying seated: the trips that go on as another with their riders on board."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Flags, Ints, Longs, offsets
from gtfs_sync.model.network import ANY, INFERRED_BLOCK, Network
from gtfs_sync.model.timetable import NO_BLOCK, WHOLE_GAP, Timetable
from gtfs_sync.model.window import DAY

SAME_PLACE_METRES = 200
"""How far a block's next trip may start from the end of its last, as in OpenTripPlanner."""
LONGEST_STAY = 90 * 60
"""Seconds between two trips after which the bus has gone back to the depot."""


class Seats(NamedTuple):
    """Trip ``t`` goes on as the trips ``onward[first[t]:first[t + 1]]``.

    ``order`` has every trip, each after all that it goes on as.
    """

    first: Ints
    onward: Ints
    order: Ints

    @classmethod
    def of(cls, timetable: Timetable, before: Longs, after: Longs) -> "Seats":
        """Return the seats of these pairs of trips, which are sorted by the first."""
        counts = np.bincount(before, minlength=len(timetable))
        order = np.lexsort((-timetable.start * (counts > 0), counts > 0))
        return cls(offsets(counts), after.astype(np.int32), order.astype(np.int32))


class SeatRules:
    """Finds where riders stay on board, in any timetable of a network."""

    def __init__(self, network: Network, enabled: bool = True) -> None:
        self._network, self._enabled = network, enabled
        self._inferred = [i for i, name in enumerate(network.blocks) if INFERRED_BLOCK in name]
        self._said = {
            (rule.from_trip, rule.to_trip): rule
            for rule in reversed(network.transfer_rules)
            if rule.seated is not None and ANY not in (rule.from_trip, rule.to_trip)
        }
        self._linked = [pair for pair, rule in self._said.items() if rule.links_trips]

    def pairs(self, timetable: Timetable) -> tuple[Longs, Longs]:
        """Return each trip whose riders may stay on, in order, and the trip that it goes on as."""
        found = np.zeros((2, 0), dtype=np.int64)
        if self._enabled:
            found = np.hstack([self._through_blocks(timetable), self._by_rule(timetable)])
        before, after = np.divmod(np.unique(found[0] << 32 | found[1]), 1 << 32)
        gap = timetable.start[after] - timetable.end[before]
        works = (gap >= 0) & (gap <= LONGEST_STAY)
        works &= timetable.start[after] > timetable.start[before]
        return before[works], after[works]

    def _through_blocks(self, timetable: Timetable) -> Longs:
        """Return where a block goes on from the same place as another route or lap.

        That is within one service day. What transfers.txt says of either trip comes first.
        """
        block, line, name = timetable.block, timetable.line, self._network.line_name
        order = np.flatnonzero((block != NO_BLOCK) & ~np.isin(block, self._inferred))
        order = order[np.lexsort((timetable.end[order], timetable.start[order], block[order]))]
        a, b = order[:-1], order[1:]
        end = timetable.stop[timetable.first_call[a + 1] - 1]
        start = timetable.stop[timetable.first_call[b]]
        seats = (end == start) | (self._network.stops.metres(end, start) <= SAME_PLACE_METRES)
        seats &= (block[a] == block[b]) & ((line[a] == line[b]) | (name[line[a]] != name[line[b]]))
        # A trip that a plan moves to before 00:00 is written on the previous service day.
        early = timetable.arrival[timetable.first_call[:-1]] < timetable.midnight
        day = timetable.midnight - DAY * early
        seats &= (day[a] == day[b]) & _in_turn(timetable, a, b)
        if self._said:
            ids = timetable.identity[a], timetable.identity[b]
            named = zip(ids[0].tolist(), ids[1].tolist(), strict=True)
            seats &= np.array([pair not in self._said for pair in named], dtype=bool)
            for side, own in enumerate(ids):
                seats &= ~np.isin(own, [pair[side] for pair in self._linked])
        return np.stack([a[seats], b[seats]])

    def _by_rule(self, timetable: Timetable) -> Longs:
        """Return the trips between which transfers.txt lets riders stay on board."""
        trips: dict[int, list[int]] = {}
        for trip in np.argsort(timetable.start, kind="stable").tolist() if self._said else ():
            trips.setdefault(int(timetable.identity[trip]), []).append(trip)
        found = []
        for rule in (rule for rule in self._said.values() if rule.seated):
            for a in trips.get(rule.from_trip, ()):
                onward = trips.get(rule.to_trip, ())
                found += [(a, b) for b in onward if timetable.start[b] >= timetable.end[a]][:1]
        return np.array(found, dtype=np.int64).reshape(-1, 2).T


def _in_turn(timetable: Timetable, a: Longs, b: Longs) -> Flags:
    """Return where ``a``'s last departure, as written, is not after ``b``'s first arrival.

    OpenTripPlanner seats nobody otherwise.
    """
    gap, first = timetable.start[b] - timetable.end[a], timetable.first_call
    spare = timetable.arrival[first[b]] - timetable.departure[first[a + 1] - 1]
    for layover in timetable.layover_after[a], timetable.layover_before[b]:
        spare = spare - np.where(layover == WHOLE_GAP, gap, layover)
    return np.asarray(spare >= 0)
