"""The labels, tables and footnotes with which every command shows its figures."""

from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from gtfs_sync.evaluation.expected import ExpectedSaving, ExpectedScore
from gtfs_sync.model.night import Night
from gtfs_sync.model.score import Score, share_saved
from gtfs_sync.report.expected import EXPECTED_FIGURES
from gtfs_sync.report.text import day, describe_dates, plain

FIGURES = {
    "cost_per_rider": ("Generalized cost per rider (min)", "{:.2f}"),
    "wait_per_transfer": ("Wait per transfer (min)", "{:.1f}"),
    "stranded_share": ("Unserved riders", "{:.2%}"),
    "buses": ("Buses", "{:,}"),
    "pull_outs": ("Pull-outs", "{:,}"),
    "bus_hours": ("Bus-hours", "{:,.1f}"),
    "bus_hours_in_window": ("  in the window", "{:,.1f}"),
    "driving_minutes": ("Running time (min)", "{:,.0f}"),
}
_NOMINAL_NAMES = {
    "cost_per_rider": "Nominal cost per rider (min)",
    "wait_per_transfer": "  wait per transfer (min)",
    "stranded_share": "  unserved riders",
}
PART_NAMES = {
    "trips": "in-vehicle time",
    "walk": "walking",
    "holding": "dwell and holding time",
    "first_wait": "initial wait",
    "transfer_wait": "transfer wait",
    "transfer_penalty": "transfer penalty",
    "stranded_cost": "unserved",
}
COST_UNIT_NOTE = "Cost is time, not money: minutes of riding, with waits and walks counted extra."


def figure_table(label: str, *columns: str) -> Table:
    """Return an empty table with a column of labels and columns of figures."""
    table = Table(label, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in columns:
        table.add_column(plain(column), justify="right")
    return table


def named_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    """Return a table with a name and figures in each row. Only names are cut to fit the width."""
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


def figure_rows(
    scores: Sequence[Score], expected: Sequence[ExpectedScore]
) -> Iterator[tuple[str, str, list[float]]]:
    """Yield each figure's name, format and values: the expected ones first, if there are any."""
    for field, (name, form) in EXPECTED_FIGURES.items() if expected else ():
        yield name, form, [getattr(score, field) for score in expected]
    for field, (name, form) in FIGURES.items():
        name = _NOMINAL_NAMES.get(field, name) if expected else name
        yield name, form, [getattr(score, field) for score in scores]


def before_and_after(before: Score, after: Score, expected: ExpectedSaving | None) -> Table:
    """Return the main figures side by side."""
    table = figure_table("", "Before", "After", "Change")
    simulated = (expected.before, expected.after) if expected else ()
    for name, form, (old, new) in figure_rows((before, after), simulated):
        change = "" if form.format(old) == form.format(new) or not old else f"{new / old - 1:+.1%}"
        style = "" if table.rows else "bold"
        table.add_row(name, form.format(old), form.format(new), change, style=style)
    return table


def cost_cells(before: Score, after: Score, expected: ExpectedSaving | None) -> list[str]:
    """Return the cost before and after and its change: the expected one, if there is one."""
    scores = (expected.before, expected.after) if expected else (before, after)
    old, new = (f"{score.cost_per_rider:.2f}" for score in scores)
    saved = share_saved(*(score.cost_per_rider for score in scores))
    return [old, new, "" if old == new else f"{-saved:+.1%}"]


def bus_counting(by_blocks: bool) -> tuple[str, str]:
    """Return how buses are counted: a short title, and the rest of its sentence."""
    if by_blocks:
        return (
            "Buses follow the feed's blocks:",
            "the most out at once in the window's middle half. Pull-outs and bus-hours take in six "
            "hours either side. Crews are not scheduled.",
        )
    return (
        "Blocks are inferred:",
        "the fewest buses that could run the window's trips. Crews are not scheduled.",
    )


def bus_notes(scores: Iterable[Score]) -> Iterator[str]:
    """Yield how the buses of these scores are counted."""
    for by_blocks in dict.fromkeys(score.by_blocks for score in scores):
        yield " ".join(bus_counting(by_blocks))
