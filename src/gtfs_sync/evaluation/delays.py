"""Seeded, correlated delays: a timetable as it runs on one simulated night.

Every random number is a hash of what it is about (the night, a route's id, a trip's place in its
line) and not the next of a stream. So any two timetables have common random numbers.
"""

import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from gtfs_sync.evaluation.waits import list_waits
from gtfs_sync.kernels.compiled import inlined, kernel
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, offsets
from gtfs_sync.model.lateness import SEGMENT_SECONDS, VARIANCE_SHARES
from gtfs_sync.model.night import Night
from gtfs_sync.model.timed_transfers import between_trips
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.trip_ends import TripEnds
from gtfs_sync.routing.seats import SeatRules
from gtfs_sync.vehicles.blocks import block_links
from gtfs_sync.vehicles.usage import VehicleModel

Keys = NDArray[np.uint64]

HOLD_SECONDS = 60
"""A dwell this long is a hold: it absorbs delay, and the bus does not leave it early."""

_EARLIEST_START = 1.5  # standard deviations below its mean at which a start's delay is bounded
_NO_LIMIT = 10**6  # seconds that a trip waits for its own bus
_SWEEPS = 6  # one is enough unless a wait depends on a call with the same scheduled time


class _Calls(NamedTuple):
    """A timetable's calls with what holds up each departure.

    Attributes
    ----------
    order
        The calls, each after those that it may wait for.
    starts, ends, holds
        The first and the last calls of trips, and those which no bus leaves early.
    first_wait, feeder, gap, patience
        Call ``c`` has the waits ``first_wait[c]:first_wait[c + 1]``. It leaves at least ``gap``
        after the arrival at ``feeder``, unless that makes it more than ``patience`` late.
    """

    order: Longs
    arrival: Ints
    departure: Ints
    starts: Flags
    ends: Flags
    holds: Flags
    first_wait: Ints
    feeder: Longs
    gap: Longs
    patience: Longs


