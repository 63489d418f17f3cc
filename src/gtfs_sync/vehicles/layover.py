"""The layover rule: whether a bus that ends one trip can run another next."""

from typing import Any

import numpy as np

from gtfs_sync.model.arrays import Flags, Ints, Longs
from gtfs_sync.model.network import Stops
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.trip_ends import UNKNOWN, TripEnds
from gtfs_sync.model.window import LONGEST_IDLE, Window
from gtfs_sync.vehicles.blocks import Links, block_links
from gtfs_sync.vehicles.deadheads import UNREACHABLE

_IMPOSSIBLE = 0.5  # a link with less than this share of its estimated deadhead cannot be driven


def least_layover(duration: Any, seconds: int, share: float) -> Any:
    """Return the layover after a trip that lasts so long. The kernels compile this function too."""
    return np.maximum(seconds, np.ceil(share * duration - 1e-6))


def impossible(trips: TripEnds, links: Links, stops: Stops) -> Flags:
    """Return the links in which two trips overlap, or the bus would have to jump across town."""
    deadhead = links.deadheads(trips, stops)
    return np.asarray(links.gap < _IMPOSSIBLE * np.where(deadhead == UNREACHABLE, 0, deadhead))


def shortest_links(trips: TripEnds, stops: Stops, window: Window) -> dict[tuple[int, int], int]:
    """Return the least gap between two stops in the possible links near the window."""
    links = block_links(trips)
    start = trips.start[links.after]
    near = (start >= window.start - LONGEST_IDLE) & (start <= window.end + LONGEST_IDLE)
    links = links.where(near & ~impossible(trips, links, stops))
    pairs = zip(
        trips.destination[links.before].tolist(), trips.origin[links.after].tolist(), strict=True
    )
    gaps = sorted(zip(links.gap.tolist(), pairs, strict=True), reverse=True)
    return {pair: gap for gap, pair in gaps if UNKNOWN not in pair}


class LayoverRule:
    """The least gap between two trips of a bus, on one night.

    It is the deadhead and then the layover, or the shortest published link between the same two
    stops if that is less. Two trips that the feed links may always stay as close as published.

    Attributes
    ----------
    shortest
        The shortest published link from one stop to another.
    published
        The gap of each published link, by the identities of its trips.
    tied
        The links among those that the feed also gives as a timed transfer or as linked trips.
    """

    def __init__(self, night: Night, settings: Settings) -> None:
        self.stops = night.network.stops
        self.seconds, self.share = settings.layover_seconds, settings.recovery_share
        trips = night.vehicle_trips()
        links = block_links(trips)
        known = night.shortest_links
        self.shortest = shortest_links(trips, self.stops, night.window) if known is None else known
        self.published: dict[tuple[int, int], int] = {}
        for pair, gap in zip(_identities(trips, links), links.gap.tolist(), strict=True):
            self.published[pair] = min(gap, self.published.get(pair, gap))
        rules = night.network.transfer_rules
        self.tied = {(r.from_trip, r.to_trip) for r in rules if r.binds} & self.published.keys()

    def shortest_between(self, a: Ints, b: Ints) -> Longs:
        """Return the shortest published link for each pair of stops, or ``UNREACHABLE``."""
        pairs = zip(a.tolist(), b.tolist(), strict=True)
        return np.array([self.shortest.get(pair, UNREACHABLE) for pair in pairs], dtype=np.int64)

    def broken_links(self, trips: TripEnds) -> int:
        """Return how many links of these trips' blocks are too tight, and tied ones are parted."""
        links = block_links(trips)
        parted = len(self.tied - set(_identities(trips, links))) if self.tied else 0
        before, after = trips[links.before], trips[links.after]
        least = links.deadheads(trips, self.stops) + least_layover(
            before.end - before.start, self.seconds, self.share
        )
        listed = before.trail + after.lead
        tight = links.gap < np.maximum(least, listed)  # only these need the published links
        shortest = self.shortest_between(before.destination[tight], after.origin[tight])
        least = np.maximum(np.minimum(least[tight], shortest), listed[tight])
        pairs = _identities(trips, links.where(tight))
        least = np.minimum(least, [self.published.get(pair, UNREACHABLE) for pair in pairs])
        return int((links.gap[tight] < least).sum()) + parted


def _identities(trips: TripEnds, links: Links) -> list[tuple[int, int]]:
    before, after = trips.identity[links.before], trips.identity[links.after]
    return list(zip(before.tolist(), after.tolist(), strict=True))
