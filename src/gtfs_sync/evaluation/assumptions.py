"""What the expected saving assumes. All of it is read from the published timetable."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from gtfs_sync.evaluation.pulses import Pulse, find_pulses
from gtfs_sync.evaluation.ridership import PairService, following_service, weighted_estimate
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.network import EstimatedTime
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.journeys import Journeys

LARGE_TIMETABLE = 100_000
"""Calls above which a night is searched and simulated without the later trips nobody takes."""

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
        Today's riders: the given demand's, in step with the service and while their pair is open.
    closed
        The given demand's riders in the minutes when their pair is closed, if there are any.
    never_served_share
        The share of the riders who are left out, because their pair is closed whenever they come.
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
    closed: Demand | None = None
    never_served_share: float = 0.0

    @classmethod
    def of(cls, published: Night, demand: Demand, settings: Settings) -> "Assumptions":
        """Return the assumptions for a published night."""
        pulses, follows = find_pulses(published, settings), settings.riders_follow_service
        ids = [stop for pulse in pulses for stop in pulse.stop_ids if settings.pulse_wait > 0]
        network, served = published.network, set(np.unique(published.timetable.stop).tolist())
        own = cls(
            pulses,
            tuple(ids),
            demand,
            buffer=settings.costs.buffer_seconds,
            estimated_times=tuple(
                (network.routes[route].id, network.stops.ids[stop], later, sooner)
                for route, stop, later, sooner in network.estimated_times
                if stop in served
            ),
        )
        large = len(published.timetable.stop) > LARGE_TIMETABLE
        if not (large or follows):
            return own
        service = PairService(own.on(published), demand, settings.costs)
        own = own.with_trips_of(published, service.journeys)
        if not follows:
            return own
        given = weighted_estimate(published, demand) if demand.estimated else demand
        todays = service.while_open(following_service(published, given))
        closed = service.while_closed(given)
        if not len(todays):  # nobody has a journey, which the scores then say
            return own
        return replace(
            own,
            demand=todays,
            closed=closed if len(closed) else None,
            never_served_share=round(1 - float(todays.riders.sum() / given.riders.sum()), 12) + 0.0,
        )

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

    def with_trips_of(self, night: Night, journeys: Journeys) -> "Assumptions":
        """Return these assumptions, less the later trips of a large night that no journey takes."""
        if len(night.timetable.stop) <= LARGE_TIMETABLE:
            return self
        return replace(self, unused=_unused(night, journeys))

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


def _unused(night: Night, journeys: Journeys) -> frozenset[_TripKey]:
    """Return all trips but those until soon after the window, those taken, and the next ones."""
    timetable = night.timetable
    used = timetable.start < night.window.end + _SOON_SECONDS
    used[timetable.trip[journeys.board[journeys.board >= 0]]] = True
    keys = _keys(night, timetable)
    return frozenset(keys) - frozenset(compress(keys, timetable.with_next(used).tolist()))
