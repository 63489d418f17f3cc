"""Interpolating the stop times that a feed leaves blank."""

from dataclasses import replace

import numpy as np

from gtfs_sync.feed.csv.times import BLANK
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.shapes import metres_along, read_shapes
from gtfs_sync.importers.gtfs.stop_times import Calls
from gtfs_sync.model.arrays import Floats, Ints, Longs, offsets, ranges
from gtfs_sync.model.network import EstimatedTime, Stops

_STEPS_A_TRIP = 10**9


def fill_blank_times(
    feed: Feed, calls: Calls, stops: Stops, route: Ints
) -> tuple[Calls, tuple[EstimatedTime, ...]]:
    """Interpolate blank times by distance between the timed calls on either side.

    Only differences enter, so a trip that is shifted gets the same times, shifted. Also return
    where even spacing would give other times, given the ``route`` of each trip.
    """
    blank = np.flatnonzero(calls.arrival == BLANK)
    if len(blank) == 0:
        return calls, ()
    timed = np.flatnonzero(calls.arrival != BLANK)
    following = np.searchsorted(timed, blank)
    before, after = timed[following - 1], timed[following]
    trip = np.searchsorted(calls.first, blank) - 1
    progress = _progress(feed, calls, stops, np.unique(trip))
    gap, even = progress[after] - progress[before], (blank - before) / (after - before)
    share = np.where(gap > 0, (progress[blank] - progress[before]) / np.maximum(gap, 1), even)
    running = calls.arrival[after] - calls.departure[before]
    arrival, departure = calls.arrival.copy(), calls.departure.copy()
    arrival[blank] = departure[blank] = calls.departure[before] + np.rint(share * running)
    lag = np.rint((even - share) * running).astype(np.int64)
    filled = replace(calls, arrival=arrival, departure=departure)
    return filled, _greatest_lags(route[trip], calls.stop[blank], lag)


def _greatest_lags(route: Ints, stop: Ints, lag: Longs) -> tuple[EstimatedTime, ...]:
    keys, key = np.unique(route.astype(np.int64) << 32 | stop, return_inverse=True)
    later, sooner = np.zeros((2, len(keys)), dtype=np.int64)
    np.maximum.at(later, key, lag)
    np.maximum.at(sooner, key, -lag)
    rows = np.column_stack([*np.divmod(keys, 1 << 32), later, sooner])[later + sooner > 0]
    return tuple(map(EstimatedTime._make, rows.tolist()))


def _progress(feed: Feed, calls: Calls, stops: Stops, trips: Longs) -> Longs:
    """Return how far along its trip each call of these trips lies, in ``_STEPS_A_TRIP``."""
    lengths = np.diff(calls.first)[trips]
    chosen, first = ranges(calls.first[trips], lengths), offsets(lengths)
    stop = calls.stop[chosen]
    stated = feed.table("stop_times.txt").floats("shape_dist_traveled")[calls.row[chosen]]
    stated = np.where(np.isfinite(stated), stated, np.nan)
    shape_codes, shape_ids = feed.table("trips.txt").codes("shape_id")
    shape = shape_codes[calls.trip_row[trips]]

    # Trips that agree in stops, stated distances and shape are measured once.
    pattern_hash = fingerprints.of_sequences(first, stop, stated.view(np.int64))
    _, examples, example_of = np.unique(
        fingerprints.of_rows(pattern_hash, shape), return_index=True, return_inverse=True
    )
    shapes = None
    steps = np.zeros(len(chosen), dtype=np.int64)
    for example in examples:
        own = slice(first[example], first[example + 1])
        distance: Floats | None = stated[own]
        if not _is_rising(stated[own]):
            shapes = read_shapes(feed.table("shapes.txt")) if shapes is None else shapes
            path = shapes.get(shape_ids[shape[example]])
            places = np.column_stack([stops.longitude[stop[own]], stops.latitude[stop[own]]])
            distance = None if path is None else metres_along(path, places)
        if distance is None:
            distance = _cumulative(stops.metres(stop[own][:-1], stop[own][1:]))
        travelled = distance - distance[0]
        steps[own] = np.rint(travelled / (travelled[-1] or 1) * _STEPS_A_TRIP)

    progress = np.zeros(len(calls.stop), dtype=np.int64)
    progress[chosen] = steps[ranges(first[examples[example_of]], lengths)]
    return progress


def _is_rising(distance: Floats) -> bool:
    return bool((np.diff(distance) >= 0).all() and distance[-1] > distance[0])


def _cumulative(hops: Floats) -> Floats:
    """Add up hops. One to or from a stop with no coordinates counts as an average one."""
    known = hops[~np.isnan(hops)]
    hops = np.nan_to_num(hops, nan=known.mean() if len(known) else 1.0)
    return np.concatenate([[0.0], np.cumsum(hops)])
