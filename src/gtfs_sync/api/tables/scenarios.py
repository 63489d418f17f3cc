"""The table of a comparison of scenarios, which its CSV file and its frame share."""

from typing import TYPE_CHECKING

from gtfs_sync.model.score import Score

if TYPE_CHECKING:
    from gtfs_sync.api.scenario_comparison import ScenarioComparison

SCORE_COLUMNS = (
    "buses",
    "driving_minutes",
    "cost_per_rider",
    "stranded_share",
    "wait_per_transfer",
)
_EXPECTED = ("expected_saving", "expected_saving_standard_error")
_DEPOT = ("pull_outs", "bus_hours")


def scenario_rows(comparison: "ScenarioComparison") -> list[dict[str, object]]:
    """Return a row for the published timetable and one for each scenario, all with every key."""
    about = {
        "feed": comparison.inputs.schedule.feed.name,
        "date": comparison.night.date.isoformat(),
        "demand": comparison.inputs.demand_origin,
        "unit": comparison.unit,
    }

    def figures(score: Score) -> dict[str, object]:
        savings = {
            "saving": comparison.saving(score),
            "riders_saving": comparison.saving(score, "riders"),
        }
        own = {name: getattr(score, name) for name in (*SCORE_COLUMNS, *_DEPOT)}
        return (
            {name: cost for name, cost in comparison.costs(score).items() if name != "riders"}
            | savings
            | own
            | comparison.spending(score).columns()
        )

    rows = [{"scenario": "published"} | figures(comparison.published)]
    for result in comparison.results:
        settings = result.scenario.applied_to(comparison.settings)
        buses = result.scenario.extra_buses
        name = result.scenario.name if buses is None else buses
        own: dict[str, object] = {"refusal": result.infeasible_reason}
        own = figures(result.score) if result.score else own
        if found := result.expected:
            own |= dict(zip(_EXPECTED, (found.saving, found.saving_standard_error), strict=True))
        rows.append({"scenario": name, "method": settings.method, **own})
    last = *_DEPOT, *_EXPECTED, *comparison.spending(comparison.published).columns()
    header = [*(name for name in rows[0] if name not in last), "method", "refusal", *about]
    return [dict.fromkeys([*header, *last]) | row | about for row in rows]
