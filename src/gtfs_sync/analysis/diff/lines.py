"""How one line's trips differ between two feeds."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from gtfs_sync.analysis.diff.content import Day, FeedSide
from gtfs_sync.analysis.line_summary import LineKey, LineName, LineSummary, in_minutes, name_line
from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.fingerprints import Hashes
from gtfs_sync.model.arrays import Floats, Ints, Longs
from gtfs_sync.model.timetable import Timetable

ADDED = -1
_FURTHEST_SHIFT = 3600
"""Seconds. A trip that is further from any old one counts as added."""
_FURTHEST_REROUTED = 900
"""The same for a trip with other stops."""


@dataclass(frozen=True)
class HoldChange:
    """A change in dwell time at one stop, in seconds, at these ``calls`` of the new trips."""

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
        The old trip that each new one is matched to, or ``ADDED``.
    identical
        Which new trips have the very stops and times of their origin.
    rerouted, retimed
        How many matched trips have other stops or boarding rules, and other running times.
    """

    name: LineName
    before: LineSummary | None
    after: LineSummary | None
    origin: Longs
    identical: tuple[bool, ...] = ()
    holds: tuple[HoldChange, ...] = ()
    rerouted: int = 0
    retimed: int = 0

    @property
    def added(self) -> int:
        """The number of trips that match no old one."""
        return int((self.origin == ADDED).sum())

    @cached_property
    def removed(self) -> Longs:
        """The old trips that no new one matches."""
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
        """The seconds of dwell that the most affected trip gains, or loses."""
        by_trip: Counter[int] = Counter()
        if self.after:
            for hold in self.holds:
                for call in hold.calls:
                    by_trip[int(self.after.trips.trip[call])] += hold.seconds
        return max(by_trip.values(), key=abs, default=0)

    @property
    def kind(self) -> str:
        """The most significant change, in one word."""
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
    before, after = _summaries(old, routes), _summaries(new, routes)
    changes = []
    for key in sorted(before.keys() | after.keys()):
        if key in before and key in after:
            (name, now), was = after[key], before[key][1]
            changes.append(_compare(name, was, now, old.side, new.side))
        elif key in before:
            changes.append(LineChange(*before[key], None, np.empty(0, dtype=np.int64)))
        else:
            name, now = after[key]
            count = len(now.trips)
            changes.append(LineChange(name, None, now, np.full(count, ADDED), (False,) * count))
    return changes


def _summaries(day: Day, routes: set[str]) -> dict[LineKey, tuple[LineName, LineSummary]]:
    night, side = day.night(routes), day.side
    return {
        side.keys[line]: (name_line(night, line, side.flipped), LineSummary.of(night, line))
        for line in np.unique(night.timetable.line).tolist()
    }


def _compare(
    name: LineName, was: LineSummary, now: LineSummary, old: FeedSide, new: FeedSide
) -> LineChange:
    """Match the trips in three rounds, then see what differs along those that are not identical."""
    old_trips, new_trips = old.position(was.trips), new.position(now.trips)
    # Both tables have a row for each new trip and a column for each old one.
    apart = np.abs(now.trips.start[:, None] - was.trips.start).astype(np.float64)
    same_pattern = new.pattern_hash[new_trips][:, None] == old.pattern_hash[old_trips]
    apart_on_pattern = np.where(same_pattern, apart, np.inf)

    origin = _match_identical(
        fingerprints.of_rows(old.content[old_trips], was.trips.start),
        fingerprints.of_rows(new.content[new_trips], now.trips.start),
    )
    identical = origin != ADDED
    _match_nearest(origin, apart_on_pattern, _FURTHEST_SHIFT)
    _match_nearest(origin, apart, _FURTHEST_REROUTED)

    matched = origin != ADDED
    # An added trip's holds are measured against the nearest old trip with its stops.
    source = np.where(matched, origin, apart_on_pattern.argmin(axis=1))
    on_pattern = same_pattern[np.arange(len(source)), source]
    altered = {trip: int(source[trip]) for trip in np.flatnonzero(~identical & on_pattern).tolist()}
    retimed = sum(
        not np.array_equal(_running_times(now.trips, trip), _running_times(was.trips, old_trip))
        for trip, old_trip in altered.items()
        if matched[trip]
    )
    rerouted = int((matched & ~on_pattern).sum())
    holds = _holds(was, now, altered)
    return LineChange(name, was, now, origin, tuple(identical.tolist()), holds, rerouted, retimed)


def _match_identical(old: Hashes, new: Hashes) -> Longs:
    """Return the origin of each new trip that has an old one with the same hash."""
    unmatched: dict[int, list[int]] = {}
    for trip, content in enumerate(old.tolist()):
        unmatched.setdefault(content, []).append(trip)
    origin = np.full(len(new), ADDED)
    for trip, content in enumerate(new.tolist()):
        if unmatched.get(content):
            origin[trip] = unmatched[content].pop(0)
    return origin


def _match_nearest(origin: Longs, apart: Floats, furthest: int) -> None:
    """Match as many remaining trips as lie within so many seconds. Squares keep them in order."""
    new = np.flatnonzero(origin == ADDED)
    old = np.setdiff1d(np.arange(apart.shape[1]), origin)
    seconds = apart[np.ix_(new, old)]
    rows, columns = linear_sum_assignment(np.where(seconds <= furthest, seconds**2, 1e12))
    near = seconds[rows, columns] <= furthest
    origin[new[rows[near]]] = old[columns[near]]


def _running_times(trips: Timetable, trip: int) -> Ints:
    calls = trips.calls(trip)
    return trips.arrival[calls][1:] - trips.departure[calls][:-1]


def _dwells(trips: Timetable, trip: int) -> Ints:
    calls = trips.calls(trip)
    return trips.departure[calls] - trips.arrival[calls]


def _holds(was: LineSummary, now: LineSummary, sources: dict[int, int]) -> tuple[HoldChange, ...]:
    """Return where new trips dwell otherwise than the old ones that ``sources`` gives for them."""
    trips = now.trips
    held: dict[tuple[int, int, int], list[int]] = {}
    for trip, source in sources.items():
        extra = _dwells(trips, trip) - _dwells(was.trips, source)
        for position in np.flatnonzero(extra).tolist():
            call = int(trips.first_call[trip]) + position
            key = int(trips.stop[call]), int(trips.visit[call]), int(extra[position])
            held.setdefault(key, []).append(call)
    return tuple(
        HoldChange(now.stops.ids[stop], now.stops.names[stop], seconds, tuple(calls))
        for (stop, _, seconds), calls in held.items()
    )
