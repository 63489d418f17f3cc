"""The exact router: the cheapest journey of every rider, in continuous time."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.simd import WIDTH, aligned
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, Singles, offsets, ranges
from gtfs_sync.model.costs import Costs
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.network import Network
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.parallel.threads import Answer, cores, in_parallel
from gtfs_sync.routing.access import find_access_links
from gtfs_sync.routing.choice import (
    NONE,
    TOO_SHORT,
    DepartureIntervals,
    FirstBoardings,
    Queries,
    Scratch,
    Street,
    choose_journeys,
)
from gtfs_sync.routing.dominance import drop_dominated_arcs
from gtfs_sync.routing.graph import Graph, build_graph
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.labels import label
from gtfs_sync.routing.links import build_links
from gtfs_sync.routing.seats import SeatRules, Seats
from gtfs_sync.routing.totals import Riders, add_up
from gtfs_sync.routing.weights import INFINITE_COST, Weights

_INSTANT = 2.0**-10  # riders of one instant are spread over this many seconds before it
_LABEL_BYTES = 2 * 2**30  # what all threads together may spend on labels


class DestinationBlock(NamedTuple):
    """Up to ``WIDTH`` destinations: their demand rows, and the walks that end at them."""

    queries: Queries
    egress_cells: Longs
    egress_costs: Singles

    def egress(self, stops: int) -> Singles:
        """Return the cost of the walk from each stop to the destination in each lane."""
        egress = aligned(stops * WIDTH)
        egress[:] = INFINITE_COST
        egress[self.egress_cells] = self.egress_costs
        return egress


class Labelled(NamedTuple):
    """A block of destinations with its labels on one timetable."""

    graph: Graph
    first_boardings: FirstBoardings
    queries: Queries
    egress: Singles
    labels: Singles


class Router:
    """Routes one demand over any timetable of a network."""

    def __init__(self, network: Network, demand: Demand, costs: Costs) -> None:
        self.network, self.demand, self.costs = network, demand, costs
        self._weights = Weights.of(costs)
        self._links = build_links(network)
        self._seat_rules = SeatRules(network, costs.stay_seated)
        self._access = find_access_links(network, demand)
        self._zero = int(demand.start.min())
        self._riders = Riders.of(demand, self._zero)
        destinations = np.unique(demand.destination)
        self._blocks = [
            self._plan_block(destinations[first : first + WIDTH])
            for first in range(0, len(destinations), WIDTH)
        ]

    def route(self, timetable: Timetable) -> Journeys:
        """Return every rider's cheapest journey."""
        return self._journeys(timetable, self._for_each_block(timetable, self._trace))

    def rider_minutes(self, timetable: Timetable) -> float:
        """Return what the journeys of ``route`` cost in all, in about half the time."""
        totals = np.zeros((len(self.demand), 2))
        self._for_each_block(timetable, partial(self._add_up, totals))
        return float(totals[:, 0].sum()) / 60

    def _for_each_block(
        self, timetable: Timetable, read: Callable[[Labelled], Answer]
    ) -> list[Answer]:
        """Label each block of destinations, and return what is read from each, in their order."""
        graph = self._graph(timetable, self._seats(timetable), self._weights)
        drop_dominated_arcs(graph, self._weights)
        first_boardings = self._list_first_boardings(graph)
        size = (len(graph.events.stop) + len(graph.boardings.call)) * WIDTH
        threads, found = self._threads(size * self.costs.legs), {}

        def answer(thread: int) -> None:
            labels = aligned(self.costs.legs * size).reshape(self.costs.legs, size)
            for index in range(thread, len(self._blocks), threads):
                block = self._blocks[index]
                egress = block.egress(len(self.network.stops))
                label(graph, self._weights, egress, labels)
                found[index] = read(Labelled(graph, first_boardings, block.queries, egress, labels))

        in_parallel(answer, range(threads))
        return [found[index] for index in sorted(found)]

    def _seats(self, timetable: Timetable) -> Seats:
        return Seats.of(timetable, *self._seat_rules.pairs(timetable))

    def _graph(self, timetable: Timetable, seats: Seats, weights: Weights) -> Graph:
        return build_graph(self.network, self._links, timetable, seats, self._zero, weights)

    def _threads(self, labels: int) -> int:
        """Return how many threads share the blocks, if each needs this many labels."""
        return max(1, min(cores(), len(self._blocks), _LABEL_BYTES // max(1, 4 * labels)))

    def _plan_block(self, destinations: Ints) -> DestinationBlock:
        demand, access = self.demand, self._access
        row = np.flatnonzero(np.isin(demand.destination, destinations)).astype(np.int32)
        lane = np.searchsorted(destinations, demand.destination[row]).astype(np.int32)
        end = (demand.end[row] - self._zero).astype(np.float64)
        start = np.minimum(demand.start[row] - self._zero, end - _INSTANT)
        near = np.isin(access.place, destinations)
        return DestinationBlock(
            Queries(row, demand.origin[row], lane, start, end),
            access.stop[near] * WIDTH + np.searchsorted(destinations, access.place[near]),
            (self.costs.walk * access.seconds[near]).astype(np.float32),
        )

    def _list_first_boardings(self, graph: Graph) -> FirstBoardings:
        boardings, places = graph.boardings, len(self.demand.places)
        near = np.isin(self._access.place, self.demand.origin)
        access = self._access
        place, stop, seconds = access.place[near], access.stop[near], access.seconds[near]
        counts = np.diff(boardings.first)[stop]
        boarding = ranges(boardings.first[stop], counts)
        place, walk = np.repeat(place, counts), np.repeat(seconds, counts)
        order = np.argsort((place << 32) + boardings.arrival[boarding] - walk, kind="stable")
        boarding, walk = boarding[order], walk[order]
        arrival, departure = (
            boardings.arrival[boarding] - walk,
            boardings.departure[boarding] - walk,
        )
        longest_dwell = np.zeros(places, dtype=np.int32)
        np.maximum.at(longest_dwell, place, departure - arrival)
        first = offsets(np.bincount(place, minlength=places))
        return FirstBoardings(
            first, longest_dwell, boardings.call[boarding], walk, arrival, departure
        )

    def _add_up(self, totals: Floats, block: Labelled) -> None:
        boardings, labels = block.first_boardings, block.labels[-1]
        scratch = Scratch.of(boardings)
        add_up(
            self._weights, labels, labels, boardings, block.queries, self._riders, scratch, totals
        )

    def _trace(self, block: Labelled, street: Street | None = None) -> DepartureIntervals:
        graph, boardings, queries, egress, labels = block
        street = street or Street(graph, labels, differ=False)
        scratch = Scratch.of(boardings)
        capacity = 64 * len(queries.row)
        legs = self.costs.legs + 2 * bool(len(graph.seats.onward))
        while True:
            out = _allocate_intervals(capacity, legs)
            size = choose_journeys(
                graph, self._weights, egress, labels, street, boardings, queries, scratch, out
            )
            if size >= 0:
                found = DepartureIntervals._make(column[:size].copy() for column in out)
                ridden = sum(1 for own in found.board.T if (own >= 0).any())
                return _with_legs(found, max(ridden, self.costs.legs))
            capacity, legs = (4 * capacity, legs) if size == TOO_SHORT else (capacity, 2 * legs)

    def _journeys(self, timetable: Timetable, parts: list[DepartureIntervals]) -> Journeys:
        found = _in_order(self.demand, parts)
        demand, access, row = self.demand, self._access, found.row
        start, end = (
            np.maximum(t + self._zero, demand.start[row]) for t in (found.start, found.end)
        )
        legs = np.sum([own >= 0 for own in found.board.T], axis=0)
        served = np.flatnonzero(legs)
        last_stop = timetable.stop[found.alight[served, legs[served] - 1]]
        wanted = (demand.destination[row[served]].astype(np.int64) << 32) + last_stop
        egress = np.zeros(len(row), dtype=np.int32)
        walks = (access.place << 32) + access.stop
        walk = np.minimum(np.searchsorted(walks, wanted), len(walks) - 1)
        egress[served] = access.seconds[walk]
        lost = served[walks[walk] != wanted]  # with delays, a rider may miss the last bus onward
        found.board[lost] = found.alight[lost] = NONE
        return Journeys(
            timetable,
            demand,
            self.costs,
            row,
            start,
            end,
            demand.riders_between(row, start, end),
            found.board,
            found.alight,
            found.walk,
            found.buffer,
            found.seated,
            egress,
        )


def _allocate_intervals(size: int, legs: int) -> DepartureIntervals:
    board, alight = np.full((2, size, legs), NONE, dtype=np.int32)
    walk, buffer = np.zeros((2, size, legs), dtype=np.int32)
    row = np.empty(size, dtype=np.int32)
    start, end, seated = np.empty(size), np.empty(size), np.zeros((size, legs), dtype=bool)
    return DepartureIntervals(row, start, end, board, alight, walk, buffer, seated)


def _with_legs(found: DepartureIntervals, legs: int) -> DepartureIntervals:
    """Return the intervals with this many columns. Staying seated adds a leg to a journey."""
    if found.board.shape[1] == legs:
        return found
    other, shared = _allocate_intervals(len(found.row), legs), min(legs, found.board.shape[1])
    for target, source in zip(other[3:], found[3:], strict=True):
        target[:, :shared] = source[:, :shared]
    return other._replace(row=found.row, start=found.start, end=found.end)


def _in_order(demand: Demand, parts: list[DepartureIntervals]) -> DepartureIntervals:
    """Return the intervals of all blocks that count, sorted by row."""
    legs = max(part.board.shape[1] for part in parts)
    parts = [_with_legs(part, legs) for part in parts]
    order = np.argsort(np.concatenate([part.row for part in parts]), kind="stable")
    found = DepartureIntervals._make(
        np.concatenate(column).take(order, axis=0) for column in zip(*parts, strict=True)
    )
    counted = _last_at_each_instant(demand, found)
    return found if counted.all() else DepartureIntervals._make(own[counted] for own in found)


def _last_at_each_instant(demand: Demand, found: DepartureIntervals) -> Flags:
    """Return the intervals that count: of a row whose riders all come at once, only the last."""
    goes_on = np.append(found.row[1:] == found.row[:-1], False)
    return np.asarray(~goes_on | (demand.end > demand.start)[found.row])
