"""Adaptive riders: they plan by the timetable, and see the actual departures where they stand.

Each call has two labels. The *promised* one is what the timetable says of the rest of the way, and
is what riders choose by. The *realized* one is what that choice costs as the buses really run.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import as_int64, inlined, kernel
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
from gtfs_sync.model.arrays import Floats, Ints, Singles
from gtfs_sync.model.demand import EVEN
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.parallel.threads import in_parallel
from gtfs_sync.routing.choice import (
    NONE,
    TIE,
    FirstBoardings,
    Queries,
    Scratch,
    choose_boarding,
    cost_boardings,
)
from gtfs_sync.routing.graph import Graph
from gtfs_sync.routing.labels import AHEAD, label, seated_cost
from gtfs_sync.routing.router import Router
from gtfs_sync.routing.weights import INFINITE_COST, Weights


class _Labels(NamedTuple):
    """Both labels of the calls and then of the actual boardings, for one number of legs."""

    promised: Singles
    realized: Singles


class _Riders(NamedTuple):
    """Each demand row's riders and time profile, with ``TimeProfiles.moments`` and their slots."""

    riders: Floats
    profile: Ints
    moments: Floats
    start: float
    step: float


class AdaptiveRouter(Router):
    """Also costs the demand on nights when the buses do not keep to the timetable."""

    def realize(self, timetable: Timetable, actuals: Sequence[Timetable]) -> Floats:
        """Return the ride-seconds and the unserved riders, for each night's actual times."""
        seats, legs = self._seats(timetable), self.costs.legs
        planned = self._graph(timetable, seats, self._weights)
        seen = self._weights._replace(buffer=0)  # a bus that is there can be caught
        graphs = in_parallel(lambda actual: self._graph(actual, seats, seen), actuals)
        nights = list(zip(graphs, map(self._list_first_boardings, graphs), strict=True))
        size = 2 * len(timetable.stop) * WIDTH  # each call is at most one boarding
        threads, riders = self._threads(size * (legs + 4)), self._riders()
        totals = np.zeros((len(self._blocks), len(actuals), 2))

        def answer(thread: int) -> None:
            plan = aligned(legs * size).reshape(legs, size)
            one, other = (_Labels(aligned(size), aligned(size)) for _ in range(2))
            for index in range(thread, len(self._blocks), threads):
                block = self._blocks[index]
                egress = block.egress(len(self.network.stops))
                label(planned, self._weights, egress, plan)
                for (actual, boardings), total in zip(nights, totals[index], strict=True):
                    last = _follow(planned, actual, self._weights, egress, plan, one, other)
                    labels, scratch = (one, other)[last], Scratch.of(boardings)
                    _add_up(self._weights, labels, boardings, block.queries, riders, scratch, total)

        in_parallel(answer, range(threads))
        return np.asarray(totals.sum(axis=0))

    def _riders(self) -> _Riders:
        demand, profiles = self.demand, self.demand.profiles
        if profiles is None:
            return _Riders(demand.riders, demand.profile, np.zeros((1, 1, 3)), 0.0, 1.0)
        start = float(profiles.start - self._zero)
        return _Riders(demand.riders, demand.profile, profiles.moments, start, float(profiles.step))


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


@inlined
def _between(riders: _Riders, profile: int, since: float, until: float) -> tuple[float, float]:
    """Return the integrals of a profile's density, and of that times the time after ``since``."""
    if profile == EVEN:
        return until - since, (until - since) ** 2 / 2
    mass = moment = 0.0
    for time, sign in ((since - riders.start, -1.0), (until - riders.start, 1.0)):
        slot = min(int(time / riders.step), riders.moments.shape[1] - 1)
        density = riders.moments[profile, slot, 0]
        mass += sign * (riders.moments[profile, slot, 1] + density * time)
        moment += sign * (riders.moments[profile, slot, 2] + density * time**2 / 2)
    return mass, moment - (since - riders.start) * mass


@kernel
def _add_up(
    weights: Weights,
    labels: _Labels,
    boardings: FirstBoardings,
    queries: Queries,
    riders: _Riders,
    scratch: Scratch,
    total: Floats,
) -> None:
    """Add the ride-seconds and the unserved riders of these demand rows to ``total``."""
    for query in range(len(queries.row)):
        origin, lane, row = queries.origin[query], queries.lane[query], queries.row[query]
        cost_boardings(boardings, origin, weights, labels.promised, lane, scratch)
        coming, last = as_int64(boardings.first[origin]), boardings.first[origin + 1]
        now, end, saved, served = queries.start[query], queries.end[query], 0.0, 0.0
        while now < end:
            while coming < last and boardings.arrival[coming] <= now:
                coming += 1
            until = min(end, boardings.arrival[coming]) if coming < last else end
            start, until = choose_boarding(boardings, origin, coming, weights, scratch, now, until)
            if start != NONE:
                waiting = max(0.0, boardings.arrival[start] - now)
                dwell = boardings.departure[start] - now - waiting
                slope = weights.first_wait_share * (weights.wait if waiting else weights.stand)
                # What the rider who comes now pays less than an unserved one. Later ones gain more.
                gain = weights.stranded - labels.realized[boardings.call[start] * WIDTH + lane]
                gain -= weights.walk * boardings.walk[start]
                gain -= weights.first_wait_share * (weights.wait * waiting + weights.stand * dwell)
                if gain + slope * (until - now) > 0:
                    since = now - gain / slope if gain < 0 else now
                    mass, moment = _between(riders, riders.profile[row], since, until)
                    saved, served = saved + max(gain, 0.0) * mass + slope * moment, served + mass
            now = until
        hours = end - queries.start[query]
        total[0] += riders.riders[row] * (weights.stranded - saved / hours)
        total[1] += riders.riders[row] * max(0.0, 1 - served / hours)
