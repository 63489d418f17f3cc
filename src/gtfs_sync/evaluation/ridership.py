"""Today's riders: they follow the published service, and set out only when they have a journey."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from gtfs_sync.model.arrays import Flags, Floats, Longs, offsets, ranges
from gtfs_sync.model.costs import Costs
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.profiles import TimeProfiles
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.access import find_access_links
from gtfs_sync.routing.router import Router

REACH_SECONDS = 30 * 60
"""Riders set out in step with the departures from this long before until this long after."""

CLOSED_SECONDS = 45 * 60
"""A pair is closed while it has no journey for this long, or until an end of the window.

Shorter stretches keep their riders, or every change of phase would look like a loss.
"""

_MOST_SLOTS = 60  # a slot is a minute, or longer where the window has more than this many


def following_service(night: Night, demand: Demand) -> Demand:
    """Return a demand whose rows without hours follow the departures within a walk of the origin.

    The riders of an origin with no departure near the window come evenly. Counts with hours have
    their profiles already.
    """
    if demand.profiles is not None:
        return demand
    window, timetable = night.window, night.extended
    slots = min(_MOST_SLOTS, math.ceil(window.seconds / 60))
    step, calls = window.seconds / slots, _departures(timetable)
    since_start = timetable.departure[calls] - window.start
    stops, stop = np.unique(timetable.stop[calls], return_inverse=True)
    changes = np.zeros((len(stops), slots + 1))
    for sign, edge in (1, since_start - REACH_SECONDS), (-1, since_start + REACH_SECONDS):
        np.add.at(changes, (stop, np.clip(np.rint(edge / step), 0, slots).astype(int)), sign)
    access = find_access_links(night.network, demand)
    near = np.isin(access.stop, stops)
    shape = len(demand.places), len(stops)
    cells = access.place[near], np.searchsorted(stops, access.stop[near])
    counts = csr_array((np.ones(near.sum()), cells), shape) @ changes.cumsum(axis=1)[:, :-1]
    has_hours = demand.has_hours | (demand.start != window.start) | (demand.end != window.end)
    return replace(demand, has_hours=has_hours, profiles=TimeProfiles.of(window, counts))


def weighted_estimate(night: Night, demand: Demand) -> Demand:
    """Return estimated demand with more riders where buses come often, and the same total.

    The gravity model knows the lines of a stop, so a pair is weighted by their trips at its origin.
    """
    riders = demand.riders * _trips_per_line(night, demand)[demand.origin]
    total = riders.sum()
    return replace(demand, riders=riders * (demand.riders.sum() / total)) if total else demand


class PairService:
    """When the published timetable serves each pair of a demand, and when the pair is closed.

    Attributes
    ----------
    journeys
        Those of each pair, over the whole window.
    """

    def __init__(self, night: Night, demand: Demand, costs: Costs) -> None:
        start = min(night.window.start, int(demand.start.min()))
        end = max(night.window.end, int(demand.end.max()))
        pairs = demand.take(np.unique(demand.pair, return_index=True)[1])
        # A second more at each end shows whether riders who all come at that instant are served.
        since, until = (np.full(len(pairs), time, dtype=np.int32) for time in (start - 1, end + 1))
        pairs = replace(pairs, start=since, end=until, profiles=None)
        self.journeys = found = Router(night.network, pairs, costs).route(night.timetable)
        lasting = found.end - found.start >= CLOSED_SECONDS
        self._closed = found.stranded & (lasting | (found.start <= start) | (found.end >= end))

    def while_open(self, demand: Demand) -> Demand:
        """Return the rows without their closed minutes. A pair's riders set out in its others."""
        parts, pair = self._within(demand, ~self._closed)
        everyone = np.bincount(demand.pair, demand.riders)[pair]
        return replace(
            parts, riders=parts.riders * (everyone / np.bincount(pair, parts.riders)[pair])
        )

    def while_closed(self, demand: Demand) -> Demand:
        """Return the riders of the closed minutes, as the demand has them."""
        return self._within(demand, self._closed)[0]

    def _within(self, demand: Demand, chosen: Flags) -> tuple[Demand, Longs]:
        """Return the parts of rows with riders in the ``chosen`` intervals, and their pairs."""
        pair, start, end = self.journeys.stretches(chosen)
        of_pair = offsets(np.bincount(pair, minlength=len(self.journeys.demand)))
        counts = np.diff(of_pair)[demand.pair]
        row = np.repeat(np.arange(len(demand)), counts)
        stretch = ranges(of_pair[demand.pair], counts)
        since, until = start[stretch], end[stretch]
        # A rider who comes as a bus leaves still catches it, and so belongs to the stretch before.
        since += (demand.start == demand.end)[row] & (demand.end[row] == since)
        since, until = np.maximum(since, demand.start[row]), np.minimum(until, demand.end[row])
        inside = since <= until
        parts = demand.parts(row[inside], since[inside], until[inside])
        used = np.flatnonzero(parts.riders > 0)
        return parts.take(used), demand.pair[row[inside][used]]


def _departures(timetable: Timetable) -> Longs:
    boards = timetable.can_board.copy()
    boards[timetable.first_call[1:] - 1] = False
    return np.flatnonzero(boards)


def _trips_per_line(night: Night, demand: Demand) -> Floats:
    """Return the mean trips in the window of the lines that leave within a walk of each place."""
    timetable, places = night.timetable, len(demand.places)
    calls = _departures(timetable)
    calls = calls[timetable.any_start_in(night.window)[timetable.trip[calls]]]
    calls = calls[np.argsort(timetable.stop[calls], kind="stable")]
    first = offsets(np.bincount(timetable.stop[calls], minlength=len(night.network.stops)))
    access = find_access_links(night.network, demand)
    counts = np.diff(first)[access.stop]
    place = np.repeat(access.place, counts) << 32
    trip = timetable.trip[calls[ranges(first[access.stop], counts)]]
    trips, lines = (
        np.bincount(np.unique(place | own) >> 32, minlength=places)
        for own in (trip, timetable.line[trip])
    )
    return np.asarray(trips / np.maximum(1, lines))
