"""Dropping the transfer arcs that no cheapest journey takes.

Several stops of a trip are often within a walk of the same onward bus. If it is cheaper to stay on
board and change from a later one, the arc from an earlier one changes no label.
"""

import numpy as np

from gtfs_sync.kernels.compiled import kernel
from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.routing.graph import Graph
from gtfs_sync.routing.weights import Weights

_CLEARLY = 0.5  # ride-seconds, well over the rounding of labels


def drop_dominated_arcs(graph: Graph, weights: Weights) -> None:
    """Drop them in place. The graph then suits only riders who may choose where they get off."""
    targets = len(graph.events.stop) + len(graph.boardings.call)
    _drop(graph, weights, np.full(targets, -1, dtype=np.int32), np.empty(targets))


@kernel
def _drop(graph: Graph, weights: Weights, reached_by: Ints, least: Floats) -> None:
    """Scan each trip backwards, noting the ``least`` cost at which it reaches each target."""
    events, arcs = graph.events, graph.arcs
    kept = end = arcs.first[-1]
    for trip in range(len(events.first_call) - 2, -1, -1):
        to_last_stop = 0.0
        for call in range(events.first_call[trip + 1] - 1, events.first_call[trip] - 1, -1):
            if call + 1 < events.first_call[trip + 1]:
                to_last_stop += weights.stand * (events.departure[call] - events.arrival[call])
                to_last_stop += weights.ride * (events.arrival[call + 1] - events.departure[call])
            for arc in range(end - 1, arcs.first[call] - 1, -1):
                target, cost = arcs.target[arc], arcs.cost[arc] - to_last_stop
                if reached_by[target] != trip or cost < least[target]:
                    reached_by[target], least[target] = trip, cost
                if cost < least[target] + _CLEARLY:
                    kept -= 1
                    arcs.target[kept], arcs.cost[kept] = target, arcs.cost[arc]
                    arcs.walk[kept], arcs.buffer[kept] = arcs.walk[arc], arcs.buffer[arc]
            end, arcs.first[call] = arcs.first[call], kept
