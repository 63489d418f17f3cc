"""Setting a stored plan against a feed: which nights it changes, and what no longer matches."""

import datetime
import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.plans.dates import SectionChooser
from gtfs_sync.importers.plans.findings import Finding, Findings, Kind
from gtfs_sync.importers.plans.trips import HAS_PLAN, RouteMatch, RouteMatcher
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


def feed_digest(feed: Feed) -> str:
    """Return a digest of the files that make a feed's timetable."""
    digest = hashlib.blake2b(digest_size=8)
    for name in (f"{stem}.txt" for stem in _TIMETABLE_FILES):
        digest.update(feed.raw(name) if name in feed.paths else b"")
    return digest.hexdigest()


class MatchedNight(NamedTuple):
    """A night with its plan, as yet without blocks, and ``RouteMatch.rows``.

    Its dates are some or all of those of a published ``day_type``.
    """

    night: Night
    plan: Plan
    rows: dict[int, list[int]]
    day_type: tuple[datetime.date, ...]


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


class _Part(NamedTuple):
    """The dates of a day type that take the same sections."""

    night: Night
    matches: list[RouteMatch]
    day_type: tuple[datetime.date, ...]


class PlanMatcher:
    """Gives each night of a feed the sections of a plan that apply to it.

    Attributes
    ----------
    findings
        What is not applied as written.

    Raises
    ------
    GtfsSyncError
        With the line of a mistake, or if nothing of the plan matches, or the feed has it already.
    """

    def __init__(self, stored: StoredPlan, schedule: Schedule) -> None:
        self._stored, self._schedule = stored, schedule
        self.findings = Findings(stored.source, stored.feed_digest == feed_digest(schedule.feed))
        day_types = find_nights(schedule, stored.settings.window, None, stored.settings.weekdays)
        self._matches: dict[datetime.date, Sequence[RouteMatch]] = {}
        for night in day_types:
            matcher = RouteMatcher(night, self.findings.same_feed)
            self._matches |= dict.fromkeys(night.dates, tuple(map(matcher.match, stored.routes)))
        self._chooser = SectionChooser(stored, self._matches, self.findings.same_feed)
        self._taken: dict[int, list[datetime.date]] = defaultdict(list)
        parts = [part for night in day_types for part in self._split(night)]
        used = [match for part in parts for match in part.matches]
        self._has_plan = self._feed_has_plan(used)
        self.nights = list(map(self._combine, parts))
        self._check_dates()
        self._require_a_match(used)
        self.nights = self.nights or [MatchedNight(day_types[0], Plan(), {}, day_types[0].dates)]

    @property
    def unmatched(self) -> list[Unmatched]:
        """What is left out, in the order of the file."""
        return [Unmatched(*own[:3], tuple(sorted(dates))) for own, dates in self.findings.missing]

    def _split(self, night: Night) -> Iterator[_Part]:
        """Yield a day type, in as many parts as its dates take different sections."""
        asked = self._stored.settings.date
        wanted = {asked, *(own.date for own in self._stored.day_types)}
        parts: dict[tuple[int, ...], list[datetime.date]] = defaultdict(list)
        for date in night.dates:
            parts[self._chooser.sections(date)].append(date)
        for sections, dates in parts.items():
            if asked and not sections and wanted.isdisjoint(dates):
                continue
            date = next(own for own in (asked, night.date, dates[0]) if own and own in dates)
            seen = (
                night if date == night.date else find_nights(self._schedule, night.window, date)[0]
            )
            for index in sections:
                self._taken[index] += dates
            matches = [self._matches[date][index] for index in sections]
            yield _Part(replace(seen, dates=tuple(dates)), matches, night.dates)

    def _feed_has_plan(self, used: Sequence[RouteMatch]) -> bool:
        """Return whether dwells as long as the plan's holds are those holds, from an earlier run.

        They are if another line has the plan's times, or if the plan has nothing but such holds,
        each to the minute, and was made for another feed.
        """
        if any(match.applied for match in used):
            return True
        spare = [match.spare_dwell.get(line.line, 60) for match in used for line in match.lines]
        return bool(self._stored.feed_digest) and max(spare, default=60) < 60

    def _combine(self, part: _Part) -> MatchedNight:
        night, lines = part.night, []
        rows: dict[int, list[int]] = {}
        for match in part.matches:
            for finding in sorted(match.findings, key=lambda own: own.kind):
                self.findings.add(finding, night.dates)
            for line in rows.keys() & match.rows.keys():
                route = night.network.route_of(line).name
                cause = (
                    f"route {route} has another section for {night.date}, near line {rows[line][0]}"
                )
                raise self.findings.mistake(match.rows[line][0], cause)
            rows |= match.rows
            for own in match.lines:
                if own.line in match.spare_dwell:
                    self._note_dwell(night, own.line, rows[own.line][0])
                if not (self._has_plan and own.line in match.spare_dwell):
                    lines.append(own)
        lines.sort(key=lambda own: (night.network.line_route[own.line], own.line))
        return MatchedNight(night, Plan(tuple(lines)), rows, part.day_type)

    def _note_dwell(self, night: Night, line: int, row: int) -> None:
        route, direction = night.network.route_of(line).name, night.network.lines[line].direction
        if self._has_plan:
            self.findings.add(Finding(row, route, HAS_PLAN.format(direction)), night.dates)
        else:
            cause = (
                f"buses in direction {direction} dwell as long as its holds already, and now hold "
                "on top of that. If the feed has the plan already, they hold twice"
            )
            self.findings.remark(row, cause, route)

    def _check_dates(self) -> None:
        for index, section in enumerate(self._stored.routes):
            if taken := self._taken[index]:
                for cause in self._chooser.remarks(section, taken):
                    self.findings.remark(section.line, cause, section.name)
            else:
                cause = "the feed has no night with its dates, or with its days and trips"
                self.findings.add(Finding(section.line, section.name, cause, Kind.MISSING))

    def _require_a_match(self, used: Sequence[RouteMatch]) -> None:
        if not (unmatched := self.unmatched):
            return
        if self._has_plan and not any(own.plan.lines for own in self.nights):
            cause = (
                f"{self._schedule.feed.name} has the plan already. Apply it to the timetable that "
                "the agency made, and not to one that gtfs-sync wrote"
            )
            raise self.findings.mistake(unmatched[0].line, cause)
        if not any(match.found for match in used):
            first = unmatched[0]
            cause = f"route {first.route}: {first.cause}. Nothing else of the plan matches either"
            raise self.findings.mistake(first.line, cause)
