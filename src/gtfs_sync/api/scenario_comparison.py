"""The result of ``scenarios``: one day type as published, and under each scenario."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

from gtfs_sync.api.inputs import Inputs, describe_lateness, describe_night
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.api.spending import Spending
from gtfs_sync.api.tables.frames import Displayed
from gtfs_sync.api.tables.scenarios import scenario_rows
from gtfs_sync.evaluation.expected import ExpectedSaving
from gtfs_sync.evaluation.reliability import LateComparison
from gtfs_sync.model.costs import PESOS_PER_RIDE_MINUTE
from gtfs_sync.model.night import Night
from gtfs_sync.model.scenario import Scenario
from gtfs_sync.model.score import RIDER_PARTS, Score
from gtfs_sync.model.settings import Settings

PARTS = ("operation", *RIDER_PARTS)


@dataclass(frozen=True)
class ScenarioResult:
    """A scenario's plan, or the reason why no plan keeps its rules.

    ``expected`` and ``late`` are as in a ``NightResult``.
    """

    scenario: Scenario
    planned: NightResult | None = field(default=None, repr=False)
    infeasible_reason: str | None = None
    late: LateComparison | None = field(default=None, repr=False)
    expected: ExpectedSaving | None = field(default=None, repr=False)

    @property
    def doubt(self) -> str | None:
        """Why ``optimize`` would not write this plan, as a clause."""
        return self.planned.withdrawn if self.planned else None

    @property
    def score(self) -> Score | None:
        """The plan's nominal score."""
        return self.planned.after if self.planned else None


def costs_of(score: Score, pesos: bool) -> dict[str, float]:
    """Return ``PARTS``, ``riders`` and ``total``: pesos in all, or generalized cost per rider."""
    scale = score.riders * PESOS_PER_RIDE_MINUTE if pesos else 1.0
    parts = {part: scale * getattr(score, part) for part in PARTS}
    return parts | {"riders": scale * score.cost_per_rider, "total": sum(parts.values())}


@dataclass(frozen=True, eq=False)
class ScenarioComparison(Displayed):
    """One day type as ``published`` and under each scenario."""

    published: Score
    results: tuple[ScenarioResult, ...]
    night: Night = field(repr=False)
    settings: Settings = field(repr=False)
    inputs: Inputs = field(repr=False)

    @property
    def is_frontier(self) -> bool:
        """Whether the scenarios are budgets in buses or in hours."""
        return is_frontier(self.results)

    @property
    def in_hours(self) -> bool:
        """Whether the scenarios are budgets in hours."""
        return bool(self.results[0].scenario.hours)

    @property
    def break_even(self) -> ScenarioResult | None:
        """The plan that saves most bus-hours and leaves riders no worse off, if one saves any."""
        harmless = [
            (self.spending(own.score).hours, index)
            for index, own in enumerate(self.results)
            if own.planned
            and own.score
            and not own.doubt
            and (own.expected or own.planned).saving >= 0
        ]
        hours, index = min(harmless, default=(0, 0))
        return self.results[index] if hours < 0 else None

    def spending(self, score: Score) -> Spending:
        """Return what a score changes in bus-hours, and what that costs."""
        return Spending.of(self.published, score, self.night.dates, (), self.settings)

    @property
    def is_limits(self) -> bool:
        """Whether each scenario lifts a limit. The first then lifts none."""
        return bool(self.results[0].scenario.lifted)

    @property
    def pesos(self) -> bool:
        """Whether costs are shown as in the paper, as they are under its preset."""
        return self.settings.bounds == "paper"

    @property
    def unit(self) -> str:
        """The unit of ``costs``."""
        return "pesos" if self.pesos else "ride-minutes per rider"

    def costs(self, score: Score) -> dict[str, float]:
        """Return a score's parts, the riders' sum and the total, in ``unit``."""
        return costs_of(score, self.pesos)

    def saving(self, score: Score, part: str = "total", of: str | None = None) -> float:
        """Return what a score saves on a part, as a share of that part or another as published."""
        before = self.costs(self.published)
        return (before[part] - self.costs(score)[part]) / (before[of or part] or 1)

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync scenarios``."""
        results = [self._describe(result) for result in self.results]
        even = self.break_even
        return (
            self.inputs.describe()
            | ({"break_even": even and even.scenario.name} if self.in_hours else {})
            | describe_night(self.night)
            | describe_lateness(self.settings)
            | {"unit": self.unit, "published": self._figures(self.published)}
            | {
                "frontier"
                if self.is_frontier
                else "limits"
                if self.is_limits
                else "scenarios": results
            }
        )

    def _summary_rows(self) -> list[dict[str, object]]:
        return scenario_rows(self)

    def _caption(self) -> tuple[Sequence[str], Sequence[str]]:
        doubts = [
            f"{own.scenario.name}: not worth a change, as {own.doubt}."
            for own in self.results
            if own.doubt
        ]
        return [f"{self.inputs.title}, {self.night.date}", *doubts], self.inputs.notes(
            self.settings
        )

    def _shown_columns(self) -> Sequence[str]:
        expected = "expected_saving", "expected_saving_standard_error"
        return ["scenario", *expected, "total", "saving", "buses", "refusal"]

    def _figures(self, score: Score) -> dict[str, object]:
        return {"costs": self.costs(score), "score": asdict(score)}

    def _describe(self, result: ScenarioResult) -> dict[str, object]:
        method, planned = result.scenario.applied_to(self.settings).method, result.planned
        named = {"name": result.scenario.name, **asdict(result.scenario), "method": method}
        if planned is None:
            return named | {"refusal": result.infeasible_reason}
        return named | {
            **(result.expected.to_dict() if result.expected else {}),
            "doubt": result.doubt,
            **self._figures(planned.after),
            "saving": self.saving(planned.after),
            "riders_saving": self.saving(planned.after, "riders"),
            "lines_changed": len(planned.plan.lines),
            "service_cuts": [cut.to_dict() for cut in planned.service_cuts],
            "hours_change": self.spending(planned.after).to_dict(),
            "stopped": planned.stopped.value,
            **({"late": result.late.to_dict()} if result.late else {}),
            **planned.planned.details,
        }


def is_frontier(results: Sequence[ScenarioResult]) -> bool:
    """Return whether these are the results for budgets in buses or in hours."""
    return all(result.scenario.budget is not None for result in results)
