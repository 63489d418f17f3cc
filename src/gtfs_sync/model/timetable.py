"""Actual trips with actual times."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from gtfs_sync.model.arrays import Flags, Ints, Longs, offsets, ranges
from gtfs_sync.model.window import Window

NO_BLOCK = -1
OTHER_FEEDS = 1 << 30
"""The identities from here up are those of other feeds' trips, which only carry riders."""
WHOLE_GAP = -1
"""A layover that the feed writes as lasting since the bus came in, or until it goes on."""


def _unstated() -> Ints:
    return np.zeros(0, dtype=np.int32)


@dataclass(frozen=True, eq=False)
class Timetable:
    """Trips and their calls at stops. Times are seconds from the night's date's midnight.

    Trip ``t`` makes the calls ``first_call[t]:first_call[t + 1]``: at least two, never going
    back in time.

    Attributes
    ----------
    line, pattern, identity, block
        One value a trip. Trips share a pattern when they share a line, their stops and their
        boarding rules. Transfer rules name a trip by its identity; a new trip has ``NEW_TRIP``.
        A block is an index of ``Network.blocks``, a higher number for a new one, or ``NO_BLOCK``.
    stop, arrival, departure, can_board, can_alight
        One value a call.
    midnight
        When each trip's service day begins; by default at 0.
    layover_before, layover_after
        The seconds of layover, or ``WHOLE_GAP``, that the feed writes into each trip's first
        arrival and last departure, and that its times here leave out; by default none.
    """

    first_call: Ints
    line: Ints
    pattern: Ints
    identity: Ints
    block: Ints
    stop: Ints
    arrival: Ints
    departure: Ints
    can_board: Flags
    can_alight: Flags
    midnight: Ints = field(default_factory=_unstated)
    layover_before: Ints = field(default_factory=_unstated)
    layover_after: Ints = field(default_factory=_unstated)

    def __post_init__(self) -> None:
        for name in "midnight", "layover_before", "layover_after":
            if len(getattr(self, name)) == 0:
                object.__setattr__(self, name, np.zeros(len(self), dtype=np.int32))

    def __len__(self) -> int:
        return len(self.line)

    @cached_property
    def lengths(self) -> Ints:
        """The number of calls of each trip."""
        return np.diff(self.first_call)

    @cached_property
    def trip(self) -> Ints:
        """The trip of each call."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.lengths)

    @cached_property
    def start(self) -> Ints:
        """When each trip leaves its first stop."""
        return self.departure[self.first_call[:-1]]

    @cached_property
    def end(self) -> Ints:
        """When each trip reaches its last stop."""
        return self.arrival[self.first_call[1:] - 1]

    @cached_property
    def visit(self) -> Ints:
        """How often the trip of each call has been at that stop before: 0 except on loops."""
        order = np.lexsort((self.stop, self.trip))
        fresh = np.ones(len(order), dtype=bool)
        fresh[1:] = (np.diff(self.stop[order]) != 0) | (np.diff(self.trip[order]) != 0)
        position = np.arange(len(order))
        visit = np.empty(len(order), dtype=np.int32)
        visit[order] = position - np.maximum.accumulate(np.where(fresh, position, 0))
        return visit

    @cached_property
    def cumulative_dwell(self) -> Longs:
        """Seconds of dwell at all earlier calls. Only differences within a trip have meaning."""
        dwell = self.departure - self.arrival
        return np.cumsum(dwell, dtype=np.int64) - dwell

    @cached_property
    def running_time(self) -> Longs:
        """Seconds that each trip spends between stops."""
        dwell = (
            self.cumulative_dwell[self.first_call[1:] - 1]
            - self.cumulative_dwell[self.first_call[:-1] + 1]
        )
        return self.end - self.start - dwell

    def calls(self, trip: int) -> slice:
        """Return the calls of one trip."""
        return slice(int(self.first_call[trip]), int(self.first_call[trip + 1]))

    def starts_in(self, window: Window) -> Flags:
        """Return which of the feed's own trips start in the window."""
        return self.any_start_in(window) & ~self.of_other_feed

    def any_start_in(self, window: Window) -> Flags:
        """Return which trips of any feed start in the window."""
        return (self.start >= window.start) & (self.start < window.end)

    @property
    def of_other_feed(self) -> Flags:
        """Which trips are those of another feed."""
        return self.identity >= OTHER_FEEDS

    def with_next(self, trips: Flags) -> Flags:
        """Return these trips, and the next of each one's stop pattern."""
        order, more = np.lexsort((self.start, self.pattern)), trips.copy()
        more[order[1:][trips[order[:-1]] & (np.diff(self.pattern[order]) == 0)]] = True
        return more

    def take(self, trips: Ints | Longs) -> "Timetable":
        """Return these trips in this order. A trip may be named twice."""
        calls = ranges(self.first_call[trips], self.lengths[trips])
        return Timetable(
            offsets(self.lengths[trips]),
            self.line[trips],
            self.pattern[trips],
            self.identity[trips],
            self.block[trips],
            self.stop[calls],
            self.arrival[calls],
            self.departure[calls],
            self.can_board[calls],
            self.can_alight[calls],
            self.midnight[trips],
            self.layover_before[trips],
            self.layover_after[trips],
        )

    @staticmethod
    def join(parts: Sequence["Timetable"]) -> "Timetable":
        """Return the trips of all parts, in order."""
        columns = [
            np.concatenate([getattr(part, column.name) for part in parts])
            for column in fields(Timetable)[1:]
        ]
        return Timetable(offsets(np.concatenate([part.lengths for part in parts])), *columns)
