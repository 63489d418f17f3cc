"""Seeded, correlated delays: a timetable as it runs on one simulated night.

Every random number is a hash of what it is about (the night, a route's id, a trip's place in its
line) and not the next of a stream. So any two timetables have common random numbers.
"""

import zlib
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from gtfs_sync.model.arrays import Floats, Longs
from gtfs_sync.model.night import Night
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.trip_ends import TripEnds
from gtfs_sync.vehicles.blocks import block_links
from gtfs_sync.vehicles.usage import VehicleModel

Keys = NDArray[np.uint64]

VARIANCE_SHARES = {"night": 0.1, "route": 0.2, "trip": 0.3, "segment": 0.4}
"""What part of the variance of a running time is common to each of these."""

SEGMENT_SECONDS = 5 * 60
_APART = 2**40  # further than any sum of delays, to keep running minima within one trip


class Delays:
    """Makes a timetable late. Holding, dwell and layover absorb delay; nothing leaves early."""

    def __init__(self, vehicles: VehicleModel, timetable: Timetable) -> None:
        self._timetable, night, lateness = timetable, vehicles.night, vehicles.settings.lateness
        self._block_links = _slack_between_trips(vehicles, timetable)
        self._first, self._last = timetable.first_call[:-1], timetable.first_call[1:] - 1
        self._running = (timetable.arrival - np.roll(timetable.departure, 1)).astype(np.int64)
        self._running[self._first] = 0
        self._dwell = (timetable.departure - timetable.arrival).astype(np.int64)
        self._dwell[self._first] = self._dwell[self._last] = 0

        network = night.network
        route = network.line_route[timetable.line]
        varies = np.array([r.mode not in lateness.punctual_modes for r in network.routes])
        self._sigma = np.sqrt(np.log1p(lateness.variability**2)) * varies[route][timetable.trip]
        ids = np.array([zlib.crc32(r.id.encode()) for r in network.routes], dtype=np.uint64)
        self._route_keys = _mix(ids)[route]
        self._trip_keys = _mix(self._route_keys + _places(night, timetable).astype(np.uint64))
        segment = (self._along_trips(self._running) - self._running // 2) // SEGMENT_SECONDS
        keys = _mix(self._trip_keys[timetable.trip] + segment.astype(np.uint64))
        self._segment_keys, self._segment = np.unique(keys, return_inverse=True)

    def draw(self, key: np.uint64) -> Timetable:
        """Return the timetable with the actual times of the simulated night that has this key."""
        timetable = self._timetable
        lost = np.rint(self._along_trips(self._running * (self._factors(key) - 1)))
        # Delay is a running sum that cannot fall below zero: the sum less its running minimum.
        drift = lost.astype(np.int64) - self._along_trips(self._dwell)
        apart = timetable.trip.astype(np.int64) * _APART
        own = drift - (np.minimum.accumulate(drift - apart) + apart)
        start = self._late_starts(own[self._last], drift[self._last])
        departure_delay = np.maximum(own, start[timetable.trip] + drift)
        arrival_delay = np.maximum(0, np.roll(departure_delay - drift, 1) + drift + self._dwell)
        arrival_delay[self._first] = start
        return replace(
            timetable,
            arrival=(timetable.arrival + arrival_delay).astype(np.int32),
            departure=(timetable.departure + departure_delay).astype(np.int32),
        )

    def _factors(self, key: np.uint64) -> Floats:
        """Return each actual running time over the scheduled one: lognormal, with a mean of 1."""
        weight = {name: share**0.5 for name, share in VARIANCE_SHARES.items()}
        by_trip = (
            weight["night"] * _normal(np.zeros(1, dtype=np.uint64), key)
            + weight["route"] * _normal(self._route_keys, key)
            + weight["trip"] * _normal(self._trip_keys, key)
        )
        by_segment = weight["segment"] * _normal(self._segment_keys, key)
        deviation = by_trip[self._timetable.trip] + by_segment[self._segment]
        return np.asarray(np.exp(self._sigma * deviation - self._sigma**2 / 2))

    def _late_starts(self, own: Longs, drift: Longs) -> Longs:
        """Return how late each trip starts, from what each adds to its delay by its end."""
        before, after, slack = self._block_links
        start = np.zeros(len(own), dtype=np.int64)
        while True:
            handed_on = np.maximum(own, start + drift)[before] - slack
            if not (handed_on > start[after]).any():
                return start
            np.maximum.at(start, after, handed_on)

    def _along_trips(self, values: NDArray[np.number]) -> NDArray[np.number]:
        """Return running sums over the calls of each trip. First calls must hold zero."""
        sums = np.cumsum(values)
        return np.asarray(sums - sums[self._first][self._timetable.trip])


def night_keys(seed: int, purpose: int, runs: int) -> Keys:
    """Return a key for each simulated night. Those of different purposes are independent."""
    state = np.random.SeedSequence([seed, purpose]).generate_state(runs, np.uint64)
    return np.asarray(state, dtype=np.uint64)


def _slack_between_trips(vehicles: VehicleModel, timetable: Timetable) -> Longs:
    """Return three rows: a trip, one that waits for it, and the seconds of delay that are absorbed.

    They are the links of the blocks, and timed transfers from the end of a trip to another's start.
    """
    night = replace(vehicles.night, timetable=timetable)
    trips = vehicles.with_buses(TripEnds.of(timetable, night.network.line_route))
    links = block_links(trips)
    slack = np.maximum(0, links.gap - links.deadheads(trips, night.network.stops))
    timed = []
    for arrival, departure, _, wait in night.timed_transfers():
        a, b = int(timetable.trip[arrival]), int(timetable.trip[departure])
        ends, starts = timetable.first_call[a + 1] - 1, timetable.first_call[b]
        if (arrival, departure) == (ends, starts) and timetable.start[b] > timetable.start[a]:
            timed.append((a, b, wait))
    return np.hstack(
        [[links.before, links.after, slack], np.array(timed, np.int64).reshape(-1, 3).T]
    )


def _places(night: Night, timetable: Timetable) -> Longs:
    """Number each line's trips before, in and after the window apart, as a plan leaves them."""
    direction = np.array([line.direction for line in night.network.lines], dtype=np.int64)
    part = np.searchsorted([night.window.start, night.window.end], timetable.start, side="right")
    group = 3 * timetable.line.astype(np.int64) + part
    order = np.lexsort((timetable.start, group))
    rank = np.empty(len(order), dtype=np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return np.asarray(1 + rank + (part << 20) + (direction[timetable.line] << 24))


def _mix(keys: Keys) -> Keys:
    """SplitMix64's finalizer."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ keys >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ keys >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return keys ^ keys >> np.uint64(31)


def _normal(keys: Keys, night: np.uint64) -> Floats:
    return np.asarray(ndtri(((_mix(keys ^ night) >> np.uint64(12)) + 0.5) / 2.0**52))
