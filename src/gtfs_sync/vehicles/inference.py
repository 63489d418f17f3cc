"""Blocks for trips that have none: the fewest buses, by bipartite matching.

A bus may deadhead within its route, and change route where two terminals are one place. Each link
from the end of one trip to the start of another saves a bus, so the fewest buses are the trips less
a maximum matching of ends to starts.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow, min_weight_full_bipartite_matching

from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, offsets, ranges
from gtfs_sync.model.network import Network
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.trip_ends import UNKNOWN, TripEnds
from gtfs_sync.model.window import DAY, LONGEST_IDLE, Window
from gtfs_sync.vehicles.blocks import Links, Pieces, chains, find_pieces
from gtfs_sync.vehicles.deadheads import UNREACHABLE, deadhead_seconds
from gtfs_sync.vehicles.layover import least_layover

_NO_LINK = 4 * DAY  # costs more than any set of links that one more link could add
_CHUNK = 512  # terminals compared with all others at once


class Terminals:
    """The deadhead from each end of a route to each start that its buses may go on to.

    A *terminal* is a stop of a route as riders know it: the route ids of one short name. Routes
    whose trips the feed links count as one. Each such link is a terminal of its own, which no
    other bus can use and which needs no ``layover``.
    """

    def __init__(self, network: Network, trips: TripEnds, layover: int = 0) -> None:
        self._stops, self._layover = network.stops, layover
        names = [route.short_name or route.id for route in network.routes]
        name = np.unique(names, return_inverse=True)[1]
        before, after = _linked_trips(network, trips)
        self.name: Longs = chains(len(name), name[trips.route[before]], name[trips.route[after]])[
            name
        ]
        link = (len(name) + chains(2 * len(trips), before, len(trips) + after)) << 32
        self._linked = [
            dict(zip(trips.identity[own].tolist(), link[own + at].tolist(), strict=True))
            for own, at in ((before, 0), (after, len(trips)))
        ]
        self._ends, self._starts = map(np.unique, self.keys(trips))
        ends, starts, seconds = [], [], []
        for first in range(0, max(1, len(self._ends)), _CHUNK):
            table = self.deadheads(self._ends[first : first + _CHUNK], self._starts)
            end, start = np.nonzero(table < UNREACHABLE)
            ends.append(first + end)
            starts.append(start)
            seconds.append(table[end, start])
        self._first = offsets(np.bincount(np.concatenate(ends), minlength=len(self._ends)))
        self._start, self._seconds = np.concatenate(starts), np.concatenate(seconds)

    def keys(self, trips: TripEnds) -> tuple[Longs, Longs]:
        """Return a number for the terminal at each trip's end, and for that at its start.

        It has the route's name or the link in its high half, and the stop in the other.
        """
        ends, starts = np.tile(self.name[trips.route] << 32, (2, 1))
        for keys, linked in zip((ends, starts), self._linked, strict=True):
            own = np.flatnonzero(np.isin(trips.identity, list(linked)))
            keys[own] = [linked[identity] for identity in trips.identity[own].tolist()]
        return ends | trips.destination, starts | trips.origin

    def covers(self, trips: TripEnds) -> bool:
        """Return whether the terminals of these trips are all among its own."""
        ends, starts = self.keys(trips)
        return bool(np.isin(ends, self._ends).all() and np.isin(starts, self._starts).all())

    def deadheads(self, ends: Longs, starts: Longs) -> Ints:
        """Return the seconds from each terminal to each other, or ``UNREACHABLE``."""
        a, b = ends[:, None], starts[None, :]
        seconds = deadhead_seconds(self._stops, a.astype(np.int32), b.astype(np.int32))
        same, linked = a >> 32 == b >> 32, np.maximum(a, b) >> 32 >= len(self.name)
        seconds[linked] = -self._layover
        return np.where(same | ((seconds == 0) & ~linked), seconds, UNREACHABLE)

    def possible_links(self, trips: TripEnds) -> tuple[Links, Longs]:
        """Return every link that a bus could make without layover, and its seconds to spare."""
        end_keys, start_keys = self.keys(trips)
        end = np.searchsorted(self._ends, end_keys)
        counts = np.diff(self._first)[end]
        way, trip = ranges(self._first[end], counts), np.repeat(np.arange(len(trips)), counts)
        ready = free_from(trips)[trip] + self._seconds[way]
        starts = np.searchsorted(self._starts, start_keys) << 32
        order = np.argsort(starts + trips.start, kind="stable")
        sorted_starts, terminal = (starts + trips.start)[order], self._start[way] << 32
        first = np.searchsorted(sorted_starts, terminal + ready)
        later = np.searchsorted(sorted_starts, terminal + 2**31) - first
        links = Links.between(trips, np.repeat(trip, later), order[ranges(first, later)])
        return links, np.asarray(trips.start[links.after] - np.repeat(ready, later), np.int64)


def _linked_trips(network: Network, trips: TripEnds) -> tuple[Longs, Longs]:
    """Return the pairs of these trips that the feed says one vehicle runs in turn."""
    at = {identity: trip for trip, identity in enumerate(trips.identity.tolist())}
    pairs = [
        (at[rule.from_trip], at[rule.to_trip])
        for rule in network.transfer_rules
        if rule.links_trips and rule.from_trip in at and rule.to_trip in at
    ]
    before, after = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    possible = trips.start[after] >= free_from(trips)[before]
    return before[possible], after[possible]


def free_from(trips: TripEnds) -> Longs:
    """Return when each trip ends. Each takes a second at least, so that none follows itself."""
    return np.maximum(trips.end, trips.start + 1).astype(np.int64)


def most_links(size: int, links: Links) -> Flags:
    """Return which of ``size`` trips start a block under a maximum matching of these links.

    It is found as a flow: SciPy's own matching takes minutes on the long chains of a whole day.
    """
    if not len(links.before):  # as where the feed has blocks, which SciPy takes long to find out
        return np.ones(size, dtype=bool)
    own, source, sink = np.arange(size), 2 * size, 2 * size + 1
    tails = np.concatenate([np.full(size, source), links.before, size + own]).astype(np.int32)
    heads = np.concatenate([own, size + links.after, np.full(size, sink)]).astype(np.int32)
    graph = csr_array((np.ones(len(tails), np.int32), (tails, heads)), shape=(sink + 1, sink + 1))
    flow = maximum_flow(graph, source, sink).flow
    return np.asarray(flow[[sink], size:source].toarray().ravel() == 0)


def cheapest_links(size: int, links: Links, cost: Longs | Floats) -> Flags:
    """Return a maximum matching among these links with the least cost, each under a day."""
    own = np.arange(size)
    cells = np.append(links.before, own), np.append(links.after, size + own)
    weights = np.append(np.rint(cost) + 1, np.full(size, _NO_LINK))
    graph = csr_array((weights, cells), shape=(size, 2 * size))
    following = min_weight_full_bipartite_matching(graph)[1]
    return np.asarray(following[links.before] == links.after)


def same_ends(size: int, links: Links, made: Flags, cost: Longs | Floats) -> Flags:
    """Return the cheapest links that leave the same trips pulling out and in as those ``made``.

    Bus-hours depend on those trips alone, so this chooses between equally good blocks.
    """
    alike = np.isin(links.before, links.before[made]) & np.isin(links.after, links.after[made])
    chosen = np.zeros(len(made), dtype=bool)
    chosen[alike] = cheapest_links(size, links.where(alike), cost[alike])
    return chosen


class Count(NamedTuple):
    """A way to count the fewest buses: with ``layover`` or none, and ``margin`` seconds around."""

    layover: bool
    margin: int


COUNTS = tuple(Count(layover, margin) for margin in (0, LONGEST_IDLE) for layover in (True, False))


class LinkGraph:
    """Every link that buses could make between some trips, of which matchings are taken."""

    def __init__(
        self,
        trips: TripEnds,
        fleet: Longs,
        terminals: Terminals,
        window: Window,
        settings: Settings,
    ) -> None:
        self.trips, self._window, self._settings = trips, window, settings
        self.links, self.spare = terminals.possible_links(trips)
        self._same_fleet = fleet[self.links.before] == fleet[self.links.after]

    def counted(self, count: Count) -> Flags:
        """Return the trips that a count takes in."""
        return self.trips.starts_in(self._window, count.margin)

    def allowed(self, count: Count, pooled: bool = False) -> Flags:
        """Return the links that a count allows."""
        counted, links = self.counted(count), self.links
        rested = self.spare >= self._settings.layover_seconds * count.layover
        both = counted[links.before] & counted[links.after]
        return np.asarray(both & rested & (self._same_fleet | pooled))

    def first_trips(self, count: Count, pooled: bool = False) -> Flags:
        """Return the first trip of each of the fewest buses."""
        links = self.links.where(self.allowed(count, pooled))
        return most_links(len(self.trips), links) & self.counted(count)

    def least_idle(self) -> tuple[Flags, Flags]:
        """Return the links in which a bus stays out, and a maximum matching that idles least."""
        allowed = self.allowed(COUNTS[0]) & (self.links.gap <= LONGEST_IDLE)
        links, made = self.links.where(allowed), np.zeros(len(allowed), dtype=bool)
        made[allowed] = cheapest_links(len(self.trips), links, links.gap)
        return allowed, made

    def pieces(self) -> Pieces:
        """Return the window's trips in pieces, with the fewest pull-outs and then bus-hours."""
        inside, links = self.counted(COUNTS[0]), self.links.where(self.least_idle()[1])
        trips = replace(self.trips, route=np.where(inside, self.trips.route, UNKNOWN))
        return find_pieces(trips, links)

    def blocks(self) -> Longs:
        """Number those pieces' buses, with even layovers and one route each where that is free."""
        trips, links, size, settings = self.trips, self.links, len(self.trips), self._settings
        allowed, made = self.least_idle()
        rest = least_layover(
            (trips.end - trips.start)[links.before],
            settings.layover_seconds,
            settings.recovery_share,
        )
        strain = 600 * (self.spare < rest) + 60_000 / (100 + self.spare)
        cost = (
            strain
            + np.maximum(0, links.gap - self.spare)
            + 120 * (trips.route[links.before] != trips.route[links.after])
        )
        made[allowed] = same_ends(size, links.where(allowed), made[allowed], cost[allowed])
        # A bus that has gone home may come out again.
        free = ~np.isin(links.before, links.before[made]) & ~np.isin(links.after, links.after[made])
        free &= self.allowed(COUNTS[0])
        made[free] = cheapest_links(size, links.where(free), links.gap[free])
        return chains(size, links.before[made], links.after[made])
