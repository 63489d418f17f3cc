"""The terminal output of ``diff``."""

from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gtfs_sync.analysis import line_wording
from gtfs_sync.analysis.diff.lines import LineChange
from gtfs_sync.analysis.impact import Impact
from gtfs_sync.api.comparison import Comparison, NightChange
from gtfs_sync.evaluation.standards import Standard
from gtfs_sync.model.window import clock
from gtfs_sync.model.wording import counted, share
from gtfs_sync.report import expected, phrases
from gtfs_sync.report.figures import (
    COST_UNIT_NOTE,
    before_and_after,
    bus_notes,
    cost_cells,
    figure_table,
    named_table,
)
from gtfs_sync.report.overview import Overview, demand_cautions
from gtfs_sync.report.standards import standards_verdict
from gtfs_sync.report.terminal import outcome
from gtfs_sync.report.terminal.reliability import late_assumption, late_comparison
from gtfs_sync.report.terminal.screen import Part, Screen
from gtfs_sync.report.text import day, describe_dates, plain

_IN_FULL = 2  # further day types get a row each
_MOST_LINES = 24
_MOST_DAY_TYPES = 20


def summarize_comparison(
    comparison: Comparison, *closing: Part, verbose: bool = False
) -> RenderableType:
    """Return one screen on what differs. With ``verbose``, every figure and line follows."""
    old, new = (side.schedule.feed.name for side in (comparison.old, comparison.new))
    name = f"{old} → {new}, {comparison.window if comparison.inputs else 'whole days'}"
    changed = [night for night in comparison.nights if night.changed_lines]
    parts, cautions = [Part("", [name], "bold"), Part("", [""])], list[str]()
    if changed:
        overview = Overview(main := changed[0], comparison)
        parts = [*outcome.title(name, main.date, main.dates), *outcome.parts(overview)]
        parts.append(outcome.limits(overview.breaches, "The new feed"))
        parts.append(outcome.other_days([_in_brief(night) for night in changed[1:]]))
        cautions += overview.cautions()
    if comparison.inputs:
        cautions += demand_cautions(comparison.inputs, changed[0].expected if changed else None)
    files = [f"{change.file}: {change.detail or change.status}" for change in comparison.files]
    rest = [*_verdict(comparison), *phrases.other_differences(comparison)]
    parts += [
        Part("Besides" if changed else "Result", [" ".join(rest)] if rest else []),
        Part("Files", files, counts=False),
        Part("Note", cautions, "yellow"),
    ]
    if verbose:
        return Group(Screen(parts, whole=True), *_details(comparison), Screen(closing))
    return Screen([*parts, *closing])


def _in_brief(night: NightChange) -> str:
    routes = {line.name.key.route_id for line in night.changed_lines}
    scored = night.expected or night.impact
    what = outcome.in_brief(len(routes), scored.saving if scored else None)
    return f"{outcome.day_type(night.dates)}: {what}."


def _details(comparison: Comparison) -> Iterator[RenderableType]:
    featured = [night for night in comparison.featured if night.lines]
    for night in featured[:_IN_FULL]:
        yield from _night(night, comparison.one_timetable)
    if others := featured[_IN_FULL:]:
        yield from (Text(), _other_day_types(others, scored=bool(comparison.inputs)))
    if line := comparison.spending_line:
        yield from (Text(), plain(line))
    if comparison.inputs:
        counting = bus_notes(night.impact.before for night in comparison.nights if night.impact)
        yield Text()
        yield from map(plain, (COST_UNIT_NOTE, *counting, *comparison.inputs.assumptions()))
        pulses = (p for night in featured[:_IN_FULL] if night.impact for p in night.impact.pulses)
        yield from map(plain, expected.assumptions(pulses, comparison.settings))
    if any(night.late for night in comparison.nights):
        yield plain(late_assumption(comparison.settings))


def _verdict(comparison: Comparison) -> Iterator[str]:
    """Say what the list of changed routes does not."""
    if not comparison.changed:
        yield "No change: the feeds describe the same service."
    elif not comparison.service_changed:
        yield f"The service is the same; {counted(len(comparison.files), 'file')} changed."
    elif not (comparison.out_of_scope.dates or any(n.changed_lines for n in comparison.nights)):
        yield "The calendars differ."
    elif not comparison.files:
        yield "Only the service differs."


def _night(night: NightChange, one_timetable: Standard | None) -> Iterator[RenderableType]:
    yield Text()
    yield plain(day(night.date), "bold") + plain(f" · {describe_dates(night.dates)}")
    if night.old_date != night.date:
        yield plain(f"Against {day(night.old_date)} of the old feed")
    if night.impact:
        simulated = night.expected if night.changed_lines else None
        if simulated:
            yield plain(expected.saving(simulated), "bold")
        yield before_and_after(night.impact.before, night.impact.after, night.expected)
        if simulated:
            yield plain(expected.readings(simulated))
        yield from map(plain, expected.not_counted(night.expected))
        yield plain(_better_and_worse_off(night.impact))
        if night.changed_lines and one_timetable:
            yield from map(plain, standards_verdict([*night.impact.standards, one_timetable]))
        if night.impact.full_trips:
            yield plain(phrases.crowding(night.impact.full_trips), "yellow")
    if night.late:
        yield late_comparison(night.late)
    if lines := line_wording.in_order(night.changed_lines):
        if night.impact:
            yield Text()
        yield _lines(lines[:_MOST_LINES])
        if len(lines) > _MOST_LINES:
            more = counted(len(lines) - _MOST_LINES, "more line")
            yield plain(f"… and {more}. See them, and all holds, with --report or --csv.")
            return
        for line in lines:
            if notes := "; ".join(line_wording.other_changes(line)):
                yield plain(f"{phrases.short(line.name)}: {notes}.")


def _better_and_worse_off(impact: Impact) -> str:
    pairs = impact.pairs
    return (
        f"Riders better off: {share(pairs.better_off)}; "
        f"worse off: {share(pairs.worse_off)}; "
        f"last connections lost: {len(impact.lost):,}."
    )


def _lines(lines: Sequence[LineChange]) -> Table:
    """Return the lines, without the columns that have nothing to show."""
    header = ("Line", "Headway", "First", "Last", "Shift", "Hold", "Trips")
    rows = [_cells(line) for line in lines]
    kept = [index for index in range(len(header)) if any(row[index] for row in rows)]
    return named_table([header[i] for i in kept], [[row[i] for i in kept] for row in rows])


def _cells(line: LineChange) -> list[str]:
    both = line.before, line.after
    return [
        phrases.short(line.name),
        phrases.before_after(*map(line_wording.headway, both)),
        phrases.before_after(*(clock(side.first) if side else "–" for side in both)),
        phrases.before_after(*(clock(side.last) if side else "–" for side in both)),
        phrases.shift(line),
        phrases.signed_minutes(line.held) if line.held else "",
        " ".join(f"{count:+}" for count in (line.added, -len(line.removed)) if count),
    ]


def _other_day_types(nights: Sequence[NightChange], scored: bool) -> Table:
    figures = ("Before", "After", "Change") if scored else ()
    table = figure_table("Other day types", "Dates", *figures, "Lines changed")
    for night in nights[:_MOST_DAY_TYPES]:
        cells = [""] * len(figures)
        if impact := night.impact:
            cells = cost_cells(impact.before, impact.after, night.expected)
        lines = f"{len(night.changed_lines):,}"
        table.add_row(day(night.date), f"{len(night.dates):,}", *cells, lines)
    if len(nights) > _MOST_DAY_TYPES:
        table.add_row(f"… and {len(nights) - _MOST_DAY_TYPES} more")
    return table
