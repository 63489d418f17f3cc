"""The events of a timetable and the transfer arcs between them, built once for all destinations.

The router keeps a label for each call (the cost onward from its departure) and one for each
boarding (the best of that boarding and all later ones at its stop). So a single arc to the first
vehicle that a rider can catch stands for all the later ones too.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gtfs_sync.kernels.compiled import as_int64, inlined, kernel
from gtfs_sync.model.arrays import Flags, Ints, Longs, Singles, offsets
from gtfs_sync.model.network import ANY, Network
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.links import (
    FORBIDDEN,
    FROM_ROUTE,
    GUARANTEED,
    TO_ROUTE,
    TO_TRIP,
    WALK,
    Links,
    next_rule,
)
from gtfs_sync.routing.seats import Seats
from gtfs_sync.routing.weights import Weights


class Events(NamedTuple):
    """A timetable with times counted from the window's start. ``route`` is by trip.

    ``later`` is the seconds by which a bus may come after a time that is only estimated.
    """

    first_call: Ints
    route: Ints
    identity: Ints
    trip: Ints
    stop: Ints
    arrival: Ints
    departure: Ints
    can_alight: Flags
    later: Ints

    @classmethod
    def of(cls, network: Network, timetable: Timetable, zero: int) -> "Events":
        """Return the events of a timetable for riders who set out at ``zero`` or later."""
        can_alight = timetable.can_alight & (timetable.arrival >= zero)
        can_alight[timetable.first_call[:-1]] = False
        return cls(
            timetable.first_call,
            network.line_route[timetable.line],
            timetable.identity,
            timetable.trip,
            timetable.stop,
            timetable.arrival - zero,
            timetable.departure - zero,
            can_alight,
            _estimated_later(network, timetable),
        )


def _estimated_later(network: Network, timetable: Timetable) -> Ints:
    if not (network.street_buffer and network.estimated_times):
        return np.zeros(len(timetable.stop), dtype=np.int32)
    route, stop, later, _ = network.estimated_times_table.T
    shape = len(network.routes), len(network.stops)
    by_place = csr_array((later, (route, stop)), shape=shape)
    found = by_place[network.line_route[timetable.line[timetable.trip]], timetable.stop]
    return np.asarray(found, dtype=np.int32)


class Boardings(NamedTuple):
    """Calls that take riders on. Those of stop ``s`` are ``first[s]:first[s + 1]``, by arrival.

    ``intercept`` is the cost up to the departure for a rider who has waited since time zero.
    """

    first: Ints
    longest_dwell: Ints
    call: Ints
    arrival: Ints
    departure: Ints
    intercept: Singles


class Arcs(NamedTuple):
    """Transfers after call ``c`` are ``first[c]:first[c + 1]``.

    A ``target`` is a label: a call, or the number of calls plus a boarding. A negative ``buffer``
    is a walk that takes no time, because the onward bus waits for it.
    """

    first: Ints
    target: Ints
    cost: Singles
    walk: Ints
    buffer: Ints


class Graph(NamedTuple):
    """All that the router needs of a timetable."""

    events: Events
    boardings: Boardings
    arcs: Arcs
    seats: Seats


def build_graph(
    network: Network, links: Links, timetable: Timetable, seats: Seats, zero: int, weights: Weights
) -> Graph:
    """Return the graph for riders who set out at ``zero`` or later."""
    events = Events.of(network, timetable, zero)
    boardings = _list_boardings(events, timetable.can_board, len(network.stops), weights)
    capacity = int(np.diff(links.first)[events.stop[events.can_alight]].sum() * 1.25) + 16
    while True:
        arcs = Arcs(
            np.zeros(len(events.stop) + 1, dtype=np.int32),
            np.empty(capacity, dtype=np.int32),
            np.empty(capacity, dtype=np.float32),
            np.empty(capacity, dtype=np.int32),
            np.empty(capacity, dtype=np.int32),
        )
        graph = Graph(events, boardings, arcs, seats)
        needed = _fill_arcs(graph, links, weights)
        if needed <= capacity:
            return graph
        capacity = needed


def _list_boardings(events: Events, allowed: Flags, stops: int, weights: Weights) -> Boardings:
    usable = allowed & (events.departure >= 0)
    usable[events.first_call[1:] - 1] = False
    call = np.flatnonzero(usable).astype(np.int32)
    order = (events.stop[call].astype(np.int64) << 32) + events.arrival[call]
    call = call[np.argsort(order, kind="stable")]
    stop, arrival, departure = events.stop[call], events.arrival[call], events.departure[call]
    longest_dwell = np.zeros(stops, dtype=np.int32)
    np.maximum.at(longest_dwell, stop, departure - arrival)
    intercept = weights.wait * arrival + weights.stand * (departure - arrival)
    first = offsets(np.bincount(stop, minlength=stops))
    return Boardings(first, longest_dwell, call, arrival, departure, intercept.astype(np.float32))


@inlined
def _first_from(boardings: Boardings, stop: int, time: int) -> int:
    """Return the stop's first boarding whose vehicle arrives at ``time`` or later."""
    low, high = as_int64(boardings.first[stop]), as_int64(boardings.first[stop + 1])
    while low < high:
        middle = (low + high) >> 1
        early = boardings.arrival[middle] < time
        low, high = (middle + 1, high) if early else (low, middle)
    return int(low)


