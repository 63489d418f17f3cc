"""What ``--verbose`` adds to the summary of a plan: every figure, and what the figures assume."""

from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gtfs_sync.analysis.blocks import block_changes
from gtfs_sync.analysis.line_summary import LineSummary
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.api.result import Result
from gtfs_sync.evaluation.contributions import Contribution
from gtfs_sync.model.wording import counted, listed
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.report import expected
from gtfs_sync.report.dates import describe_exception
from gtfs_sync.report.figures import (
    COST_UNIT_NOTE,
    before_and_after,
    bus_notes,
    cost_cells,
    figure_table,
    heading,
)
from gtfs_sync.report.phrases import cuts, reassignments
from gtfs_sync.report.standards import partners, pulses_left, standards_verdict
from gtfs_sync.report.text import day, plain, shortened

_IN_FULL = 2  # further day types get a row each
_NAMED = 12
_RANKED = 8


def result_details(result: Result) -> RenderableType:
    """Return the tables of the commonest day types, a row for each other, and the assumptions."""
    changed = [night for night in result.nights if night.plan.lines]
    in_full = (changed or list(result.nights))[:_IN_FULL]
    parts: list[RenderableType] = []
    for night in in_full:
        parts += heading(night.night)
        simulated = night.expected if night.plan.lines else None
        parts += [plain(expected.saving(simulated), "bold")] if simulated else []
        parts.append(before_and_after(night.before, night.after, night.expected))
        parts += [plain(expected.readings(simulated))] if simulated else []
        parts += map(plain, (*expected.not_counted(night.expected), *_notes(night)))
        if night.plan.lines:
            parts += map(plain, standards_verdict([*night.standards, result.one_timetable]))
        if blocks := reassignments(block_changes(night.night, night.plan)):
            parts.append(plain(blocks))
        if result.settings.cuts_service and night.service_cuts:
            parts.append(plain(cuts(night.service_cuts)))
        parts += map(plain, pulses_left(night.service_cuts))
        if night.contributions:
            parts += [Text(), _ranking(night.contributions)]
    if others := [night for night in result.nights if night not in in_full]:
        parts += [Text(), _other_nights(others)]
    if result.exceptions:
        parts += [Text(), *(plain(describe_exception(own)) for own in result.exceptions)]
    assumed = (
        COST_UNIT_NOTE,
        *bus_notes(night.before for night in in_full),
        *result.inputs.assumptions(),
        *expected.assumptions((p for night in in_full for p in night.pulses), result.settings),
    )
    return Group(*parts[1:], Text(), *map(plain, assumed))


def _notes(result: NightResult) -> Iterator[str]:
    lines, network = result.plan.lines, result.night.network
    if not lines:
        why = result.left_alone
        yield f"No line changes. {why}" if why else f"No line changes ({_why_unchanged(result)})."
        return
    routes = list(dict.fromkeys(network.route_of(line.line).name for line in lines))
    names = listed([shortened(route, 20) for route in routes], _NAMED)
    yield f"{counted(len(lines), 'line')} changed, with {_changes(result)}: {names}."
    timing = result.timing_saving
    name = "Nominal saving" if result.expected else "Saving"
    yield f"{name}: {timing:z.1%} from timing, {result.saving - timing:z.1%} from headways."
    yield from expected.unseen(result)


def _ranking(routes: Sequence[Contribution]) -> Table:
    """Return the changed routes with their parts of the saving on time."""
    rows: list[list[str | Text]] = [
        [
            shortened(own.route, 20),
            f"{own.saving:z.2%}",
            "" if own.alone is None else f"{own.alone:z.2%}",
            plain(partners(own)),
        ]
        for own in routes[:_RANKED]
    ]
    if rest := routes[_RANKED:]:
        together = sum(bool(own.only_with) for own in rest)
        note = plain(f"{together} only with others" if together else "")
        rows.append([f"{len(rest)} more", f"{sum(own.saving for own in rest):z.2%}", "", note])
    table = figure_table("Route", "Saves on time", "Alone")
    table.add_column("Pays" if any(own.only_with for own in routes) else "")
    for name, *cells in rows:
        table.add_row(plain(name), *cells)
    return table


def _changes(result: NightResult) -> str:
    """Count headways, trips and holds. A line may be spaced anew at the headway that it had."""
    headways = evened = added = removed = holds = 0
    for line in result.plan.lines:
        published = LineSummary.of(result.night, line.line)
        headways += line.headway not in (None, published.headway)
        evened += line.headway == published.headway and len(line.trips) == len(published.trips)
        added += max(0, len(line.trips) - len(published.trips))
        removed += max(0, len(published.trips) - len(line.trips))
        holds += len(line.holds)
    others = (evened, "line", "evened out"), (added, "trip", "added"), (removed, "trip", "removed")
    phrases = [f"{counted(count, noun)} {verb}" for count, noun, verb in others if count]
    spacing = ", ".join([counted(headways, "new headway"), *phrases])
    return f"{spacing} and {counted(holds, 'hold')}"


def _why_unchanged(result: NightResult) -> str:
    if result.left_alone:
        return "too little time" if result.planned.cut_short else "no sure gain"
    if result.stopped in (StopReason.WORK_DONE, StopReason.TIME_LIMIT):
        return "nothing better was found"
    if result.stopped == StopReason.APPLIED:
        return "not in the plan"
    if result.stopped == StopReason.NO_MOVABLE_LINE:
        return "no line may be retimed"
    return result.stopped.value


def _other_nights(nights: Sequence[NightResult]) -> Table:
    table = figure_table("Other day types", "Dates", "Before", "After", "Change", "Lines")
    for night in nights:
        lines = len(night.plan.lines)
        table.add_row(
            day(night.date),
            f"{len(night.dates):,}",
            *cost_cells(night.before, night.after, night.expected),
            str(lines or _why_unchanged(night)),
        )
    return table
