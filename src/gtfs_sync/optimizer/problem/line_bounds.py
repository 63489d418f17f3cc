"""The trips of one line in the window, and the limits on moving its ends."""

from functools import cached_property
from typing import Any

import numpy as np

from gtfs_sync.model.arrays import Flags, Ints, Longs
from gtfs_sync.model.headways import Passing, flat_core
from gtfs_sync.model.night import Night
from gtfs_sync.model.rules import RouteRule
from gtfs_sync.model.settings import Settings

LONGEST_SHIFT = 30 * 60
ALWAYS_ACCEPTABLE_HEADWAY = 30 * 60
_THINNED_HEADWAY = 60 * 60  # acceptable where buses are to be saved, as is twice today's


def keeps_span(first: Any, last: Any, span: tuple[int, int, int, int]) -> Any:
    """Return whether a line's first and last trips start within its ``LineBounds.span``.

    The starts may be numbers or arrays. The kernels compile this same function.
    """
    return (span[0] <= first) & (first <= span[1]) & (span[2] <= last) & (last <= span[3])


class LineBounds:
    """A line's trips in the window, and the limits on changing them.

    Headways are measured at a *reference* stop, the first that the most trips share, because
    stop patterns may start in different places. With ``thinning``, buses or hours are to be saved,
    so it may also run less often or drop trips.
    """

    def __init__(
        self, night: Night, line: int, rule: RouteRule | None = None, thinning: bool = False
    ) -> None:
        self.night, self.line, self.thinning = night, line, thinning
        self.rule = rule or RouteRule("any")  # a rule that sets no limit
        timetable = night.timetable
        trips = np.flatnonzero((timetable.line == line) & timetable.starts_in(night.window))
        own = timetable.take(trips)
        passing, at_reference = Passing.of(own)
        order = np.argsort(passing, kind="stable")
        self.has_trunk = bool(at_reference.all())
        self.trips: Longs = trips[order]
        self.passing = passing[order]
        shared: Ints = passing[at_reference]
        times: Ints = np.sort(shared if len(shared) > 1 else own.start)
        self.gaps = times[1:] - times[:-1]

    @cached_property
    def headway(self) -> int:
        """Today's headway: the median gap in seconds."""
        return int(np.median(self.gaps)) if len(self.gaps) else 0

    @cached_property
    def core(self) -> range:
        """The trips, in order, that make the line even today; none if it is irregular."""
        return flat_core(self.passing, self.night.timetable.start[self.trips])

    @cached_property
    def max_offset(self) -> int:
        """The largest offset in whole minutes."""
        minutes = min(self.headway // 2, LONGEST_SHIFT) // 60
        return minutes if self.rule.max_shift is None else min(minutes, self.rule.max_shift)

    @cached_property
    def span(self) -> tuple[int, int, int, int]:
        """The earliest and latest start of the first trip, and the same of the last."""
        starts, window = self.night.timetable.start[self.trips], self.night.window
        first, last = int(starts.min()), int(starts.max())
        early = 0 if self.rule.fix_first else 60 * self.max_offset
        late = 0 if self.rule.fix_last else self.longest_headway // 2
        return (
            max(first - early, window.start),
            first + early,
            last - late,
            min(last + late, window.end - 1),
        )

    @property
    def longest_headway(self) -> int:
        """The longest new headway in seconds."""
        if self.thinning:
            return max(_THINNED_HEADWAY, 2 * self.headway)
        return max(ALWAYS_ACCEPTABLE_HEADWAY, self.headway)

    @property
    def keeps_headway_rule(self) -> bool:
        """Whether the published gaps lie in the range that the planner asks for."""
        return all(self.in_range(int(gap)) for gap in self.gaps)

    def last_start(self, headway: int | None) -> tuple[int, int]:
        """Return how early and how late single shifts may leave the last trip at a headway."""
        today = int(self.night.timetable.start[self.trips].max())
        half = max(self.headway, headway or 0) // 2
        return max(self.span[2], today - half), min(self.span[3], today + half)

    def in_range(self, headway: int) -> bool:
        """Return whether the planner's rule allows a headway."""
        least, most = self.rule.min_headway, self.rule.max_headway
        return (least is None or headway >= 60 * least) and (most is None or headway <= 60 * most)

    def within_limits(
        self, source: Ints | Longs, shift: Ints | Longs, headway: int | None
    ) -> Flags:
        """Return which rows of copies, at a new headway or None, keep the line's ends in bounds."""
        starts, middle = self.night.timetable.start[source] + shift, self.night.window.core
        in_core = ((starts >= middle.start) & (starts < middle.end)).any(axis=1)
        ends = keeps_span(starts.min(axis=1), starts.max(axis=1), self.span)
        return np.asarray(in_core & ends & self._suits_headway(starts, shift, headway))

    def _suits_headway(
        self, starts: Ints | Longs, shift: Ints | Longs, headway: int | None
    ) -> Flags:
        """Return where both ends stay within half a headway of today's."""
        today = self.night.timetable.start[self.trips]
        moved = np.maximum(
            abs(starts.min(axis=1) - today.min()), abs(starts.max(axis=1) - today.max())
        )
        return np.asarray(moved <= (headway or self.headway) / 2)

    def counts(self, headway: int, trips: range) -> range:
        """Return the numbers of trips at a headway that may take the place of these."""
        span = int(self.passing[trips[-1]] - self.passing[trips[0]])
        fewest, most = (span - self.headway) // headway + 1, (span + self.headway) // headway + 2
        return range(max(2, fewest), most + 1)

    def may_cut_service(self, settings: Settings) -> bool:
        """Return whether a new headway is asked for, so that the standards on its links yield."""
        return settings.cuts_service or self.has_prescribed_headway(settings)

    def pulses_per_trip(self, calls: Longs, settings: Settings) -> int:
        """Return how many of these calls at pulses it may miss for each trip that it gives up.

        That is the trip's own. To free a whole bus it may have to leave the pulse.
        """
        own = np.bincount(self.night.timetable.trip[calls]).max(initial=0)
        return len(calls) if settings.fewer_buses else int(own) * self.thinning

    def has_prescribed_headway(self, settings: Settings) -> bool:
        """Return whether a list, a price or a rule gives it a headway, however far from today's."""
        return settings.prescribes_headways or not self.keeps_headway_rule


class PaperLineBounds(LineBounds):
    """A line under the paper's bounds (14) and (15) instead of the planner's.

    An even headway starts less than a headway into the window and runs to its end. Starting a
    whole headway in would be the same timetable with a trip missing. The published trips may
    shift as far as they stay in the window and the first starts no later than a headway in,
    or than today. A planner's rules still hold.
    """

    @cached_property
    def max_offset(self) -> int:
        """The largest offset in whole minutes."""
        timetable, window = self.night.timetable, self.night.window
        lead = int((self.passing - timetable.start[self.trips]).max())
        late = int(self.passing[0]) - window.start
        minutes = max(late, lead + max(self.headway, self.longest_headway)) // 60 + 1
        return minutes if self.rule.max_shift is None else min(minutes, self.rule.max_shift)

    @cached_property
    def span(self) -> tuple[int, int, int, int]:
        """The earliest and latest start of the first trip, and the same of the last."""
        starts, window = self.night.timetable.start[self.trips], self.night.window
        first, last = int(starts.min()), int(starts.max())
        latest = max(first, window.start + max(self.headway, self.longest_headway) - 1)
        return (
            *((first, first) if self.rule.fix_first else (window.start, latest)),
            *((last, last) if self.rule.fix_last else (window.start, window.end - 1)),
        )

    @property
    def longest_headway(self) -> int:
        """The paper's hmax in seconds."""
        return ALWAYS_ACCEPTABLE_HEADWAY

    def last_start(self, headway: int | None) -> tuple[int, int]:
        """Return how early and how late the last trip may leave."""
        return self.span[2:]

    def counts(self, headway: int, trips: range) -> range:
        """Return the numbers of trips at a headway that fill the window."""
        whole = self.night.window.seconds // headway
        return range(max(2, whole), whole + 2)

    def _suits_headway(
        self, starts: Ints | Longs, shift: Ints | Longs, headway: int | None
    ) -> Flags:
        window = self.night.window
        early = starts.min(axis=1) < window.start + (headway or self.headway)
        if headway is None:
            return np.asarray(early | (shift.max(axis=1) <= 0))
        return np.asarray(early & (starts.max(axis=1) + headway >= window.end))
