"""Pulses: the places where a published timetable has buses meet, and so wait for each other."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gtfs_sync.model.arrays import Flags, Ints, Longs, offsets
from gtfs_sync.model.names import find_stops
from gtfs_sync.model.network import Stops
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import clock
from gtfs_sync.vehicles.blocks import chains

NEAR_METRES, TOGETHER_SECONDS = 150, 60
"""Buses meet if they stand this near to each other, within this many seconds."""
MIN_ROUTES, MIN_MEETINGS, MIN_SHARE = 3, 3, 0.5
"""A pulse has this many routes meet, this often, and in this share of all calls there."""
MAX_CHANCE = 0.7
"""The most that a bus at a random minute may meet others, against that share.

On a busy street by day, three routes are together at almost any moment, and none waits.
"""

MAX_PASSING = 0.75
"""The share of a hub's calls at which buses may only be passing, on the way to or from another."""

_ONE_MEETING = 600  # departures in the same ten minutes of the clock count as one meeting
_LAST_SECONDS = 1800  # the end of a window belongs to the service after it, and is no evidence


@dataclass(frozen=True)
class Pulse:
    """A timed-transfer point.

    Attributes
    ----------
    stop_ids, names
        Its stops, and their distinct names with the busiest first.
    routes, times
        The names of the routes that meet there, and when each meeting in the window ends.
    calls
        The calls of the published timetable that take part in a meeting.
    """

    stop_ids: tuple[str, ...]
    names: tuple[str, ...]
    routes: tuple[str, ...]
    times: tuple[int, ...]
    calls: tuple[int, ...]

    def to_dict(self) -> dict[str, object]:
        """Return this pulse's part of the JSON."""
        return {
            "name": self.names[0],
            "stop_names": list(self.names),
            "stop_ids": list(self.stop_ids),
            "routes": list(self.routes),
            "times": [clock(time) for time in self.times],
        }


def find_pulses(night: Night, settings: Settings) -> tuple[Pulse, ...]:
    """Return the pulses of a published night, or those at the stops that the settings name."""
    calls, stops = _Calls(night), night.network.stops
    if settings.timed_transfer_stops is None:
        found, routes = [stop for stop in calls.served if calls.is_pulse(stop)], MIN_ROUTES
    else:
        found, routes = sorted(set(find_stops(stops, settings.timed_transfer_stops))), 2
    at = np.array(found, dtype=np.int32)
    one, other = np.nonzero(
        (stops.metres(at[:, None], at) <= NEAR_METRES)
        | ((stops.station[at, None] == stops.station[at]) & (stops.station[at] >= 0))
        | (stops.station[at, None] == at)
    )
    group = chains(len(at), one, other) if found else at
    pulses = (calls.describe(at[group == own], routes) for own in np.unique(group))
    ordered = sorted(pulses, key=lambda pulse: (-len(pulse.calls), pulse.names))
    if settings.timed_transfer_stops is None and settings.pulses_at_hubs_only:
        return _hubs(night.timetable, ordered)
    return tuple(ordered)


def _hubs(timetable: Timetable, pulses: list[Pulse]) -> tuple[Pulse, ...]:
    """Return the pulses less those at which buses are together only because they share a street.

    Of places where the same trips meet, the hub is the one where most of them stand, start or end.
    """
    stands = timetable.departure > timetable.arrival
    stands[timetable.first_call[:-1]] = stands[timetable.first_call[1:] - 1] = True
    meets, hubs = np.zeros(len(timetable), dtype=bool), []
    for pulse in sorted(pulses, key=lambda pulse: -stands[list(pulse.calls)].sum()):
        calls = list(pulse.calls)
        if (meets[timetable.trip[calls]] & ~stands[calls]).sum() <= MAX_PASSING * len(calls):
            meets[timetable.trip[calls]] = True
            hubs.append(pulse)
    return tuple(pulse for pulse in pulses if pulse in hubs)


