"""The expected cost: adaptive riders on simulated nights, with buses waiting at the pulses."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.delays import REPORTING, Delays, Keys, night_keys
from gtfs_sync.evaluation.evaluator import ROUNDING
from gtfs_sync.evaluation.readings import READINGS, Readings
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.night import Night
from gtfs_sync.model.score import share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.routing.adaptive import AdaptiveRouter
from gtfs_sync.vehicles.usage import Fleets, VehicleModel

STANDARD_ERRORS = 2.0
"""A saving can be told from zero if it is above this many standard errors."""

FEWEST_NIGHTS, MOST_NIGHTS = 8, 400
TARGET_ERROR, TARGET_SHARE = 0.0015, 0.04
"""Nights are simulated until a saving's standard error is this small, or this share of it."""

_COST_ERROR = 0.004  # the same for the cost of a single timetable, as a share of it
_MOST_WORK = 6e8  # nights times calls times destinations, which bounds the nights of a large city
_BATCH_CALLS = 1_000_000  # calls of the nights that are in memory at once


@dataclass(frozen=True)
class ExpectedScore:
    """Means over simulated nights. ``costs`` has the generalized cost per rider of each."""

    cost_per_rider: float
    stranded_share: float
    standard_error: float
    costs: tuple[float, ...] = field(repr=False)

    @classmethod
    def of(cls, nights: Floats) -> "ExpectedScore":
        """Return the score of nights, each a cost and an unserved share."""
        cost, stranded = nights.T
        return cls(float(cost.mean()), float(stranded.mean()), _error(cost), tuple(cost.tolist()))

    def to_dict(self) -> dict[str, object]:
        """Return the figures, without the single nights."""
        return {name: value for name, value in vars(self).items() if name != "costs"}


@dataclass(frozen=True)
class ExpectedSaving:
    """Two timetables on the same simulated nights, and the saving on time under each reading."""

    before: ExpectedScore
    after: ExpectedScore
    readings: dict[str, float]

    @property
    def saving(self) -> float:
        """The share of the expected cost that is saved."""
        return share_saved(self.before.cost_per_rider, self.after.cost_per_rider)

    @property
    def saving_standard_error(self) -> float:
        """The standard error of ``saving``, from the difference on each night."""
        gains = np.subtract(self.before.costs, self.after.costs)
        return _error(gains) / (self.before.cost_per_rider or 1)

    def loss(self) -> str | None:
        """Return the reading under which riders lose most, as a clause, if they lose under any."""
        worst = min(self.readings, key=self.readings.__getitem__)
        lose = self.readings[worst] < -2 * ROUNDING
        return f"riders lose {-self.readings[worst]:.2%} {READINGS[worst]}" if lose else None

    def to_dict(self) -> dict[str, object]:
        """Return a night's ``expected`` and ``readings`` in the JSON."""
        figures = {
            "before": self.before.to_dict(),
            "after": self.after.to_dict(),
            "saving": self.saving,
            "saving_standard_error": self.saving_standard_error,
            "runs": len(self.before.costs),
        }
        return {"expected": figures, "readings": dict(self.readings)}


def no_sure_gain(saving: float, error: float) -> str | None:
    """Return how a saving with this standard error falls short, as a clause, if it does."""
    if saving > STANDARD_ERRORS * error + ROUNDING:
        return None
    verdict = "is a loss" if saving < -STANDARD_ERRORS * error else "cannot be told from zero"
    return f"its expected saving, {saving:z.2%} ± {error:.2%}, {verdict}"


