"""Deadhead times between the terminals of trips."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Ints, Longs
from gtfs_sync.model.network import Stops
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.trip_ends import UNKNOWN, TripEnds

SAME_PLACE_METRES = 400
DEADHEAD_SECONDS_PER_METRE = 1.3 / 7
UNREACHABLE = 10**6
"""Seconds of a deadhead that cannot be made, such as one from a stop without coordinates."""


def deadhead_seconds(stops: Stops, a: Ints, b: Ints) -> Ints:
    """Return the deadhead time between stops: none where one is ``UNKNOWN``. Indices broadcast."""
    metres = stops.metres(a, b)
    seconds = np.where(metres < SAME_PLACE_METRES, 0, np.ceil(metres * DEADHEAD_SECONDS_PER_METRE))
    none = (a == b) | (a == UNKNOWN) | (b == UNKNOWN)
    return np.where(none, 0, np.nan_to_num(seconds, nan=UNREACHABLE)).astype(np.int32)


def return_deadhead_seconds(stops: Stops, timetable: Timetable) -> Ints:
    """Return the deadhead from each trip's last stop to its first, or 0 where it is unknown."""
    first, last = timetable.first_call[:-1], timetable.first_call[1:] - 1
    seconds = deadhead_seconds(stops, timetable.stop[last], timetable.stop[first])
    return np.where(seconds == UNREACHABLE, 0, seconds)


class OneWayTrips(NamedTuple):
    """How far some trips take their buses along their routes, in seconds of deadhead.

    Attributes
    ----------
    route, seconds
        Each trip's route, numbered from 0, and its way: negative against the route's ``longest``.
        That is 0 on a route that runs one way only, whose buses may well come back as another.
    """

    route: Longs
    seconds: Longs
    longest: Longs

    @classmethod
    def of(cls, stops: Stops, trips: TripEnds, route: Longs) -> "OneWayTrips":
        """Return the ways of these trips, which are on these routes."""
        route = np.unique(route, return_inverse=True)[1]
        way = np.nan_to_num(stops.in_space(trips.destination) - stops.in_space(trips.origin))
        metres = np.linalg.norm(way, axis=1)
        way *= DEADHEAD_SECONDS_PER_METRE * (metres >= SAME_PLACE_METRES)[:, None]
        order = np.lexsort((-metres, route))
        axis = way[order[np.unique(route[order], return_index=True)[1]]]
        longest = np.linalg.norm(axis, axis=1)
        seconds = (way * axis[route]).sum(axis=1) / np.maximum(1, longest[route])
        seconds *= np.isin(route, route[seconds < 0])
        return cls(route, np.rint(seconds).astype(np.int64), np.rint(longest).astype(np.int64))

    def empty_returns(self) -> int:
        """Return the seconds of deadhead if each bus has to come back from where it was taken.

        One trip of each route needs no return, as the window may end in the middle of a round trip.
        """
        surplus = np.abs(np.bincount(self.route, self.seconds, len(self.longest)))
        return int(np.maximum(0, surplus - self.longest).sum())
