"""The headways and offsets that one line may take."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.evaluation.gaps import LinkDepartures, allowed_growth
from gtfs_sync.model.arrays import Flags, Ints, Longs
from gtfs_sync.model.headways import TAPERED_TRIPS, longest_even_run
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.line_bounds import LineBounds
from gtfs_sync.optimizer.problem.stop_links import StopLinks

CLOCK_FACE = (2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120)
"""Minutes between trips that leave at the same minutes past the hour all night."""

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
    even
        The trips that keep their spacing. The others may also be shifted singly.
    """

    headway: int | None
    phase: int
    lowest: int
    source: Ints
    shift: Ints
    allowed: Flags
    even: range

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


class HeadwayOptions:
    """Lists the options of a line. Its ``links`` have the standards that they must keep."""

    def __init__(self, line: LineBounds, settings: Settings, links: StopLinks) -> None:
        self._line, self._settings, self._timetable = line, settings, line.night.timetable
        self._sooner, self._later = links.sooner[line.trips], links.later[line.trips]
        self._offsets = 60 * np.arange(-line.max_offset, line.max_offset + 1)[:, None]
        self._strictly_even = line.rule.has_range or not (
            settings.uneven is None or settings.uneven
        )

    def find(self, change_headway: bool = True) -> list[HeadwayOption]:
        """Return the published option, then the even headways that have an allowed offset.

        A line with ramps may be spaced anew as a whole, or in its flat core alone.
        """
        line, settings = self._line, self._settings
        found, spans = [self._as_published()], [range(len(line.trips))]
        if line.core and line.core != spans[0] and self._keeps_ramps:
            spans.append(line.core)
        if change_headway and line.has_trunk and line.headway > 0:
            for headway in self._candidates():
                found += [option for span in spans for option in self._even(headway, span)]
        ruled = line.rule.has_range or line.rule.max_shift is not None
        if change_headway and line.thinning and settings.frequencies == "auto" and not ruled:
            found += self._with_trips_dropped(found[0])
        return found

    @property
    def _keeps_ramps(self) -> bool:
        listed = not isinstance(self._settings.frequencies, str)
        return not (self._strictly_even or listed or self._settings.bounds == "paper")

    def _as_published(self) -> HeadwayOption:
        line = self._line
        source = np.tile(line.trips, (len(self._offsets), 1))
        shift = self._offsets + np.zeros_like(source)
        if not self._strictly_even:
            shift = self._tapered(shift)
        allowed = line.within_limits(source, shift, None) & self._keeps_ends(
            shift[:, 0], shift[:, -1]
        )
        allowed &= self._keeps_clock_face(shift)
        phase = int(line.passing[len(line.passing) // 2]) // 60
        return self._trim(None, phase, source, shift, allowed, line.core)

    def _tapered(self, shift: Longs) -> Longs:
        """Hold back the trips that would leave the window, or a standard at the line's seams.

        Such a trip goes half the way at most, which spreads the shift over two gaps.
        """
        start, window = self._timetable.start[self._line.trips], self._line.night.window
        sooner = np.minimum(self._sooner, start - window.start) // 60 * 60
        later = np.minimum(self._later, window.end - 1 - start) // 60 * 60
        half = np.sign(shift) * (np.abs(shift) // 120 * 60)
        return np.where((-sooner <= shift) & (shift <= later), shift, half.clip(-sooner, later))

    def _keeps_clock_face(self, shift: Longs) -> Flags:
        """Return the rows in which an even core stays so. A taper may reach inside it."""
        line, settings = self._line, self._settings
        if settings.uneven or not settings.standards:
            return np.ones(len(shift), dtype=bool)
        readings = line.passing, self._timetable.start[line.trips]
        runs = [max(len(longest_even_run(own + row)) for own in readings) for row in shift]
        return np.array(runs) >= len(line.core) - TAPERED_TRIPS

    def _keeps_ends(self, first: Longs, last: Longs) -> Flags:
        """Return where these shifts of the line's first and last departures keep the standards."""
        return np.asarray((first <= self._later[0]) & (-last <= self._sooner[-1]))

    def _keeps_standards(self, passing: Longs) -> Flags:
        """Return the rows of new passing times that keep the standards at the reference stop."""
        line, settings, (rows, trips) = self._line, self._settings, passing.shape
        if not settings.standards or line.may_cut_service(settings):
            return np.ones(rows, dtype=bool)
        today = LinkDepartures(
            np.repeat(np.arange(rows), len(line.passing)), np.tile(line.passing, rows)
        )
        planned = LinkDepartures(np.repeat(np.arange(rows), trips), passing.ravel())
        longest = today.longest_overlapped(planned)
        wide = (longest > 0) & (planned.after > longest + allowed_growth(longest, settings.service))
        ends = self._keeps_ends(passing[:, 0] - line.passing[0], passing[:, -1] - line.passing[-1])
        return np.asarray(ends & ~wide.reshape(rows, trips).any(axis=1))

    def _even(self, headway: int, span: range) -> Iterator[HeadwayOption]:
        """Yield the options in which a span of trips gives way to an even headway."""
        line = self._line
        phase = round(line.passing[span.start] / 60)
        before, after = (
            np.tile(ramp, (len(self._offsets), 1))
            for ramp in (line.passing[: span.start], line.passing[span.stop :])
        )
        pattern = self._timetable.pattern[line.trips]
        for count in line.counts(headway, span):
            shared = _share_patterns(pattern[span.start : span.stop], count)
            if shared is None:
                continue
            patterns = np.concatenate([pattern[: span.start], shared, pattern[span.stop :]])
            even = 60 * phase + self._offsets + headway * np.arange(count)
            passing = np.hstack([before, even, after])
            distance = np.abs(passing[:, :, None] - line.passing).astype(np.float64)
            distance[:, patterns[:, None] != pattern] = np.inf
            nearest = distance.argmin(axis=2)
            source, shift = line.trips[nearest], passing - line.passing[nearest]
            allowed = line.within_limits(source, shift, headway) & self._keeps_departures(passing)
            allowed &= _clear_of_ramps(before, even, after, min(headway, line.headway) // 2)
            if count == len(span):  # the published trips, shifted, are already an option
                moved = shift[:, span.start : span.stop]
                allowed &= (moved != moved[:, :1]).any(axis=1) | (source != line.trips).any(axis=1)
            if allowed.any() and (allowed := allowed & self._keeps_standards(passing)).any():
                kept = range(span.start, span.start + count)
                yield self._trim(headway, phase, source, shift, allowed, kept)

    def _with_trips_dropped(self, published: HeadwayOption) -> Iterator[HeadwayOption]:
        """Yield the published trips less every so-many-th of those under way in the window's core.

        Those are the trips of one bus in turn. The first and last trips stay, as does each pattern.
        """
        timetable, core = self._timetable, self._line.night.window.core
        start, pattern = timetable.start[self._line.trips], timetable.pattern[self._line.trips]
        inner = (start > start.min()) & (start < start.max())
        busy = np.flatnonzero(
            inner & (start < core.end) & (timetable.end[self._line.trips] > core.start)
        )
        steps = range(2, _MOST_SKIPPED + 1)
        for dropped in dict.fromkeys(
            tuple(busy[first::step]) for step in steps for first in range(step)
        ):
            kept = np.setdiff1d(np.arange(len(start)), dropped)
            source, shift = published.source[:, kept], published.shift[:, kept]
            allowed = published.allowed & self._line.within_limits(source, shift, None)
            if dropped and set(pattern[kept]) == set(pattern) and allowed.any():
                low, high = np.flatnonzero(allowed)[[0, -1]]
                rows = slice(low, high + 1)
                yield replace(
                    published,
                    lowest=published.lowest + int(low),
                    source=source[rows],
                    shift=shift[rows],
                    allowed=allowed[rows],
                    even=range(len(kept) * bool(published.even)),
                )

    def _candidates(self) -> list[int]:
        line, settings = self._line, self._settings
        if settings.frequencies == "keep":
            return []
        if isinstance(settings.frequencies, str):
            # No budget pays for more than thrice today's service; a rule may still ask for it.
            densest = min(line.headway / 3, 20 * 60, 30 * (self._line.rule.max_headway or np.inf))
            candidates = [60 * minutes for minutes in CLOCK_FACE if 60 * minutes >= densest]
            if line.thinning:  # the next clock-face headway may cut far more than one bus
                longer = range(line.headway // 300 * 300 + 300, line.longest_headway + 1, 300)
                candidates = sorted({*candidates, *longer})
        else:
            candidates = sorted({round(3600 / frequency) for frequency in settings.frequencies})
        return [x for x in candidates if x <= line.longest_headway and self._line.in_range(x)]

    def _keeps_departures(self, passing: Longs) -> Flags:
        """Return where every published trip has a new one within the rule's largest shift."""
        moved = np.abs(passing[:, :, None] - self._line.passing).min(axis=1).max(axis=1)
        most = np.inf if self._line.rule.max_shift is None else 60 * self._line.rule.max_shift
        return np.asarray(moved <= most)

    def _trim(
        self,
        headway: int | None,
        phase: int,
        source: Longs,
        shift: Longs,
        allowed: Flags,
        even: range,
    ) -> HeadwayOption:
        low, high = np.flatnonzero(allowed)[[0, -1]]
        rows, lowest = slice(low, high + 1), int(low) - self._line.max_offset
        if self._strictly_even or self._settings.uneven:
            even = range(source.shape[1] * self._strictly_even)
        copies = source[rows].astype(np.int32), shift[rows].astype(np.int32)
        return HeadwayOption(headway, phase, lowest, *copies, allowed[rows], even)


def _clear_of_ramps(before: Ints, even: Longs, after: Ints, least: int) -> Flags:
    """Return the rows in which even trips leave this many seconds to those before and after."""
    gaps = np.hstack([even[:, :1] - before[:, -1:], after[:, :1] - even[:, -1:]])
    return np.asarray((gaps >= least).all(axis=1))


def _share_patterns(today: Ints, count: int) -> Ints | None:
    """Return a pattern for each of ``count`` trips, or None if one would lose its share."""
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
