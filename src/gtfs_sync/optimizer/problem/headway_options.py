"""The headways and offsets that one line may take."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gtfs_sync.model.arrays import Flags, Ints, Longs
from gtfs_sync.model.night import Night
from gtfs_sync.model.rules import RouteRule
from gtfs_sync.model.settings import Settings

CLOCK_FACE = (2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120)
"""Minutes between trips that leave at the same minutes past the hour all night."""

LONGEST_SHIFT = 30 * 60
ALWAYS_ACCEPTABLE_HEADWAY = 30 * 60
_THINNED_HEADWAY = 60 * 60  # acceptable where buses are to be saved, as is twice today's
_MOST_SKIPPED = 6  # a line may then drop every second trip, and so on up to every sixth


@dataclass(frozen=True, eq=False)
class HeadwayOption:
    """One headway and number of trips for a line, at each whole-minute offset from ``lowest`` up.

    Attributes
    ----------
    headway
        Seconds, or None for the published gaps between trips.
    phase
        The minute at which a trip passes the line's reference stop at offset 0.
    source, shift
        A row an offset and a column a trip: which published trip it copies, how much later.
    allowed
        Which offsets keep to the line's bounds.
    """

    headway: int | None
    phase: int
    lowest: int
    source: Ints
    shift: Ints
    allowed: Flags

    @property
    def trips(self) -> int:
        """The number of trips."""
        return int(self.source.shape[1])

    @property
    def highest(self) -> int:
        """The largest offset in minutes."""
        return self.lowest + len(self.source) - 1

    @property
    def offsets(self) -> Longs:
        """The allowed offsets in minutes."""
        return self.lowest + np.flatnonzero(self.allowed)


def keeps_span(first: Any, last: Any, span: tuple[int, int, int, int]) -> Any:
    """Return whether a line's first and last trips start within its ``LineBounds.span``.

    The starts may be numbers or arrays. The kernels compile this same function.
    """
    return (span[0] <= first) & (first <= span[1]) & (span[2] <= last) & (last <= span[3])


class LineBounds:
    """A line's trips in the window, and the limits on changing them.

    Headways are measured at a *reference* stop, the first that the most trips share, because
    stop patterns may start in different places. With ``thinning``, buses are to be saved, so it may
    also run less often or drop trips.
    """

    def __init__(
        self, night: Night, line: int, rule: RouteRule | None = None, thinning: bool = False
    ) -> None:
        self.night, self.line, self.thinning = night, line, thinning
        self.rule = rule or RouteRule("any")  # a rule that sets no limit
        timetable = night.timetable
        trips = np.flatnonzero((timetable.line == line) & timetable.starts_in(night.window))
        own = timetable.take(trips)
        places = own.stop.astype(np.int64) << 12 | own.visit
        _, place, sharing = np.unique(places, return_inverse=True, return_counts=True)
        at_reference = place == place[np.argmax(sharing[place])]
        passing = own.start.copy()
        passing[own.trip[at_reference]] = own.departure[at_reference]
        order = np.argsort(passing, kind="stable")
        self.has_trunk = bool(at_reference.sum() == len(trips))
        self.trips: Longs = trips[order]
        self.passing: Ints = passing[order]
        shared = own.departure[at_reference]
        self.gaps: Ints = np.diff(np.sort(shared if len(shared) > 1 else own.start))

    @cached_property
    def headway(self) -> int:
        """Today's headway: the median gap in seconds."""
        return int(np.median(self.gaps)) if len(self.gaps) else 0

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
        return all(self._in_range(int(gap)) for gap in self.gaps)

    def last_start(self, headway: int | None) -> tuple[int, int]:
        """Return how early and how late single shifts may leave the last trip at a headway."""
        today = int(self.night.timetable.start[self.trips].max())
        half = max(self.headway, headway or 0) // 2
        return max(self.span[2], today - half), min(self.span[3], today + half)

    def headway_options(
        self, settings: Settings, change_headway: bool = True
    ) -> list[HeadwayOption]:
        """Return the published option, then the even headways that have an allowed offset."""
        found = [self._as_published(settings.uneven)]
        if change_headway and self.has_trunk and self.headway > 0:
            for headway in self._candidates(settings):
                found += self._even(headway)
        ruled = self.rule.has_range or self.rule.max_shift is not None
        if change_headway and self.thinning and settings.frequencies == "auto" and not ruled:
            found += self._with_trips_dropped(found[0])
        return found

    def _with_trips_dropped(self, published: HeadwayOption) -> Iterator[HeadwayOption]:
        """Yield the published trips less every so-many-th of those under way in the window's core.

        Those are the trips of one bus in turn. The first and last trips stay, as does each pattern.
        """
        timetable, core = self.night.timetable, self.night.window.core
        start, pattern = timetable.start[self.trips], timetable.pattern[self.trips]
        inner = (start > start.min()) & (start < start.max())
        busy = np.flatnonzero(inner & (start < core.end) & (timetable.end[self.trips] > core.start))
        steps = range(2, _MOST_SKIPPED + 1)
        for dropped in dict.fromkeys(
            tuple(busy[first::step]) for step in steps for first in range(step)
        ):
            kept = np.setdiff1d(np.arange(len(start)), dropped)
            source, shift = published.source[:, kept], published.shift[:, kept]
            allowed = published.allowed & self._within_limits(source, shift, None)
            if dropped and set(pattern[kept]) == set(pattern) and allowed.any():
                low, high = np.flatnonzero(allowed)[[0, -1]]
                rows = slice(low, high + 1)
                yield replace(
                    published,
                    lowest=published.lowest + int(low),
                    source=source[rows],
                    shift=shift[rows],
                    allowed=allowed[rows],
                )

    def _counts(self, headway: int) -> range:
        """Return the numbers of trips at a headway that may fit the line's span."""
        span = int(self.passing[-1] - self.passing[0])
        fewest, most = (span - self.headway) // headway + 1, (span + self.headway) // headway + 2
        return range(max(2, fewest), most + 1)

    def _in_range(self, headway: int) -> bool:
        least, most = self.rule.min_headway, self.rule.max_headway
        return (least is None or headway >= 60 * least) and (most is None or headway <= 60 * most)

    def _candidates(self, settings: Settings) -> list[int]:
        if settings.frequencies == "keep":
            return []
        if isinstance(settings.frequencies, str):
            # No budget pays for more than thrice today's service; a rule may still ask for it.
            densest = min(self.headway / 3, 20 * 60, 30 * (self.rule.max_headway or np.inf))
            candidates = [60 * minutes for minutes in CLOCK_FACE if 60 * minutes >= densest]
            if self.thinning:  # the next clock-face headway may cut far more than one bus
                longer = range(self.headway // 300 * 300 + 300, self.longest_headway + 1, 300)
                candidates = sorted({*candidates, *longer})
        else:
            candidates = sorted({round(3600 / frequency) for frequency in settings.frequencies})
        return [x for x in candidates if x <= self.longest_headway and self._in_range(x)]

    def _as_published(self, uneven: bool) -> HeadwayOption:
        offsets = 60 * np.arange(-self.max_offset, self.max_offset + 1)[:, None]
        source = np.tile(self.trips, (len(offsets), 1))
        shift = offsets + np.zeros_like(source)
        if uneven:  # a trip at the window's edge waits there while the others move on
            starts, window = self.night.timetable.start[source], self.night.window
            shift = shift.clip(
                -((starts - window.start) // 60) * 60, (window.end - 1 - starts) // 60 * 60
            )
        phase = int(self.passing[len(self.passing) // 2]) // 60
        return self._trim(None, phase, source, shift, self._within_limits(source, shift, None))

    def _even(self, headway: int) -> Iterator[HeadwayOption]:
        phase = round(self.passing[0] / 60)
        firsts = 60 * (phase + np.arange(-self.max_offset, self.max_offset + 1))
        for count in self._counts(headway):
            patterns = self._share_patterns(count)
            if patterns is None:
                continue
            passing = firsts[:, None] + headway * np.arange(count)
            distance = np.abs(passing[:, :, None] - self.passing).astype(np.float64)
            distance[:, patterns[:, None] != self.night.timetable.pattern[self.trips]] = np.inf
            nearest = distance.argmin(axis=2)
            source, shift = self.trips[nearest], passing - self.passing[nearest]
            allowed = self._within_limits(source, shift, headway) & self._keeps_departures(passing)
            if count == len(self.trips):  # the published trips, shifted, are already an option
                allowed &= (shift != shift[:, :1]).any(axis=1) | (source != self.trips).any(axis=1)
            if allowed.any():
                yield self._trim(headway, phase, source, shift, allowed)

    def _keeps_departures(self, passing: Longs) -> Flags:
        """Return where every published trip has a new one within the rule's largest shift."""
        moved = np.abs(passing[:, :, None] - self.passing).min(axis=1).max(axis=1)
        most = np.inf if self.rule.max_shift is None else 60 * self.rule.max_shift
        return np.asarray(moved <= most)

    def _share_patterns(self, count: int) -> Ints | None:
        """Return a pattern for each of ``count`` trips, or None if one would lose its share."""
        today = self.night.timetable.pattern[self.trips]
        patterns: Ints = today[np.linspace(0, len(today) - 1, count).round().astype(int)]
        for period in range(2, len(today) // 2 + 1):  # branches that take turns go on doing so
            if (today[period:] == today[:-period]).all() and period <= 4:
                patterns = np.resize(today[:period], count)
                break
        for pattern in np.unique(today):
            due, given = (today == pattern).mean() * count, (patterns == pattern).sum()
            if given == 0 or abs(given - due) > max(1, due / 5):
                return None
        return patterns

    def _within_limits(
        self, source: Ints | Longs, shift: Ints | Longs, headway: int | None
    ) -> Flags:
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

    def _trim(
        self, headway: int | None, phase: int, source: Longs, shift: Longs, allowed: Flags
    ) -> HeadwayOption:
        low, high = np.flatnonzero(allowed)[[0, -1]]
        rows = slice(low, high + 1)
        copies = source[rows].astype(np.int32), shift[rows].astype(np.int32)
        return HeadwayOption(headway, phase, int(low) - self.max_offset, *copies, allowed[rows])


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

    def _counts(self, headway: int) -> range:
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
