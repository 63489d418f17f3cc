"""Cutting a count of the fewest buses into independent parts, one for each route group.

The cut follows a maximum matching of the published trips. A group gets both ends of each of its
links. Where a link joins movable trips of two groups, they share it as a *handover*: one must bring
a bus to that stop by the middle of the wait, and the other may take it from then. Any matchings of
the groups therefore join into one of the whole, and as published they are a maximum one.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Flags, Longs
from gtfs_sync.model.window import LONGEST_IDLE
from gtfs_sync.vehicles.blocks import Links
from gtfs_sync.vehicles.deadheads import UNREACHABLE
from gtfs_sync.vehicles.inference import (
    COUNTS,
    LinkGraph,
    Terminals,
    cheapest_links,
    free_from,
    same_ends,
)
from gtfs_sync.vehicles.tables import NONE
from gtfs_sync.vehicles.usage import FEWEST, POOLED, PULL_OUTS

HANDOVER = -1 << 32
"""Added to a stop, the terminal of a handover. It links only to trips at that very stop."""

_MOST_SPARE = 6  # unlinked arrivals, and departures, of other routes that a group is given


class FixedEnd(NamedTuple):
    """A bus that comes free, or is needed, at a time that no move of a group changes."""

    time: int
    terminal: int
    longest_gap: int


class GroupShare(NamedTuple):
    """The fixed arrivals and departures that one group may link its trips to."""

    arrivals: list[FixedEnd]
    departures: list[FixedEnd]


class LayerCutter:
    """Shares out the trips of a link graph.

    Parameters
    ----------
    mover
        The group that may retime each trip, or ``NONE``.
    owner
        The group of each trip's route, or ``NONE``.
    """

    def __init__(self, graph: LinkGraph, terminals: Terminals, mover: Longs, owner: Longs) -> None:
        self._graph, self._mover, self._owner = graph, mover, owner
        trips, links = graph.trips, graph.links
        self._times = free_from(trips).tolist(), trips.start.tolist()
        self._terminals = [keys.tolist() for keys in terminals.keys(trips)]
        a, b = mover[links.before], mover[links.after]
        foreign = owner[links.before] != owner[links.after]
        handover = foreign & (a != NONE) & (b != NONE)
        tight = (600 - np.minimum(graph.spare, 600)) // 100
        self._cost = 2 * foreign + (8 + tight) * handover

    def cut(self, column: int, layover: int) -> dict[int, GroupShare]:
        """Return each group's share of the count in a column of the usage."""
        graph, size = self._graph, len(self._graph.trips)
        if column == PULL_OUTS:
            count, longest, (allowed, made) = COUNTS[0], LONGEST_IDLE, graph.least_idle()
            links = graph.links.where(allowed)
            made = same_ends(size, links, made[allowed], self._cost[allowed])
        else:
            count, longest = COUNTS[(column - FEWEST) % len(COUNTS)], UNREACHABLE
            allowed = graph.allowed(count, pooled=column >= POOLED)
            links = graph.links.where(allowed)
            made = cheapest_links(size, links, self._cost[allowed])
        shares: dict[int, GroupShare] = defaultdict(lambda: GroupShare([], []))
        for a, b in zip(links.before[made].tolist(), links.after[made].tolist(), strict=True):
            self._share_link(shares, a, b, layover, longest)
        for side in 0, 1:
            spare = graph.counted(count) & (self._mover == NONE)
            spare[links[side][made]] = False
            for group, trip in self._share_spare(links, side, spare):
                shares[group][side].append(self._fixed(trip, side, longest))
        return shares

    def _fixed(self, trip: int, side: int, longest: int) -> FixedEnd:
        return FixedEnd(self._times[side][trip], self._terminals[side][trip], longest)

    def _share_link(
        self, shares: dict[int, GroupShare], a: int, b: int, layover: int, longest: int
    ) -> None:
        giver, taker = int(self._mover[a]), int(self._mover[b])
        if NONE not in (giver, taker) and giver != taker:
            trips, wait = self._graph.trips, self._times[1][b] - self._times[0][a]
            due = self._times[0][a] + (wait + layover) // 2
            half = (longest + layover + 1) // 2
            shares[giver].departures.append(
                FixedEnd(due, HANDOVER + int(trips.destination[a]), half)
            )
            shares[taker].arrivals.append(
                FixedEnd(due - layover, HANDOVER + int(trips.origin[b]), half)
            )
            return
        group = next(
            (int(g) for g in (giver, taker, self._owner[b], self._owner[a]) if g != NONE), NONE
        )
        for side, trip in enumerate((a, b)):
            if group != NONE and self._mover[trip] == NONE:
                shares[group][side].append(self._fixed(trip, side, longest))

    def _share_spare(self, links: Links, side: int, spare: Flags) -> Iterator[tuple[int, int]]:
        """Give each unlinked fixed end to its route's group, or else to one that can link to it."""
        own = np.flatnonzero(spare & (self._owner != NONE))
        yield from zip(self._owner[own].tolist(), own.tolist(), strict=True)
        trip, group = links[side], self._mover[links[1 - side]]
        wanted = spare[trip] & (self._owner[trip] == NONE) & (group != NONE)
        takers: dict[int, list[int]] = defaultdict(list)
        for one, taker in np.unique(np.stack([trip[wanted], group[wanted]]), axis=1).T.tolist():
            takers[one].append(taker)
        taken = Counter[int]()
        # The earliest arrivals and the latest departures suit most trips.
        for one in sorted(takers, key=self._times[side].__getitem__, reverse=bool(side)):
            taker = min(takers[one], key=taken.__getitem__)
            if taken[taker] < _MOST_SPARE:
                taken[taker] += 1
                yield taker, one
