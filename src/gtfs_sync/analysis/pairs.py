"""Gains and losses by origin-destination (OD) pair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfs_sync.analysis.line_summary import place_name
from gtfs_sync.analysis.transfers import TransferAnalysis
from gtfs_sync.model.arrays import Floats, Longs
from gtfs_sync.model.demand import Place
from gtfs_sync.model.network import Stops
from gtfs_sync.routing.journeys import Journeys

NOTICEABLE = 1.0
"""Equivalent in-vehicle minutes by which a pair's mean cost must change to be a gain or loss."""


@dataclass(frozen=True, eq=False)
class OdCosts:
    """The generalized cost of each OD pair with riders, with a row for before and one for after.

    Attributes
    ----------
    ids, names
        Of origin and destination.
    cost, unserved
        Mean equivalent in-vehicle minutes, and the share of riders who are unserved.
    of_row
        The pair of each row of the demand.
    origin_points
        The longitude and latitude of the origin: the mean of its stops'.
    """

    ids: list[tuple[str, str]]
    names: list[tuple[str, str]]
    riders: Floats
    cost: Floats
    unserved: Floats
    of_row: Longs
    origin_points: Floats

    @cached_property
    def change(self) -> Floats:
        """The rise in each pair's cost, in equivalent in-vehicle minutes."""
        return np.asarray(self.cost[1] - self.cost[0])

    @property
    def worse_off(self) -> float:
        """The share of riders whose pair loses noticeably."""
        return float(self.riders[self.change > NOTICEABLE].sum() / self.riders.sum())

    @property
    def better_off(self) -> float:
        """The share of riders whose pair gains noticeably."""
        return float(self.riders[self.change < -NOTICEABLE].sum() / self.riders.sum())


@dataclass(frozen=True)
class Leg:
    """A ride on a route between two named places."""

    route: str
    board: str
    departure: int
    alight: str
    arrival: int


@dataclass(frozen=True)
class Itinerary:
    """A journey that ends at ``arrival``, after the last walk. An unserved rider has no legs."""

    legs: tuple[Leg, ...]
    arrival: int | None


@dataclass(frozen=True)
class WorseOffPair:
    """An OD pair that is worse off, with the journeys of a rider who starts at ``start_time``."""

    pair: int
    start_time: int
    before: Itinerary
    after: Itinerary


def compare_pairs(stops: Stops, old: Journeys, new: Journeys) -> OdCosts:
    """Return each pair's mean cost in both feeds."""
    demand = old.demand
    of_row, first = demand.pair, np.unique(demand.pair, return_index=True)[1]
    pairs = np.column_stack([demand.origin[first], demand.destination[first]])
    riders = np.bincount(of_row, demand.riders).astype(np.float64)

    def mean(journeys: Journeys, values: Floats) -> Floats:
        total = np.bincount(of_row[journeys.row], journeys.riders * values, len(pairs))
        return np.divide(total, riders, out=np.zeros(len(pairs)), where=riders > 0)

    both = old, new
    names = [_name(place, stops) for place in demand.places]
    return OdCosts(
        [(demand.places[a].id, demand.places[b].id) for a, b in pairs.tolist()],
        [(names[a], names[b]) for a, b in pairs.tolist()],
        riders,
        np.array([mean(side, side.cost) for side in both]),
        np.array([mean(side, side.stranded.astype(np.float64)) for side in both]),
        of_row,
        np.array([_point(place, stops) for place in demand.places])[pairs[:, 0]],
    )


def losing_routes(pairs: OdCosts, old: TransferAnalysis) -> list[str]:
    """Return the routes that worse-off riders take in the old feed, the greatest loss first."""
    journeys, timetable, network = old.journeys, old.night.timetable, old.night.network
    loss = np.where(pairs.change > NOTICEABLE, pairs.change, 0)[pairs.of_row[journeys.row]]
    journey, leg = np.nonzero(journeys.board >= 0)
    routes = network.line_route[timetable.line[timetable.trip[journeys.board[journey, leg]]]]
    lost = np.bincount(routes, (journeys.riders * loss)[journey])
    ranked = np.argsort(-lost, kind="stable")[: np.count_nonzero(lost)]
    return list(dict.fromkeys(network.routes[route].name for route in ranked))


