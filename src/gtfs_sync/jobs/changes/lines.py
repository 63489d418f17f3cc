"""How one line's trips differ between two feeds."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from gtfs_sync.importers import fingerprints
from gtfs_sync.importers.fingerprints import Hashes
from gtfs_sync.jobs.changes.content import Day, Version
from gtfs_sync.jobs.service import LineKey, LineName, Service, in_minutes, name_line
from gtfs_sync.model.arrays import Floats, Ints, Longs
from gtfs_sync.model.timetable import Timetable

ADDED = -1
_FURTHEST_SHIFT = 3600
"""Seconds. A trip that is further from any old one counts as added."""
_FURTHEST_REROUTED = 900


@dataclass(frozen=True)
class HoldChange:
    """Seconds more (or less) of standing at one stop, at these ``calls`` of the new trips."""

    stop_id: str
    stop: str
    seconds: int
    calls: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class LineChange:
    """A line before and after. It may run in only one of the feeds.

    Attributes
    ----------
    origin
        The old trip that each new one stands for, or ``ADDED``.
    identical
        Which new trips have the very stops and times of their origin.
    rerouted, retimed
        How many matched trips have other stops or boarding rules, and other running times.
    """

    name: LineName
    before: Service | None
    after: Service | None
    origin: Longs
    identical: tuple[bool, ...] = ()
    holds: tuple[HoldChange, ...] = ()
    rerouted: int = 0
    retimed: int = 0

    @property
    def added(self) -> int:
        """The number of trips that stand for no old one."""
        return int((self.origin == ADDED).sum())

    @cached_property
    def removed(self) -> Longs:
        """The old trips for which no new one stands."""
        return np.setdiff1d(np.arange(len(self.before.trips) if self.before else 0), self.origin)

    @property
    def changed(self) -> bool:
        """Whether riders would notice anything."""
        return not all(self.identical) or len(self.removed) > 0

    @cached_property
    def shifts(self) -> tuple[int, int]:
        """The least and the most seconds by which a matched trip starts later."""
        kept = self.origin != ADDED
        if not (self.before and self.after and kept.any()):
            return 0, 0
        shift = self.after.trips.start[kept] - self.before.trips.start[self.origin[kept]]
        return int(shift.min()), int(shift.max())

    @property
    def held(self) -> int:
        """The seconds of standing that the most affected trip gains, or loses."""
        by_trip: Counter[int] = Counter()
        if self.after:
            for hold in self.holds:
                for call in hold.calls:
                    by_trip[int(self.after.trips.trip[call])] += hold.seconds
        return max(by_trip.values(), key=abs, default=0)

    @property
    def kind(self) -> str:
        """The weightiest change, in one word."""
        if not (self.before and self.after):
            return "new" if self.after else "withdrawn"
        if self.added != len(self.removed):
            return "more" if self.added > len(self.removed) else "fewer"
        return "retimed" if self.changed else "same"

    def to_dict(self) -> dict[str, object]:
        """Return this line's part of the JSON."""
        least, most = self.shifts
        return self.name.to_dict() | {
            "changed": self.changed,
            "before": self.before and self.before.to_dict(),
            "after": self.after and self.after.to_dict(),
            "shift_minutes": in_minutes(least) if least == most else None,
            "least_shift_minutes": in_minutes(least),
            "most_shift_minutes": in_minutes(most),
            "trips_added": self.added,
            "trips_removed": len(self.removed),
            "trips_with_other_stops": self.rerouted,
            "trips_with_other_running_times": self.retimed,
            "holds": [
                {
                    "stop_id": hold.stop_id,
                    "stop": hold.stop,
                    "minutes": in_minutes(hold.seconds),
                    "trips": len(hold.calls),
                }
                for hold in self.holds
            ],
        }


def compare_lines(old: Day, new: Day, routes: set[str]) -> list[LineChange]:
    """Compare the lines of these routes, in order of route id and direction."""
    before, after = _services(old, routes), _services(new, routes)
    changes = []
    for key in sorted(before.keys() | after.keys()):
        if key in before and key in after:
            (name, now), was = after[key], before[key][1]
            changes.append(_compare(name, was, now, old.version, new.version))
        elif key in before:
            changes.append(LineChange(*before[key], None, np.empty(0, dtype=np.int64)))
        else:
            name, now = after[key]
            count = len(now.trips)
            changes.append(LineChange(name, None, now, np.full(count, ADDED), (False,) * count))
    return changes


