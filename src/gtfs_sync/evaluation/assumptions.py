"""What the expected saving assumes. All of it is read from the published timetable."""

from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.evaluation.pulses import Pulse, find_pulses
from gtfs_sync.evaluation.ridership import following_service, weighted_estimate
from gtfs_sync.model.arrays import Flags
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.network import EstimatedTime
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.router import Router

LARGE_TIMETABLE = 100_000
"""Calls above which a night is simulated without the later trips that none of its riders takes."""

_SOON_SECONDS = 1800  # trips that start this soon after the window are always kept

_TripKey = tuple[str, int, int]


@dataclass(frozen=True, eq=False)
class Assumptions:
    """The pulses and the riders under which two versions of a night are compared.

    Attributes
    ----------
    waiting_at
        The ids of the stops at which buses wait for each other.
    demand
        The rows of the given demand, with their time profiles and weights.
    unused
        The route id, start and end of the trips that ``trimmed`` leaves out.
    buffer
        The seconds of buffer that a minimum transfer time includes.
    estimated_times
        Those of the published network, with the ids of the route and the stop.
    """

    pulses: tuple[Pulse, ...]
    waiting_at: tuple[str, ...]
    demand: Demand
    unused: frozenset[_TripKey] = frozenset()
    buffer: int = 0
    estimated_times: tuple[tuple[str, str, int, int], ...] = ()

    @classmethod
    def of(cls, published: Night, demand: Demand, settings: Settings) -> "Assumptions":
        """Return the assumptions for a published night."""
        pulses, follows = find_pulses(published, settings), settings.riders_follow_service
        ids = [stop for pulse in pulses for stop in pulse.stop_ids if settings.pulse_wait > 0]
        network, served = published.network, set(np.unique(published.timetable.stop).tolist())
        own = cls(
            pulses,
            tuple(ids),
            following_service(published, demand) if follows else demand,
            buffer=settings.costs.buffer_seconds,
            estimated_times=tuple(
                (network.routes[route].id, network.stops.ids[stop], later, sooner)
                for route, stop, later, sooner in network.estimated_times
                if stop in served
            ),
        )
        large = settings.gives_expected and len(published.timetable.stop) > LARGE_TIMETABLE
        if large or (follows and demand.estimated):
            router = Router(own.on(published).network, own.demand, settings.costs)
            journeys = router.route(published.timetable)
            if follows and demand.estimated:
                own = replace(own, demand=weighted_estimate(published, journeys))
            if large:
                keys = _keys(published, published.timetable)
                needed = _needed(published, journeys).tolist()
                kept = {key for key, need in zip(keys, needed, strict=True) if need}
                own = replace(own, unused=frozenset(keys) - kept)
        return own

    def on(self, night: Night) -> Night:
        """Return any version of the night with its transfers as they are made on the street."""
        network, index = night.network, night.network.stops.index
        stops = tuple(sorted(index[stop] for stop in self.waiting_at if stop in index))
        routes = {route.id: number for number, route in enumerate(network.routes)}
        estimated = tuple(
            EstimatedTime(routes[route], index[stop], later, sooner)
            for route, stop, later, sooner in self.estimated_times
            if route in routes and stop in index
        )
        minimums = any(rule.minimum > (rule.walk or 0) for rule in network.transfer_rules)
        buffer = self.buffer if estimated or minimums else 0
        if not (stops or buffer):
            return night
        street = replace(
            network, pulse_stops=stops, street_buffer=buffer, estimated_times=estimated
        )
        return replace(night, network=street)

    def trimmed(self, night: Night, timetable: Timetable) -> Timetable:
        """Return a timetable of the night less the ``unused`` trips."""
        if not self.unused:
            return timetable
        return timetable.take(
            np.flatnonzero([key not in self.unused for key in _keys(night, timetable)])
        )


def _keys(night: Night, timetable: Timetable) -> list[_TripKey]:
    routes = [night.network.route_of(line).id for line in timetable.line.tolist()]
    return list(zip(routes, timetable.start.tolist(), timetable.end.tolist(), strict=True))


def _needed(night: Night, journeys: Journeys) -> Flags:
    """Return the trips until soon after the window, those that riders take, and the next ones."""
    timetable = night.timetable
    used = timetable.start < night.window.end + _SOON_SECONDS
    used[timetable.trip[journeys.board[journeys.board >= 0]]] = True
    return timetable.with_next(used)