def worst_hit(
    pairs: OdCosts, old: TransferAnalysis, new: TransferAnalysis, most: int
) -> list[WorseOffPair]:
    """Return the ``worst_pairs``, each with the journeys of one of its riders."""
    return [_worse_off_pair(pairs, pair, old, new) for pair in worst_pairs(pairs, most)]


def worst_pairs(pairs: OdCosts, most: int) -> list[int]:
    """Return the pairs whose riders together lose most.

    Each origin and each destination comes once: pairs that share one mostly share the cause too.
    """
    losing = np.flatnonzero(pairs.change > NOTICEABLE)
    worst: list[int] = []
    for pair in losing[np.argsort(-(pairs.riders * pairs.change)[losing], kind="stable")].tolist():
        origin, destination = pairs.ids[pair]
        if all(origin != pairs.ids[i][0] and destination != pairs.ids[i][1] for i in worst):
            worst.append(pair)
        if len(worst) == most:
            break
    return worst


def _worse_off_pair(
    pairs: OdCosts, pair: int, old: TransferAnalysis, new: TransferAnalysis
) -> WorseOffPair:
    """Describe a worse-off pair by a rider from the departure interval in which it loses most."""
    was, now = old.journeys, new.journeys
    # Each old departure interval ``i`` of the pair is set against each new one ``j`` of its row.
    i, j = (np.flatnonzero(pairs.of_row[side.row] == pair) for side in (was, now))
    in_old, in_new = np.nonzero(was.row[i][:, None] == now.row[j])
    i, j = i[in_old], j[in_new]
    start, end = np.maximum(was.start[i], now.start[j]), np.minimum(was.end[i], now.end[j])
    middle = (start + end) / 2
    length = was.end[i] - was.start[i]
    overlap = np.divide(end - start, length, out=np.ones(len(i)), where=length > 0)
    loss = was.riders[i] * overlap * (_cost_at(now, j, middle) - _cost_at(was, i, middle))
    worst = int(np.where((end >= start) & (overlap > 0), loss, -np.inf).argmax())
    return WorseOffPair(
        pair, int(middle[worst]), _itinerary(old, i[worst]), _itinerary(new, j[worst])
    )


def _cost_at(journeys: Journeys, interval: Longs, time: Floats) -> Floats:
    """Return the approximate cost for a rider who starts at ``time``: later means less waiting."""
    costs = journeys.costs
    later = (time - (journeys.start[interval] + journeys.end[interval]) / 2) / 60
    saved = costs.wait * costs.first_wait_share * later * ~journeys.stranded[interval]
    return np.asarray(journeys.cost[interval] - saved)


def _itinerary(side: TransferAnalysis, interval: int) -> Itinerary:
    journeys, timetable, network = side.journeys, side.night.timetable, side.night.network
    legs = tuple(
        Leg(
            network.route_of(timetable.line[timetable.trip[board]]).name,
            place_name(network.stops, timetable.stop[board]),
            int(timetable.departure[board]),
            place_name(network.stops, timetable.stop[alight]),
            int(timetable.arrival[alight]),
        )
        for board, alight in zip(journeys.board[interval], journeys.alight[interval], strict=True)
        if board >= 0
    )
    return Itinerary(legs, legs[-1].arrival + int(journeys.egress[interval]) if legs else None)


def _name(place: Place, stops: Stops) -> str:
    """Return the name of a stop or station. A zone is known by its id."""
    if place.id in place.stops and place.id in stops.index:
        return place_name(stops, stops.index[place.id])
    return place.id


def _point(place: Place, stops: Stops) -> Floats:
    own = [stops.index[stop] for stop in place.stops if stop in stops.index]
    points = np.column_stack([stops.longitude[own], stops.latitude[own]])
    points = points[np.isfinite(points).all(axis=1)]
    return np.asarray(points.mean(axis=0)) if len(points) else np.full(2, np.nan)
