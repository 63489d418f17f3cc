"""The decisions of an optimizer, and the timetable they give."""

from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.model.arrays import Ints, Longs
from gtfs_sync.model.night import Night
from gtfs_sync.model.timetable import NO_BLOCK, Timetable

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
    ``added``: that one is the published trip itself, retimed. Without a ``block`` it stays in
    its published one, and an added trip has none.
    """

    source: int
    shift: int
    added: bool = False
    block: int | None = None


@dataclass(frozen=True)
class LinePlan:
    """All trips of one line that start in the window. Published ones not named are removed.

    ``headway`` is the new headway in seconds, the median if gaps are uneven, or None for the
    published gaps. ``offset`` is how much later the first trip runs. Both only describe ``trips``.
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
        inherited = np.where(added, NO_BLOCK, copies.block).tolist()
        blocks = [
            own if t.block is None else t.block
            for t, own in zip(self.trips, inherited, strict=True)
        ]
        return replace(
            copies,
            arrival=copies.arrival + delay - np.concatenate(held),
            departure=copies.departure + delay,
            identity=np.where(added, NEW_TRIP, copies.identity).astype(np.int32),
            block=np.array(blocks, dtype=np.int32),
        )


@dataclass(frozen=True)
class Plan:
    """The lines that change on one day type. An empty plan is the published timetable.

    ``reassigned`` has the trips of other lines that keep their times but change bus: each a trip
    that starts in the window, and its new block.
    """

    lines: tuple[LinePlan, ...] = ()
    reassigned: tuple[tuple[int, int], ...] = ()

    def untouched(self, night: Night) -> Longs:
        """Return the trips of the night's timetable that keep their times."""
        published = night.timetable
        changed = np.isin(published.line, [plan.line for plan in self.lines])
        return np.flatnonzero(~(changed & published.starts_in(night.window)))

    def timetable(self, night: Night) -> Timetable:
        """Return the night's timetable under this plan: untouched trips, then planned ones."""
        published, block = night.timetable, night.timetable.block.copy()
        for trip, new in self.reassigned:
            block[trip] = new
        untouched = replace(published, block=block).take(self.untouched(night))
        return Timetable.join([untouched, *(plan.timetable(published) for plan in self.lines)])

    def trips_reassigned(self, night: Night) -> int:
        """Return how many published trips that have a bus the plan gives to another."""
        planned = [(t.source, t.block) for line in self.lines for t in line.trips if not t.added]
        return sum(
            block is not None and int(night.timetable.block[trip]) not in (block, NO_BLOCK)
            for trip, block in (*planned, *self.reassigned)
        )

    def without_blocks(self) -> "Plan":
        """Return the plan with every published trip on its published bus."""
        return Plan(
            tuple(
                replace(line, trips=tuple(replace(trip, block=None) for trip in line.trips))
                for line in self.lines
            )
        )

    def with_blocks(self, night: Night, blocks: Ints) -> "Plan":
        """Return the plan with these blocks, one for each trip of its timetable in the window."""
        published, untouched = night.timetable, self.untouched(night)
        untouched = untouched[published.starts_in(night.window)[untouched]]
        given = iter(blocks.tolist())
        moved = zip(untouched.tolist(), published.block[untouched].tolist(), strict=True)
        reassigned = tuple((trip, new) for trip, old in moved if (new := next(given)) != old)
        lines = tuple(
            replace(line, trips=tuple(replace(trip, block=next(given)) for trip in line.trips))
            for line in self.lines
        )
        return Plan(lines, reassigned)
