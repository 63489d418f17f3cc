"""How many riders each trip carries."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import clock
from gtfs_sync.routing.journeys import Journeys

log = logging.getLogger(__name__)

_NAMED = 3


@dataclass(frozen=True)
class FullTrip:
    """A trip that leaves its first stop at ``start``, and its ``load`` where it is greatest."""

    route_id: str
    route: str
    start: str
    stop_id: str
    stop: str
    load: float


def full_trips(night: Night, journeys: Journeys, capacity: int | None) -> tuple[FullTrip, ...]:
    """Return the trips with more riders on board than the capacity, the fullest first."""
    if capacity is None:
        return ()
    timetable, stops = journeys.timetable, night.network.stops
    journey, leg = np.nonzero(journeys.board >= 0)
    on, off = (
        np.bincount(calls[journey, leg], journeys.riders[journey], len(timetable.stop))
        for calls in (journeys.board, journeys.alight)
    )
    load = np.cumsum(on - off).round(6)
    over = np.flatnonzero(load > capacity)
    over = over[np.argsort(-load[over], kind="stable")]
    found = []
    for call in over[np.sort(np.unique(timetable.trip[over], return_index=True)[1])].tolist():
        trip, stop = timetable.trip[call], timetable.stop[call]
        route, start = night.network.route_of(timetable.line[trip]), clock(timetable.start[trip])
        found.append(
            FullTrip(
                route.id, route.name, start, stops.ids[stop], stops.names[stop], load[call].item()
            )
        )
    return tuple(found)


def warn_of_full_trips(
    nights: Sequence[tuple[Night, Sequence[FullTrip]]],
    settings: Settings,
    estimated: bool,
    prefix: str = "",
) -> None:
    """Log one warning for all nights, which names the fullest trips."""
    found = [(trip, night.date) for night, trips in nights for trip in trips]
    if not found:
        return
    found.sort(key=lambda pair: -pair[0].load)
    fullest = "; ".join(
        f"{trip.load:,.0f} on route {trip.route} at {trip.start} from {trip.stop} ({date})"
        for trip, date in found[:_NAMED]
    )
    log.warning(
        "%s%s more than %d riders at once. The fullest: %s%s",
        prefix,
        "1 trip carries" if len(found) == 1 else f"{len(found):,} trips carry",
        settings.capacity,
        fullest,
        ". These loads come from estimated demand, not from counted journeys" if estimated else "",
    )
