"""A route's timetable in the window, in a form that is alike on any night and in any feed."""

import hashlib
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.night import Night
from gtfs_sync.model.timetable import Timetable


class RouteTimetable(NamedTuple):
    """A route as riders know it, and a digest of the stops and times of its trips in the window."""

    route: tuple[str, str]
    digest: bytes


def trip_digests(night: Night, trips: Timetable) -> list[bytes]:
    """Return a digest of each trip's stop ids and times."""
    ids, digests = night.network.stops.ids, []
    for calls in map(trips.calls, range(len(trips))):
        stops = "\n".join(ids[stop] for stop in trips.stop[calls].tolist()).encode(errors="replace")
        times = np.array([trips.arrival[calls], trips.departure[calls]], dtype="<i4").tobytes()
        digests.append(hashlib.blake2b(stops + times, digest_size=16).digest())
    return digests


def route_timetables(night: Night) -> dict[tuple[str, str], RouteTimetable]:
    """Return the timetable of each route that has a trip in the window, by ``Route.key``."""
    trips: dict[tuple[str, str], list[bytes]] = defaultdict(list)
    digests = trip_digests(night, night.inside)
    for line, digest in zip(night.inside.line.tolist(), digests, strict=True):
        trips[night.network.route_of(line).key].append(digest)
    return {
        route: RouteTimetable(route, hashlib.blake2b(b"".join(sorted(own))).digest())
        for route, own in trips.items()
    }
