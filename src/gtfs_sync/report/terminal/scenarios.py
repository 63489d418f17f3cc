"""Scenarios and the frontier as tables, for the terminal and for a spreadsheet."""

from collections.abc import Iterator
from pathlib import Path

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gtfs_sync.api.scenarios import PARTS, Study, Trial
from gtfs_sync.model.score import Score
from gtfs_sync.model.wording import counted
from gtfs_sync.report.figures import FIGURES, assumptions, heading, named_table
from gtfs_sync.report.tables import write_rows
from gtfs_sync.report.text import plain

ROW_NAMES = {
    "operation": "Operation",
    "trips": "Trips",
    "walk": "Walk",
    "holding": "Holding",
    "first_wait": "First wait",
    "transfer_wait": "Transfer wait",
    "transfer_penalty": "Changing",
    "stranded_cost": "Stranded",
    "total": "Total",
}
_SIDE_BY_SIDE = 4  # scenarios that fit beside the published column in 80 characters
_FIGURES = ("buses", "driving_minutes", "cost_per_rider", "stranded_share", "wait_per_transfer")


def shown_parts(study: Study) -> list[str]:
    """Return the paper's six parts, and the other two where they are not nil."""
    scores = [study.published, *(trial.score for trial in study.trials if trial.score)]
    return [*PARTS[:6], *(part for part in PARTS[6:] if any(getattr(s, part) for s in scores))]


def summarize_study(study: Study) -> RenderableType:
    """Return the tables of ``gtfs-sync scenarios``."""
    title = plain(f"{study.inputs.schedule.feed.name}, {study.night.window}", "bold")
    parts: list[RenderableType] = [title, *heading(study.night)]
    if study.is_frontier:
        parts += [_frontier(study), Text()]
    else:
        for first in range(0, len(study.trials), _SIDE_BY_SIDE):
            parts += [_side_by_side(study, study.trials[first : first + _SIDE_BY_SIDE]), Text()]
    return Group(*parts, *map(plain, (*_notes(study), *assumptions(study.inputs))))


def write_csv(study: Study, path: Path) -> None:
    """Write a row for the published timetable and one for each scenario."""
    costs = (*PARTS, "total")
    about = {
        "feed": study.inputs.schedule.feed.name,
        "date": study.night.date.isoformat(),
        "demand": study.inputs.demand_origin,
        "unit": study.unit,
    }

    def figures(score: Score) -> dict[str, object]:
        savings = {"saving": study.saving(score), "riders_saving": study.saving(score, "riders")}
        own = {name: getattr(score, name) for name in _FIGURES}
        return {name: study.costs(score)[name] for name in costs} | savings | own

    rows = [{"scenario": "published"} | figures(study.published)]
    for trial in study.trials:
        settings = trial.scenario.applied_to(study.settings)
        name = settings.extra_buses if study.is_frontier else trial.scenario.name
        own = figures(trial.score) if trial.score else {"refusal": trial.refusal}
        rows.append({"scenario": name, "method": settings.method, **own})
    write_rows(path, [*rows[0], "method", "refusal", *about], (row | about for row in rows))


def _side_by_side(study: Study, trials: tuple[Trial, ...]) -> Table:
    form = "{:z,.0f}" if study.pesos else "{:z.2f}"
    parts = [*shown_parts(study), "total"]
    names = [*(ROW_NAMES[part] for part in parts), "Saving", "Riders' saving", "Buses", "Method"]

    def column(score: Score | None, method: str) -> list[str]:
        if score is None:
            return [*["–"] * (len(names) - 1), method]
        savings = [_saving(study, score, part) for part in ("total", "riders")]
        costs = [form.format(study.costs(score)[part]) for part in parts]
        return [*costs, *savings, f"{score.buses:,}", method]

    columns = [column(t.score, t.scenario.applied_to(study.settings).method) for t in trials]
    rows = list(zip(names, column(study.published, ""), *columns, strict=True))
    table = named_table(["", "Published", *(trial.scenario.name for trial in trials)], rows)
    table.rows[len(parts) - 1].style = "bold"
    return table


def _frontier(study: Study) -> Table:
    def row(name: str, score: Score | None) -> list[str]:
        if score is None:
            return [name, *["–"] * 5]
        figures = [FIGURES[field][1].format(getattr(score, field)) for field in _FIGURES[:4]]
        return [name, *figures, _saving(study, score, "riders")]

    header = ["Cap on buses", "Buses", "Driving (min)", "Cost per rider", "Stranded", "Saving"]
    rows = [row(f"today {trial.scenario.name}", trial.score) for trial in study.trials]
    return named_table(header, [row("Published", study.published), *rows])


def _saving(study: Study, score: Score, part: str) -> str:
    return "" if score is study.published else f"{study.saving(score, part):z.2%}"


def _notes(study: Study) -> Iterator[str]:
    if study.is_frontier:
        yield "Costs are ride-minutes. A plan may use fewer buses than its cap."
    else:
        yield f"Costs are {study.unit}. r: rerouting, h: holding, then trips an hour (-: today's)."
    for trial in study.trials:
        if trial.refusal:
            yield f"{trial.scenario.name}: {trial.refusal}"
    if any(trial.outcome and trial.outcome.stopped == "interrupted" for trial in study.trials):
        yield "Interrupted: these are the best plans found so far."
    if others := len(study.inputs.nights) - 1:
        yield f"Not shown: {counted(others, 'other kind')} of night. Choose one with --date."
