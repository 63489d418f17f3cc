"""``diff``: two feeds compared by their service and files and, in a window, by riders' cost."""

import datetime
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

from gtfs_sync.analysis.diff.content import (
    Day,
    FeedSide,
    differing_routes,
    follow_each_other,
    match_sides,
    merge_alike,
    pair_dates,
    pair_weekdays,
)
from gtfs_sync.analysis.diff.files import FileChange, compare_files
from gtfs_sync.analysis.diff.lines import LineChange, compare_lines
from gtfs_sync.analysis.impact import MAIN_HUBS, Impact, measure_impact
from gtfs_sync.api.inputs import FeedLike, Inputs, as_feed, describe_lateness
from gtfs_sync.api.result import Result
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.expected import ExpectedSaving, expected_saving
from gtfs_sync.evaluation.reliability import LateComparison, compare_late
from gtfs_sync.evaluation.standards import Standard, one_timetable_standard
from gtfs_sync.importers.gtfs.day_types import is_clock_change
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import DAY, NIGHT, Window

log = logging.getLogger(__name__)

WHOLE_DAY = Window(NIGHT.end - DAY, NIGHT.end)
"""04:30 to 04:30, so that a night lies whole in the day on whose evening it begins."""


@dataclass(frozen=True, eq=False)
class NightChange:
    """The changes on one day type: dates that are alike in each feed, compared on ``date``.

    The old feed is seen on ``old_date``, which is another only if the calendars do not overlap.
    With a window, ``lines`` has every line and ``impact`` is there if the old feed has riders to
    carry. For whole days, ``lines`` has only those that differ.
    """

    date: datetime.date
    old_date: datetime.date = field(repr=False)
    dates: tuple[datetime.date, ...] = field(repr=False)
    lines: tuple[LineChange, ...] = field(repr=False)
    impact: Impact | None = field(default=None, repr=False)
    late: LateComparison | None = field(default=None, repr=False)
    simulate: Callable[[], ExpectedSaving | None] | None = field(default=None, repr=False)

    @cached_property
    def expected(self) -> ExpectedSaving | None:
        """Both feeds with delays and under each reading, by the old feed's assumptions."""
        return self.simulate() if self.simulate else None

    @property
    def changed_lines(self) -> list[LineChange]:
        """The lines that differ."""
        return [line for line in self.lines if line.changed]

    def to_dict(self) -> dict[str, object]:
        """Return this night's part of the JSON."""
        return {
            "date": self.date.isoformat(),
            "old_date": self.old_date.isoformat(),
            "dates": _iso(self.dates),
            "changed": bool(self.changed_lines),
            **(self.expected.to_dict() if self.expected else {}),
            **(self.impact.to_dict() if self.impact else {}),
            **({"late": self.late.to_dict()} if self.late else {}),
            "lines": [line.to_dict() for line in self.changed_lines],
        }


