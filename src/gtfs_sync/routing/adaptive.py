"""Adaptive riders: they plan by the timetable, and see the actual departures where they stand.

Each call has two labels. The *promised* one is what the timetable says of the rest of the way, and
is what riders choose by. The *realized* one is what that choice costs as the buses really run.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined, kernel
from gtfs_sync.kernels.simd import (
    WIDTH,
    Lanes,
    aligned,
    count,
    load,
    prefetch,
    repeat,
    spread,
    store,
    where,
)
from gtfs_sync.model.arrays import Floats, Singles
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.parallel.threads import in_parallel
from gtfs_sync.routing.choice import (
    TIE,
    DepartureIntervals,
    Scratch,
    Street,
)
from gtfs_sync.routing.dominance import drop_dominated_arcs
from gtfs_sync.routing.graph import Graph
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.labels import AHEAD, label, label_boardings, seated_cost
from gtfs_sync.routing.router import Labelled, Router
from gtfs_sync.routing.seats import Seats
from gtfs_sync.routing.totals import add_up
from gtfs_sync.routing.weights import INFINITE_COST, Weights


class _Labels(NamedTuple):
    """Both labels of the calls and then of the actual boardings, for one number of legs."""

    promised: Singles
    realized: Singles


class AdaptiveRouter(Router):
    """Also costs the demand on nights when the buses do not keep to the timetable."""

    def realize(self, timetable: Timetable, actuals: Sequence[Timetable]) -> Floats:
        """Return the ride-seconds and the unserved riders, by night and demand row."""
        seats, legs = self._seats(timetable), self.costs.legs
        planned = self._graph(timetable, seats, self._weights)
        drop_dominated_arcs(planned, self._weights)
        graphs = in_parallel(lambda actual: self._seen(actual, seats), actuals)
        nights = list(zip(graphs, map(self._list_first_boardings, graphs), strict=True))
        size = 2 * len(timetable.stop) * WIDTH  # each call is at most one boarding
        threads, riders = self._threads(size * (legs + 4)), self._riders
        totals = np.zeros((len(actuals), len(self.demand), 2))

        def answer(thread: int) -> None:
            plan = aligned(legs * size).reshape(legs, size)
            one, other = (_Labels(aligned(size), aligned(size)) for _ in range(2))
            for index in range(thread, len(self._blocks), threads):
                block = self._blocks[index]
                egress = block.egress(len(self.network.stops))
                label(planned, self._weights, egress, plan)
                for (actual, boardings), total in zip(nights, totals, strict=True):
                    last = _follow(planned, actual, self._weights, egress, plan, one, other)
                    labels, scratch = (one, other)[last], Scratch.of(boardings)
                    add_up(self._weights, *labels, boardings, block.queries, riders, scratch, total)

        in_parallel(answer, range(threads))
        return totals

    def follow(self, timetable: Timetable, actual: Timetable) -> Journeys:
        """Return the journeys that ``realize`` costs, on one night's actual times."""
        graph = self._seen(actual, self._seats(timetable))
        boardings, calls = self._list_first_boardings(graph), len(timetable.stop) * WIDTH
        legs, size = self.costs.legs, calls + len(graph.boardings.call) * WIDTH

        def trace(block: Labelled) -> DepartureIntervals:
            labels = aligned(legs * size).reshape(legs, size)
            for promised, planned in zip(labels[:-1], block.labels, strict=False):
                promised[:calls] = planned[:calls]
                label_boardings(graph, promised)
            return self._trace(
                block._replace(first_boardings=boardings), Street(graph, labels, True)
            )

        return self._journeys(actual, self._for_each_block(timetable, trace))

    def _seen(self, actual: Timetable, seats: Seats) -> Graph:
        """Return the graph of the actual times, on which a bus that is there can be caught."""
        return self._graph(actual, seats, self._weights._replace(buffer=0))