class _Calls:
    """The calls of the trips that start before the window ends, by stop.

    Lines published as a bare headway are left out, as their minutes are an assumption. So are other
    feeds, whose vehicles cannot be taken to wait.
    """

    def __init__(self, night: Night) -> None:
        self._night, timetable, stops = night, night.timetable, night.network.stops
        exact = ~np.isin(timetable.line, list(night.assumed_phase)) & ~timetable.of_other_feed
        known = (exact & (timetable.start < night.window.end))[timetable.trip]
        calls = np.flatnonzero(known & (timetable.departure >= night.window.start))
        self._calls = calls[np.argsort(timetable.stop[calls], kind="stable")]
        counts = np.bincount(timetable.stop[calls], minlength=len(stops))
        self._first = offsets(counts)
        self._route = night.network.line_name[timetable.line][timetable.trip]
        self.served: list[int] = np.flatnonzero(counts).tolist()
        self._near = _neighbours(stops, self.served)
        pairs = np.unique(timetable.stop[calls].astype(np.int64) << 32 | self._route[calls])
        self._routes: dict[int, set[int]] = {stop: set() for stop in self.served}
        for pair in pairs.tolist():
            self._routes[pair >> 32].add(pair & 0xFFFFFFFF)

    def is_pulse(self, stop: int) -> bool:
        """Return whether enough routes meet around a stop, often enough to be no accident."""
        if len(set().union(*(self._routes[near] for near in self._near[stop]))) < MIN_ROUTES:
            return False
        timetable, calls = self._night.timetable, self._at(self._near[stop])
        window = self._night.window
        calls = calls[timetable.arrival[calls] < window.end - _LAST_SECONDS]
        met = self._meet(calls, MIN_ROUTES)
        meetings = np.unique(timetable.departure[calls[met]] // _ONE_MEETING)
        if len(meetings) < MIN_MEETINGS or met.mean() < MIN_SHARE:
            return False
        minutes = np.arange(window.start, window.end - _LAST_SECONDS, 60)
        crowded = self._routes_present(calls, minutes, minutes) >= MIN_ROUTES - 1
        return bool(crowded.mean() <= MAX_CHANCE * met.mean())

    def describe(self, at: Ints, routes: int) -> Pulse:
        """Return the pulse at these stops, where a meeting has at least this many routes."""
        network, timetable, own = self._night.network, self._night.timetable, at.tolist()
        calls = self._at(sorted({near for stop in own for near in self._near.get(stop, ())}))
        calls = calls[self._meet(calls, routes) & np.isin(timetable.stop[calls], at)]
        busy = Counter(network.stops.names[stop] for stop in [*timetable.stop[calls], *own])
        lines = np.unique(timetable.line[timetable.trip[calls]]).tolist()
        times = np.sort(timetable.departure[calls])
        times = times[np.diff(times, append=np.inf) > _ONE_MEETING / 2]
        return Pulse(
            tuple(sorted(network.stops.ids[stop] for stop in own)),
            tuple(sorted(busy, key=lambda name: (-busy[name], name))),
            tuple(sorted({network.route_of(line).name for line in lines})),
            tuple(times[times < self._night.window.end].tolist()),
            tuple(sorted(calls.tolist())),
        )

    def _at(self, stops: list[int]) -> Longs:
        parts = [self._calls[self._first[stop] : self._first[stop + 1]] for stop in stops]
        return np.concatenate([self._calls[:0], *parts])

    def _meet(self, calls: Longs, routes: int) -> Flags:
        """Return which of these calls stand with that many routes, counting their own."""
        timetable = self._night.timetable
        present = self._routes_present(calls, timetable.arrival[calls], timetable.departure[calls])
        return present >= routes

    def _routes_present(self, calls: Longs, since: Ints | Longs, until: Ints | Longs) -> Longs:
        """Return how many routes make one of these calls in each span of time, or close to it."""
        timetable, present = self._night.timetable, np.zeros(len(since), dtype=np.int64)
        for route in np.unique(self._route[calls]):
            own = calls[self._route[calls] == route]
            come = np.searchsorted(
                np.sort(timetable.arrival[own]), until + TOGETHER_SECONDS, "right"
            )
            gone = np.searchsorted(np.sort(timetable.departure[own]), since - TOGETHER_SECONDS)
            present += come > gone
        return present


def _neighbours(stops: Stops, served: list[int]) -> dict[int, list[int]]:
    """Return the served stops within ``NEAR_METRES`` of each. One with no position has itself."""
    near = {stop: [stop] for stop in served}
    at = np.array(served, dtype=np.int64)
    at = at[np.isfinite(stops.latitude[at] + stops.longitude[at])]
    pairs = KDTree(stops.in_space(at)).query_pairs(NEAR_METRES, output_type="ndarray")
    for a, b in at[pairs].tolist():
        near[a].append(b)
        near[b].append(a)
    return near
