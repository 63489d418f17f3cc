"""Reliability in the terminal: scores under simulated delays."""

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gtfs_sync.api.evaluate import Evaluation
from gtfs_sync.evaluation.reliability import LateComparison
from gtfs_sync.model.lateness import LateScore
from gtfs_sync.model.settings import Settings
from gtfs_sync.report.figures import figure_table
from gtfs_sync.report.text import day, plain

_FIGURES = {
    "on_time_cost_per_rider": ("Generalized cost, on time", "{:.2f}"),
    "expected_cost_per_rider": ("Generalized cost, with delays", "{:.2f}"),
    "missed_connections": ("Riders who miss a connection", "{:,.0f}"),
    "missed_share": ("  of those who planned one", "{:.1%}"),
    "stranded_share": ("Unserved riders", "{:.2%}"),
    "mean_delay_minutes": ("Delay at the last stop (min)", "{:.1f}"),
}


def late_comparison(late: LateComparison) -> RenderableType:
    """Return both timetables under delays, and what is left of the saving."""
    table = _table({"Before": late.before, "After": late.after})
    return Group(Text(), table, plain(_saving(late)))


def late_evaluation(evaluation: Evaluation, settings: Settings) -> RenderableType:
    """Return a table for each night that was simulated."""
    parts: list[RenderableType] = []
    for night in evaluation.nights:
        if night.late is not None:
            parts += [Text(), _table({day(night.date): night.late})]
    return Group(*parts, Text(), plain(late_assumption(settings)))


def late_assumption(settings: Settings) -> str:
    """Return the assumptions of ``late``, in one sentence."""
    lateness = settings.lateness
    return (
        f"Reliability is for riders who see no delay and buses that wait at no pulse, over "
        f"{lateness.runs:,} simulated nights with {100 * lateness.variability:g}% running-time "
        "variability."
    )


def late_remark(late: LateComparison) -> str:
    """Return one line on how a plan performs for riders who see no delay."""
    return (
        f"{_saving(late)} Missed connections: {late.before.missed_share:.1%} before, "
        f"{late.after.missed_share:.1%} after (simulated, {100 * late.variability:g}% variability)."
    )


def _saving(late: LateComparison) -> str:
    text = f"Saving for riders who see no delay: {late.saving:z.1%} ± {late.saving_error:.1%}"
    return f"{text}, against {late.on_time_saving:z.1%} on time."


def _table(columns: dict[str, LateScore]) -> Table:
    table = figure_table("Reliability", *columns)
    for field, (name, form) in _FIGURES.items():
        figures = (form.format(getattr(score, field)) for score in columns.values())
        table.add_row(name, *figures, style="bold" if field.startswith("expected") else "")
    return table
