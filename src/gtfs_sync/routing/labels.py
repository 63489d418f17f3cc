"""The cost from every departure to a block of destinations, one in each lane."""

from gtfs_sync.kernels.compiled import inlined, kernel
from gtfs_sync.kernels.simd import WIDTH, Lanes, lesser, load, prefetch, repeat, spread, store
from gtfs_sync.model.arrays import Singles
from gtfs_sync.routing.graph import Graph
from gtfs_sync.routing.weights import INFINITE_COST, Weights

AHEAD = 32
"""How many steps ahead a scan asks for a label. A large night's labels outgrow the cache."""


@inlined
def seated_cost(graph: Graph, weights: Weights, labels: Singles, last: int, seat: int) -> Lanes:
    """Return the cost from the departure of a trip's ``last`` call, for those who keep a seat."""
    events = graph.events
    first = events.first_call[graph.seats.onward[seat]]
    layover = events.departure[first] - events.departure[last]
    return load(labels, first * WIDTH) + weights.stand * layover


@inlined
def _scan_trips(
    graph: Graph, weights: Weights, egress: Singles, labels: Singles, fewer: Singles, change: bool
) -> None:
    """Label the calls. With ``change``, riders may go on by the labels for ``fewer`` legs."""
    events, arcs, seats = graph.events, graph.arcs, graph.seats
    for trip in seats.order:
        onward = repeat(INFINITE_COST)
        last = events.first_call[trip + 1] - 1
        for seat in range(seats.first[trip], seats.first[trip + 1]):
            onward = lesser(onward, seated_cost(graph, weights, labels, last, seat))
        store(labels, last * WIDTH, onward)
        for call in range(last, events.first_call[trip], -1):
            best = onward + weights.stand * (events.departure[call] - events.arrival[call])
            if events.can_alight[call]:
                leave = load(egress, events.stop[call] * WIDTH)
                for arc in range(arcs.first[call], arcs.first[call + change]):
                    prefetch(fewer, arcs.target[max(arc - AHEAD, 0)] * WIDTH)
                    cost = load(fewer, arcs.target[arc] * WIDTH) + spread(arcs.cost, arc)
                    leave = lesser(leave, cost)
                best = lesser(best, leave)
            onward = best + weights.ride * (events.arrival[call] - events.departure[call - 1])
            store(labels, (call - 1) * WIDTH, onward)


@kernel
def label_boardings(graph: Graph, labels: Singles) -> None:
    """Label each boarding with the best of it and the later ones at its stop."""
    boardings, calls = graph.boardings, len(graph.events.stop)
    for stop in range(len(boardings.first) - 2, -1, -1):
        best = repeat(INFINITE_COST)
        for boarding in range(boardings.first[stop + 1] - 1, boardings.first[stop] - 1, -1):
            prefetch(labels, boardings.call[max(boarding - AHEAD, 0)] * WIDTH)
            cost = load(labels, boardings.call[boarding] * WIDTH)
            best = lesser(best, cost + spread(boardings.intercept, boarding))
            store(labels, (calls + boarding) * WIDTH, best)


@kernel
def label(graph: Graph, weights: Weights, egress: Singles, labels: Singles) -> None:
    """Fill ``labels[k]`` for journeys of at most ``k + 1`` legs.

    ``egress`` holds, for each stop and lane, the cost of the walk to that lane's destination.
    """
    for k in range(weights.legs):
        _scan_trips(graph, weights, egress, labels[k], labels[max(k - 1, 0)], k > 0)
        if k + 1 < weights.legs:
            label_boardings(graph, labels[k])