def _services(day: Day, routes: set[str]) -> dict[LineKey, tuple[LineName, Service]]:
    night, version = day.night(routes), day.version
    return {
        version.keys[line]: (name_line(night, line, version.flipped), Service.of(night, line))
        for line in np.unique(night.timetable.line).tolist()
    }


def _compare(name: LineName, was: Service, now: Service, old: Version, new: Version) -> LineChange:
    a, b = old.position(was.trips), new.position(now.trips)
    starts = was.trips.start, now.trips.start
    courses = old.course[a], new.course[b]
    origin = np.full(len(b), ADDED)
    _match_identical(
        origin,
        fingerprints.of_rows(old.content[a], starts[0]),
        fingerprints.of_rows(new.content[b], starts[1]),
    )
    identical = origin != ADDED
    apart = np.abs(starts[1][:, None] - starts[0]).astype(np.float64)
    same_course = courses[1][:, None] == courses[0]
    _match_nearest(origin, np.where(same_course & (apart <= _FURTHEST_SHIFT), apart, np.inf))
    _match_nearest(origin, np.where(apart <= _FURTHEST_REROUTED, apart, np.inf))

    rerouted = retimed = 0
    held: dict[tuple[int, int, int], list[int]] = {}
    for trip in np.flatnonzero(~identical).tolist():
        # An added trip's holds are measured against the nearest old trip with its stops.
        source = int(origin[trip])
        if source == ADDED:
            source = int(np.where(same_course[trip], apart[trip], np.inf).argmin())
        if not same_course[trip, source]:
            rerouted += origin[trip] != ADDED
            continue
        if origin[trip] != ADDED:
            retimed += (_running(now.trips, trip) != _running(was.trips, source)).any()
        _note_holds(held, now.trips, trip, _dwells(now.trips, trip) - _dwells(was.trips, source))
    holds = tuple(
        HoldChange(now.stops.ids[stop], now.stops.names[stop], seconds, tuple(calls))
        for (stop, _, seconds), calls in held.items()
    )
    flags = tuple(identical.tolist())
    return LineChange(name, was, now, origin, flags, holds, int(rerouted), int(retimed))


def _match_identical(origin: Longs, old: Hashes, new: Hashes) -> None:
    places: dict[int, list[int]] = {}
    for trip, content in enumerate(old.tolist()):
        places.setdefault(content, []).append(trip)
    taken: Counter[int] = Counter()
    for trip, content in enumerate(new.tolist()):
        if taken[content] < len(places.get(content, ())):
            origin[trip] = places[content][taken[content]]
            taken[content] += 1


def _match_nearest(origin: Longs, apart: Floats) -> None:
    """Match as many of the remaining trips as can be. Squares keep them in their order."""
    new = np.flatnonzero(origin == ADDED)
    old = np.setdiff1d(np.arange(apart.shape[1]), origin)
    cost = apart[np.ix_(new, old)] ** 2
    rows, columns = linear_sum_assignment(np.minimum(cost, 1e12))
    possible = np.isfinite(cost[rows, columns])
    origin[new[rows[possible]]] = old[columns[possible]]


def _running(trips: Timetable, trip: int) -> Ints:
    calls = trips.calls(trip)
    return trips.arrival[calls][1:] - trips.departure[calls][:-1]


def _dwells(trips: Timetable, trip: int) -> Ints:
    calls = trips.calls(trip)
    return trips.departure[calls] - trips.arrival[calls]


def _note_holds(
    held: dict[tuple[int, int, int], list[int]], trips: Timetable, trip: int, extra: Ints
) -> None:
    for position in np.flatnonzero(extra).tolist():
        call = int(trips.first_call[trip]) + position
        key = int(trips.stop[call]), int(trips.visit[call]), int(extra[position])
        held.setdefault(key, []).append(call)
