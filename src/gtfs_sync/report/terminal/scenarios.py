"""Scenarios and the frontier as tables, for the terminal and for a spreadsheet."""

from collections.abc import Iterator
from pathlib import Path

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gtfs_sync.api.headline import with_error
from gtfs_sync.api.scenario_comparison import PARTS, ScenarioComparison, ScenarioResult
from gtfs_sync.api.spending import money
from gtfs_sync.api.tables.scenarios import SCORE_COLUMNS, scenario_rows
from gtfs_sync.evaluation.pulses import find_pulses
from gtfs_sync.model.score import Score
from gtfs_sync.model.wording import counted
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.report import expected
from gtfs_sync.report.figures import COST_UNIT_NOTE, FIGURES, bus_notes, heading, named_table
from gtfs_sync.report.phrases import cuts
from gtfs_sync.report.standards import pulses_left
from gtfs_sync.report.tables import write_rows
from gtfs_sync.report.terminal.limits import limits_notes, limits_table
from gtfs_sync.report.terminal.reliability import late_remark
from gtfs_sync.report.text import plain

ROW_NAMES = {
    "operation": "Operation",
    "trips": "In-vehicle time",
    "walk": "Walk",
    "holding": "Dwell and holding",
    "first_wait": "Initial wait",
    "transfer_wait": "Transfer wait",
    "transfer_penalty": "Transfer penalty",
    "stranded_cost": "Unserved",
    "total": "Total",
}
_SIDE_BY_SIDE = 4  # scenarios that fit beside the published column in 80 characters


def shown_parts(comparison: ScenarioComparison) -> list[str]:
    """Return the paper's six parts, and the other two where they are not nil."""
    scores = [
        comparison.published,
        *(result.score for result in comparison.results if result.score),
    ]
    return [*PARTS[:6], *(part for part in PARTS[6:] if any(getattr(s, part) for s in scores))]


def summarize_scenarios(comparison: ScenarioComparison) -> RenderableType:
    """Return the tables of ``gtfs-sync scenarios``."""
    title = plain(f"{comparison.inputs.schedule.feed.name}, {comparison.night.window}", "bold")
    parts: list[RenderableType] = [title, *heading(comparison.night)]
    if comparison.is_frontier:
        parts += [(_hours if comparison.in_hours else _frontier)(comparison), Text()]
    elif comparison.is_limits:
        parts += [limits_table(comparison), Text()]
    else:
        for first in range(0, len(comparison.results), _SIDE_BY_SIDE):
            parts += [
                _side_by_side(comparison, comparison.results[first : first + _SIDE_BY_SIDE]),
                Text(),
            ]
    pulses = find_pulses(comparison.night, comparison.settings)
    notes = [*_notes(comparison), *comparison.inputs.assumptions()]
    return Group(*parts, *map(plain, [*notes, *expected.assumptions(pulses, comparison.settings)]))


def write_csv(comparison: ScenarioComparison, path: Path) -> Path:
    """Write a row for the published timetable and one for each scenario, and return where."""
    rows = scenario_rows(comparison)
    return write_rows(path, list(rows[0]), rows)


def _side_by_side(comparison: ScenarioComparison, results: tuple[ScenarioResult, ...]) -> Table:
    form = "{:z,.0f}" if comparison.pesos else "{:z.2f}"
    parts = [*shown_parts(comparison), "total"]
    names = [*(ROW_NAMES[part] for part in parts), "Saving", "Riders' saving", "Buses", "Method"]
    if comparison.settings.gives_expected:
        names[len(parts) - 1 : len(parts) + 1] = "Nominal total", "Nominal saving"

    def column(score: Score | None, method: str) -> list[str]:
        if score is None:
            return [*["–"] * (len(names) - 1), method]
        savings = [_saving(comparison, score, part) for part in ("total", "riders")]
        costs = [form.format(comparison.costs(score)[part]) for part in parts]
        return [*costs, *savings, f"{score.buses:,}", method]

    columns = [
        column(result.score, result.scenario.applied_to(comparison.settings).method)
        for result in results
    ]
    rows = list(zip(names, column(comparison.published, ""), *columns, strict=True))
    bold = len(parts) - 1
    if comparison.settings.gives_expected:
        rows, bold = [("Expected saving", "", *map(_expected, results)), *rows], 0
    table = named_table(["", "Published", *(result.scenario.name for result in results)], rows)
    table.rows[bold].style = "bold"
    return table


