"""The terminal summaries of ``optimize`` and ``evaluate``."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gtfs_sync.jobs.evaluating import Evaluation
from gtfs_sync.jobs.inputs import Inputs
from gtfs_sync.jobs.result import NightResult, Result
from gtfs_sync.model.night import Night
from gtfs_sync.model.score import RIDER_PARTS, Score
from gtfs_sync.report.late import plan_remarks
from gtfs_sync.report.text import counted, day, describe_dates, plain, shortened

FIGURES = {
    "cost_per_rider": ("Cost per rider (ride-min)", "{:.2f}"),
    "wait_per_transfer": ("Wait per transfer (min)", "{:.1f}"),
    "stranded_share": ("Stranded riders", "{:.2%}"),
    "buses": ("Buses", "{:,}"),
    "driving_minutes": ("Driving (min)", "{:,.0f}"),
}
PART_NAMES = {
    "trips": "riding",
    "walk": "walking",
    "holding": "standing on board",
    "first_wait": "first wait",
    "transfer_wait": "transfer wait",
    "transfer_penalty": "changing",
    "stranded_cost": "stranded",
}
_IN_FULL = 2  # further kinds of night get a row each
_NAMED = 12


def summarize(result: Result, output: object) -> RenderableType:
    """Return what a planner needs to know of an optimized feed."""
    changed = [night for night in result.nights if night.planned.outcome.plan.lines]
    in_full = (changed or list(result.nights))[:_IN_FULL]
    parts: list[RenderableType] = [_title(result.inputs)]
    for night in in_full:
        parts += [*heading(night.night), before_and_after(night.before, night.after)]
        parts += map(plain, [*_notes(night), *plan_remarks(night)])
    if others := [night for night in result.nights if night not in in_full]:
        parts += [Text(), _other_nights(others)]
    parts += [Text(), *map(plain, assumptions(result.inputs))]
    if any(night.stopped == "interrupted" for night in result.nights):
        parts.append(plain("Interrupted: this is the best plan found so far.", "yellow"))
    verdict = "Written to" if changed else "Nothing better was found. Written unchanged to"
    return Group(*parts, plain(f"{verdict} {output}", "bold"))


def summarize_evaluation(evaluation: Evaluation) -> RenderableType:
    """Return a feed's scores."""
    parts: list[RenderableType] = [_title(evaluation.inputs)]
    for night in evaluation.nights:
        table = figure_table("", "As published")
        for field, (name, form) in FIGURES.items():
            table.add_row(name, form.format(getattr(night.score, field)))
            for part in RIDER_PARTS if field == "cost_per_rider" else ():
                value = getattr(night.score, part)
                table.add_row(f"  {PART_NAMES[part]}", f"{value:.2f}", style="dim")
        parts += [*heading(night.night), table]
    return Group(*parts, Text(), *map(plain, assumptions(evaluation.inputs)))


def figure_table(label: str, *columns: str) -> Table:
    """Return an empty table with a column of labels and columns of figures."""
    table = Table(label, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in columns:
        table.add_column(plain(column), justify="right")
    return table


def named_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    """Return a table of a name and figures a row. Where room is short, only the names give way."""
    table = figure_table(*header)
    table.padding, table.collapse_padding = (0, 1, 0, 0), True
    for column in table.columns[1:]:
        column.no_wrap = True
    for text, *figures in rows:
        name = plain(text)
        name.no_wrap, name.overflow = True, "ellipsis"
        table.add_row(name, *figures)
    return table


def heading(night: Night) -> list[Text]:
    """Return a blank line, then the night and the dates it stands for."""
    return [Text(), plain(day(night.date), "bold") + plain(f" · {describe_dates(night.dates)}")]


def before_and_after(before: Score, after: Score) -> Table:
    """Return the main figures side by side."""
    table = figure_table("", "Before", "After", "Change")
    for field, (name, form) in FIGURES.items():
        old, new = getattr(before, field), getattr(after, field)
        change = "" if form.format(old) == form.format(new) or not old else f"{new / old - 1:+.1%}"
        style = "bold" if field == "cost_per_rider" else ""
        table.add_row(name, form.format(old), form.format(new), change, style=style)
    return table


def assumptions(inputs: Inputs) -> Iterator[str]:
    """Say what the figures rest on."""
    if inputs.estimated:
        yield "Demand is estimated (a gravity model), not counted; give yours with --demand."
    elif inputs.supply.kind == "boardings":
        yield "Demand is a gravity model fitted to the boardings in your file."
    else:
        yield "Demand is from your file."
    if lines := len(frozenset().union(*(night.assumed_phase for night in inputs.nights))):
        yield (
            f"The feed gives only a headway for {counted(lines, 'line')} (exact_times=0): "
            "today's departure minutes are assumed."
        )


def _title(inputs: Inputs) -> Text:
    return plain(f"{inputs.schedule.feed.name}, {inputs.nights[0].window}", "bold")


def _notes(result: NightResult) -> Iterator[str]:
    lines, network = result.planned.outcome.plan.lines, result.night.network
    if not lines:
        yield f"No line changes ({_why_unchanged(result)})."
        return
    routes = list(dict.fromkeys(network.route_of(line.line).name for line in lines))
    more = f" and {len(routes) - _NAMED} more" if len(routes) > _NAMED else ""
    headways = sum(line.headway is not None for line in lines)
    yield (
        f"{counted(len(lines), 'line')} changed, with {counted(headways, 'new headway')} and "
        f"{counted(sum(len(line.holds) for line in lines), 'hold')}: "
        f"{', '.join(shortened(route, 20) for route in routes[:_NAMED])}{more}."
    )
    timing, unseen = result.timing_saving, result.planned.unseen_saving
    split = f"Saving: {timing:.1%} from timing, {result.saving - timing:.1%} from headways"
    yield split + ("." if unseen is None else f"; {unseen:.1%} in all on an unseen draw of demand.")


def _why_unchanged(result: NightResult) -> str:
    searched = result.stopped in ("work done", "time limit")
    return "nothing better was found" if searched else result.stopped


def _other_nights(nights: Sequence[NightResult]) -> Table:
    table = figure_table("Other kinds of night", "Dates", "Before", "After", "Change", "Lines")
    for night in nights:
        lines = len(night.planned.outcome.plan.lines)
        table.add_row(
            day(night.date),
            f"{len(night.dates):,}",
            f"{night.before.cost_per_rider:.2f}",
            f"{night.after.cost_per_rider:.2f}",
            f"{-night.saving:+.1%}" if lines else "",
            str(lines or _why_unchanged(night)),
        )
    return table
