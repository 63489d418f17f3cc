"""What no plan changes: stops, routes, lines, footpaths and transfer rules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints

EARTH_RADIUS = 6_371_000.0
"""Metres."""

ANY = -1
"""In a transfer rule, every route or every trip."""

INFERRED_BLOCK = "_inferred"
"""What the id of a written block has in it if it is gtfs-sync's guess, and not the agency's."""

MODES = ("bus", "coach", "trolleybus", "tram", "metro", "rail", "ferry", "other")


@dataclass(frozen=True, eq=False)
class Stops:
    """Every stop and station, by index. Unknown coordinates are NaN.

    ``station`` is the index of the parent station, or -1.
    """

    ids: tuple[str, ...]
    names: tuple[str, ...]
    latitude: Floats
    longitude: Floats
    station: Ints

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        """The index of each id."""
        return {stop_id: i for i, stop_id in enumerate(self.ids)}

    @cached_property
    def _platforms(self) -> dict[int, list[int]]:
        platforms: dict[int, list[int]] = {}
        for stop in np.flatnonzero(self.station >= 0):
            platforms.setdefault(int(self.station[stop]), []).append(int(stop))
        return platforms

    def members(self, stop: int) -> list[int]:
        """Return a stop, or a station with its platforms."""
        return [stop, *self._platforms.get(stop, ())]

    def metres(self, a: Ints | int, b: Ints | int) -> Floats:
        """Return great-circle distances between stops. The indices broadcast."""
        lat_a, lat_b = np.radians(self.latitude[a]), np.radians(self.latitude[b])
        lon = np.radians(self.longitude[a] - self.longitude[b])
        h = np.sin((lat_a - lat_b) / 2) ** 2 + np.cos(lat_a) * np.cos(lat_b) * np.sin(lon / 2) ** 2
        return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(h)))


@dataclass(frozen=True)
class Route:
    """A route as the agency names it. ``mode`` is one of ``MODES``."""

    id: str
    short_name: str = ""
    long_name: str = ""
    agency: str = ""
    mode: str = "bus"

    @property
    def name(self) -> str:
        """What riders call it."""
        return self.short_name or self.long_name or self.id

    @property
    def key(self) -> tuple[str, str]:
        """What all route_ids share that riders know as one route: the agency and short name."""
        return self.agency, self.short_name or self.id


@dataclass(frozen=True)
class Line:
    """A route (by index) in one direction, with all its stop patterns."""

    route: int
    direction: int


@dataclass(frozen=True, eq=False)
class Footpaths:
    """Walks by geometry: stop ``s`` reaches ``to[first[s]:first[s + 1]]``.

    Walks are symmetric, and every stop reaches itself in no time.
    """

    first: Ints
    to: Ints
    seconds: Ints


@dataclass(frozen=True)
class TransferRule:
    """An exception to geometry for riders who change vehicles between two stops.

    ``walk`` is in seconds; None forbids the transfer. Routes are indices, trips are values of
    ``Timetable.identity``, and ``ANY`` matches all. ``guaranteed`` marks a timed or stay-seated
    transfer: it needs no buffer, and one between two named trips must survive a plan.
    ``seated`` is whether riders may stay on board between two named trips, where the feed says so.
    """

    from_stop: int
    to_stop: int
    walk: int | None
    guaranteed: bool = False
    from_route: int = ANY
    to_route: int = ANY
    from_trip: int = ANY
    to_trip: int = ANY
    seated: bool | None = None


@dataclass(frozen=True, eq=False)
class Network:
    """The fixed part of a night.

    Where several ``transfer_rules`` match, the first one wins. ``blocks`` are the feed's block ids.
    Between two of ``pulse_stops``, buses wait for each other.
    """

    stops: Stops
    routes: tuple[Route, ...]
    lines: tuple[Line, ...]
    footpaths: Footpaths
    transfer_rules: tuple[TransferRule, ...] = ()
    blocks: tuple[str, ...] = ()
    pulse_stops: tuple[int, ...] = ()

    @cached_property
    def line_route(self) -> Ints:
        """The route of each line."""
        return np.array([line.route for line in self.lines], dtype=np.int32)

    @cached_property
    def line_name(self) -> Ints:
        """A number for the route of each line as riders know it: its agency and short name."""
        names = ["\n".join(route.key) for route in self.routes]
        return np.unique(names, return_inverse=True)[1].astype(np.int32)[self.line_route]

    def route_of(self, line: int) -> Route:
        """Return the route that a line belongs to."""
        return self.routes[self.lines[line].route]
