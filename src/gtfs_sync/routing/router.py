"""The exact router: the cheapest journey of every rider, in continuous time."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.simd import WIDTH, aligned
from gtfs_sync.model.arrays import Ints, Longs, Singles, offsets, ranges
from gtfs_sync.model.costs import Costs
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.network import Network
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.parallel.threads import cores, in_parallel
from gtfs_sync.routing.choice import (
    NONE,
    DepartureIntervals,
    FirstBoardings,
    Queries,
    Scratch,
    choose_journeys,
)
from gtfs_sync.routing.graph import Graph, build_graph
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.labels import label
from gtfs_sync.routing.links import build_links
from gtfs_sync.routing.weights import INFINITE_COST, Weights

_INSTANT = 2.0**-10  # riders of one instant are spread over this many seconds before it
_LABEL_BYTES = 2 * 2**30  # what all threads together may spend on labels


class AccessLinks(NamedTuple):
    """The shortest walk between each place and each stop near it, sorted by both."""

    place: Longs
    stop: Longs
    seconds: Ints


class _Block(NamedTuple):
    queries: Queries
    egress_cells: Longs
    egress_costs: Singles


class Router:
    """Routes one demand over any timetable of a network."""

    def __init__(self, network: Network, demand: Demand, costs: Costs) -> None:
        self.network, self.demand, self.costs = network, demand, costs
        self._weights = Weights.of(costs)
        self._links = build_links(network)
        self._access = _find_access_links(network, demand)
        self._zero = int(demand.start.min())
        destinations = np.unique(demand.destination)
        self._blocks = [
            self._plan_block(destinations[first : first + WIDTH])
            for first in range(0, len(destinations), WIDTH)
        ]

    def route(self, timetable: Timetable) -> Journeys:
        """Return every rider's cheapest journey."""
        graph = build_graph(self.network, self._links, timetable, self._zero, self._weights)
        first_boardings = self._list_first_boardings(graph)
        size = (len(graph.events.stop) + len(graph.boardings.call)) * WIDTH
        affordable = _LABEL_BYTES // max(1, 4 * size * self.costs.legs)
        threads = max(1, min(cores(), len(self._blocks), affordable))

        def answer(thread: int) -> list[DepartureIntervals]:
            labels = aligned(self.costs.legs * size).reshape(self.costs.legs, size)
            blocks = self._blocks[thread::threads]
            return [self._answer(graph, first_boardings, block, labels) for block in blocks]

        parts = [part for share in in_parallel(answer, range(threads)) for part in share]
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        return self._journeys(timetable, DepartureIntervals(*(column[order] for column in columns)))

    def _plan_block(self, destinations: Ints) -> _Block:
        demand, access = self.demand, self._access
        row = np.flatnonzero(np.isin(demand.destination, destinations)).astype(np.int32)
        lane = np.searchsorted(destinations, demand.destination[row]).astype(np.int32)
        end = (demand.end[row] - self._zero).astype(np.float64)
        start = np.minimum(demand.start[row] - self._zero, end - _INSTANT)
        near = np.isin(access.place, destinations)
        return _Block(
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

    def _answer(
        self, graph: Graph, first_boardings: FirstBoardings, block: _Block, labels: Singles
    ) -> DepartureIntervals:
        egress = aligned(len(self.network.stops) * WIDTH)
        egress[:] = INFINITE_COST
        egress[block.egress_cells] = block.egress_costs
        label(graph, self._weights, egress, labels)
        most = int(np.diff(first_boardings.first).max()) + 1
        scratch = Scratch(np.empty(most), np.empty(most), np.empty(most, dtype=np.int32))
        capacity = 64 * len(block.queries.row)
        while True:
            out = _allocate_intervals(capacity, self.costs.legs)
            size = choose_journeys(
                graph, self._weights, egress, labels, first_boardings, block.queries, scratch, out
            )
            if size >= 0:
                return DepartureIntervals._make(column[:size].copy() for column in out)
            capacity *= 4

    def _journeys(self, timetable: Timetable, found: DepartureIntervals) -> Journeys:
        demand, access, row = self.demand, self._access, found.row
        hours = np.maximum(demand.end[row] - demand.start[row], _INSTANT)
        legs = np.sum(found.board >= 0, axis=1)
        served = np.flatnonzero(legs)
        last_stop = timetable.stop[found.alight[served, legs[served] - 1]]
        wanted = (demand.destination[row[served]].astype(np.int64) << 32) + last_stop
        egress = np.zeros(len(row), dtype=np.int32)
        egress[served] = access.seconds[np.searchsorted((access.place << 32) + access.stop, wanted)]
        return Journeys(
            timetable,
            self.costs,
            row,
            np.maximum(found.start + self._zero, demand.start[row]),
            np.maximum(found.end + self._zero, demand.start[row]),
            demand.riders[row] * (found.end - found.start) / hours,
            found.board,
            found.alight,
            found.walk,
            found.buffer,
            egress,
        )


def _allocate_intervals(size: int, legs: int) -> DepartureIntervals:
    board, alight = np.full((2, size, legs), NONE, dtype=np.int32)
    walk, buffer = np.zeros((2, size, legs), dtype=np.int32)
    row = np.empty(size, dtype=np.int32)
    return DepartureIntervals(row, np.empty(size), np.empty(size), board, alight, walk, buffer)


def _find_access_links(network: Network, demand: Demand) -> AccessLinks:
    """Return the walks of every place. A stop that the network lacks has none."""
    stops, paths = network.stops, network.footpaths
    members = [
        (index, member)
        for index, place in enumerate(demand.places)
        for stop_id in place.stops
        if stop_id in stops.index
        for member in stops.members(stops.index[stop_id])
    ]
    place, member = np.array(members, dtype=np.int64).reshape(-1, 2).T
    counts = np.diff(paths.first)[member]
    path = ranges(paths.first[member], counts)
    place, stop, seconds = np.repeat(place, counts), paths.to[path], paths.seconds[path]
    order = np.lexsort((seconds, stop, place))
    _, shortest = np.unique((place[order] << 32) + stop[order], return_index=True)
    kept = order[shortest]
    return AccessLinks(place[kept], stop[kept].astype(np.int64), seconds[kept])
