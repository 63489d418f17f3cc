"""Dummy coordinates: one position that an export gives to all the stops that it cannot place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gtfs_sync.feed.csv.times import BLANK
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.columns import Defects
from gtfs_sync.importers.gtfs.stop_times import Calls
from gtfs_sync.model.arrays import Flags, Ints, Longs
from gtfs_sync.model.network import Route, Stops

_UNRELATED_NAMES = 6  # so many names that begin differently are not the bays of one bus station
_OUT_OF_REACH = (
    0.5  # nor are stops of which over this share cannot be reached in the scheduled time
)
_ROAD_SPEED, _ANY_SPEED = 30, 100  # metres a second that no vehicle averages from stop to stop
_ROAD_MODES = ("bus", "trolleybus", "tram")
_ROUNDING_SECONDS = 60


def without_placeholders(
    feed: Feed, stops: Stops, calls: Calls, routes: Sequence[Route], route: Ints, defects: Defects
) -> Stops:
    """Return the stops with no coordinates for those at a dummy position.

    ``route`` is that of each row of trips.txt.
    """
    groups = _sharing_a_position(stops, np.unique(calls.stop))
    if not groups:
        return stops
    speed = np.array([_ROAD_SPEED if own.mode in _ROAD_MODES else _ANY_SPEED for own in routes])
    astray = _out_of_reach(stops, calls, np.concatenate(groups), speed[route[calls.trip_row]])
    dummy = np.zeros(len(stops), dtype=bool)
    for own in groups:
        first_words = {stops.names[stop].casefold().partition(" ")[0] for stop in own}
        unrelated = sum(len(word) > 2 and word.isalpha() for word in first_words)
        if unrelated >= _UNRELATED_NAMES or astray[own].mean() > _OUT_OF_REACH:
            dummy |= stops.positions == stops.positions[own[0]]
    fault = "unrelated stops at one dummy position"
    outcome = "given no walks and no deadheads"
    defects.note(feed.table("stops.txt"), np.flatnonzero(dummy), fault, "stop_id", outcome)
    return replace(
        stops,
        latitude=np.where(dummy, np.nan, stops.latitude),
        longitude=np.where(dummy, np.nan, stops.longitude),
    )


def _sharing_a_position(stops: Stops, served: Ints) -> list[Ints]:
    """Return each set of served stops that has one position, and several names and stations."""
    position = stops.positions
    served = served[position[served] > 0]
    served = served[np.argsort(position[served], kind="stable")]
    _, first, counts = np.unique(position[served], return_index=True, return_counts=True)
    station = np.where(stops.station >= 0, stops.station, np.arange(len(stops)))
    groups = (served[at : at + count] for at, count in zip(first, counts, strict=True) if count > 1)
    return [
        own
        for own in groups
        if len(set(station[own])) > 1 and len({stops.names[stop] for stop in own}) > 1
    ]


def _out_of_reach(stops: Stops, calls: Calls, suspects: Ints, speed: Longs) -> Flags:
    """Return the suspects that most trips could not reach or leave in time, at their ``speed``."""
    suspect = np.isin(calls.stop, suspects)
    hops = suspect[:-1] | suspect[1:]
    hops[calls.first[1:-1] - 1] = False
    call = np.flatnonzero(hops)
    timed = np.flatnonzero(calls.arrival != BLANK)  # around a blank, the timed calls give a bound
    since = calls.departure[timed[np.searchsorted(timed, call, "right") - 1]]
    seconds = calls.arrival[timed[np.searchsorted(timed, call + 1)]] - since + _ROUNDING_SECONDS
    ends = np.stack([calls.stop[call], calls.stop[call + 1]])
    reach = seconds * speed[np.searchsorted(calls.first, call, "right") - 1]
    far = np.tile(stops.metres(*ends) > reach, 2)
    made = np.bincount(ends.ravel(), minlength=len(stops))
    return np.asarray((2 * np.bincount(ends.ravel(), far, len(stops)) >= made) & (made > 0))