@inlined
def _change(actual: Graph, fewer: _Labels, call: int, finish: Lanes) -> Lanes:
    """Return what it costs to take the way on from a call that looks best."""
    arcs, promised, realized = actual.arcs, finish, finish
    for arc in range(arcs.first[call], arcs.first[call + 1]):
        cost, target = spread(arcs.cost, arc), arcs.target[arc] * WIDTH
        offer = load(fewer.promised, target) + cost
        realized = where(offer < promised, load(fewer.realized, target) + cost, realized)
        promised = where(offer < promised, offer, promised)
    return realized


@inlined
def _stay_seated(
    planned: Graph, actual: Graph, weights: Weights, plan: Singles, own: _Labels, trip: int
) -> Lanes:
    """Return the realized label of a trip's last call, which is that of its best seat."""
    last, seats = planned.events.first_call[trip + 1] - 1, planned.seats
    promised = realized = repeat(INFINITE_COST)
    for seat in range(seats.first[trip], seats.first[trip + 1]):
        offer = seated_cost(planned, weights, plan, last, seat)
        cost = seated_cost(actual, weights, own.realized, last, seat)
        realized = where(offer < promised, cost, realized)
        promised = where(offer < promised, offer, promised)
    return realized


@inlined
def _scan_trips(
    planned: Graph,
    actual: Graph,
    weights: Weights,
    egress: Singles,
    plan: Singles,
    own: _Labels,
    fewer: _Labels,
) -> None:
    """Label the calls. Riders get off where the labels of the ``plan`` say that they would."""
    due, real = planned.events, actual.events
    for trip in planned.seats.order:
        onward = _stay_seated(planned, actual, weights, plan, own, trip)
        for call in range(due.first_call[trip + 1] - 1, due.first_call[trip], -1):
            cost = onward + weights.stand * (real.departure[call] - real.arrival[call])
            before = load(plan, (call - 1) * WIDTH)
            if due.can_alight[call]:
                left = before + (TIE - weights.ride * (due.arrival[call] - due.departure[call - 1]))
                dwell = weights.stand * (due.departure[call] - due.arrival[call])
                finish = load(egress, due.stop[call] * WIDTH)
                alights = (left < load(plan, call * WIDTH) + dwell) & (before < INFINITE_COST / 2)
                cost = where(alights, finish, cost)
                changes = alights & (left < finish)
                if count(changes):
                    cost = where(changes, _change(actual, fewer, call, finish), cost)
            onward = cost + weights.ride * (real.arrival[call] - real.departure[call - 1])
            store(own.promised, (call - 1) * WIDTH, before)
            store(own.realized, (call - 1) * WIDTH, onward)


@inlined
def _scan_stops(actual: Graph, own: _Labels) -> None:
    """Label each boarding with the most promising of it and the later ones at its stop."""
    boardings, calls = actual.boardings, len(actual.events.stop)
    for stop in range(len(boardings.first) - 2, -1, -1):
        promised = realized = repeat(INFINITE_COST)
        for boarding in range(boardings.first[stop + 1] - 1, boardings.first[stop] - 1, -1):
            soon = boardings.call[max(boarding - AHEAD, 0)] * WIDTH
            prefetch(own.promised, soon)
            prefetch(own.realized, soon)
            wait, call = spread(boardings.intercept, boarding), boardings.call[boarding] * WIDTH
            offer = load(own.promised, call) + wait
            realized = where(offer <= promised, load(own.realized, call) + wait, realized)
            promised = where(offer <= promised, offer, promised)
            store(own.promised, (calls + boarding) * WIDTH, promised)
            store(own.realized, (calls + boarding) * WIDTH, realized)


@kernel
def _follow(
    planned: Graph,
    actual: Graph,
    weights: Weights,
    egress: Singles,
    plan: Singles,
    one: _Labels,
    other: _Labels,
) -> int:
    """Fill two sets of labels in turn, a leg more each time, and return which was the last."""
    for k in range(weights.legs):
        own, fewer = (other, one) if k % 2 else (one, other)
        _scan_trips(planned, actual, weights, egress, plan[k], own, fewer)
        if k + 1 < weights.legs:
            _scan_stops(actual, own)
    return (weights.legs - 1) % 2
