"""Who gains and who loses, by pair of origin and destination."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfs_sync.analysis.line_summary import place_name
from gtfs_sync.analysis.transfers import TransferAnalysis
from gtfs_sync.model.arrays import Floats, Longs
from gtfs_sync.model.demand import Demand, Place
from gtfs_sync.model.network import Stops
from gtfs_sync.routing.journeys import Journeys

NOTICEABLE = 1.0
"""Ride-minutes by which a pair's mean cost must change for its riders to gain or lose."""


@dataclass(frozen=True, eq=False)
class OdCosts:
    """One value for each pair with riders. Figures have a row for before and one for after.

    Attributes
    ----------
    ids, names
        Of origin and destination.
    cost, stranded
        Mean ride-minutes, and the share of riders who are stranded.
    of_row
        The pair of each row of the demand.
    """

    ids: list[tuple[str, str]]
    names: list[tuple[str, str]]
    riders: Floats
    cost: Floats
    stranded: Floats
    of_row: Longs

    @cached_property
    def change(self) -> Floats:
        """How many ride-minutes more each pair's journey costs."""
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
    """A journey that ends at ``arrival``, after the last walk. A stranded rider has no legs."""

    legs: tuple[Leg, ...]
    arrival: int | None


@dataclass(frozen=True)
class WorseOffPair:
    """A pair that loses, and the journeys of one of its riders, who sets out at ``sets_out``."""

    pair: int
    sets_out: int
    before: Itinerary
    after: Itinerary


def compare_pairs(demand: Demand, old: TransferAnalysis, new: TransferAnalysis) -> OdCosts:
    """Return each pair's mean cost in both feeds."""
    ends = np.column_stack([demand.origin, demand.destination])
    pairs, of_row = np.unique(ends, axis=0, return_inverse=True)
    of_row = of_row.ravel()
    riders = np.bincount(of_row, demand.riders).astype(np.float64)

    def mean(journeys: Journeys, values: Floats) -> Floats:
        total = np.bincount(of_row[journeys.row], journeys.riders * values, len(pairs))
        return np.divide(total, riders, out=np.zeros(len(pairs)), where=riders > 0)

    both = old.journeys, new.journeys
    names = [_name(place, old.night.network.stops) for place in demand.places]
    return OdCosts(
        [(demand.places[a].id, demand.places[b].id) for a, b in pairs.tolist()],
        [(names[a], names[b]) for a, b in pairs.tolist()],
        riders,
        np.array([mean(side, side.cost) for side in both]),
        np.array([mean(side, side.stranded.astype(np.float64)) for side in both]),
        of_row,
    )


def worst_hit(
    pairs: OdCosts, old: TransferAnalysis, new: TransferAnalysis, most: int
) -> list[WorseOffPair]:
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
    return [_loser(pairs, pair, old, new) for pair in worst]


def _loser(pairs: OdCosts, pair: int, old: TransferAnalysis, new: TransferAnalysis) -> WorseOffPair:
    """Follow a rider from the span of time in which the pair loses most."""
    was, now = old.journeys, new.journeys
    # Each old stretch ``i`` of the pair is set against each new stretch ``j`` of the same row.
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


def _cost_at(journeys: Journeys, stretch: Longs, time: Floats) -> Floats:
    """Return about what a rider pays who sets out then: a later start saves waiting."""
    costs = journeys.costs
    later = (time - (journeys.start[stretch] + journeys.end[stretch]) / 2) / 60
    saved = costs.wait * costs.first_wait_share * later * ~journeys.stranded[stretch]
    return np.asarray(journeys.cost[stretch] - saved)


def _itinerary(side: TransferAnalysis, stretch: int) -> Itinerary:
    journeys, timetable, network = side.journeys, side.night.timetable, side.night.network
    legs = tuple(
        Leg(
            network.route_of(timetable.line[timetable.trip[board]]).name,
            place_name(network.stops, timetable.stop[board]),
            int(timetable.departure[board]),
            place_name(network.stops, timetable.stop[alight]),
            int(timetable.arrival[alight]),
        )
        for board, alight in zip(journeys.board[stretch], journeys.alight[stretch], strict=True)
        if board >= 0
    )
    return Itinerary(legs, legs[-1].arrival + int(journeys.egress[stretch]) if legs else None)


def _name(place: Place, stops: Stops) -> str:
    """Return the name of a stop or station. A zone is known by its id."""
    if place.id in place.stops and place.id in stops.index:
        return place_name(stops, stops.index[place.id])
    return place.id