@inlined
def _add(arcs: Arcs, size: int, target: int, cost: float, walk: int, buffer: int) -> int:
    if size < len(arcs.target):
        arcs.target[size], arcs.cost[size] = target, cost
        arcs.walk[size], arcs.buffer[size] = walk, buffer
    return size + 1


@inlined
def _terms(links: Links, link: int, rule: int, later: int, weights: Weights) -> tuple[int, int]:
    """Return the walk and the buffer under a rule, or by geometry past the link's last rule.

    Riders who allow a buffer also allow for a feeder that may come so much ``later``.
    """
    walk = as_int64(links.walk[link])
    buffer = weights.buffer + (later + links.sooner[link]) * (weights.buffer > 0)
    if rule < links.first_rule[link + 1]:
        walk = as_int64(links.rules[rule, WALK])
        buffer *= not links.rules[rule, GUARANTEED]
    return walk, -walk if links.pulse[link] else buffer


@inlined
def _add_single(
    graph: Graph, size: int, call: int, boarding: int, walk: int, buffer: int, weights: Weights
) -> int:
    """Add the arc to one particular vehicle, if it can be caught."""
    there = graph.events.arrival[call] + walk + min(buffer, 0)
    arrival, departure = graph.boardings.arrival[boarding], graph.boardings.departure[boarding]
    cost = weights.transfer + weights.walk * walk + weights.wait * max(0, arrival - there)
    cost += weights.stand * (departure - max(arrival, there))
    if walk == FORBIDDEN or departure < there + max(buffer, 0) or cost >= weights.stranded:
        return size
    return _add(graph.arcs, size, graph.boardings.call[boarding], cost, walk, buffer)


@inlined
def _add_alike(
    graph: Graph, size: int, call: int, stop: int, walk: int, buffer: int, weights: Weights
) -> int:
    """Add the arcs to a stop all of whose vehicles take the same walk and buffer."""
    boardings = graph.boardings
    ready = graph.events.arrival[call] + walk + buffer
    coming = _first_from(boardings, stop, ready)
    if coming < boardings.first[stop + 1]:
        cost = weights.transfer + weights.walk * walk - weights.wait * (ready - max(buffer, 0))
        if cost + weights.wait * boardings.arrival[coming] < weights.stranded:
            size = _add(graph.arcs, size, len(graph.events.stop) + coming, cost, walk, buffer)
    for dwelling in range(coming - 1, boardings.first[stop] - 1, -1):
        if boardings.arrival[dwelling] + boardings.longest_dwell[stop] < ready:
            break
        size = _add_single(graph, size, call, dwelling, walk, buffer, weights)
    return size


@inlined
def _rule_between(links: Links, link: int, events: Events, feeder: int, onward: int) -> int:
    """Return the first of a link's rules that fits two trips, or the end of its rules."""
    rule, tried, end = as_int64(links.first_rule[link]), as_int64(-1), links.first_rule[link + 1]
    while rule != tried:
        tried = next_rule(
            links, rule, end, FROM_ROUTE, events.route[feeder], events.identity[feeder]
        )
        rule = next_rule(links, tried, end, TO_ROUTE, events.route[onward], events.identity[onward])
    return rule


@kernel
def find_waits(links: Links, events: Events, link: Longs, trips: Longs, walks: Longs) -> None:
    """Fill ``walks`` for pairs of ``trips`` over links: the seconds that the second waits for.

    It is ``FORBIDDEN`` where the transfer is, or is neither within a pulse nor guaranteed.
    """
    for pair in range(len(link)):
        own = link[pair]
        rule = _rule_between(links, own, events, trips[pair, 0], trips[pair, 1])
        ruled = rule < links.first_rule[own + 1]
        walk = links.rules[rule, WALK] if ruled else links.walk[own]
        if links.pulse[own]:
            walks[pair] = min(walk, 0)
        else:
            walks[pair] = walk if ruled and links.rules[rule, GUARANTEED] else FORBIDDEN


@inlined
def _add_ruled(
    graph: Graph, size: int, call: int, links: Links, link: int, weights: Weights
) -> int:
    """Add the arcs over a link whose rules tell the departing vehicles apart."""
    events, stop = graph.events, links.to[link]
    feeder = events.trip[call]
    for boarding in range(graph.boardings.first[stop], graph.boardings.first[stop + 1]):
        onward = events.trip[graph.boardings.call[boarding]]
        rule = _rule_between(links, link, events, feeder, onward)
        walk, buffer = _terms(links, link, rule, events.later[call], weights)
        size = _add_single(graph, size, call, boarding, walk, buffer, weights)
    return size


@kernel
def _fill_arcs(graph: Graph, links: Links, weights: Weights) -> int:
    """Write as many arcs as fit, and return how many there are."""
    events, size = graph.events, as_int64(0)
    for call in range(len(events.stop)):
        stop, trip = events.stop[call], events.trip[call]
        for link in range(links.first[stop], links.first[stop + events.can_alight[call]]):
            end = links.first_rule[link + 1]
            rule = next_rule(
                links,
                as_int64(links.first_rule[link]),
                end,
                FROM_ROUTE,
                events.route[trip],
                events.identity[trip],
            )
            if rule < end and max(links.rules[rule, TO_ROUTE], links.rules[rule, TO_TRIP]) != ANY:
                size = _add_ruled(graph, size, call, links, link, weights)
                continue
            walk, buffer = _terms(links, link, rule, events.later[call], weights)
            if walk != FORBIDDEN:
                size = _add_alike(graph, size, call, links.to[link], walk, buffer, weights)
        graph.arcs.first[call + 1] = size
    return int(size)
