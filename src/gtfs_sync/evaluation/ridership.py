"""Riders who follow the service: when they set out, and how many an estimate should have."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from gtfs_sync.model.arrays import Floats, Longs, offsets, ranges
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.profiles import TimeProfiles
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.access import find_access_links
from gtfs_sync.routing.journeys import Journeys

REACH_SECONDS = 30 * 60
"""Riders set out in step with the departures from this long before until this long after."""

_MOST_SLOTS = 240  # a slot is a minute, or longer where the window has more than this many
_MOSTLY_SERVED = 0.5


def following_service(night: Night, demand: Demand) -> Demand:
    """Return a demand whose rows without hours follow the departures within a walk of the origin.

    The riders of an origin with no departure near the window come evenly.
    """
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
    mean = counts.mean(axis=1, keepdims=True)
    density = np.divide(counts, mean, out=np.ones_like(counts), where=mean > 0)
    has_hours = demand.has_hours | (demand.start != window.start) | (demand.end != window.end)
    return replace(demand, has_hours=has_hours, profiles=TimeProfiles(window.start, step, density))


def weighted_estimate(night: Night, published: Journeys) -> Demand:
    """Return estimated demand with more riders at busy stops, and none who cannot be served.

    The gravity model knows the lines of a stop, so a pair is weighted by their trips at its origin.
    A pair keeps the share of its riders that the ``published`` timetable serves. So does each
    moment at an origin, or none if that is under half. The total stays.
    """
    demand, profiles = published.demand, published.demand.profiles
    carried = np.bincount(published.row, published.riders * ~published.stranded, len(demand))
    served = np.divide(carried, demand.riders, out=np.zeros(len(demand)), where=demand.riders > 0)
    riders = demand.riders * served * _trips_per_line(night, demand)[demand.origin]
    if profiles is None or not riders.any():
        return demand
    by_slot = _served_by_slot(published, riders, profiles)
    density = profiles.density * np.where(by_slot < _MOSTLY_SERVED, 0.0, by_slot)
    density = np.where(density.any(axis=1, keepdims=True), density, profiles.density)
    return replace(
        demand,
        riders=riders * (demand.riders.sum() / riders.sum()),
        profiles=replace(profiles, density=density / density.mean(axis=1, keepdims=True)),
    )


def _served_by_slot(journeys: Journeys, riders: Floats, profiles: TimeProfiles) -> Floats:
    """Return the share of each place's ``riders`` who are served if they come in each slot."""
    (places, slots), origin = profiles.density.shape, journeys.demand.origin
    row, changes = journeys.row[journeys.stranded], np.zeros((places, slots + 1))
    for sign, time in (1, journeys.start), (-1, journeys.end):
        slot = np.rint((time[journeys.stranded] - profiles.start) / profiles.step).astype(int)
        np.add.at(changes, (origin[row], slot), sign * riders[row])
    everyone = np.bincount(origin, riders, places)[:, None]
    return np.asarray(1 - changes.cumsum(axis=1)[:, :-1] / np.maximum(everyone, 1e-300))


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
