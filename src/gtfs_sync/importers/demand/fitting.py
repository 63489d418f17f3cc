"""The gravity model, fitted to counts at stops."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.boardings import StopCount
from gtfs_sync.importers.demand.excluded_rows import ExclusionCounter, nothing_usable
from gtfs_sync.importers.demand.flows import assemble
from gtfs_sync.importers.demand.gravity import attraction, draw_flows
from gtfs_sync.importers.demand.service import measure_service
from gtfs_sync.importers.demand.zoning import draw_zones
from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.model.demand import Demand, Place
from gtfs_sync.model.night import Night

ROUNDS = 500
TOLERANCE = 1e-9


def fit_demand(
    counts: Mapping[Place, Sequence[StopCount]],
    night: Night,
    seed: int,
    name: str,
    exclusions: ExclusionCounter,
) -> tuple[Demand, float]:
    """Return journeys that add up to the counts of the file ``name``, zone by zone.

    Alightings are scaled to the boardings' total; without any, riders alight where others board.
    Counts at stops that the night does not serve go into ``exclusions``.

    Returns
    -------
    demand, misfit
        The journeys, and the share of the counts that no journeys could meet.
    """
    stop, boardings, alightings = _at_served_stops(counts, night, exclusions)
    total = boardings.sum()
    if not total:
        raise GtfsSyncError(nothing_usable(f"{name} on {night.date}", exclusions.summary()))
    alightings = alightings * (total / alightings.sum()) if alightings.any() else boardings
    rng = np.random.default_rng(seed)
    zones = draw_zones(night.network.stops, stop, boardings, alightings, rng)
    riders = balance(attraction(night.network, zones), zones.leaving, zones.arriving)
    misfit = max(total - riders.sum(), np.abs(riders.sum(axis=0) - zones.arriving).sum() / 2)
    return assemble(draw_flows(night, zones, riders, rng)), float(misfit / total)


def balance(matrix: Floats, row_sums: Floats, column_sums: Floats) -> Floats:
    """Scale columns and rows in turn until they have these sums (iterative proportional fitting).

    Where both cannot hold, the rows do.
    """
    for _ in range(ROUNDS):
        matrix = matrix * _ratio(column_sums, matrix.sum(axis=0))
        matrix = matrix * _ratio(row_sums, matrix.sum(axis=1))[:, None]
        if np.abs(matrix.sum(axis=0) - column_sums).sum() <= TOLERANCE * column_sums.sum():
            break
    return matrix


def _ratio(wanted: Floats, present: Floats) -> Floats:
    return np.divide(wanted, present, out=np.zeros(len(wanted)), where=present > 1e-200)


def _at_served_stops(
    counts: Mapping[Place, Sequence[StopCount]], night: Night, exclusions: ExclusionCounter
) -> tuple[Ints, Floats, Floats]:
    """Return the served stops that have counts, with their boardings and alightings.

    The counts of a station or zone are shared evenly among its served stops.
    """
    stops, served = night.network.stops, measure_service(night).stop
    position = {stop: i for i, stop in enumerate(served.tolist())}
    sums = np.zeros((len(served), 2))
    for place in sorted(counts, key=lambda place: (place.id, place.stops)):
        known = [stops.index[stop] for stop in place.stops if stop in stops.index]
        here = sorted({position[m] for stop in known for m in stops.members(stop) if m in position})
        if here:
            sums[here] += [math.fsum(part) / len(here) for part in zip(*counts[place], strict=True)]
        else:
            for count in counts[place]:
                exclusions.add("unserved", place.id, count.boardings)
    counted = sums.any(axis=1)
    return served[counted], sums[counted, 0], sums[counted, 1]
