"""Drawing a sample of stops and of pairs, each with a known chance (Poisson sampling).

Every stop and every pair has a random number of its own, and is drawn if that is under its chance.
So day types with much the same service get much the same sample.
"""

from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.model.network import Stops


class Draw(NamedTuple):
    """The random numbers of one sample. That ``for_search`` is independent of the other."""

    seed: int
    for_search: bool = False

    def of_stops(self, stops: Stops, stop: Ints) -> Floats:
        """Return a number from 0 to 1 for each of these stops."""
        return np.random.default_rng([*self, 0]).random(len(stops))[_rank(stops)[stop]]

    def of_pairs(self, stops: Stops, origin: Ints, destination: Ints) -> Floats:
        """Return a matrix of such numbers, with a row for each origin."""
        rank = _rank(stops)
        streams = (np.random.default_rng([*self, 1 + own]) for own in rank[destination].tolist())
        return np.array([rng.random(len(stops))[rank[origin]] for rng in streams]).T


def inclusion_chances(weights: Floats, count: float) -> Floats:
    """Return chances in proportion to the weights, but 1 at most, that add up to ``count``.

    If no more than ``count`` weights are above zero, each of those is certain.
    """
    if np.count_nonzero(weights) <= count:
        return (weights > 0).astype(np.float64)
    certain = np.zeros(weights.shape, dtype=bool)
    while True:
        step = weights.sum(where=~certain) / (count - np.count_nonzero(certain))
        if not (more := (weights > step) & ~certain).any():
            return np.asarray(np.minimum(weights / step, 1))
        certain |= more


def _rank(stops: Stops) -> Ints:
    """Return each stop's place in the order of ids, which the order of stops.txt cannot change."""
    return np.argsort(sorted(range(len(stops)), key=stops.ids.__getitem__)).astype(np.int32)