class Delays:
    """Makes a timetable late. Buses wait for each other at the pulses of the vehicles' night."""

    def __init__(self, vehicles: VehicleModel, timetable: Timetable) -> None:
        self._timetable, night, lateness = timetable, vehicles.night, vehicles.settings.lateness
        self._first, self._calls = timetable.first_call[:-1], _list_calls(vehicles, timetable)
        self._running = (timetable.arrival - np.roll(timetable.departure, 1)).astype(np.int64)
        self._running[self._first] = 0

        network = night.network
        route = network.line_route[timetable.line]
        modes = [own.mode not in lateness.punctual_modes for own in network.routes]
        self._varies, self._start = np.array(modes, dtype=bool)[route], lateness.start
        self._sigma = np.sqrt(np.log1p(lateness.variability**2))
        ids = np.array([zlib.crc32(r.id.encode()) for r in network.routes], dtype=np.uint64)
        self._route_keys = _mix(ids)[route]
        self._trip_keys = _mix(self._route_keys + _places(night, timetable).astype(np.uint64))
        segment = (self._along_trips(self._running) - self._running // 2) // SEGMENT_SECONDS
        fresh = self._calls.starts | (np.diff(segment, prepend=0) != 0)
        self._segment, self._segment_trip = np.cumsum(fresh) - 1, timetable.trip[fresh]
        self._segment_keys = _mix(
            self._trip_keys[self._segment_trip] + segment[fresh].astype(np.uint64)
        )

    def draw(self, key: np.uint64) -> Timetable:
        """Return the timetable with the actual times of the simulated night that has this key."""
        timetable = self._timetable
        lost = np.rint(self._along_trips(self._running * (self._factors(key) - 1)[self._segment]))
        lost = np.diff(lost, prepend=0).astype(np.int64)
        lost[self._first] = np.rint(self._start_delays(key))
        arrival, departure = timetable.arrival.copy(), timetable.departure.copy()
        _run(self._calls, lost, arrival, departure)
        return replace(timetable, arrival=arrival, departure=departure)

    def _factors(self, key: np.uint64) -> Floats:
        """Return each segment's running time over the scheduled one: lognormal, with mean 1."""
        weight = {name: share**0.5 for name, share in VARIANCE_SHARES.items()}
        by_trip = (
            weight["night"] * _normal(np.zeros(1, dtype=np.uint64), key)
            + weight["route"] * _normal(self._route_keys, key)
            + weight["trip"] * _normal(self._trip_keys, key)
        )
        own = weight["segment"] * _normal(self._segment_keys, key)
        sigma = self._sigma * self._varies[self._segment_trip]
        return np.asarray(np.exp(sigma * (by_trip[self._segment_trip] + own) - sigma**2 / 2))

    def _start_delays(self, key: np.uint64) -> Floats:
        """Return how late each trip would start by itself: lognormal, so seldom far early."""
        (mean, spread), sigma = self._start, np.sqrt(np.log1p(_EARLIEST_START**-2))
        factor = np.exp(sigma * _normal(~self._trip_keys, key) - sigma**2 / 2)
        return np.asarray((mean + _EARLIEST_START * spread * (factor - 1)) * self._varies)

    def _along_trips(self, values: NDArray[np.number]) -> NDArray[np.number]:
        """Return running sums over the calls of each trip. First calls must hold zero."""
        sums = np.cumsum(values)
        return np.asarray(sums - sums[self._first][self._timetable.trip])


def night_keys(seed: int, runs: int) -> Keys:
    """Return a key for each simulated night."""
    state = np.random.SeedSequence([seed, 0]).generate_state(runs, np.uint64)
    return np.asarray(state, dtype=np.uint64)


@inlined
def _leave(calls: _Calls, lost: Longs, arrival: Ints, call: int) -> int:
    """Return when a bus leaves a call, given when it and its feeders arrive."""
    due = calls.departure[call]
    if calls.starts[call]:
        leaves = due + lost[call]
    elif due - calls.arrival[call] >= HOLD_SECONDS:
        leaves = arrival[call]
    else:
        leaves = arrival[call] + due - calls.arrival[call]
    if calls.holds[call]:
        leaves = max(leaves, due)
    for wait in range(calls.first_wait[call], calls.first_wait[call + 1]):
        ready = arrival[calls.feeder[wait]] + calls.gap[wait]
        if ready <= due + calls.patience[wait]:
            leaves = max(leaves, ready)
    return int(leaves)


@kernel
def _run(calls: _Calls, lost: Longs, arrival: Ints, departure: Ints) -> None:
    """Turn scheduled times into actual ones, with the seconds ``lost`` on the way to each call."""
    for _ in range(_SWEEPS):
        changed = False
        for call in calls.order:
            leaves = _leave(calls, lost, arrival, call)
            changed |= leaves != departure[call]
            departure[call] = leaves
            if calls.starts[call]:
                stood = calls.departure[call] - calls.arrival[call]
                arrival[call] = min(leaves, calls.departure[call] + lost[call]) - stood
            if not calls.ends[call]:
                running = calls.arrival[call + 1] - calls.departure[call] + lost[call + 1]
                arrival[call + 1] = leaves + max(0, running)
        if not changed:
            return


def _list_calls(vehicles: VehicleModel, timetable: Timetable) -> _Calls:
    night, size = replace(vehicles.night, timetable=timetable), len(timetable.stop)
    starts, ends = np.zeros((2, size), dtype=bool)
    starts[timetable.first_call[:-1]] = ends[timetable.first_call[1:] - 1] = True
    patience = round(60 * vehicles.settings.pulse_wait)
    at_pulse = np.isin(timetable.stop, night.network.pulse_stops)
    timed = [
        (arrival, departure, walk, patience)
        for arrival, departure, walk, *_ in between_trips(night)
        if not (at_pulse[arrival] and at_pulse[departure])
    ]
    waits = list_waits(night)
    feeder, onward, gap, longest = np.hstack(
        [
            [*waits, np.full(len(waits.walk), patience)],
            np.array(timed, dtype=np.int64).reshape(-1, 4).T,
            _waits_for_buses(vehicles, night),
        ]
    )
    holds = at_pulse | ((timetable.departure - timetable.arrival >= HOLD_SECONDS) & ~starts)
    holds[onward[longest < _NO_LIMIT]] = True
    by_call = np.argsort(onward, kind="stable")
    return _Calls(
        np.argsort(timetable.departure, kind="stable"),
        timetable.arrival,
        timetable.departure,
        starts,
        ends,
        holds,
        offsets(np.bincount(onward, minlength=size)),
        feeder[by_call],
        gap[by_call],
        longest[by_call],
    )


def _waits_for_buses(vehicles: VehicleModel, night: Night) -> Longs:
    """Return the waits of trips for the one before on their bus, as four rows."""
    timetable, network = night.timetable, night.network
    trips = vehicles.with_buses(TripEnds.of(timetable, network))
    links, (seated, onward) = block_links(trips), SeatRules(network).pairs(timetable)
    before, after = np.append(links.before, seated), np.append(links.after, onward)
    # A link that is too short as published passes on delay, and makes none.
    gap = np.minimum(links.gap, links.deadheads(trips, network.stops))
    return np.stack(
        [
            timetable.first_call[before + 1] - 1,
            timetable.first_call[after],
            np.append(gap, np.zeros_like(seated)),
            np.full(len(before), _NO_LIMIT),
        ]
    )


def _places(night: Night, timetable: Timetable) -> Longs:
    """Number each line's trips in the window in order, and the others by their fixed times."""
    direction = np.array([line.direction for line in night.network.lines], dtype=np.int64)
    inside = timetable.starts_in(night.window)
    group = 2 * timetable.line.astype(np.int64) + inside
    order = np.lexsort((timetable.end, timetable.start, group))
    rank = np.empty(len(order), dtype=np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    place = np.where(inside, 1 + rank, (1 << 20) + timetable.start)
    return np.asarray(place + (direction[timetable.line] << 24))


def _mix(keys: Keys) -> Keys:
    """SplitMix64's finalizer."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ keys >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ keys >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return keys ^ keys >> np.uint64(31)


def _normal(keys: Keys, night: np.uint64) -> Floats:
    return np.asarray(ndtri(((_mix(keys ^ night) >> np.uint64(12)) + 0.5) / 2.0**52))
