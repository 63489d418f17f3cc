"""Origin-destination flows, and their assembly into a ``Demand`` in canonical order."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.demand import Demand, Place


class OdFlow(NamedTuple):
    """Riders between two places, who set out between two times on the window's clock.

    Without ``has_hours``, the file gave no times and these are the window's.
    """

    origin: Place
    destination: Place
    start: int
    end: int
    riders: float
    has_hours: bool = False


def assemble(flows: Iterable[OdFlow]) -> Demand:
    """Return the demand of these flows. Repeated ones add up, and their order does not matter."""
    flows = [flow for flow in flows if flow.riders > 0]
    used = {flow.origin for flow in flows} | {flow.destination for flow in flows}
    places = tuple(sorted(used, key=lambda place: (place.id, place.stops)))
    index = {place: i for i, place in enumerate(places)}
    parts = defaultdict(list)
    for flow in flows:
        ends = index[flow.origin], index[flow.destination]
        parts[*ends, flow.start, flow.end, flow.has_hours].append(flow.riders)
    keys = sorted(parts)
    origin, destination, start, end, timed = np.array(keys, dtype=np.int32).reshape(-1, 5).T.copy()
    riders = np.array([math.fsum(parts[key]) for key in keys])
    return Demand(places, origin, destination, riders, start, end, has_hours=timed > 0)
