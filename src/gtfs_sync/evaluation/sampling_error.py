"""How much a figure would differ on another sample of the same demand."""

import numpy as np

from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.demand import Demand


def sampling_error(demand: Demand, above: Floats, below: Floats) -> float:
    """Return the standard error of a ratio of two sums over the rows; 0 unless they are a sample.

    Destinations were drawn first and then their pairs, so the variance has a term for each stage:
    that of Horvitz and Thompson, for what each row adds beyond the ratio.
    """
    total = below.sum() or 1
    beyond = (above - below * (above.sum() / total)) / total
    of_destination, of_pair = demand.inclusion.T
    stages = (demand.destination, 1 - of_destination), (demand.pair, of_destination * (1 - of_pair))
    sums = (np.bincount(unit, beyond * np.sqrt(factor)) for unit, factor in stages)
    return float(np.sqrt(sum((own**2).sum() for own in sums)))
