"""The gravity model: many journeys between busy stops, few between distant ones."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.sampling import Draw, inclusion_chances
from gtfs_sync.importers.demand.service import measure_service, within_a_walk
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs
from gtfs_sync.model.demand import Demand, Place
from gtfs_sync.model.network import Network
from gtfs_sync.model.night import Night

RIDERS_PER_LINE_HOUR = 25
"""The scale of an estimate: journeys an hour for each regular line (a route in one direction)."""
CROWDING = 1.25
"""A line's boardings at a stop grow with this power of the lines nearby.

Real alightings do not crowd in this way, so destinations go by the lines alone.
"""
DECAY = 1.5
"""Journeys between two stops fall with this power of their distance.

Singapore's single rides fit 2.5 best, but a journey with a transfer is longer than a ride.
docs/benchmarks.md shows how both powers fit real ridership.
"""
WALKABLE_METRES = 800

FEWEST_DESTINATIONS, MOST_DESTINATIONS = 100, 360
"""Routing takes a pass for each destination, so they grow only with the root of the stops."""
PAIRS_PER_DESTINATION, MOST_PAIRS = 40, 8000


class Gravity(NamedTuple):
    """The pull between every stop and a sample of the destinations.

    Attributes
    ----------
    stop, drawn, chance
        The stops, sorted by id; the places of the destinations among them; and their chances.
    arriving
        The alightings for which each destination stands.
    pull
        Those times the decay, with a row for each stop. It is 0 for pairs that people walk.
    """

    night: Night
    draw: Draw
    stop: Ints
    drawn: Longs
    chance: Floats
    arriving: Floats
    pull: Floats

    @classmethod
    def of(
        cls, night: Night, draw: Draw, stop: Ints, boardings: Floats, alightings: Floats
    ) -> "Gravity":
        """Draw destinations by their alightings, which are scaled to the total of the boardings."""
        stops = night.network.stops
        chance = inclusion_chances(alightings, _destinations(len(stop)))
        drawn = np.flatnonzero(draw.of_stops(stops, stop) < chance)
        arriving = alightings[drawn] / chance[drawn]
        arriving *= boardings.sum() / (arriving.sum() or 1)
        metres = cdist(stops.points(stop), stops.points(stop[drawn]))
        possible = (boardings > 0)[:, None] & _by_transit(night.network, stop, stop[drawn])
        ridden = possible & (metres > WALKABLE_METRES)
        if not ridden.any():  # a network as small as a campus shuttle
            ridden = possible & (metres > 0)
        if not ridden.any():
            raise GtfsSyncError(
                "the gravity model has no journeys: all its stops are within a walk of each other; "
                "give demand as origin,destination,riders"
            )
        pull = np.power(metres, -DECAY, out=np.zeros_like(metres), where=ridden) * arriving
        return cls(night, draw, stop, drawn, chance[drawn], arriving, pull)

    def sample(self, riders: Floats, total: float) -> Demand:
        """Return a sample of a matrix like ``pull``, which has its cells on average."""
        stops, window = self.night.network.stops, self.night.window
        count = min(MOST_PAIRS, PAIRS_PER_DESTINATION * _destinations(len(self.stop)))
        chance = inclusion_chances(riders, count)
        numbers = self.draw.of_pairs(stops, self.stop, self.stop[self.drawn])
        row, column = np.nonzero(numbers < chance)
        used, ends = np.unique(np.append(row, self.drawn[column]), return_inverse=True)
        origin, destination = ends.astype(np.int32).reshape(2, -1)
        weights = riders[row, column] / chance[row, column]
        return Demand(
            tuple(Place(stops.ids[own], (stops.ids[own],)) for own in self.stop[used]),
            origin,
            destination,
            np.array([float(f"{own:.6g}") for own in weights * (total / weights.sum())]),
            np.full(len(row), window.start, dtype=np.int32),
            np.full(len(row), window.end, dtype=np.int32),
            inclusion=np.column_stack([self.chance[column], chance[row, column]]),
        )


def estimate_demand(night: Night, seed: int, for_search: bool = False) -> Demand:
    """Return synthetic demand from a gravity model of the stops served in the window.

    Riders board where many lines meet, and alight all along them. The result depends on nothing
    that a plan changes, so a feed and its retimed revision get the same demand from one seed.
    """
    service = measure_service(night)
    if len(service.stop) < 2:
        raise GtfsSyncError(
            f"demand cannot be estimated: in {night.window} on {night.date}, trips serve fewer "
            "than two stops with coordinates"
        )
    boardings = service.boarding * np.maximum(service.nearby, 1) ** CROWDING
    gravity = Gravity.of(night, Draw(seed, for_search), service.stop, boardings, service.alighting)
    total = RIDERS_PER_LINE_HOUR * service.lines * night.window.seconds / 3600
    return replace(gravity.sample(with_row_sums(gravity.pull, boardings), total), estimated=True)


def with_row_sums(matrix: Floats, sums: Floats) -> Floats:
    """Return the matrix with each row scaled to its sum. A row of zeros stays."""
    present = matrix.sum(axis=1)
    factors = np.divide(sums, present, out=np.zeros(len(sums)), where=present > 1e-200)
    return np.asarray(matrix * factors[:, None])


def _destinations(stops: int) -> float:
    return float(np.clip(6 * np.sqrt(stops), FEWEST_DESTINATIONS, MOST_DESTINATIONS))


def _by_transit(network: Network, origin: Ints, destination: Ints) -> Flags:
    """Return the pairs that no footpath joins, and that have an end near the feed's own stops."""
    paths, size = network.footpaths, len(network.stops)
    on_foot = csr_array((np.ones(len(paths.to), dtype=bool), paths.to, paths.first), (size, size))
    near = within_a_walk(network, np.arange(size) < size - network.stops.foreign)
    walked = on_foot[origin][:, destination].toarray()
    return np.asarray(~walked & (near[origin][:, None] | near[destination]))
