"""Line names, and summaries of a line's trips in a window: headway, first and last trip."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.network import Network, Stops
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import LinePlan, Plan
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import clock
from gtfs_sync.optimizer.problem.line_bounds import LineBounds

_EVEN = 2 / 3
"""Gaps that differ by less than this share of their median make a headway."""


class LineKey(NamedTuple):
    """The route id and direction that identify a line in either feed."""

    route_id: str
    direction: int


@dataclass(frozen=True)
class LineName:
    """A line in words: ``heading`` is such as "to Airport"."""

    key: LineKey
    route: str
    heading: str

    def __str__(self) -> str:
        return f"{self.route} {self.heading}"

    def to_dict(self) -> dict[str, object]:
        """Return the keys that name a line in JSON and CSV."""
        return {
            "route_id": self.key.route_id,
            "route": self.route,
            "direction": self.key.direction,
            "heading": self.heading,
        }


@dataclass(frozen=True, eq=False)
class LineSummary:
    """The trips of one line that start in the window, in order of departure.

    ``headway`` is the median of the gaps at the stop that most trips share, and ``gaps`` are the
    shortest and longest of them, in seconds. A single trip has neither.
    """

    trips: Timetable
    stops: Stops
    headway: int | None
    gaps: tuple[int, int] | None

    @classmethod
    def of(cls, night: Night, line: int) -> "LineSummary":
        """Describe a line that has a trip in the window."""
        published = LineBounds(night, line)
        order = np.argsort(night.timetable.start[published.trips], kind="stable")
        trips, gaps = night.timetable.take(published.trips[order]), published.gaps
        if len(gaps) == 0:
            return cls(trips, night.network.stops, None, None)
        extremes = int(gaps.min()), int(gaps.max())
        return cls(trips, night.network.stops, published.headway, extremes)

    @property
    def first(self) -> int:
        """When the first trip starts."""
        return int(self.trips.start[0])

    @property
    def last(self) -> int:
        """When the last trip starts."""
        return int(self.trips.start[-1])

    def to_dict(self) -> dict[str, object]:
        """Return the figures for JSON and CSV."""
        shortest, longest = self.gaps or (None, None)
        return {
            "trips": len(self.trips),
            "headway_minutes": in_minutes(self.headway),
            "shortest_gap_minutes": in_minutes(shortest),
            "longest_gap_minutes": in_minutes(longest),
            "first": clock(self.first),
            "last": clock(self.last),
        }


def with_headways(night: Night, plan: Plan) -> Plan:
    """Return a plan that was given as trips, with the ``headway`` that each of its lines has."""
    planned = night.with_timetable(plan.timetable(night))

    def headway(line: LinePlan) -> int | None:
        was, now = (LineSummary.of(own, line.line) for own in (night, planned))
        same_count, adds = len(now.trips) == len(was.trips), any(t.added for t in line.trips)
        if (same_count and not adds) or not (now.headway and now.gaps):
            return None
        spread = now.gaps[1] - now.gaps[0]
        evener = was.gaps is not None and spread < was.gaps[1] - was.gaps[0]
        if spread < _EVEN * now.headway and (now.headway != was.headway or evener):
            return now.headway
        return was.headway if adds and not same_count else None

    return replace(plan, lines=tuple(replace(own, headway=headway(own)) for own in plan.lines))


def in_minutes(seconds: float | None) -> float | None:
    """Return seconds as minutes, to two decimals."""
    return None if seconds is None else round(seconds / 60, 2)


def line_key(network: Network, line: int, flipped: frozenset[str] = frozenset()) -> LineKey:
    """Return a line's key. The directions of the ``flipped`` route ids are swapped."""
    route_id = network.route_of(line).id
    return LineKey(route_id, network.lines[line].direction ^ (route_id in flipped))


def typical_trip(trips: Timetable) -> int:
    """Return the first trip of the commonest stop pattern."""
    return int(np.argmax(trips.pattern == np.bincount(trips.pattern).argmax()))


def name_line(night: Night, line: int, flipped: frozenset[str] = frozenset()) -> LineName:
    """Name a line after where most of its trips go, those in the window if it has any."""
    timetable, network = night.timetable, night.network
    own = timetable.line == line
    inside = own & timetable.starts_in(night.window)
    trips = timetable.take(np.flatnonzero(inside if inside.any() else own))
    calls = trips.stop[trips.calls(typical_trip(trips))]
    first, via, last = (place_name(network.stops, calls[i]) for i in (0, -(-len(calls) // 3), -1))
    heading = f"loop via {via}" if first == last else f"to {last}"
    return LineName(line_key(network, line, flipped), network.route_of(line).name, heading)


def place_name(stops: Stops, stop: int) -> str:
    """Return the name of a stop's station, or else its own."""
    station = int(stops.station[stop])
    return (stops.names[station] if station >= 0 else "") or stops.names[stop] or stops.ids[stop]
