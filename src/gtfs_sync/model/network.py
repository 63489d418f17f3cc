"""What no plan changes: stops, routes, lines, footpaths and transfer rules."""

import datetime
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Longs

EARTH_RADIUS = 6_371_000.0
"""Metres."""

ANY = -1
"""In a transfer rule, every route or every trip."""

INFERRED_BLOCK = "_inferred"
"""What the id of a written block has in it if it is gtfs-sync's guess, and not the agency's."""

MODES = ("bus", "coach", "trolleybus", "tram", "metro", "rail", "ferry", "other")


def metres_between(north_a: Any, east_a: Any, north_b: Any, east_b: Any) -> Floats:
    """Return great-circle distances between places in degrees. Numbers and arrays broadcast."""
    lat_a, lat_b, lon = np.radians(north_a), np.radians(north_b), np.radians(east_a - east_b)
    h = np.sin((lat_a - lat_b) / 2) ** 2 + np.cos(lat_a) * np.cos(lat_b) * np.sin(lon / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(h)))


@dataclass(frozen=True, eq=False)
class Stops:
    """Every stop and station, by index. Unknown coordinates are NaN.

    ``station`` is the index of the parent station, or -1. The last ``foreign`` stops are those of
    other feeds, whose ids are the feed's label, a colon and its own id.
    """

    ids: tuple[str, ...]
    names: tuple[str, ...]
    latitude: Floats
    longitude: Floats
    station: Ints
    foreign: int = 0

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        """The index of each id. One of another feed needs no label where it is unique."""
        own = len(self) - self.foreign
        bare = [stop_id.partition(":")[2] for stop_id in self.ids[own:]]
        uses = Counter(bare)
        index = {stop_id: i for i, stop_id in enumerate(bare, own) if uses[stop_id] == 1}
        return index | {stop_id: i for i, stop_id in enumerate(self.ids)}

    @cached_property
    def positions(self) -> Longs:
        """A number for each stop's position, to about a metre; 0 where it has none."""
        north, east = (
            np.nan_to_num(np.rint((degrees + 360) * 1e5)).astype(np.int64)
            for degrees in (self.latitude, self.longitude)
        )
        return north << 32 | east

    @cached_property
    def _platforms(self) -> dict[int, list[int]]:
        platforms: dict[int, list[int]] = {}
        for stop in np.flatnonzero(self.station >= 0):
            platforms.setdefault(int(self.station[stop]), []).append(int(stop))
        return platforms

    def members(self, stop: int) -> list[int]:
        """Return a stop, or a station with its platforms."""
        return [stop, *self._platforms.get(stop, ())]

    def in_space(self, stops: Ints | Longs) -> Floats:
        """Return a row of three coordinates in metres for each stop. They need no projection."""
        north, east = np.radians(self.latitude[stops]), np.radians(self.longitude[stops])
        points = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
        return np.asarray(np.column_stack(points) * EARTH_RADIUS)

    def metres(self, a: Ints | int, b: Ints | int) -> Floats:
        """Return great-circle distances between stops. The indices broadcast."""
        north, east = self.latitude, self.longitude
        return metres_between(north[a], east[a], north[b], east[b])

    def points(self, stop: Ints) -> Floats:
        """Return these stops in space, in metres. In a region, a chord is as long as its arc."""
        north, east = np.radians(self.latitude[stop]), np.radians(self.longitude[stop])
        unit = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
        return np.asarray(EARTH_RADIUS * np.column_stack(unit))


@dataclass(frozen=True)
class Route:
    """A route as the agency names it. ``mode`` is one of ``MODES``.

    A route of another feed has that feed's label as ``feed``, and before its id and its agency.
    """

    id: str
    short_name: str = ""
    long_name: str = ""
    agency: str = ""
    mode: str = "bus"
    feed: str = ""

    @property
    def names(self) -> set[str]:
        """What a setting may call it: its id or short name, with any label or without."""
        label = self.feed and f"{self.feed}:"
        own = {self.id.removeprefix(label), self.short_name} - {""}
        return own | {label + name for name in own}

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
    ``minimum`` is the feed's minimum transfer time, which is meant to include a buffer.
    ``dates`` are the service dates that it is limited to. A night has only the rules that apply.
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
    minimum: int = 0
    dates: frozenset[datetime.date] | None = None

    @property
    def links_trips(self) -> bool:
        """Whether it says that one vehicle runs both of its trips."""
        return self.seated is not None and self.walk is not None

    @property
    def binds(self) -> bool:
        """Whether a plan must keep the connections that it applies to."""
        return self.guaranteed or self.links_trips

    def time_needed(self, included_buffer: int = 0) -> int | None:
        """Return the seconds needed before the buffer, of which the minimum includes so much."""
        return None if self.walk is None else max(self.walk, self.minimum - included_buffer)


class EstimatedTime(NamedTuple):
    """A route's stop at which the feed leaves times blank.

    Blanks that are spaced evenly, as trip planners have them, are up to so many seconds ``later``
    or ``sooner`` than those spaced by distance.
    """

    route: int
    stop: int
    later: int
    sooner: int


@dataclass(frozen=True, eq=False)
class Network:
    """The fixed part of a night.

    Where several ``transfer_rules`` match, the first one wins. ``blocks`` are the feed's block ids.
    ``booked_trips`` are the identities of the trips that run only when someone books them.
    ``after_deadhead`` and ``before_deadhead`` are those next to a deadhead that the feed lists.
    Each of ``duplicate_routes`` is a route and another that lists some of its trips again.

    Two things set the street apart from the timetable as a trip planner reads it. Between two of
    ``pulse_stops``, buses wait for each other. With a ``street_buffer``, a minimum transfer time
    includes that many seconds of buffer, and riders allow for the doubt in ``estimated_times``.
    """

    stops: Stops
    routes: tuple[Route, ...]
    lines: tuple[Line, ...]
    footpaths: Footpaths
    transfer_rules: tuple[TransferRule, ...] = ()
    blocks: tuple[str, ...] = ()
    pulse_stops: tuple[int, ...] = ()
    street_buffer: int = 0
    estimated_times: tuple[EstimatedTime, ...] = ()
    booked_trips: frozenset[int] = frozenset()
    after_deadhead: frozenset[int] = frozenset()
    before_deadhead: frozenset[int] = frozenset()
    duplicate_routes: frozenset[tuple[int, int]] = frozenset()

    @property
    def is_nominal(self) -> bool:
        """Whether transfers are as a trip planner reads them."""
        return not (self.pulse_stops or self.street_buffer)

    def nominal(self) -> "Network":
        """Return the network as a trip planner reads it."""
        return self if self.is_nominal else replace(self, pulse_stops=(), street_buffer=0)

    @cached_property
    def estimated_times_table(self) -> Ints:
        """The ``estimated_times``, a row each."""
        return np.array(self.estimated_times, dtype=np.int32).reshape(-1, 4)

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
