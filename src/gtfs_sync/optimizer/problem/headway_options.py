"""The headways and offsets that one line may take."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gtfs_sync.evaluation.gaps import LinkDepartures, allowed_growth
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs
from gtfs_sync.model.headways import TAPERED_TRIPS, longest_even_run
from gtfs_sync.model.plan import LinePlan
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.line_bounds import LineBounds
from gtfs_sync.optimizer.problem.stop_links import StopLinks
from gtfs_sync.optimizer.problem.trip_counts import gaps_to_halve, trips_to_drop

CLOCK_FACE = (2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120)
"""Minutes between trips that leave at the same minutes past the hour all night."""

_MORE_TRIPS = -1, 1, 2  # than today, on an irregular line or a ramp


@dataclass(frozen=True, eq=False)
class HeadwayOption:
    """One headway and number of trips for a line, at each whole-minute offset from ``lowest`` up.

    Attributes
    ----------
    headway
        Seconds, or None for the published gaps between trips. Of uneven gaps, the median.
    phase
        The minute at which a trip passes the line's reference stop at offset 0.
    source, shift
        A row an offset and a column a trip: which published trip it copies, how much later.
    allowed
        Which offsets keep to the line's bounds.
    even
        The trips that keep their spacing. The others may also be shifted singly.
    changes_at
        Where it is the published trips with some dropped or added, the minute of the first such.
    """

    headway: int | None
    phase: int
    lowest: int
    source: Ints
    shift: Ints
    allowed: Flags
    even: range
    changes_at: int = 0

    @classmethod
    def of_plan(cls, plan: LinePlan, phase: int) -> "HeadwayOption":
        """Return the option with just a plan's trips and times."""
        source, shift = np.array([[(own.source, own.shift) for own in plan.trips]], np.int32).T
        allowed = np.ones(1, dtype=bool)
        return cls(plan.headway, phase, 0, source.T, shift.T, allowed, range(len(plan.trips)))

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

        A line with ramps may be spaced anew as a whole, or in its flat core alone. Last come the
        options that keep today's uneven gaps in proportion, with fewer trips or more.
        """
        line, settings = self._line, self._settings
        found, spans = [self._as_published()], [range(len(line.trips))]
        if line.core and line.core != spans[0] and self._keeps_ramps:
            spans.append(line.core)
        if change_headway and line.has_trunk and line.headway > 0:
            for headway in self._candidates():
                found += [option for span in spans for option in self._even(headway, span)]
        ruled = line.rule.has_range or line.rule.max_shift is not None
        if not change_headway or settings.frequencies != "auto" or ruled:
            return found
        in_hours, cuts = settings.hours is not None, line.thinning
        if cuts:
            found += self._with_trips_dropped(found[0], in_hours)
        elif in_hours or settings.extra_buses > 0:
            found += self._with_trips_added(found[0])
        if line.has_trunk and self._keeps_ramps and _offers_uneven(settings):
            found += self._uneven()
        # The standards yield to a cut, and not to moving service from one route to another.
        return [own for own in found if own.trips <= len(line.trips) or not (in_hours and cuts)]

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
        return self._trim(None, self._phase, source, shift, allowed, line.core)

    @property
    def _phase(self) -> int:
        return int(self._line.passing[len(self._line.passing) // 2]) // 60

    @cached_property
    def _leeway(self) -> tuple[Longs, Longs]:
        """The least and the greatest shift of each trip, within the window and the standards."""
        start, window = self._timetable.start[self._line.trips], self._line.night.window
        sooner = np.minimum(self._sooner, start - window.start) // 60 * 60
        return -sooner, np.minimum(self._later, window.end - 1 - start) // 60 * 60

    def _tapered(self, shift: Longs) -> Longs:
        """Hold back the trips that would leave the window, or a standard at the line's seams.

        Such a trip goes half the way at most, which spreads the shift over two gaps.
        """
        least, most = self._leeway
        half = np.sign(shift) * (np.abs(shift) // 120 * 60)
        return np.where((least <= shift) & (shift <= most), shift, half.clip(least, most))

    def _keeps_clock_face(self, shift: Longs) -> Flags:
        """Return the rows in which an even core stays so. A taper may reach inside it."""
        line, settings = self._line, self._settings
        if settings.uneven or not (settings.standards and line.core):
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
        for count in line.counts(headway, span):
            if (patterns := self._patterns(span, count)) is None:
                continue
            even = 60 * phase + self._offsets + headway * np.arange(count)
            passing = np.hstack([before, even, after])
            nearest = self._nearest(passing, patterns)
            source, shift = line.trips[nearest], passing - line.passing[nearest]
            allowed = line.within_limits(source, shift, headway) & self._keeps_departures(passing)
            allowed &= _clear_of_ramps(before, even, after, min(headway, line.headway) // 2)
            if count == len(span):  # the published trips, shifted, are already an option
                moved = shift[:, span.start : span.stop]
                allowed &= (moved != moved[:, :1]).any(axis=1) | (source != line.trips).any(axis=1)
            if allowed.any() and (allowed := allowed & self._keeps_standards(passing)).any():
                kept = range(span.start, span.start + count)
                yield self._trim(headway, phase, source, shift, allowed, kept)

    def _uneven(self) -> Iterator[HeadwayOption]:
        """Yield the options with another number of trips where those may move singly."""
        trips, core = len(self._line.trips), self._line.core
        spans = [range(core.start + 1), range(core.stop - 1, trips)] if core else [range(trips)]
        for span in (span for span in spans if span[1:]):
            for more in _MORE_TRIPS:
                yield from self._in_proportion(span, len(span) + more)

    def _in_proportion(self, span: range, count: int) -> Iterator[HeadwayOption]:
        """Yield the option with so many trips in a span, whose gaps all change in proportion."""
        line, core, patterns = self._line, self._line.core, self._patterns(span, count)
        if patterns is None or len(patterns) < 2:
            return
        places = _places(len(line.trips), span, count, core)
        wanted = np.interp(places, np.arange(len(line.trips)), line.passing) + self._offsets
        for end in 0, -1:
            least, most = (line.passing[end] + shift[end] for shift in self._leeway)
            wanted[:, end] = wanted[:, end].clip(least, most)
        nearest, in_core = self._nearest(wanted, patterns), np.isin(places, core)
        nearest[:, in_core] = places[in_core]
        shift = 60 * np.rint((wanted - line.passing[nearest]) / 60).astype(np.int64)
        source, passing = line.trips[nearest], line.passing[nearest] + shift
        allowed = line.within_limits(source, shift, None) & (np.diff(passing) > 0).all(axis=1)
        if allowed.any() and (allowed := allowed & self._keeps_standards(passing)).any():
            headway = 60 * max(1, round(float(np.median(np.diff(passing[allowed]))) / 60))
            first = int(in_core.argmax())
            even = range(first, first + len(core))
            yield self._trim(headway, self._phase, source, shift, allowed, even)

    def _patterns(self, span: range, count: int) -> Ints | None:
        """Return the patterns of the line's trips, with so many of them in place of a span."""
        today = self._timetable.pattern[self._line.trips]
        shared = _share_patterns(today[span.start : span.stop], count)
        if shared is None:
            return None
        return np.concatenate([today[: span.start], shared, today[span.stop :]])

    def _nearest(self, passing: Longs | Floats, patterns: Ints) -> Longs:
        """Return for each new passing time the nearest published trip of its pattern."""
        distance = np.abs(passing[:, :, None] - self._line.passing).astype(np.float64)
        distance[:, patterns[:, None] != self._timetable.pattern[self._line.trips]] = np.inf
        return np.asarray(distance.argmin(axis=2))

    def _with_trips_dropped(self, today: HeadwayOption, in_runs: bool) -> Iterator[HeadwayOption]:
        """Yield the published trips less some, where each stop pattern keeps one."""
        pattern = self._timetable.pattern[self._line.trips]
        for dropped in trips_to_drop(self._line, in_runs):
            kept = np.setdiff1d(np.arange(today.trips), dropped)
            if set(pattern[kept]) == set(pattern):
                yield from self._with_trips(today, kept, today.shift[:, kept], dropped[0])

    def _with_trips_added(self, today: HeadwayOption) -> Iterator[HeadwayOption]:
        """Yield the published trips with a copy of the one before in the middle of some gaps."""
        half_gaps = np.diff(self._line.passing + today.shift, append=0) // 120 * 60
        for gaps in gaps_to_halve(self._line):
            trips = np.sort(np.append(np.arange(today.trips), gaps))
            added = np.diff(trips, prepend=-1) == 0
            shift = today.shift[:, trips] + half_gaps[:, trips] * added
            yield from self._with_trips(today, trips, shift, gaps[0])

    def _with_trips(
        self, today: HeadwayOption, trips: Longs, shift: Ints | Longs, first_change: int
    ) -> Iterator[HeadwayOption]:
        source = today.source[:, trips]
        if (allowed := today.allowed & self._line.within_limits(source, shift, None)).any():
            low, high = np.flatnonzero(allowed)[[0, -1]]
            rows = slice(low, high + 1)
            yield replace(
                today,
                lowest=today.lowest + int(low),
                source=source[rows],
                shift=shift[rows].astype(np.int32),
                allowed=allowed[rows],
                even=range(len(trips) * bool(today.even)),
                changes_at=int(self._line.passing[first_change]) // 60,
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
        shift: Ints | Longs,
        allowed: Flags,
        even: range,
    ) -> HeadwayOption:
        low, high = np.flatnonzero(allowed)[[0, -1]]
        rows, lowest = slice(low, high + 1), int(low) - self._line.max_offset
        if self._strictly_even or self._settings.uneven:
            even = range(source.shape[1] * self._strictly_even)
        copies = source[rows].astype(np.int32), shift[rows].astype(np.int32)
        return HeadwayOption(headway, phase, lowest, *copies, allowed[rows], even)


def _offers_uneven(settings: Settings) -> bool:
    """Return whether uneven gaps may change in proportion. Only the standards bound that.

    Where every trip may move singly, a large city saved less with these options than without.
    """
    return (
        settings.standards
        and settings.method != "paper"
        and not (settings.uneven or settings.fewer_buses)
    )


def _places(trips: int, span: range, count: int, core: range) -> Floats:
    """Return where new trips fall among a line's published ones: 1.5 is midway from 1 to 2.

    With fewer trips in the span, the gaps to the trips outside the window take their share too.
    """
    before, after = (count < len(span) and end not in core for end in (span[0], span[-1]))
    inside = np.linspace(span[0] - before, span[-1] + after, before + count + after)
    return np.hstack([np.arange(span.start), inside[before:][:count], np.arange(span.stop, trips)])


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
