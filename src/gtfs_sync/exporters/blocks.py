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

from gtfs_sync.exporters.datesets import DateSet, later
from gtfs_sync.exporters.draft import Draft, Version
from gtfs_sync.exporters.fresh import FreshIds
from gtfs_sync.exporters.unmodelled import Span, unmodelled_spans
from gtfs_sync.model.window import DAY, Window
from gtfs_sync.optimizer.fleet import deadhead_seconds

log = logging.getLogger(__name__)

REACH = 6 * 3600
"""Trips further apart than this many seconds cannot hinder each other."""
_UNKNOWN_STOP = -1


class _Duty(NamedTuple):
    """A version on one service day, seen from a night: on the window's clock and the night's dates.

    The vehicle is busy from ``begin`` to ``finish``, which include standing at the two ends, and
    drives from ``start`` to ``end``. ``home`` is the published block, empty for an added trip.
    Its service day is ``day`` days after the night's date.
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
            message = (
                "%d re-timed trips no longer fit their block and change block_id; %d new blocks"
            )
            log.warning(message, moved, opened)

    def _days(self, begin: int, finish: int) -> range:
        """Return the service days, counted from the night's date, that bring a trip near."""
        return range(-((finish - self._near[0]) // DAY), (self._near[1] - begin) // DAY + 1)

    def _duties(self, version: Version) -> Iterator[_Duty]:
        trips, trip = self._draft.schedule.trips, version.trip
        first, last = int(trips.first_call[trip]), int(trips.first_call[trip + 1]) - 1
        start, end = int(trips.departure[first]), int(trips.arrival[last])
        late = version.offset + sum(version.held)
        begin = int(trips.arrival[first]) + version.offset
        finish = int(trips.departure[last]) + late
        times = [begin, start + version.offset, end + late, finish]
        times += [start + DAY * version.moved, end + DAY * version.moved]
        home = "" if version.added else self._draft.blocks[trip]
        ends = int(trips.stop[first]), int(trips.stop[last])
        for day in self._days(begin, finish):
            a, b, c, d, e, f = (seconds + day * DAY for seconds in times)
            yield _Duty(a, b, c, d, e, f, *ends, day, later(version.dates, -day), home, version)

    def _own_duty(self, version: Version) -> _Duty:
        """Return the duty of a planned trip that starts in the window."""
        return next(duty for duty in self._duties(version) if duty.start >= self._window.start)

    def _enter(self, version: Version) -> None:
        for duty in self._duties(version):
            insort(self._blocks[version.block], duty, key=_begin)
            self._of_route[self._draft.routes[version.trip]][version.block] = None

    def _enter_unmodelled(self, span: Span) -> None:
        dates = self._draft.axis.pack(self._draft.schedule.service_dates.get(span.service, ()))
        version = Version(-1, dates, block=span.block)
        for day in self._days(span.start, span.end):
            start, end = span.start + day * DAY, span.end + day * DAY
            times, ends = (start, start, end, end, start, end), (_UNKNOWN_STOP, _UNKNOWN_STOP)
            duty = _Duty(*times, *ends, day, later(dates, -day), span.block, version)
            insort(self._blocks[span.block], duty, key=_begin)

    def _evict_clashes(self, block: str) -> None:
        """Take out the re-timed trip with most clashes until none has any."""
        suspects = everyone = self._loose_in(block)
        while suspects:
            clashes = [(sum(1 for _ in self._clashes(duty, block)), duty) for duty in suspects]
            most, worst = max(reversed(clashes), key=lambda clash: clash[0])
            if most:
                worst.version.block = ""
                self._blocks[block] = [d for d in self._blocks[block] if d.version.block]
                suspects = [duty for count, duty in clashes if count and duty is not worst]
                if suspects:
                    continue
            elif suspects is everyone:
                return
            # A gap can leave a trip too far from its new neighbour, so look at all once more.
            suspects = everyone = self._loose_in(block)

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
