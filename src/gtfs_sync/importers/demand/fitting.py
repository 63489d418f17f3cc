"""The gravity model, fitted to counts at stops."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.boardings import StopCount
from gtfs_sync.importers.demand.excluded_rows import ExclusionCounter, nothing_usable
from gtfs_sync.importers.demand.gravity import Gravity, with_row_sums
from gtfs_sync.importers.demand.sampling import Draw
from gtfs_sync.importers.demand.service import measure_service
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.demand import Demand, Place
from gtfs_sync.model.night import Night
from gtfs_sync.model.profiles import TimeProfiles
from gtfs_sync.model.window import Window

ROUNDS = 200
TOLERANCE = 1e-6

_MOST_SLOTS = 240  # of a time profile, where the file's hours have no coarser common step

CountsByStop = dict[int, list[StopCount]]


def at_served_stops(
    counts: Mapping[Place, Sequence[StopCount]],
    night: Night,
    name: str,
    exclusions: ExclusionCounter,
) -> CountsByStop:
    """Return the counts of the file ``name`` at each served stop that has any, sorted by id.

    The counts of a station or zone are shared evenly among its served stops. Those of a place that
    the night does not serve go into ``exclusions``.
    """
    stops = night.network.stops
    found: CountsByStop = {stop: [] for stop in measure_service(night).stop.tolist()}
    for place in sorted(counts, key=lambda place: (place.id, place.stops)):
        known = [stops.index[stop] for stop in place.stops if stop in stops.index]
        here = {member for stop in known for member in stops.members(stop) if member in found}
        for boardings, alightings, hours in counts[place]:
            if not here:
                exclusions.add("unserved", place.id, boardings)
            for stop in here if boardings or alightings else ():
                found[stop].append(StopCount(boardings / len(here), alightings / len(here), hours))
    if not any(count.boardings for own in found.values() for count in own):
        raise GtfsSyncError(nothing_usable(f"{name} on {night.date}", exclusions.summary()))
    return {stop: own for stop, own in found.items() if own}


def fit_demand(counts: CountsByStop, night: Night, draw: Draw) -> tuple[Demand, float]:
    """Return a sample of journeys that add up to the counts, and set out when they were counted.

    Alightings are scaled to the boardings' total; without any, riders alight where others board.

    Returns
    -------
    demand, misfit
        The journeys, and the share of the counts that no journeys could meet.
    """
    boardings = np.array([math.fsum(c.boardings for c in own) for own in counts.values()])
    alightings = np.array([math.fsum(c.alightings for c in own) for own in counts.values()])
    stop, total = np.array(list(counts), dtype=np.int32), boardings.sum()
    gravity = Gravity.of(
        night, draw, stop, boardings, alightings if alightings.any() else boardings
    )
    riders = balance(gravity.pull, boardings, gravity.arriving)
    misfit = max(total - riders.sum(), np.abs(riders.sum(axis=0) - gravity.arriving).sum() / 2)
    demand = gravity.sample(riders, riders.sum())
    if any(count.hours for own in counts.values() for count in own):
        by_place = [counts[night.network.stops.index[place.id]] for place in demand.places]
        demand = _when_counted(demand, _profiles(by_place, night.window))
    return demand, float(misfit / total)


def balance(matrix: Floats, row_sums: Floats, column_sums: Floats) -> Floats:
    """Scale rows and columns in turn until they have these sums (iterative proportional fitting).

    Where both cannot hold, the rows do.
    """
    factors = np.ones(len(column_sums))
    for _ in range(ROUNDS):
        present = _ratio(row_sums, matrix @ factors) @ matrix
        if np.abs(present * factors - column_sums).sum() <= TOLERANCE * column_sums.sum():
            break
        factors = _ratio(column_sums, present)
        factors = np.maximum(factors / factors.max(), 1e-100)  # they diverge where no fit exists
    return with_row_sums(matrix * factors, row_sums)


def _ratio(wanted: Floats, present: Floats) -> Floats:
    return np.divide(wanted, present, out=np.zeros(len(wanted)), where=present > 0)


def _profiles(by_place: Sequence[Sequence[StopCount]], window: Window) -> TimeProfiles:
    """Return how each place's boardings spread over the window.

    Riders who were counted at an instant came in the minute before it.
    """
    rows = [
        (place, count.boardings, *(count.hours or (window.start, window.end)))
        for place, own in enumerate(by_place)
        for count in own
    ]
    place, boardings, start, end = map(np.array, zip(*rows, strict=True))
    start = np.where(start < end, start, np.maximum(window.start, end - 60)) - window.start
    end = np.maximum(end - window.start, start + 1)
    slots = min(_MOST_SLOTS, window.seconds // math.gcd(window.seconds, *start, *end))
    edges, density = np.linspace(0, window.seconds, slots + 1), np.zeros((len(by_place), slots))
    for slot in range(slots):
        overlap = np.maximum(0, np.minimum(end, edges[slot + 1]) - np.maximum(start, edges[slot]))
        density[:, slot] = np.bincount(place, boardings * overlap / (end - start))
    return TimeProfiles.of(window, density)


def _when_counted(demand: Demand, profiles: TimeProfiles) -> Demand:
    """Return rows that follow the profiles, each from its origin's first count to its last."""
    counted = profiles.density > 0
    first, last = counted.argmax(axis=1), counted.shape[1] - counted[:, ::-1].argmax(axis=1)
    start, end = (profiles.edges[slot[demand.origin]] for slot in (first, last))
    return replace(demand, start=start, end=end, profiles=profiles)
