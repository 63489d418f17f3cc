"""The expected cost: adaptive riders on simulated nights, with buses waiting at the pulses."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.clock_minutes import ClockMinutes, clock_minutes
from gtfs_sync.evaluation.delays import Delays, Keys, night_keys
from gtfs_sync.evaluation.evaluator import ROUNDING
from gtfs_sync.evaluation.readings import READINGS, Readings
from gtfs_sync.evaluation.sampling_error import sampling_error
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.night import Night
from gtfs_sync.model.score import share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.routing.adaptive import AdaptiveRouter
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.router import Router
from gtfs_sync.vehicles.usage import Fleets, VehicleModel

STANDARD_ERRORS = 2.0
"""A saving can be told from zero if it is above this many standard errors."""

FEWEST_NIGHTS, MOST_NIGHTS = 8, 400
TARGET_ERROR, TARGET_SHARE = 0.0015, 0.04
"""Nights are simulated until the delays' part of a saving's standard error is this small, or this
share of the saving, or half of the part that comes from drawing the demand."""

_COST_ERROR = 0.004  # the same for the cost of a single timetable, as a share of it
_MOST_WORK = 6e8  # nights times calls times destinations, which bounds the nights of a large city
_BATCH_CALLS = 1_000_000  # calls of the nights that are in memory at once
_ROW_CALLS = 10  # a demand row, with the buses near its origin, takes as much memory as these
_TRACED_NIGHTS = 2, 16  # the fewest and the most nights for the minutes on the clock


@dataclass(frozen=True)
class ExpectedScore:
    """Means over simulated nights. ``costs`` has the generalized cost per rider of each.

    Attributes
    ----------
    journey_minutes, first_wait_minutes, transfer_wait_minutes
        Minutes on the clock, for the riders who arrive: of two timetables, in both.
    """

    cost_per_rider: float
    stranded_share: float
    standard_error: float
    costs: tuple[float, ...] = field(repr=False)
    journey_minutes: float = 0.0
    first_wait_minutes: float = 0.0
    transfer_wait_minutes: float = 0.0

    def with_minutes(self, minutes: ClockMinutes) -> "ExpectedScore":
        """Return the score with its minutes on the clock."""
        return replace(self, **minutes._asdict())

    def to_dict(self) -> dict[str, object]:
        """Return the figures, without the single nights."""
        return {name: value for name, value in vars(self).items() if name != "costs"}


@dataclass(frozen=True)
class ExpectedSaving:
    """Two timetables on the same simulated nights, and the saving on time under each reading.

    Attributes
    ----------
    sampling_error
        The part of the saving's standard error that comes from drawing the demand.
    new_journeys_share
        The riders who have no journey today and have one after, as a share of today's riders.
        They are no part of the saving.
    never_served_share
        The share of the demand that is left out, because it has no journey at any of its hours.
    """

    before: ExpectedScore
    after: ExpectedScore
    readings: dict[str, float]
    sampling_error: float = 0.0
    new_journeys_share: float = 0.0
    never_served_share: float = 0.0

    @property
    def saving(self) -> float:
        """The share of the expected cost that is saved."""
        return share_saved(self.before.cost_per_rider, self.after.cost_per_rider)

    @property
    def saving_standard_error(self) -> float:
        """The standard error of ``saving``, from the delays and from the draw of the demand."""
        return math.hypot(self.delay_error, self.sampling_error)

    @property
    def delay_error(self) -> float:
        """The part that comes from the delays, by the difference on each night."""
        gains = np.subtract(self.before.costs, self.after.costs)
        return _error(gains) / (self.before.cost_per_rider or 1)

    def loss(self) -> str | None:
        """Return the reading under which riders lose most, as a clause, if they lose under any.

        On a sample, a loss within the error of the draw is none.
        """
        worst = min(self.readings, key=self.readings.__getitem__)
        lose = self.readings[worst] < -2 * ROUNDING - self.sampling_error
        return f"riders lose {-self.readings[worst]:.2%} {READINGS[worst]}" if lose else None

    def to_dict(self) -> dict[str, object]:
        """Return a night's ``expected`` and ``readings`` in the JSON."""
        figures = {
            "before": self.before.to_dict(),
            "after": self.after.to_dict(),
            "saving": self.saving,
            "saving_standard_error": self.saving_standard_error,
            "runs": len(self.before.costs),
            "new_journeys_share": self.new_journeys_share,
            "never_served_share": self.never_served_share,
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

    def __init__(self, night: Night, assumptions: Assumptions, settings: Settings) -> None:
        night, demand = assumptions.on(night), assumptions.demand
        if settings.instants:
            demand = demand.at_instants(60 * settings.instants)
        self._timetable = assumptions.trimmed(night, night.timetable)
        self._router = AdaptiveRouter(night.network, demand, settings.costs)
        self._delays = Delays(VehicleModel(night, settings), self._timetable)
        self._keys = night_keys(settings.seed, MOST_NIGHTS)
        self.demand, self._totals = demand, np.zeros((0, len(demand), 2))
        work = len(self._timetable.stop) * len(np.unique(demand.destination))
        self.most_nights = int(np.clip(_MOST_WORK / max(1, work), FEWEST_NIGHTS, MOST_NIGHTS))

    def score(self, nights: int) -> ExpectedScore:
        """Return the score over the first so many nights."""
        cost, stranded = self._first(nights).sum(axis=1).T / self.demand.riders.sum()
        drawing = sampling_error(self.demand, self.row_costs(nights), self.demand.riders)
        error = math.hypot(_error(cost), drawing)
        return ExpectedScore(
            float(cost.mean()), float(stranded.mean()), error, tuple(cost.tolist())
        )

    def row_costs(self, nights: int) -> Floats:
        """Return the ride-minutes of each demand row's riders, as a mean of those nights."""
        return np.asarray(self._first(nights)[:, :, 0].mean(axis=0))

    def journeys(self, nights: int) -> Iterator[Journeys]:
        """Yield the journeys on the first of those nights: tracing them is slow."""
        for key in self._keys[: np.clip(nights // 4, *_TRACED_NIGHTS)]:
            yield self._router.follow(self._timetable, self._delays.draw(key))

    def _first(self, nights: int) -> Floats:
        """Return the ride-minutes and the unserved riders, by night and demand row."""
        size = max(
            1, _BATCH_CALLS // max(1, len(self._timetable.stop) + _ROW_CALLS * len(self.demand))
        )
        while (done := len(self._totals)) < nights:
            batch = self._run(self._keys[done : min(nights, done + size)])
            self._totals = np.concatenate([self._totals, batch])
        return self._totals[:nights]

    def _run(self, keys: Keys) -> Floats:
        actuals = [self._delays.draw(key) for key in keys]
        return np.asarray(self._router.realize(self._timetable, actuals) / [60, 1])


def expected_score(night: Night, assumptions: Assumptions, settings: Settings) -> ExpectedScore:
    """Return the expected cost of one timetable."""
    simulator = Simulator(night, assumptions, settings)

    def shortfall(nights: int) -> float:
        costs = np.array(simulator.score(nights).costs)
        return _error(costs) / (_COST_ERROR * float(costs.mean()) or 1)

    nights = _enough_nights(shortfall, simulator.most_nights)
    minutes, _ = clock_minutes((own, own) for own in simulator.journeys(nights))
    return simulator.score(nights).with_minutes(minutes)


class Baseline:
    """A published night, with which other versions of it are compared under its assumptions."""

    def __init__(self, night: Night, assumptions: Assumptions, settings: Settings) -> None:
        self._night, self._assumptions, self._settings = night, assumptions, settings
        self._simulators: dict[Settings, Simulator] = {}

    def compare(self, new: Night, *, in_full: bool = True) -> ExpectedSaving:
        """Return what a version saves, on as many nights as the precision of that takes.

        Unless ``in_full`` it has no readings and no minutes on the clock, which take as long again.
        """
        old, assumptions, settings = self._night, self._assumptions, self._settings
        if Fleets.of(old, settings).by_blocks != Fleets.of(new, settings).by_blocks:
            settings = replace(settings, follow_blocks=False)  # so that delays pass on alike
        if settings not in self._simulators:
            self._simulators[settings] = Simulator(old, assumptions, settings)
        before = self._simulators[settings]
        after = before if new is old else Simulator(new, assumptions, settings)

        def on(nights: int) -> ExpectedSaving:
            was, now = before.row_costs(nights), after.row_costs(nights)
            error = sampling_error(before.demand, was - now, was)
            return ExpectedSaving(before.score(nights), after.score(nights), {}, error)

        def shortfall(nights: int) -> float:
            found = on(nights)
            wanted = max(TARGET_ERROR, TARGET_SHARE * abs(found.saving), found.sampling_error / 2)
            return found.delay_error / wanted

        nights = _enough_nights(shortfall, before.most_nights)
        found = replace(
            on(nights),
            new_journeys_share=0.0 if new is old else new_journeys(new, assumptions, settings),
            never_served_share=assumptions.never_served_share,
        )
        if not in_full:
            return found
        traced, readings = before.journeys(nights), dict.fromkeys(READINGS, 0.0)
        if new is old:
            was, now = clock_minutes((own, own) for own in traced)
        else:
            was, now = clock_minutes(zip(traced, after.journeys(nights), strict=True))
            costs = Readings(new, assumptions, settings).costs(new.timetable)
            readings = {name: share_saved(self._costs[name], costs[name]) for name in costs}
        return replace(
            found,
            before=found.before.with_minutes(was),
            after=found.after.with_minutes(now),
            readings=readings,
        )

    @cached_property
    def _costs(self) -> dict[str, float]:
        return Readings(self._night, self._assumptions, self._settings).costs(self._night.timetable)


def expected_saving(
    old: Night, new: Night, assumptions: Assumptions, settings: Settings
) -> ExpectedSaving:
    """Compare one version of a night with the published one."""
    return Baseline(old, assumptions, settings).compare(new)


def new_journeys(new: Night, assumptions: Assumptions, settings: Settings) -> float:
    """Return the riders of closed minutes whom a version serves on time, over today's riders."""
    if assumptions.closed is None:
        return 0.0
    router = Router(assumptions.on(new).network, assumptions.closed, settings.costs)
    journeys = router.route(new.timetable)
    return float(journeys.riders[~journeys.stranded].sum() / assumptions.demand.riders.sum())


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