def _frontier(comparison: ScenarioComparison) -> Table:
    def row(name: str, score: Score | None) -> list[str]:
        if score is None:
            return [name, *["–"] * 5]
        figures = [FIGURES[field][1].format(getattr(score, field)) for field in SCORE_COLUMNS[:4]]
        return [name, *figures, _saving(comparison, score, "riders")]

    header = [
        "Cap on buses",
        "Buses",
        "Running time (min)",
        "Generalized cost",
        "Unserved",
        "Saving",
    ]
    rows = [row(f"today {result.scenario.name}", result.score) for result in comparison.results]
    rows.insert(0, row("Published", comparison.published))
    if comparison.settings.gives_expected:
        header[2:] = "Running (min)", "Nominal cost", "Unserved", "Expected saving"
        for cells, result in zip(rows[1:], comparison.results, strict=True):
            cells[-1] = _expected(result)
    return named_table(header, rows)


def _hours(comparison: ScenarioComparison) -> Table:
    settings = comparison.settings
    header = [
        "Budget",
        "Hours a night",
        "Buses",
        "Expected saving" if settings.gives_expected else "Saving",
    ]
    header += ["Cost a year"] * (settings.cost_per_hour is not None)
    rows = [["Published", "", f"{comparison.published.buses:,}", "", ""]]
    for result in comparison.results:
        cells = ["–"] * 4
        if score := result.score:
            spent = comparison.spending(score)
            saving = _expected(result) if result.expected else _saving(comparison, score, "riders")
            cost = money(spent.cost_a_year or 0, settings)
            cells = [
                f"{spent.hours:+z,.1f} ({spent.share:+z.1%})",
                f"{score.buses:,}",
                saving,
                cost,
            ]
        rows.append([result.scenario.name, *cells])
    return named_table(header, [row[: len(header)] for row in rows])


def _break_even(comparison: ScenarioComparison) -> Iterator[str]:
    if (even := comparison.break_even) and even.score:
        spent = comparison.spending(even.score)
        yield (
            f"The agency can save {-spent.hours:,.1f} bus-hours a night ({-spent.share:.1%}) with "
            f"riders no worse off on average: optimize with --hours={even.scenario.name}."
        )
        if loss := even.expected and even.expected.loss():
            yield f"That depends on how riders are modelled: in that plan, {loss}."
    elif any((own.scenario.budget or 0) < 0 for own in comparison.results):
        yield "Riders are worse off under every cut that was tried."
    yield f"Hours take in {comparison.settings.pull_out_minutes:g} minutes for each pull-out."


def _expected(result: ScenarioResult) -> str:
    return with_error(result.expected) if result.expected else "–"


def _saving(comparison: ScenarioComparison, score: Score, part: str) -> str:
    return "" if score is comparison.published else f"{comparison.saving(score, part):z.2%}"


def _notes(comparison: ScenarioComparison) -> Iterator[str]:
    if comparison.in_hours:
        yield from _break_even(comparison)
    elif comparison.is_frontier:
        yield COST_UNIT_NOTE
        yield "A plan may use fewer buses than its cap."
    elif comparison.is_limits:
        yield from limits_notes(comparison)
    else:
        unit = "pesos" if comparison.pesos else "equivalent in-vehicle minutes per rider"
        yield f"Costs are {unit}."
        yield "r: rerouting, h: holding, then trips an hour (-: today's)."
    for result in comparison.results:
        if result.infeasible_reason:
            yield f"{result.scenario.name}: {result.infeasible_reason}"
        fewer = result.scenario.applied_to(comparison.settings).fewer_buses
        if fewer and result.planned and (given_up := result.planned.service_cuts):
            yield f"{result.scenario.name}: {' '.join([cuts(given_up), *pulses_left(given_up)])}"
        if result.doubt:
            yield f"{result.scenario.name}: not worth a change, as {result.doubt}."
        if result.late:
            yield f"{result.scenario.name}: {late_remark(result.late)}"
    yield from bus_notes([comparison.published])
    plans = [result.planned for result in comparison.results if result.planned]
    if any(planned.stopped == StopReason.INTERRUPTED for planned in plans):
        yield "Interrupted: these are the best plans found so far."
    if others := len(comparison.inputs.nights) - 1:
        yield f"Not shown: {counted(others, 'other day type')}. Choose one with --date."
