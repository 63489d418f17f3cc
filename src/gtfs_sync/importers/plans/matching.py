"""Setting a stored plan against a feed: which nights it changes, and what no longer matches."""

import datetime
import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.plans.trips import Mismatch, RouteMatch, RouteMatcher
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.stored_plan import StoredPlan

_TIMETABLE_FILES = (
    "routes",
    "stops",
    "trips",
    "stop_times",
    "frequencies",
    "calendar",
    "calendar_dates",
)
_FEWEST_FOUND = 0.5  # the share of a section's trips that a night beyond the old calendar must have


def feed_digest(feed: Feed) -> str:
    """Return a digest of the files that make a feed's timetable."""
    digest = hashlib.blake2b(digest_size=8)
    for name in (f"{stem}.txt" for stem in _TIMETABLE_FILES):
        digest.update(feed.raw(name) if name in feed.paths else b"")
    return digest.hexdigest()


class MatchedNight(NamedTuple):
    """A night with its plan, as yet without blocks, and ``RouteMatch.rows``."""

    night: Night
    plan: Plan
    rows: dict[int, list[int]]


@dataclass(frozen=True)
class Unmatched:
    """A part of a plan file that the feed does not have on these dates."""

    line: int
    route: str
    cause: str
    dates: tuple[datetime.date, ...]

    def to_dict(self) -> dict[str, object]:
        """Return its part of the JSON."""
        return vars(self) | {"dates": [date.isoformat() for date in self.dates]}


class PlanMatcher:
    """Gives each night of a feed the sections of a plan that apply to it.

    A date takes the sections that list it. One beyond the calendar that the plan was made for
    takes, for each route, the section that fits best.

    Attributes
    ----------
    same_feed
        Whether the plan was made for this very feed. What does not match is then a mistake.

    Raises
    ------
    GtfsSyncError
        With the line of a mistake, or if nothing of the plan matches.
    """

    def __init__(self, stored: StoredPlan, schedule: Schedule) -> None:
        self._stored, self._schedule = stored, schedule
        self.same_feed = stored.feed_digest == feed_digest(schedule.feed)
        self._unmatched: dict[Mismatch, set[datetime.date]] = defaultdict(set)
        self._used: set[int] = set()
        self._found = 0
        day_types = find_nights(schedule, stored.settings.window, None, stored.settings.weekdays)
        self.nights = [own for night in day_types for own in self._split(night)]
        for index, section in enumerate(stored.routes):
            if index not in self._used:
                cause = "the feed has no night with its dates, or with its days and trips"
                self._note(Mismatch(section.line, section.name, cause), ())
        if not self._found and any(not own.harmless for own in self._unmatched):
            first = self.unmatched[0]
            cause = f"route {first.route}: {first.cause}. Nothing else of the plan matches either"
            raise self.mistake(first.line, cause)
        self.nights = self.nights or [MatchedNight(day_types[0], Plan(), {})]

    @property
    def unmatched(self) -> list[Unmatched]:
        """What is left out, in the order of the file."""
        found = sorted(self._unmatched.items())
        return [Unmatched(*own[:3], tuple(sorted(dates))) for own, dates in found]

    def mistake(self, line: int, cause: str) -> GtfsSyncError:
        """Return the error for a line of the file."""
        return GtfsSyncError(f"{self._stored.source}, line {line}: {cause}")

    def _split(self, night: Night) -> Iterator[MatchedNight]:
        """Yield a day type, in as many parts as its dates take different sections."""
        matcher, asked = RouteMatcher(night), self._stored.settings.date
        matches = [matcher.match(section) for section in self._stored.routes]
        parts: dict[tuple[int, ...], list[datetime.date]] = defaultdict(list)
        for date in night.dates:
            parts[self._sections(date, matches)].append(date)
        for sections, dates in parts.items():
            if asked and not sections and asked not in dates:
                continue
            date = next(own for own in (asked, night.date, dates[0]) if own and own in dates)
            seen = (
                night if date == night.date else find_nights(self._schedule, night.window, date)[0]
            )
            self._used.update(sections)
            yield self._combine(replace(seen, dates=tuple(dates)), [matches[i] for i in sections])

    def _sections(self, date: datetime.date, matches: Sequence[RouteMatch]) -> tuple[int, ...]:
        stored, calendar = self._stored, self._stored.calendar
        listed = [index for index, section in enumerate(stored.routes) if date in section.dates]
        if self.same_feed or calendar is None or calendar[0] <= date <= calendar[1]:
            return tuple(listed)
        fits = []
        for index, (section, match) in enumerate(zip(stored.routes, matches, strict=True)):
            exact, weekday = not match.mismatches, date.weekday() in section.dates.weekdays
            share = match.found / max(1, match.named)
            if (
                index in listed
                or (weekday and share >= _FEWEST_FOUND)
                or (exact and not stored.settings.date)
            ):
                fits.append((index in listed, exact, weekday, share, section.dates.last, index))
        best = {(stored.routes[i].name, stored.routes[i].agency): i for *_, i in sorted(fits)}
        return tuple(sorted(best.values()))

    def _combine(self, night: Night, matches: Sequence[RouteMatch]) -> MatchedNight:
        rows: dict[int, list[int]] = {}
        for match in matches:
            for conflict in match.conflicts:
                raise self.mistake(conflict.line, f"route {conflict.route}: {conflict.cause}")
            for mismatch in match.mismatches:
                self._note(mismatch, night.dates)
            for line in rows.keys() & match.rows.keys():
                route = night.network.route_of(line).name
                cause = (
                    f"route {route} has another section for {night.date}, near line {rows[line][0]}"
                )
                raise self.mistake(match.rows[line][0], cause)
            rows |= match.rows
            self._found += match.found
        lines = [line for match in matches for line in match.lines]
        lines.sort(key=lambda own: (night.network.line_route[own.line], own.line))
        return MatchedNight(night, Plan(tuple(lines)), rows)

    def _note(self, mismatch: Mismatch, dates: Sequence[datetime.date]) -> None:
        if self.same_feed and not mismatch.harmless:
            when = f" on {dates[0]}" if dates else ""
            raise self.mistake(mismatch.line, f"route {mismatch.route}{when}: {mismatch.cause}")
        self._unmatched[mismatch].update(dates)
