"""The terminal output of ``diff``."""

from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gtfs_sync.analysis.diff.lines import LineChange
from gtfs_sync.analysis.impact import Impact
from gtfs_sync.api.diff import Comparison, NightChange
from gtfs_sync.model.window import clock
from gtfs_sync.model.wording import counted
from gtfs_sync.report import phrases
from gtfs_sync.report.figures import assumptions, before_and_after, figure_table, named_table
from gtfs_sync.report.terminal.reliability import late_assumption, late_comparison
from gtfs_sync.report.text import day, describe_dates, plain

_IN_FULL = 2  # further kinds get a row each
_MOST_LINES = 24
_MOST_KINDS = 20


def summarize_comparison(comparison: Comparison) -> RenderableType:
    """Return what differs, kind by kind and then file by file."""
    old, new = (version.schedule.feed.name for version in (comparison.old, comparison.new))
    hours = comparison.window if comparison.inputs else "whole days"
    parts: list[RenderableType] = [plain(f"{old} → {new}, {hours}", "bold")]
    featured = [night for night in comparison.featured if night.lines]
    for night in featured[:_IN_FULL]:
        parts += _night(night)
    if others := featured[_IN_FULL:]:
        parts += [Text(), _other_kinds(others, scored=bool(comparison.inputs))]
    parts += [Text(), *map(plain, phrases.beyond(comparison))]
    for change in comparison.files:
        parts.append(plain(change.file, "bold") + plain(f": {change.detail or change.status}"))
    if comparison.inputs:
        parts += map(plain, assumptions(comparison.inputs))
    if any(night.late for night in comparison.nights):
        parts.append(plain(late_assumption(comparison.settings)))
    return Group(*parts, plain(_verdict(comparison), "bold"))


def _verdict(comparison: Comparison) -> str:
    if not comparison.changed:
        return "No change: the feeds describe the same service."
    if not comparison.service_changed:
        return f"The service is the same; {counted(len(comparison.files), 'file')} changed."
    if not (comparison.elsewhere.dates or any(n.changed_lines for n in comparison.nights)):
        return "The calendars differ."
    return "The service differs" + ("." if comparison.files else "; nothing else does.")


def _night(night: NightChange) -> Iterator[RenderableType]:
    yield Text()
    yield plain(day(night.date), "bold") + plain(f" · {describe_dates(night.dates)}")
    if night.old_date != night.date:
        yield plain(f"Against {day(night.old_date)} of the old feed")
    if night.impact:
        yield before_and_after(night.impact.before, night.impact.after)
        yield plain(_who_loses(night.impact))
        if night.impact.full_trips:
            yield plain(phrases.crowding(night.impact.full_trips), "yellow")
    if night.late:
        yield late_comparison(night.late)
    if lines := phrases.in_order(night.changed_lines):
        if night.impact:
            yield Text()
        yield _lines(lines[:_MOST_LINES])
        if len(lines) > _MOST_LINES:
            more = counted(len(lines) - _MOST_LINES, "more line")
            yield plain(f"… and {more}. See them, and all holds, with --report or --csv.")
            return
        for line in lines:
            if notes := "; ".join(phrases.other_changes(line)):
                yield plain(f"{phrases.short(line.name)}: {notes}.")


def _who_loses(impact: Impact) -> str:
    pairs = impact.pairs
    return (
        f"Riders better off: {phrases.share(pairs.better_off)}; "
        f"worse off: {phrases.share(pairs.worse_off)}; "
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
        phrases.then_and_now(*map(phrases.headway, both)),
        phrases.then_and_now(*(clock(side.first) if side else "–" for side in both)),
        phrases.then_and_now(*(clock(side.last) if side else "–" for side in both)),
        phrases.shift(line),
        phrases.signed_minutes(line.held) if line.held else "",
        " ".join(f"{count:+}" for count in (line.added, -len(line.removed)) if count),
    ]


def _other_kinds(nights: Sequence[NightChange], scored: bool) -> Table:
    figures = ("Before", "After", "Change") if scored else ()
    table = figure_table("Other kinds, seen on", "Dates", *figures, "Lines changed")
    for night in nights[:_MOST_KINDS]:
        cells = [""] * len(figures)
        if impact := night.impact:
            costs = [f"{score.cost_per_rider:.2f}" for score in (impact.before, impact.after)]
            cells = [*costs, f"{-impact.saving:+.1%}" if costs[0] != costs[1] else ""]
        lines = f"{len(night.changed_lines):,}"
        table.add_row(day(night.date), f"{len(night.dates):,}", *cells, lines)
    if len(nights) > _MOST_KINDS:
        table.add_row(f"… and {len(nights) - _MOST_KINDS} more")
    return table