class Simulator:
    """Runs one version of a night with delays, and remembers each night's outcome."""

    def __init__(
        self, night: Night, assumptions: Assumptions, settings: Settings, purpose: int = REPORTING
    ) -> None:
        night, demand = assumptions.on(night), assumptions.demand
        if settings.instants:
            demand = demand.at_instants(60 * settings.instants)
        self._timetable = assumptions.trimmed(night, night.timetable)
        self._router = AdaptiveRouter(night.network, demand, settings.costs)
        self._delays = Delays(VehicleModel(night, settings), self._timetable)
        self._keys = night_keys(settings.seed, purpose, MOST_NIGHTS)
        self._per_rider = 1 / (np.array([60, 1]) * demand.riders.sum())
        self._nights = np.zeros((0, 2))
        work = len(self._timetable.stop) * len(np.unique(demand.destination))
        self.most_nights = int(np.clip(_MOST_WORK / max(1, work), FEWEST_NIGHTS, MOST_NIGHTS))

    def score(self, nights: int) -> ExpectedScore:
        """Return the score over the first so many nights."""
        size = max(1, _BATCH_CALLS // max(1, len(self._timetable.stop)))
        while (done := len(self._nights)) < nights:
            batch = self._run(self._keys[done : min(nights, done + size)])
            self._nights = np.concatenate([self._nights, batch])
        return ExpectedScore.of(self._nights[:nights])

    def _run(self, keys: Keys) -> Floats:
        actuals = [self._delays.draw(key) for key in keys]
        return np.asarray(self._router.realize(self._timetable, actuals) * self._per_rider)


def expected_score(night: Night, assumptions: Assumptions, settings: Settings) -> ExpectedScore:
    """Return the expected cost of one timetable."""
    simulator = Simulator(night, assumptions, settings)

    def shortfall(nights: int) -> float:
        score = simulator.score(nights)
        return score.standard_error / (_COST_ERROR * score.cost_per_rider or 1)

    return simulator.score(_enough_nights(shortfall, simulator.most_nights))


class Baseline:
    """A published night, with which other versions of it are compared under its assumptions."""

    def __init__(self, night: Night, assumptions: Assumptions, settings: Settings) -> None:
        self._night, self._assumptions, self._settings = night, assumptions, settings
        self._simulators: dict[Settings, Simulator] = {}

    def compare(self, new: Night) -> ExpectedSaving:
        """Return what a version saves, on as many nights as the precision of that takes."""
        old, assumptions, settings = self._night, self._assumptions, self._settings
        if Fleets.of(old, settings).by_blocks != Fleets.of(new, settings).by_blocks:
            settings = replace(settings, follow_blocks=False)  # so that delays pass on alike
        if settings not in self._simulators:
            self._simulators[settings] = Simulator(old, assumptions, settings)
        before = after = self._simulators[settings]
        readings = dict.fromkeys(READINGS, 0.0)
        if new is not old:
            after = Simulator(new, assumptions, settings)
            costs = Readings(new, assumptions, settings).costs(new.timetable)
            readings = {name: share_saved(self._costs[name], costs[name]) for name in costs}

        def on(nights: int) -> ExpectedSaving:
            return ExpectedSaving(before.score(nights), after.score(nights), readings)

        def shortfall(nights: int) -> float:
            found = on(nights)
            return found.saving_standard_error / max(TARGET_ERROR, TARGET_SHARE * abs(found.saving))

        return on(_enough_nights(shortfall, before.most_nights))

    @cached_property
    def _costs(self) -> dict[str, float]:
        return Readings(self._night, self._assumptions, self._settings).costs(self._night.timetable)


def expected_saving(
    old: Night, new: Night, assumptions: Assumptions, settings: Settings
) -> ExpectedSaving:
    """Compare one version of a night with the published one."""
    return Baseline(old, assumptions, settings).compare(new)


def _enough_nights(shortfall: Callable[[int], float], most: int) -> int:
    """Return the nights after which a standard error over its target is at most 1.

    Few nights can understate an error, so a small city has a sixteenth of its most at least.
    """
    nights = max(FEWEST_NIGHTS, most // 16)
    while nights < most and (ratio := shortfall(nights)) > 1:
        nights = min(most, nights + FEWEST_NIGHTS + int(nights * min(1, ratio**2 - 1)))
    return nights


def _error(values: Floats) -> float:
    return float(values.std(ddof=1) / len(values) ** 0.5)
