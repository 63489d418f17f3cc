"""Two timetables under the same delays, and the warning about full buses."""

import statistics
from dataclasses import dataclass

from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.simulation import simulate
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.lateness import LateScore
from gtfs_sync.model.night import Night
from gtfs_sync.model.score import share_saved
from gtfs_sync.model.settings import Settings


@dataclass(frozen=True)
class LateComparison:
    """Two timetables on the same simulated nights."""

    before: LateScore
    after: LateScore
    variability: float

    @property
    def saving(self) -> float:
        """The share of the expected cost that is saved."""
        return share_saved(self.before.expected_cost_per_rider, self.after.expected_cost_per_rider)

    @property
    def saving_error(self) -> float:
        """The standard error of ``saving``, from the difference on each night."""
        gains = [a - b for a, b in zip(self.before.costs, self.after.costs, strict=True)]
        error = statistics.stdev(gains) / len(gains) ** 0.5
        return float(error / (self.before.expected_cost_per_rider or 1))

    @property
    def on_time_saving(self) -> float:
        """The share of the cost that is saved when no vehicle is late."""
        return share_saved(self.before.on_time_cost_per_rider, self.after.on_time_cost_per_rider)

    @property
    def surviving(self) -> float | None:
        """The ride-minutes saved with late buses over those saved on time, if there are any."""
        on_time = self.before.on_time_cost_per_rider - self.after.on_time_cost_per_rider
        expected = self.before.expected_cost_per_rider - self.after.expected_cost_per_rider
        return expected / on_time if on_time > 1e-9 else None

    def to_dict(self) -> dict[str, object]:
        """Return a night's ``late`` in the JSON."""
        return {
            "variability": self.variability,
            "runs": len(self.before.costs),
            "before": self.before.to_dict(),
            "after": self.after.to_dict(),
            "saving": self.saving,
            "saving_standard_error": self.saving_error,
            "share_of_saving_surviving": self.surviving,
        }


def score_late(night: Night, demand: Demand, settings: Settings) -> LateScore:
    """Simulate late buses on a night's timetable."""
    evaluator = Evaluator(night, demand, settings)
    return simulate(evaluator, evaluator.evaluate(), settings.seed)


def compare_late(old: Night, new: Night, demand: Demand, settings: Settings) -> LateComparison:
    """Simulate one date of two feeds with the same delays."""
    before, after = (score_late(night, demand, settings) for night in (old, new))
    return LateComparison(before, after, settings.lateness.variability)
