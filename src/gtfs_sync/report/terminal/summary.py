"""The terminal summaries of ``optimize`` and ``evaluate``."""

from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gtfs_sync.analysis.blocks import block_changes
from gtfs_sync.analysis.line_summary import LineSummary
from gtfs_sync.api.apply import AppliedResult
from gtfs_sync.api.evaluate import Evaluation
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.api.result import Result
from gtfs_sync.api.spending import money, nights_a_year
from gtfs_sync.evaluation.contributions import Contribution
from gtfs_sync.evaluation.pulses import find_pulses
from gtfs_sync.importers.plans.matching import Unmatched
from gtfs_sync.model.score import RIDER_PARTS
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.wording import counted, listed
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.report import expected
from gtfs_sync.report.dates import date_notes
from gtfs_sync.report.figures import (
    COST_UNIT_NOTE,
    PART_NAMES,
    before_and_after,
    bus_notes,
    cost_cells,
    figure_rows,
    figure_table,
    heading,
)
from gtfs_sync.report.phrases import cuts, reassignments
from gtfs_sync.report.standards import partners, pulses_left, standards_verdict
from gtfs_sync.report.terminal.reliability import late_remark
from gtfs_sync.report.text import day, plain, shortened, unbroken

_IN_FULL = 2  # further day types get a row each
_NAMED = 12
_RANKED = 8
_UNMATCHED = 40


def summarize(result: Result, output: object, advice: str) -> RenderableType:
    """Return what a planner needs to know of an optimized feed, the three main lines first."""
    changed = [night for night in result.nights if night.plan.lines]
    in_full = (changed or list(result.nights))[:_IN_FULL]
    parts: list[RenderableType] = [unbroken(line, "bold") for line in (*result.headline(), advice)]
    parts += [Text(), plain(result.inputs.title, "bold")]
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
        parts += [plain(f"The plan breaks {limit}.", "yellow") for limit in night.broken]
        if night.blocks_redone and night.plan.lines and night.before.by_blocks:
            parts.append(
                plain("The file's blocks do not fit these times, and are worked out anew.")
            )
        if night.worse_than_published and night.forced_by:
            parts.append(plain(f"Worse than published, in order to keep {night.describe_force()}."))
        if night.late:
            parts.append(plain(late_remark(night.late)))
        if night.contributions:
            parts += [Text(), _ranking(night.contributions)]
    if others := [night for night in result.nights if night not in in_full]:
        parts += [Text(), _other_nights(others)]
        parts += [plain(own, "yellow") for own in _broken_elsewhere(others)]
    parts += [Text(), *map(plain, notes)] if (notes := [*date_notes(result)]) else []
    if isinstance(result, AppliedResult) and result.unmatched:
        parts += [Text(), *(plain(own, "yellow") for own in _unmatched(result.unmatched))]
    assumed = (
        COST_UNIT_NOTE,
        *bus_notes(night.before for night in in_full),
        *result.inputs.assumptions(),
        *expected.assumptions((p for night in in_full for p in night.pulses), result.settings),
    )
    parts += [Text(), *map(plain, assumed)]
    if any(night.stopped == StopReason.INTERRUPTED for night in result.nights):
        parts.append(plain("Interrupted: this is the best plan found so far.", "yellow"))
    return Group(*parts, plain(f"{_verdict(result)} {output}", "bold"))


def _verdict(result: Result) -> str:
    if result.changed:
        return "Written to"
    if isinstance(result, AppliedResult):
        return "The plan changes no trip. Written to"
    doubted = any(night.left_alone for night in result.nights)
    why = "Leave the timetable as it is." if doubted else "Nothing better was found."
    if any(night.planned.cut_short for night in result.nights):
        why = "The time limit was too short."
    if all(night.stopped == StopReason.CLOCK_CHANGE for night in result.nights):
        why = "The clocks change that night."
    same = result.feed is result.inputs.schedule.feed
    return f"{why} Written {'unchanged' if same else 'with only timed transfers added'} to"


def summarize_evaluation(evaluation: Evaluation, settings: Settings) -> RenderableType:
    """Return a feed's scores."""
    parts: list[RenderableType] = [plain(evaluation.inputs.title, "bold")]
    for night in evaluation.nights:
        table = figure_table("", "As published")
        simulated = [night.expected] if night.expected else []
        for name, form, (value,) in figure_rows([night.score], simulated):
            table.add_row(name, form.format(value))
            for part in RIDER_PARTS if name.startswith(("Nominal", "Generalized")) else ():
                value = getattr(night.score, part)
                table.add_row(f"  {PART_NAMES[part]}", f"{value:z.2f}", style="dim")
        parts += [*heading(night.night), table]
        if (price := settings.cost_per_hour) is not None:
            every = (date for own in evaluation.nights for date in own.night.dates)
            cost, count = (
                price * night.score.bus_hours_in_window,
                nights_a_year(night.night.dates, every),
            )
            costs = f"{money(cost, settings)} a night, or {money(cost * count, settings)} a year"
            parts.append(plain(f"The window's bus-hours cost {costs} of {count:.0f} nights."))
    counting = bus_notes(night.score for night in evaluation.nights)
    pulses = (pulse for own in evaluation.nights for pulse in find_pulses(own.night, settings))
    notes = [COST_UNIT_NOTE, *counting, *evaluation.inputs.assumptions()]
    notes += expected.assumptions(pulses, settings) if settings.gives_expected else ()
    return Group(*parts, Text(), *map(plain, notes))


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


def _broken_elsewhere(nights: Sequence[NightResult]) -> Iterator[str]:
    for night in nights:
        if broken := night.limits_broken:
            yield f"On {day(night.date)} the plan breaks {'; '.join(broken)}."


def _unmatched(parts: Sequence[Unmatched]) -> Iterator[str]:
    yield "These parts of the plan do not match this feed:"
    for own in parts[:_UNMATCHED]:
        dates = f" ({counted(len(own.dates), 'date')} from {own.dates[0]})" if own.dates else ""
        yield f"  line {own.line}, route {own.route}: {own.cause}{dates}"
    if more := parts[_UNMATCHED:]:
        yield f"  … and {len(more)} more, which --json lists."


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
