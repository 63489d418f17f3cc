"""What blocks ask of the depot: the links between their trips, and the time that buses are out."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gtfs_sync.model.arrays import Flags, Ints, Longs
from gtfs_sync.model.network import Stops
from gtfs_sync.model.timetable import NO_BLOCK
from gtfs_sync.model.trip_ends import UNKNOWN, TripEnds
from gtfs_sync.model.window import LONGEST_IDLE, Window
from gtfs_sync.vehicles.deadheads import deadhead_seconds


class Links(NamedTuple):
    """Pairs of trips that one bus runs in turn, with ``gap`` seconds between them."""

    before: Longs
    after: Longs
    gap: Longs

    @classmethod
    def between(cls, trips: TripEnds, before: Longs, after: Longs) -> "Links":
        """Return the links of these pairs."""
        return cls(before, after, trips.start[after].astype(np.int64) - trips.end[before])

    def where(self, chosen: Flags) -> "Links":
        """Return some of the links."""
        return Links(self.before[chosen], self.after[chosen], self.gap[chosen])

    def deadheads(self, trips: TripEnds, stops: Stops) -> Ints:
        """Return the seconds of deadhead in each link."""
        return deadhead_seconds(stops, trips.destination[self.before], trips.origin[self.after])


class Pieces(NamedTuple):
    """Unbroken parts of blocks, each from a pull-out at ``start`` to a pull-in at ``end``.

    ``route`` is that of one of its trips, or ``UNKNOWN`` if none of them is modelled.
    """

    of_trip: Longs
    start: Longs
    end: Longs
    route: Longs

    def buses_out(self, chosen: Flags, minutes: Longs) -> Longs:
        """Return how many of the chosen pieces are under way at each of these times."""
        left, back = np.sort(self.start[chosen]), np.sort(self.end[chosen])
        return np.searchsorted(left, minutes, "right") - np.searchsorted(back, minutes, "right")


def block_links(trips: TripEnds) -> Links:
    """Return the consecutive trips of each block between which the bus stays out."""
    order = np.lexsort((trips.end, trips.start, trips.block))
    order = order[trips.block[order] != NO_BLOCK]
    links = Links.between(trips, order[:-1], order[1:])
    same_block = trips.block[links.before] == trips.block[links.after]
    return links.where(same_block & (links.gap <= LONGEST_IDLE))


def chains(size: int, before: Longs, after: Longs) -> Longs:
    """Number the sets of items that these pairs join, in the order of each set's first item."""
    pairs = coo_array((np.ones(len(before)), (before, after)), shape=(size, size))
    return np.asarray(connected_components(pairs, directed=False)[1], dtype=np.int64)


def find_pieces(trips: TripEnds, links: Links) -> Pieces:
    """Return the pieces that these links make. A trip without a link is a piece of its own."""
    piece = chains(len(trips), links.before, links.after)
    count = int(piece.max(initial=-1)) + 1
    start, end = np.full(count, np.iinfo(np.int64).max), np.full(count, np.iinfo(np.int64).min)
    route = np.full(count, UNKNOWN)
    np.minimum.at(start, piece, trips.start)
    np.maximum.at(end, piece, trips.end)
    np.maximum.at(route, piece, trips.route)
    return Pieces(piece, start, end, route)


def core_minutes(window: Window) -> Longs:
    """Return the times at which buses out are counted: each minute of the window's middle half."""
    return np.arange(window.core.start, window.core.end, 60)


def adjoining_trips(trips: TripEnds, window: Window) -> Flags:
    """Return the trips outside the window to which a plan could link a trip of their block.

    A block has at most two: its last before the window, and its first after it.
    """
    inside = trips.starts_in(window)
    longest = int((trips.end - trips.start)[inside].max(initial=0))
    latest = window.end + 2 * longest + LONGEST_IDLE  # a plan may lengthen a trip by holding
    in_use = np.isin(trips.block, trips.block[inside]) & (trips.block != NO_BLOCK)
    adjoining = np.zeros(len(trips), dtype=bool)
    for side, sign in (trips.start < window.start, -1), (trips.start >= window.end, 1):
        own = np.flatnonzero(in_use & side)
        own = own[np.lexsort((sign * trips.end[own], sign * trips.start[own]))]
        adjoining[own[np.unique(trips.block[own], return_index=True)[1]]] = True
    near = (busy_until(trips) >= window.start - LONGEST_IDLE) & (trips.start <= latest)
    return adjoining & near


def busy_until(trips: TripEnds) -> Longs:
    """Return when the bus is free after each trip. An overlap in its block delays that."""
    order = np.lexsort((trips.end, trips.start, trips.block))
    apart = trips.block[order].astype(np.int64) << 32
    finish = trips.end.astype(np.int64) + trips.trail
    latest = np.empty_like(finish)
    latest[order] = np.maximum.accumulate(finish[order] + apart) - apart
    return np.where(trips.block == NO_BLOCK, finish, latest)
