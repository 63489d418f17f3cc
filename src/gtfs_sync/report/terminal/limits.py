"""The table of ``scenarios --limits``: what riders would gain with each limit lifted."""

from collections.abc import Iterator

from rich.table import Table

from gtfs_sync.api.headline import with_error
from gtfs_sync.api.scenario_comparison import ScenarioComparison, ScenarioResult
from gtfs_sync.importers.config.values import spell
from gtfs_sync.model.limits import ALL, LIFTS
from gtfs_sync.report.figures import named_table

_NOTABLE = 0.005
"""Less than this share of the cost is within what another seed gives."""


def limits_table(comparison: ScenarioComparison) -> Table:
    """Return a row for each limit."""
    first, rows = _saving(comparison, comparison.results[0]), []
    for result in comparison.results:
        if result.planned is None:
            rows.append([result.scenario.name, "–", "", "", "", ""])
            continue
        saving, score = _saving(comparison, result), result.planned.after
        shown = with_error(result.expected) if result.expected else f"{saving:z.1%}"
        gain = "" if result is comparison.results[0] else f"{100 * (saving - first):+z.1f}"
        depot = f"{score.buses:,}", f"{score.bus_hours - comparison.published.bus_hours:+z,.1f}"
        rows.append(
            [result.scenario.name, shown, gain, *depot, str(len(result.planned.plan.lines))]
        )
    name = "Expected saving" if comparison.settings.gives_expected else "Saving"
    return named_table(["Limit lifted", name, "Points", "Buses", "Bus-hours", "Lines"], rows)


def limits_notes(comparison: ScenarioComparison) -> Iterator[str]:
    """Say which single limit costs most, or that none does, and how to read the table."""
    kept, again, *lifted = comparison.results
    level = max(_saving(comparison, own) for own in (kept, again))
    single = [own for own in lifted if own.scenario.lifted not in ("all standards", ALL)]
    best = max(single, key=lambda own: _saving(comparison, own), default=None)
    if best and _saving(comparison, best) >= level + _NOTABLE:
        values = LIFTS[best.scenario.name]
        how = ", ".join(f"{key} = {spell(value)}" for key, value in values.items())
        lift = "" if "routes" in values else f" It is lifted by {how}."
        yield f"The limit that costs riders most: {best.scenario.name}.{lift}"
    else:
        yield "No single limit costs riders half a point or more."
    yield (
        'Each row searches on from the first row\'s plan. "More search" lifts nothing, so a limit '
        "matters only where its row saves clearly more than that one."
    )


def _saving(comparison: ScenarioComparison, result: ScenarioResult) -> float:
    if result.expected:
        return result.expected.saving
    return comparison.saving(result.score, "riders") if result.score else 0.0
