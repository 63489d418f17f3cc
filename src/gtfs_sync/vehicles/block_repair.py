"""Keeping published blocks feasible: no bus is asked to be in two places, on any real date.

Only retimed and added trips ever change block. A retimed trip that no longer fits its block joins
another one of its route that has room, or starts a new one.
"""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from gtfs_sync.model.datesets import DateSet, later
from gtfs_sync.model.network import Stops
from gtfs_sync.model.window import DAY, Window
from gtfs_sync.vehicles.deadheads import deadhead_seconds

REACH = 6 * 3600
"""Trips further apart than this many seconds cannot hinder each other."""

UNKNOWN_STOP = -1


class BlockAssignment(Protocol):
    """A trip's block, which the repair may change. It is empty while the trip has none."""

    block: str


class BlockTrip(NamedTuple):
    """A trip on one service day, seen from a night: on the window's clock and the night's dates.

    The bus is busy from ``begin`` to ``finish``, which include the dwell at both ends, and runs
    from ``start`` to ``end``. ``home`` is the published block, empty for an added trip. Its
    service day is ``day`` days after the night's date. Times are seconds.
    """

    begin: int
    start: int
    end: int
    finish: int
    published_start: int
    published_end: int
    origin: int
    destination: int
    day: int
    dates: DateSet
    home: str
    route: str | None
    assignment: BlockAssignment

    def days_later(self, days: int) -> "BlockTrip":
        """Return the same work on a service day that is so many days later."""
        seconds = days * DAY
        return self._replace(
            begin=self.begin + seconds,
            start=self.start + seconds,
            end=self.end + seconds,
            finish=self.finish + seconds,
            published_start=self.published_start + seconds,
            published_end=self.published_end + seconds,
            day=self.day + days,
            dates=later(self.dates, -days),
        )


def _begin(trip: BlockTrip) -> int:
    return trip.begin


class BlockRepair:
    """The trips of every block near the window, each block in order of time.

    Parameters
    ----------
    loose
        The retimed and added trips, which may change block.
    assigned
        Every trip that has a block now. Trips of both kinds are given on day 0.
    """

    def __init__(
        self,
        stops: Stops,
        window: Window,
        loose: Sequence[BlockTrip],
        assigned: Iterable[BlockTrip],
    ) -> None:
        self._stops, self._deadhead = stops, cache(self._estimate_deadhead)
        longest = max(trip.end - trip.start for trip in loose)
        self._near = window.start - REACH, window.end + longest + REACH
        self._loose = {
            trip.assignment: next(t for t in self._near_window(trip) if t.start >= window.start)
            for trip in loose
        }
        self._blocks: dict[str, list[BlockTrip]] = defaultdict(list)
        self._of_route: dict[str | None, dict[str, None]] = defaultdict(dict)
        for trip in assigned:
            self._enter(trip)

    def repair(self, new_block: Callable[[BlockTrip], str]) -> tuple[int, int]:
        """Take the trips that clash out of their blocks, and find a block for all without one.

        Return how many published trips changed block, and how many blocks ``new_block`` named.
        """
        for block in sorted({assignment.block for assignment in self._loose} - {""}):
            self._evict_clashes(block)
        unassigned = sorted((t for t in self._loose.values() if not t.assignment.block), key=_begin)
        opened = 0
        for trip in unassigned:
            trip.assignment.block = self._best_block(trip)
            if not trip.assignment.block:
                trip.assignment.block, opened = new_block(trip), opened + 1
            self._enter(trip.days_later(-trip.day))
        return sum(trip.assignment.block != trip.home for trip in unassigned if trip.home), opened

    def _near_window(self, trip: BlockTrip) -> Iterator[BlockTrip]:
        """Yield a trip of day 0 on each service day that brings it near the window."""
        earliest, latest = self._near
        first, last = -((trip.finish - earliest) // DAY), (latest - trip.begin) // DAY
        return map(trip.days_later, range(first, last + 1))

    def _enter(self, trip: BlockTrip) -> None:
        block = trip.assignment.block
        for near in self._near_window(trip):
            insort(self._blocks[block], near, key=_begin)
            self._of_route[trip.route][block] = None

    def _evict_clashes(self, block: str) -> None:
        """Take out the retimed trip with most clashes until none has any."""
        # A gap can leave a trip too far from its new neighbour, so all are looked at once more.
        while suspects := self._clashing(self._loose_in(block), block):
            while suspects:
                _, worst = max(reversed(suspects), key=lambda suspect: suspect[0])
                worst.assignment.block = ""
                self._blocks[block] = [d for d in self._blocks[block] if d.assignment.block]
                suspects = self._clashing([d for _, d in suspects if d is not worst], block)

    def _clashing(self, trips: list[BlockTrip], block: str) -> list[tuple[int, BlockTrip]]:
        """Return those of the trips that clash in a block, each after its count of clashes."""
        counts = ((sum(1 for _ in self._clashes(trip, block)), trip) for trip in trips)
        return [(count, trip) for count, trip in counts if count]

    def _loose_in(self, block: str) -> list[BlockTrip]:
        versions = dict.fromkeys(trip.assignment for trip in self._blocks[block])
        return [self._loose[assignment] for assignment in versions if assignment in self._loose]

    def _best_block(self, trip: BlockTrip) -> str:
        """Return the trip's own block if it fits again, else the tightest fit of its route.

        A block is one service day's work, so only trips of the same day make it a near one.
        """
        if trip.home and not any(self._clashes(trip, trip.home)):
            return trip.home
        best, least = "", REACH
        for block in self._of_route[trip.route]:
            idle = REACH
            for other in self._blocks[block]:
                if other.day == trip.day and other.dates & trip.dates:
                    idle = min(idle, max(other.begin - trip.finish, trip.begin - other.finish))
                    if idle < 0:
                        break
            if 0 <= idle < least and not any(self._clashes(trip, block)):
                best, least = block, idle
        return best

    def _clashes(self, trip: BlockTrip, block: str) -> Iterator[BlockTrip]:
        """Yield the trips of a block that one vehicle cannot run with this one on some date."""
        trips = self._blocks[block]
        here = bisect_left(trips, trip.begin, key=_begin)
        for side, after in ((reversed(trips[:here]), False), (iter(trips[here:]), True)):
            unmet = trip.dates
            for other in side:
                if other.assignment is trip.assignment or not other.dates & trip.dates:
                    continue
                first, second = (trip, other) if after else (other, trip)
                if not self._can_follow(first, second, block, directly=bool(other.dates & unmet)):
                    yield other
                unmet &= ~other.dates

    def _can_follow(
        self, first: BlockTrip, second: BlockTrip, block: str, *, directly: bool
    ) -> bool:
        """Return whether a vehicle can run both. What the block had as published is possible."""
        gap = second.start - first.end
        needed = self._deadhead(first.destination, second.origin) if directly else 0
        if first.home == second.home == block:
            published = second.published_start - first.published_end
            overlapped = published < 0 and first.published_start < second.published_end
            if overlapped or gap == published:
                return True
            if published >= 0:
                needed = min(needed, published)
        return gap >= needed and second.begin >= first.finish

    def _estimate_deadhead(self, origin: int, destination: int) -> int:
        """Return seconds of deadhead, as the bus count reckons them."""
        if UNKNOWN_STOP in (origin, destination):
            return 0
        ends = np.array([origin], dtype=np.int32), np.array([destination], dtype=np.int32)
        return int(deadhead_seconds(self._stops, *ends)[0])
