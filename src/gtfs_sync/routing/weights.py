"""Costs in the form that kernels use."""

from typing import NamedTuple

from gtfs_sync.model.costs import Costs

INFINITE_COST = 1e9
"""The cost of what cannot be done. It is finite, so that differences stay numbers."""


class Weights(NamedTuple):
    """Ride-seconds a second, except ``transfer`` and ``stranded``, which are ride-seconds."""

    ride: float
    stand: float
    wait: float
    walk: float
    transfer: float
    stranded: float
    first_wait_share: float
    buffer: int
    legs: int

    @classmethod
    def of(cls, costs: Costs) -> "Weights":
        """Convert from ride-minutes."""
        return cls(
            float(costs.ride),
            float(costs.stand),
            float(costs.wait),
            float(costs.walk),
            costs.transfer * 60.0,
            costs.stranded * 60.0,
            float(costs.first_wait_share),
            int(costs.buffer_seconds),
            int(costs.legs),
        )