@dataclass(frozen=True)
class OutOfScopeChanges:
    """The dates, and the ids of the routes, that differ outside the window or date asked for."""

    dates: tuple[datetime.date, ...]
    routes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Comparison:
    """How two feeds differ. ``inputs`` are the old feed's, where both were scored.

    ``only_old`` and ``only_new`` are dates of service beyond the other feed's calendar.
    """

    old: FeedSide = field(repr=False)
    new: FeedSide = field(repr=False)
    window: Window
    nights: tuple[NightChange, ...]
    out_of_scope: OutOfScopeChanges
    only_old: tuple[datetime.date, ...] = field(repr=False)
    only_new: tuple[datetime.date, ...] = field(repr=False)
    files: tuple[FileChange, ...]
    settings: Settings = field(repr=False)
    inputs: Inputs | None = field(default=None, repr=False)
    one_timetable: Standard | None = field(default=None, repr=False)

    @property
    def featured(self) -> list[NightChange]:
        """The day types that change, or else the commonest. Only these have hubs."""
        return [night for night in self.nights if night.changed_lines] or list(self.nights[:1])

    @property
    def service_changed(self) -> bool:
        """Whether any trip differs on any date, at any hour."""
        beyond = self.out_of_scope.dates or self.only_old or self.only_new
        return bool(beyond or any(night.changed_lines for night in self.nights))

    @property
    def changed(self) -> bool:
        """Whether anything differs."""
        return self.service_changed or bool(self.files)

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync diff``."""
        scored = self.inputs.describe() if self.inputs else {"window": None}
        scored |= describe_lateness(self.settings) if self.inputs else {}
        scored |= {"one_timetable": self.one_timetable.to_dict()} if self.one_timetable else {}
        return {
            "old": self.old.schedule.feed.name,
            "new": self.new.schedule.feed.name,
            "changed": self.changed,
            "service_changed": self.service_changed,
            **{key: value for key, value in scored.items() if key not in ("feed", "warnings")},
            "nights": [night.to_dict() for night in self.nights],
            "elsewhere": {
                "dates": _iso(self.out_of_scope.dates),
                "route_ids": list(self.out_of_scope.routes),
            },
            "dates_only_in_old": _iso(self.only_old),
            "dates_only_in_new": _iso(self.only_new),
            "files": [asdict(change) for change in self.files],
            "warnings": {
                "old": list(self.old.schedule.warnings),
                "new": list(self.new.schedule.warnings),
            },
        }


class _DatePair(NamedTuple):
    """The date on which each feed is compared, and all the dates that this represents."""

    old_date: datetime.date
    date: datetime.date
    dates: list[datetime.date]


def compare_days(old: FeedLike, new: FeedLike, date: datetime.date | None = None) -> Comparison:
    """Compare whole days of service, or only the day type of ``date``."""
    schedules = Schedule(as_feed(old)), Schedule(as_feed(new))
    _warn(schedules)
    return _compare(*match_sides(*schedules), Settings(window=WHOLE_DAY, date=date), None)


def compare_nights(
    inputs: Inputs,
    new: FeedLike,
    settings: Settings,
    *,
    late: bool = False,
    every_hub: bool = False,
    result: Result | None = None,
) -> Comparison:
    """Compare the feed of ``inputs`` with a new one in a window, and score both.

    With ``late``, both are also scored on the same simulated delays. ``every_hub`` is for
    the table of transfers: a big city has thousands of points where somebody transfers. If the
    new feed is that of a ``result``, its expected savings are not simulated again.
    """
    scored = inputs.schedule, inputs.schedule_of(as_feed(new), settings)
    # A revision in memory has its original's defects, on lines that no file on disk has.
    if scored[1].feed.source != scored[0].feed.source:
        _warn(scored[1:], known=inputs.schedule.warnings)
    # An ignored route carries no riders, but a change to it is still a change.
    ignoring = any(rule.ignored for rule in settings.routes)
    old, revised = match_sides(*(Schedule(s.feed, s.walking) if ignoring else s for s in scored))
    comparison = _compare(old, revised, settings, inputs)
    nights, changed, featured = [], [], comparison.featured
    known = {own.date: own for own in result.nights} if result else {}
    most_hubs = None if every_hub else MAIN_HUBS
    for night in comparison.nights:
        before = night_on(scored[0], settings.window, night.old_date)
        after = night_on(scored[1], settings.window, night.date)
        changed += [(before, after)] * bool(night.changed_lines)
        if (before.timetable.start < settings.window.end).any():
            demand = inputs.demand(before)
            hubs = most_hubs if night in featured else 0
            assumptions = Assumptions.of(before, demand, settings)
            impact = measure_impact(
                before, after, demand, assumptions, settings, revised.flipped, most_hubs=hubs
            )
            delayed = compare_late(before, after, demand, settings) if late else None
            night = replace(night, impact=impact, late=delayed)
            if own := known.get(night.date):
                night = replace(night, simulate=partial(getattr, own, "expected"))
            elif settings.gives_expected:
                simulate = partial(expected_saving, before, after, assumptions, settings)
                night = replace(night, simulate=simulate)
        nights.append(night)
    standard = result.one_timetable if result else one_timetable_standard(changed, settings)
    return replace(comparison, nights=tuple(nights), one_timetable=standard)


def _compare(old: FeedSide, new: FeedSide, settings: Settings, inputs: Inputs | None) -> Comparison:
    window = settings.window
    calendars = {own: pair_dates(old, new, own) for own in (window, *_rest_of_day(window))}
    if settings.date is None and follow_each_other(old.schedule, new.schedule):
        pairs = pair_weekdays(old.schedule, new.schedule, window)
        date_pairs = [_DatePair(old_date, dates[0], dates) for old_date, dates in pairs]
        not_shown = []
    else:
        calendar = calendars[window]
        if inputs is None:
            calendar.day_types = merge_alike(old, new, window, calendar.day_types)
        date_pairs = _same_dates(old, new, calendar.day_types, settings, inputs)
        shown = [(window, date_pair.dates) for date_pair in date_pairs]
        day_types = ((hours, dates) for hours, own in calendars.items() for dates in own.day_types)
        not_shown = [day_type for day_type in day_types if day_type not in shown]
    nights = tuple(_nights(old, new, date_pairs, settings, every_line=inputs is not None))
    return Comparison(
        old,
        new,
        window,
        nights,
        _out_of_scope(old, new, not_shown),
        tuple(sorted({date for own in calendars.values() for date in own.only_old})),
        tuple(sorted({date for own in calendars.values() for date in own.only_new})),
        tuple(compare_files(old, new, (line for night in nights for line in night.lines))),
        settings,
        inputs,
    )


def _rest_of_day(window: Window) -> list[Window]:
    start = window.end % DAY
    return [Window(start, start + DAY - window.seconds)] if window.seconds < DAY else []


def _same_dates(
    old: FeedSide,
    new: FeedSide,
    day_types: list[list[datetime.date]],
    settings: Settings,
    inputs: Inputs | None,
) -> list[_DatePair]:
    if asked := settings.date:
        if not (old.covers(asked) or new.covers(asked) or inputs):
            raise GtfsSyncError(f"{asked} is outside the calendars of both feeds")
        return [
            _DatePair(asked, asked, next((dates for dates in day_types if asked in dates), [asked]))
        ]
    # Scoring on the dates that optimize and evaluate choose gives the figures that they give.
    typical = {night.date for night in inputs.nights} if inputs else set()
    chosen = (next((date for date in dates if date in typical), dates[0]) for dates in day_types)
    return [_DatePair(date, date, dates) for date, dates in zip(chosen, day_types, strict=True)]


def _nights(
    old: FeedSide, new: FeedSide, date_pairs: list[_DatePair], settings: Settings, every_line: bool
) -> Iterator[NightChange]:
    window = settings.window
    for old_date, date, dates in date_pairs:
        before, after = Day(old, old_date, window), Day(new, date, window)
        routes = differing_routes(before, after)
        if every_line:
            if not (routes or settings.date) and is_clock_change(new.schedule, window, date):
                continue
            routes = {*before.by_route(), *after.by_route()}
        lines = compare_lines(before, after, routes) if routes else []
        kept = tuple(line for line in lines if every_line or line.changed)
        yield NightChange(date, old_date, tuple(dates), kept)


def _out_of_scope(
    old: FeedSide, new: FeedSide, day_types: Sequence[tuple[Window, list[datetime.date]]]
) -> OutOfScopeChanges:
    changed: set[datetime.date] = set()
    routes: set[str] = set()
    for window, dates in day_types:
        if own := differing_routes(Day(old, dates[0], window), Day(new, dates[0], window)):
            changed.update(dates)
            routes |= own
    return OutOfScopeChanges(tuple(sorted(changed)), tuple(sorted(routes)))


def _warn(schedules: Iterable[Schedule], known: Iterable[str] = ()) -> None:
    said = set(known)
    for schedule in schedules:
        for warning in schedule.warnings:
            if warning not in said:
                said.add(warning)
                log.warning("%s: %s", schedule.feed.name, warning)


def _iso(dates: Iterable[datetime.date]) -> list[str]:
    return [date.isoformat() for date in dates]
