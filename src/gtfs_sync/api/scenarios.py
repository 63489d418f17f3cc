"""Optimizing one kind of night under several settings, as independent jobs."""

import logging
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from threading import Event

from gtfs_sync.api.inputs import DemandLike, FeedLike, Inputs, describe_night
from gtfs_sync.api.validation import require_no_conflict, settings_by_night
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.loads import FullTrip, full_trips, warn_of_full_trips
from gtfs_sync.model.costs import PESOS_PER_RIDE_MINUTE
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.scenario import Scenario, usual_scenarios
from gtfs_sync.model.score import RIDER_PARTS, Score
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.methods import solve
from gtfs_sync.optimizer.problem.decision_space import Freedom
from gtfs_sync.optimizer.problem.movable import reasons_to_stay
from gtfs_sync.optimizer.problem.problem import Outcome, Problem
from gtfs_sync.parallel.control import Allowance
from gtfs_sync.parallel.executors import open_executor, submit_search

PARTS = ("operation", *RIDER_PARTS)

log = logging.getLogger(__name__)

_GLANCE_SECONDS = 0.1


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


@dataclass(frozen=True, eq=False)
class ScenarioTask:
    """All that one scenario needs, so that it can run anywhere."""

    night: Night
    demand: Demand
    settings: Settings
    scenario: Scenario


def compare_scenarios(
    feed: FeedLike,
    settings: Settings | None = None,
    scenarios: Sequence[Scenario] | None = None,
    *,
    demand: DemandLike = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
    stop: Event | None = None,
) -> Study:
    """Optimize the commonest kind of night on which a line may move, once for each scenario.

    ``settings.date`` names another kind. A time limit is shared among the scenarios. The other
    parameters are those of ``optimize``.
    """
    settings = settings or Settings()
    if settings.robust or settings.restarts > 1:
        log.warning("each scenario is one search with buses on time: robust and restarts are off")
    inputs = Inputs.open(feed, settings, demand)
    moving = (night for night in inputs.nights if None in reasons_to_stay(night, settings).values())
    night = next(moving, inputs.nights[0])
    (settings,) = settings_by_night([night], settings)
    Freedom(night, settings)  # a mistake in the rules fails the job, not each scenario
    riders = inputs.supply(night)
    published = Evaluator(night, riders, settings).assess().score
    tasks = [
        ScenarioTask(night, riders, settings, s) for s in scenarios or usual_scenarios(settings)
    ]
    with nullcontext(executor) if executor else open_executor() as pool:
        trials = _run(tasks, pool, progress or (lambda done: None), stop or Event())
    study = Study(published, tuple(trials), night, settings, inputs)
    if study.is_frontier:
        study = replace(study, trials=_never_rising(trials, published))
    for trial in study.trials:
        prefix = f"{trial.scenario.name}: "
        warn_of_full_trips([(night, trial.full_trips)], settings, inputs.modelled, prefix)
    return study


def try_scenario(task: ScenarioTask, allowance: Allowance) -> Trial:
    """Optimize a night under one scenario, and score the plan."""
    night, settings = task.night, task.scenario.applied_to(task.settings)
    try:
        require_no_conflict(night, settings)
        problem = Problem(night, task.demand, settings)
        outcome = solve(problem, allowance, rerouting=task.scenario.rerouting)
    except GtfsSyncError as refusal:
        return Trial(task.scenario, refusal=str(refusal))
    assessment = problem.evaluator.assess(outcome.plan.timetable(night))
    full = full_trips(night, assessment.journeys, settings.capacity)
    return Trial(task.scenario, outcome, assessment.score, full_trips=full)


def _run(
    tasks: list[ScenarioTask], executor: Executor, progress: Callable[[float], None], stop: Event
) -> list[Trial]:
    settings, done, halt = tasks[0].settings, [0.0] * len(tasks), Event()
    seconds = settings.time_limit and settings.time_limit / len(tasks)
    futures = []
    try:
        for index, task in enumerate(tasks):
            if stop.is_set():
                halt.set()
            allowance = Allowance(settings.effort, seconds, halt, partial(done.__setitem__, index))
            futures.append(submit_search(executor, try_scenario, task, allowance))
        while wait(futures, _GLANCE_SECONDS).not_done:
            shares = (1 if f.done() else own for f, own in zip(futures, done, strict=True))
            progress(sum(shares) / len(tasks))
            if stop.is_set():
                halt.set()
        progress(1.0)
        return [future.result() for future in futures]
    finally:
        halt.set()


def _never_rising(trials: Sequence[Trial], published: Score) -> tuple[Trial, ...]:
    """Give each point of a frontier the best plan found within its cap, by whichever search."""

    def best_for(trial: Trial) -> Trial:
        cap = trial.scenario.extra_buses or 0
        # Only with fewer buses may a plan strand more riders.
        most_stranded = math.inf if cap < 0 else published.stranded_share
        best = trial
        for other in trials:
            if other.score is None or (other.scenario.extra_buses or 0) > cap:
                continue
            cheaper = best.score is None or other.score.cost_per_rider < best.score.cost_per_rider
            if cheaper and other.score.stranded_share <= most_stranded:
                best = other
        return replace(best, scenario=trial.scenario)

    return tuple(map(best_for, trials))
