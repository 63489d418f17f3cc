"""The decisions of an optimizer, and the timetable they give."""

from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.night import Night
from gtfs_sync.model.timetable import Timetable

NEW_TRIP = -2
"""The identity of an added trip, which no transfer rule names."""


@dataclass(frozen=True)
class Hold:
    """A scheduled hold: extra dwell at a stop, on a trip's ``visit``-th return (0 at first)."""

    stop: int
    seconds: int
    visit: int = 0


@dataclass(frozen=True)
class PlannedTrip:
    """A copy of the published trip ``source`` that starts ``shift`` seconds later.

    ``source`` starts in the window, and so does the copy. At most one copy of a source is not
    ``added``: that one is the published trip itself, retimed.
    """

    source: int
    shift: int
    added: bool = False


@dataclass(frozen=True)
class LinePlan:
    """All trips of one line that start in the window. Published ones not named are removed.

    ``headway`` is the new even headway in seconds, or None for the published gaps, and
    ``offset`` is how many seconds later the first trip runs. Both only describe ``trips``.
    A hold applies to every trip that calls there, except at the trip's first or last call.
    """

    line: int
    trips: tuple[PlannedTrip, ...]
    holds: tuple[Hold, ...] = ()
    headway: int | None = None
    offset: int = 0

    def holding(self, timetable: Timetable, source: int) -> Ints:
        """Return the seconds held at each call of a copy of ``source``."""
        calls = timetable.calls(source)
        held = np.zeros(calls.stop - calls.start, dtype=np.int32)
        for hold in self.holds:
            here = (timetable.stop[calls] == hold.stop) & (timetable.visit[calls] == hold.visit)
            held[here] = hold.seconds
        held[[0, -1]] = 0
        return held

    def timetable(self, published: Timetable) -> Timetable:
        """Return the planned trips with their times."""
        copies = published.take(np.array([trip.source for trip in self.trips], dtype=np.int32))
        held = [self.holding(published, trip.source) for trip in self.trips]
        delay = np.concatenate(
            [trip.shift + np.cumsum(h) for trip, h in zip(self.trips, held, strict=True)]
        ).astype(np.int32)
        added = np.array([trip.added for trip in self.trips])
        return replace(
            copies,
            arrival=copies.arrival + delay - np.concatenate(held),
            departure=copies.departure + delay,
            identity=np.where(added, NEW_TRIP, copies.identity).astype(np.int32),
        )


@dataclass(frozen=True)
class Plan:
    """The lines that change on one day type. An empty plan is the published timetable."""

    lines: tuple[LinePlan, ...] = ()

    def timetable(self, night: Night) -> Timetable:
        """Return the night's timetable under this plan: untouched trips, then planned ones."""
        published = night.timetable
        changed = np.isin(published.line, [plan.line for plan in self.lines])
        untouched = published.take(np.flatnonzero(~(changed & published.starts_in(night.window))))
        return Timetable.join([untouched, *(plan.timetable(published) for plan in self.lines)])
