"""``diff``: two feeds compared by their service and files and, in a window, by riders' cost."""

import datetime
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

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
from gtfs_sync.analysis.diff.lines import compare_lines
from gtfs_sync.analysis.impact import NAMED_HUBS, measure_impact
from gtfs_sync.api.comparison import Comparison, NightChange, OutOfScopeChanges
from gtfs_sync.api.inputs import DemandLike, Inputs
from gtfs_sync.api.spending import Spending
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.expected import expected_saving
from gtfs_sync.evaluation.reliability import compare_late
from gtfs_sync.evaluation.standards import one_timetable_standard
from gtfs_sync.feed.reading import FeedLike, read_feed
from gtfs_sync.importers.gtfs.day_types import is_clock_change
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import DAY, NIGHT, Window
from gtfs_sync.optimizer.limits import standards_of_limits

if TYPE_CHECKING:
    from gtfs_sync.api.result import Result

log = logging.getLogger(__name__)

WHOLE_DAY = Window(NIGHT.end - DAY, NIGHT.end)
"""04:30 to 04:30, so that a night lies whole in the day on whose evening it begins."""


class _DatePair(NamedTuple):
    """The date on which each feed is compared, and all the dates that this represents."""

    old_date: datetime.date
    date: datetime.date
    dates: list[datetime.date]


def diff(
    old: FeedLike,
    new: FeedLike,
    settings: Settings | None = None,
    *,
    demand: DemandLike = None,
    other_feeds: Sequence[FeedLike] = (),
    late: bool = False,
) -> Comparison:
    """Compare two versions of a feed. With nothing else given, whole days are compared.

    Parameters
    ----------
    old, new
        Each as the ``feed`` of ``optimize``.
    settings
        With these or any later argument, the window is compared, and both feeds are scored.
    demand, other_feeds, late
        As for ``evaluate``. An estimate is made from ``old``.
    """
    before = read_feed(old)
    after = read_feed(new, like=before)
    if settings is None and demand is None and not (other_feeds or late):
        return compare_days(before, after)
    settings = settings or Settings()
    inputs = Inputs.open(before, settings, demand, other_feeds)
    return compare_nights(inputs, after, settings, late=late, every_hub=True)


def compare_days(old: FeedLike, new: FeedLike, date: datetime.date | None = None) -> Comparison:
    """Compare whole days of service, or only the day type of ``date``."""
    schedules = Schedule(read_feed(old)), Schedule(read_feed(new))
    _warn(schedules)
    return _compare(*match_sides(*schedules), Settings(window=WHOLE_DAY, date=date), None)


def compare_nights(
    inputs: Inputs,
    new: FeedLike,
    settings: Settings,
    *,
    late: bool = False,
    every_hub: bool = False,
    result: "Result | None" = None,
) -> Comparison:
    """Compare the feed of ``inputs`` with a new one in a window, and score both.

    With ``late``, both are also scored on the same simulated delays. ``every_hub`` is for
    the table of transfers: a big city has thousands of points where somebody transfers. If the
    new feed is that of a ``result``, its expected savings are not simulated again.
    """
    scored = inputs.schedule, inputs.schedule_of(read_feed(new), settings)
    # A revision in memory has its original's defects, on lines that no file on disk has.
    if scored[1].feed.source != scored[0].feed.source:
        _warn(scored[1:], known=inputs.schedule.warnings)
    # An ignored route carries no riders, but a change to it is still a change.
    ignoring = any(rule.ignored for rule in settings.routes)
    old, revised = match_sides(*(Schedule(s.feed, s.walking) if ignoring else s for s in scored))
    comparison = _compare(old, revised, settings, inputs)
    nights, changed, featured = [], [], comparison.featured
    known = {own.date: own for own in result.nights} if result else {}
    most_hubs = None if every_hub else NAMED_HUBS
    compared = [date for night in comparison.nights for date in night.dates]
    for night in comparison.nights:
        before = night_on(scored[0], settings.window, night.old_date)
        after = night_on(scored[1], settings.window, night.date)
        changed += [(before, after)] * bool(night.changed_lines)
        if (before.timetable.start < settings.window.end).any():
            demand = inputs.demand(before)
            hubs = most_hubs if night in featured else 0
            assumptions = Assumptions.of(before, demand, settings)
            impact = measure_impact(
                before,
                after,
                demand,
                assumptions,
                settings,
                revised.flipped,
                most_hubs=hubs,
                further_standards=standards_of_limits,
            )
            delayed = compare_late(before, after, demand, settings) if late else None
            spending = Spending.of(impact.before, impact.after, night.dates, compared, settings)
            night = replace(night, impact=impact, late=delayed, spending=spending)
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
        days = settings.weekdays or range(7)
        pairs = (
            (old_date, [date for date in dates if date.weekday() in days])
            for old_date, dates in pair_weekdays(old.schedule, new.schedule, window)
        )
        date_pairs = [_DatePair(old_date, dates[0], dates) for old_date, dates in pairs if dates]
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
    if weekdays := settings.weekdays:
        each = ([date for date in dates if date.weekday() in weekdays] for dates in day_types)
        day_types = [dates for dates in each if dates]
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
        others = tuple(line for line in lines if not (every_line or line.changed))
        yield NightChange(date, old_date, tuple(dates), kept, other_directions=others)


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
