"""What comparing scenarios gives: the columns of the paper's Tables 2 to 4."""

from dataclasses import asdict, dataclass, field

from gtfs_sync.jobs.inputs import Inputs, describe_night
from gtfs_sync.jobs.scenario import Scenario
from gtfs_sync.model.costs import PESOS_PER_RIDE_MINUTE
from gtfs_sync.model.night import Night
from gtfs_sync.model.score import RIDER_PARTS, Score
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.loads import FullTrip
from gtfs_sync.optimizer.problem import Outcome

PARTS = ("operation", *RIDER_PARTS)


@dataclass(frozen=True)
class Trial:
    """A scenario's plan and its score; or, where no plan keeps its rules, the ``refusal``."""

    scenario: Scenario
    outcome: Outcome | None = field(default=None, repr=False)
    score: Score | None = None
    refusal: str | None = None
    full_trips: tuple[FullTrip, ...] = field(default=(), repr=False)


def costs_of(score: Score, pesos: bool) -> dict[str, float]:
    """Return ``PARTS``, ``riders`` and ``total``: pesos in all, or else ride-minutes a rider."""
    scale = score.riders * PESOS_PER_RIDE_MINUTE if pesos else 1.0
    parts = {part: scale * getattr(score, part) for part in PARTS}
    return parts | {"riders": scale * score.cost_per_rider, "total": sum(parts.values())}


@dataclass(frozen=True, eq=False)
class Study:
    """One kind of night as ``published`` and under each scenario."""

    published: Score
    trials: tuple[Trial, ...]
    night: Night = field(repr=False)
    settings: Settings = field(repr=False)
    inputs: Inputs = field(repr=False)

    @property
    def is_frontier(self) -> bool:
        """Whether the scenarios are numbers of buses."""
        return all(trial.scenario.extra_buses is not None for trial in self.trials)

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
        trials = [self._describe(trial) for trial in self.trials]
        return (
            self.inputs.describe()
            | describe_night(self.night)
            | {"unit": self.unit, "published": self._figures(self.published)}
            | {"frontier" if self.is_frontier else "scenarios": trials}
        )

    def _figures(self, score: Score) -> dict[str, object]:
        return {"costs": self.costs(score), "score": asdict(score)}

    def _describe(self, trial: Trial) -> dict[str, object]:
        method = trial.scenario.applied_to(self.settings).method
        named = {"name": trial.scenario.name, **asdict(trial.scenario), "method": method}
        if trial.score is None or trial.outcome is None:
            return named | {"refusal": trial.refusal}
        return named | {
            **self._figures(trial.score),
            "saving": self.saving(trial.score),
            "riders_saving": self.saving(trial.score, "riders"),
            "lines_changed": len(trial.outcome.plan.lines),
            "stopped": trial.outcome.stopped,
            **trial.outcome.details,
        }
