"""Keeping block_id feasible: no vehicle is asked to be in two places, on any real date.

Only re-timed and added trips ever change block. A re-timed trip that no longer fits its block
joins another one of its route that has room, or starts a new one.
"""

import logging
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from gtfs_sync.exporters.draft import Draft, Version
from gtfs_sync.exporters.unique_ids import FreshIds
from gtfs_sync.exporters.unmodelled import Span, unmodelled_spans
from gtfs_sync.model.datesets import DateSet, later
from gtfs_sync.model.window import DAY, Window
from gtfs_sync.vehicles.deadheads import deadhead_seconds

log = logging.getLogger(__name__)

REACH = 6 * 3600
"""Trips further apart than this many seconds cannot hinder each other."""
_UNKNOWN_STOP = -1


class _Duty(NamedTuple):
    """A version on one service day, seen from a night: on the window's clock and the night's dates.

    The vehicle is busy from ``begin`` to ``finish``, which include standing at the two ends, and
    drives from ``start`` to ``end``. ``home`` is the published block, empty for an added trip.
    Its service day is ``day`` days after the night's date. Times are seconds.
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
    version: Version

    def days_later(self, days: int) -> "_Duty":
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


def assign_blocks(draft: Draft, window: Window) -> None:
    """Give every version a block in which it fits, if the feed has blocks."""
    if not any(draft.blocks):
        return
    loose: list[Version] = []
    for trip, versions in draft.changed.items():
        if trip in draft.templates:
            _inherit_template_block(draft.blocks[trip], draft.dates(trip), versions)
            continue
        for version in versions:
            version.block = "" if version.added else draft.blocks[trip]
            if version.added or (version.block and version.retimed):
                loose.append(version)
    if loose:
        _Chains(draft, window, loose).repair()


def _inherit_template_block(block: str, free: DateSet, versions: list[Version]) -> None:
    """Let one template a date keep the block. Their nominal times are alike, so two would clash."""
    for version in versions:
        if not version.held and not version.dates & ~free:
            version.block = block
            free &= ~version.dates


def _begin(duty: _Duty) -> int:
    return duty.begin


class _Chains:
    """The duties of every block near the window, each block in order of time."""

    def __init__(self, draft: Draft, window: Window, loose: list[Version]) -> None:
        trips = draft.schedule.trips
        self._draft, self._window = draft, window
        self._deadhead = cache(self._estimate_deadhead)
        longest = max(int(trips.end[v.trip] - trips.start[v.trip]) + sum(v.held) for v in loose)
        self._near = window.start - REACH, window.end + longest + REACH
        self._loose = {version: self._own_duty(version) for version in loose}
        self._blocks: dict[str, list[_Duty]] = defaultdict(list)
        self._of_route: dict[str, dict[str, None]] = defaultdict(dict)
        routes = {draft.routes[version.trip] for version in loose}
        wanted = {b for b, route in zip(draft.blocks, draft.routes, strict=True) if route in routes}
        for trip, block in enumerate(draft.blocks):
            if block and block in wanted:
                for version in draft.versions(trip):
                    if version.block:
                        self._enter(version)
        for span in unmodelled_spans(draft.schedule):
            self._enter_unmodelled(span)

    def repair(self) -> None:
        """Take the trips that clash out of their blocks, and find a block for all without one."""
        for block in sorted({version.block for version in self._loose} - {""}):
            self._evict_clashes(block)
        homeless = sorted((d for v, d in self._loose.items() if not v.block), key=_begin)
        fresh = FreshIds(self._draft.feed, [("trips.txt", "block_id")])
        opened = 0
        for duty in homeless:
            trip = duty.version.trip
            duty.version.block = self._best_block(duty)
            if not duty.version.block:
                duty.version.block = fresh.after(
                    self._draft.blocks[trip] or self._draft.routes[trip]
                )
                opened += 1
            self._enter(duty.version)
        moved = sum(duty.version.block != duty.home for duty in homeless if duty.home)
        if moved or opened:
            log.warning(
                "%d re-timed trips no longer fit their block and change block_id; %d new blocks",
                moved,
                opened,
            )

    def _near_window(self, duty: _Duty) -> Iterator[_Duty]:
        """Yield a duty of day 0 on each service day that brings it near the window."""
        earliest, latest = self._near
        first, last = -((duty.finish - earliest) // DAY), (latest - duty.begin) // DAY
        return map(duty.days_later, range(first, last + 1))

    def _duties(self, version: Version) -> Iterator[_Duty]:
        trips, trip = self._draft.schedule.trips, version.trip
        first, last = int(trips.first_call[trip]), int(trips.first_call[trip + 1]) - 1
        start, end = int(trips.departure[first]), int(trips.arrival[last])
        late = version.offset + sum(version.held)
        duty = _Duty(
            begin=int(trips.arrival[first]) + version.offset,
            start=start + version.offset,
            end=end + late,
            finish=int(trips.departure[last]) + late,
            published_start=start + DAY * version.moved,
            published_end=end + DAY * version.moved,
            origin=int(trips.stop[first]),
            destination=int(trips.stop[last]),
            day=0,
            dates=version.dates,
            home="" if version.added else self._draft.blocks[trip],
            version=version,
        )
        return self._near_window(duty)

    def _own_duty(self, version: Version) -> _Duty:
        """Return the duty of a planned trip that starts in the window."""
        return next(duty for duty in self._duties(version) if duty.start >= self._window.start)

    def _enter(self, version: Version) -> None:
        for duty in self._duties(version):
            insort(self._blocks[version.block], duty, key=_begin)
            self._of_route[self._draft.routes[version.trip]][version.block] = None

    def _enter_unmodelled(self, span: Span) -> None:
        version = Version(-1, self._draft.service_dates(span.service), block=span.block)
        times = span.start, span.start, span.end, span.end, span.start, span.end
        duty = _Duty(*times, _UNKNOWN_STOP, _UNKNOWN_STOP, 0, version.dates, span.block, version)
        for near in self._near_window(duty):
            insort(self._blocks[span.block], near, key=_begin)

    def _evict_clashes(self, block: str) -> None:
        """Take out the re-timed trip with most clashes until none has any."""
        # A gap can leave a trip too far from its new neighbour, so all are looked at once more.
        while suspects := self._clashing(self._loose_in(block), block):
            while suspects:
                _, worst = max(reversed(suspects), key=lambda suspect: suspect[0])
                worst.version.block = ""
                self._blocks[block] = [d for d in self._blocks[block] if d.version.block]
                suspects = self._clashing([d for _, d in suspects if d is not worst], block)

    def _clashing(self, duties: list[_Duty], block: str) -> list[tuple[int, _Duty]]:
        """Return those of the duties that clash in a block, each after its count of clashes."""
        counts = ((sum(1 for _ in self._clashes(duty, block)), duty) for duty in duties)
        return [(count, duty) for count, duty in counts if count]

    def _loose_in(self, block: str) -> list[_Duty]:
        versions = dict.fromkeys(duty.version for duty in self._blocks[block])
        return [self._loose[version] for version in versions if version in self._loose]

    def _best_block(self, duty: _Duty) -> str:
        """Return the trip's own block if it fits again, else the tightest fit of its route.

        A block is one service day's work, so only trips of the same day make it a near one.
        """
        if duty.home and not any(self._clashes(duty, duty.home)):
            return duty.home
        best, least = "", REACH
        for block in self._of_route[self._draft.routes[duty.version.trip]]:
            idle = REACH
            for other in self._blocks[block]:
                if other.day == duty.day and other.dates & duty.dates:
                    idle = min(idle, max(other.begin - duty.finish, duty.begin - other.finish))
                    if idle < 0:
                        break
            if 0 <= idle < least and not any(self._clashes(duty, block)):
                best, least = block, idle
        return best

    def _clashes(self, duty: _Duty, block: str) -> Iterator[_Duty]:
        """Yield the duties of a block that one vehicle cannot run with this one on some date."""
        duties = self._blocks[block]
        here = bisect_left(duties, duty.begin, key=_begin)
        for side, after in ((reversed(duties[:here]), False), (iter(duties[here:]), True)):
            unmet = duty.dates
            for other in side:
                if other.version is duty.version or not other.dates & duty.dates:
                    continue
                first, second = (duty, other) if after else (other, duty)
                if not self._can_follow(first, second, block, directly=bool(other.dates & unmet)):
                    yield other
                unmet &= ~other.dates

    def _can_follow(self, first: _Duty, second: _Duty, block: str, *, directly: bool) -> bool:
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
        """Return seconds of empty running, as the bus count reckons them."""
        if _UNKNOWN_STOP in (origin, destination):
            return 0
        ends = np.array([origin], dtype=np.int32), np.array([destination], dtype=np.int32)
        return int(deadhead_seconds(self._draft.schedule.stops, *ends)[0])
