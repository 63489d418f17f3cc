"""The savings of scenarios, as in the paper's Figures 4 to 6, and the frontier, as charts."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from gtfs_sync.api.headline import with_error
from gtfs_sync.api.scenario_comparison import ScenarioComparison
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.model.score import Score
from gtfs_sync.report.charts.canvas import BEFORE, BLUE, GREEN, INK, MUTED, ORANGE, canvas, label
from gtfs_sync.report.terminal.scenarios import ROW_NAMES, shown_parts

_UNDATED: dict[str, dict[str, Any]] = {
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
    ".png": {},
}
# Okabe and Ito's colours, each with a hatching so that print and colour-blind eyes can tell too.
_STYLES = {
    "operation": (BEFORE, ""),
    "trips": ("#56b4e9", "..."),
    "walk": (GREEN, "xxx"),
    "holding": ("#f0e442", "|||"),
    "first_wait": (BLUE, ""),
    "transfer_wait": (ORANGE, "///"),
    "transfer_penalty": ("#cc79a7", "\\\\\\"),
    "stranded_cost": ("#e69f00", "---"),
}


def require_chart_format(path: Path | None) -> None:
    """Fail unless the file's name says which format to draw in."""
    if path and path.suffix.lower() not in _UNDATED:
        raise GtfsSyncError(f"cannot draw {path}: its name must end in .svg, .png or .pdf")


def write_chart(comparison: ScenarioComparison, path: Path) -> None:
    """Draw the frontier if the comparison is one, and else the savings."""
    require_chart_format(path)
    suffix, file = path.suffix.lower(), io.BytesIO()
    height = 4.8 if comparison.is_frontier else 2.2 + 0.45 * len(comparison.results)
    with canvas("scenarios", 8.5, height) as figure:
        figure.set_layout_engine("constrained")
        axes = figure.subplots()
        (_draw_frontier if comparison.is_frontier else _draw_savings)(axes, comparison)
        demand = "estimated demand" if comparison.inputs.estimated else "demand from a file"
        feed = label(Path(comparison.inputs.schedule.feed.name).name, 40)
        axes.set_title(
            f"{feed}, {comparison.night.date}, {comparison.night.window}, {demand}", loc="left"
        )
        figure.savefig(file, format=suffix[1:], dpi=150, metadata=_UNDATED[suffix])
    write_atomically(path, file.getvalue())


def _draw_savings(axes: Axes, comparison: ScenarioComparison) -> None:
    """Stack each scenario's gains to the right and its losses to the left."""

    def savings(part: str) -> Any:
        return np.array(
            [
                comparison.saving(result.score, part, "total") if result.score else 0
                for result in results
            ]
        )

    results = comparison.results
    rows, (right, left) = np.arange(len(results)), np.zeros((2, len(results)))
    for part in shown_parts(comparison):
        saved, (colour, hatch) = savings(part), _STYLES[part]
        style: dict[str, Any] = {"color": colour, "hatch": hatch, "edgecolor": "white"}
        start = np.where(saved >= 0, right, left)
        axes.barh(rows, saved, 0.6, start, linewidth=0.5, label=ROW_NAMES[part], **style)
        right, left = right + saved.clip(min=0), left + saved.clip(max=0)
    totals = savings("total")
    axes.plot(totals, rows, "D", color=INK, markeredgecolor="white", label="Total")
    for row, result in enumerate(results):
        text = f"  {totals[row]:z.1%}" if result.score else "  no plan"
        text += f" (expected: {with_error(result.expected)})" if result.expected else ""
        axes.text(right[row], row, text, verticalalignment="center")
    simulated = comparison.settings.gives_expected
    width = max(right.max() - left.min(), 0.01)
    axes.set_xlim(left.min() - 0.03 * width, right.max() + (0.6 if simulated else 0.12) * width)
    axes.set_yticks(rows, [result.scenario.name for result in results])
    axes.invert_yaxis()
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="x")
    name = "Nominal saving" if simulated else "Saving"
    axes.set_xlabel(f"{name}, as a share of the published timetable's total cost")
    axes.figure.legend(loc="outside lower center", ncols=5, frameon=False)


def _draw_frontier(axes: Axes, comparison: ScenarioComparison) -> None:
    def used(score: Score) -> float:
        return round(comparison.spending(score).hours, 1) if comparison.in_hours else score.buses

    today, found = (used(comparison.published), comparison.published.cost_per_rider), set()
    simulated = [result.expected.before for result in comparison.results if result.expected]
    if simulated:
        today = today[0], max(simulated, key=lambda score: len(score.costs)).cost_per_rider
    for result in comparison.results:
        if score := result.score:
            cost = (
                today[1] * (1 - result.expected.saving) if result.expected else score.cost_per_rider
            )
            found.add((used(score), cost))
    # The cheapest plan for a number of buses comes last, so that its step leads on.
    points = sorted(found, key=lambda p: (p[0], -p[1]))
    # A slope between two plans would promise a gain from the buses in between.
    buses, costs = [p[0] for p in points], [p[1] for p in points]
    axes.step(buses, costs, "o-", where="post", color=BLUE, label="Optimized")
    axes.plot(*today, "s", color=ORANGE, label="Published")
    for point in sorted({*points, today}):
        axes.annotate(f"{point[1]:.2f}", point, xytext=(6, 5), textcoords="offset points")
    axes.margins(0.1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid()
    name = "Expected cost" if simulated else "Generalized cost"
    resource = "Change in bus-hours a night" if comparison.in_hours else "Buses"
    axes.set(xlabel=resource, ylabel=f"{name} per rider\n(equivalent in-vehicle minutes)")
    axes.legend(frameon=False)
