"""The gravity model: many journeys between busy places, few between distant ones."""

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.flows import OdFlow, assemble
from gtfs_sync.importers.demand.service import measure_service, within_a_walk
from gtfs_sync.importers.demand.zoning import Zones, draw_zones
from gtfs_sync.model.arrays import Flags, Floats, Ints
from gtfs_sync.model.demand import Demand, Place
from gtfs_sync.model.network import Network
from gtfs_sync.model.night import Night

RIDERS_PER_LINE_HOUR = 25
"""The scale of an estimate: journeys an hour for each regular line (a route in one direction)."""
WALKABLE_METRES = 800
PAIRS_PER_ZONE = 26
MIN_PAIRS = 2000


def estimate_demand(night: Night, seed: int) -> Demand:
    """Return synthetic demand from a gravity model of the stops served in the window.

    A stop's mass is the weight of the lines that serve it. The result depends on nothing that
    a plan changes, so a feed and its retimed revision get the same demand from one seed.
    """
    service = measure_service(night)
    if len(service.stop) < 2:
        raise GtfsSyncError(
            f"demand cannot be estimated: in {night.window} on {night.date}, trips serve fewer "
            "than two stops with coordinates"
        )
    rng = np.random.default_rng(seed)
    zones = draw_zones(night.network.stops, service.stop, service.boarding, service.alighting, rng)
    affinity = attraction(night.network, zones)
    riders = RIDERS_PER_LINE_HOUR * service.lines * night.window.seconds / 3600
    return assemble(
        draw_flows(night, zones, affinity * (riders / affinity.sum()), rng), estimated=True
    )


def attraction(network: Network, zones: Zones) -> Floats:
    """Return mass × mass × decay for each pair of zones, and 0 for pairs that people walk.

    Decay is exponential in the straight-line distance. Its range is half the median distance
    between two zones, so it suits a small town as well as a region.
    """
    metres = network.stops.metres(zones.stop[:, None], zones.stop[None, :])
    mass = np.outer(zones.leaving, zones.arriving)
    possible = (mass > 0) & ~_joined_on_foot(network, zones.stop)
    if network.stops.foreign:  # a journey between two distant stations is no concern of this feed
        own = np.arange(len(network.stops)) < len(network.stops) - network.stops.foreign
        near = within_a_walk(network, own)[zones.stop]
        possible &= near[:, None] | near
    ridden = possible & (metres > WALKABLE_METRES)
    if not ridden.any():  # a network as small as a campus shuttle
        ridden = possible & (metres > 0)
    if not ridden.any():
        raise GtfsSyncError(
            "the gravity model has no journeys: all its stops are within a walk of each other; "
            "give demand as origin,destination,riders"
        )
    median = np.quantile(metres[ridden], 0.5, weights=mass[ridden], method="inverted_cdf")
    return np.where(ridden, mass * np.exp(-2 * metres / median), 0.0)


def draw_flows(
    night: Night, zones: Zones, riders: Floats, rng: np.random.Generator
) -> list[OdFlow]:
    """Return a sample of the matrix ``riders`` that has its total and, on average, its cells."""
    sample = sample_evenly(riders.ravel(), max(MIN_PAIRS, PAIRS_PER_ZONE * len(zones)), rng)
    ids = [night.network.stops.ids[stop] for stop in zones.stop]
    places = [Place(stop_id, (stop_id,)) for stop_id in ids]
    start, end = night.window.start, night.window.end
    return [
        OdFlow(places[i], places[j], start, end, float(f"{count:.6g}"))
        for (i, j), count in np.ndenumerate(sample.reshape(riders.shape))
        if count > 0
    ]


def sample_evenly(weights: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return a systematic sample of the weights: ``count`` are above 0, and each is unbiased.

    Heavy weights stay as they are. The others are drawn in proportion to their weight, at a fixed
    step along the array, and all get that step as their weight. A fixed step keeps the sum of
    every slice of the array, such as one origin's row, to within one step.
    """
    if np.count_nonzero(weights) <= count:
        return weights
    falling = np.sort(weights)[::-1]
    steps = np.cumsum(falling[::-1])[::-1][:count] / (count - np.arange(count))
    step = steps[np.argmax(falling[:count] <= steps)]
    heavy = weights > step
    passed = np.floor(np.cumsum(np.where(heavy, 0.0, weights)) / step + rng.random())
    return np.where(heavy, weights, np.diff(passed, prepend=0.0) * step)


def _joined_on_foot(network: Network, stop: Ints) -> Flags:
    first, to = network.footpaths.first, network.footpaths.to
    return np.array([np.isin(stop, to[first[s] : first[s + 1]]) for s in stop])
