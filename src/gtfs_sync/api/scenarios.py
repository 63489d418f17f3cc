"""``scenarios``: one day type optimized under several settings, or several caps on buses.

The first gives the paper's Tables 2 to 4; the second, the frontier of cost against buses.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from threading import Event

from gtfs_sync.analysis.service_cuts import service_cuts
from gtfs_sync.api.inputs import DemandLike, Inputs, describe_lateness, describe_night
from gtfs_sync.api.tables.frames import Displayed
from gtfs_sync.api.tables.scenarios import scenario_rows
from gtfs_sync.api.validation import require_no_conflict, settings_by_night
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.expected import Baseline, ExpectedSaving
from gtfs_sync.evaluation.loads import warn_of_full_trips
from gtfs_sync.evaluation.reliability import LateComparison, score_late
from gtfs_sync.feed.reading import FeedLike
from gtfs_sync.model.costs import PESOS_PER_RIDE_MINUTE
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.scenario import Scenario, frontier_scenarios, usual_scenarios
from gtfs_sync.model.score import RIDER_PARTS, Score
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.night_solution import NightSolution
from gtfs_sync.optimizer.planning import Task
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.movable import fixed_reasons
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.parallel.runner import Runner

PARTS = ("operation", *RIDER_PARTS)


@dataclass(frozen=True)
class ScenarioResult:
    """A scenario's plan, or the reason why no plan keeps its rules.

    ``expected`` and ``late`` are as in a ``NightResult``.
    """

    scenario: Scenario
    planned: NightSolution | None = field(default=None, repr=False)
    infeasible_reason: str | None = None
    late: LateComparison | None = field(default=None, repr=False)
    expected: ExpectedSaving | None = field(default=None, repr=False)

    @property
    def doubt(self) -> str | None:
        """Why ``optimize`` would not write this plan, as a clause."""
        planned, expected = self.planned, self.expected
        return planned.doubt(expected) if planned and planned.fallback and expected else None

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
        """Whether the scenarios are numbers of buses."""
        return _is_frontier(self.results)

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
        return (
            self.inputs.describe()
            | describe_night(self.night)
            | describe_lateness(self.settings)
            | {"unit": self.unit, "published": self._figures(self.published)}
            | {"frontier" if self.is_frontier else "scenarios": results}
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
            "service_cuts": [cut.to_dict() for cut in service_cuts(self.night, planned.plan)],
            "stopped": planned.stopped.value,
            **({"late": result.late.to_dict()} if result.late else {}),
            **planned.details,
        }


def scenarios(
    feed: FeedLike,
    settings: Settings | None = None,
    scenarios: Sequence[str] = (),
    *,
    frontier: Iterable[int] = (),
    demand: DemandLike = None,
    other_feeds: Sequence[FeedLike] = (),
    progress: Callable[[float], None] | None = None,
    stop: Event | None = None,
    executor: Executor | None = None,
) -> ScenarioComparison:
    """Optimize one day type under several settings, or several caps on buses.

    The other parameters are those of ``optimize``.

    Parameters
    ----------
    scenarios
        Rerouting, holding and frequencies, such as ``"r|h|2,4,6"``. By default, the paper's.
    frontier
        In place of those, the numbers of extra buses to try, such as ``range(-2, 3)``.
    """
    settings = settings or Settings()
    names = [scenarios] if isinstance(scenarios, str) else scenarios
    wanted = list(dict.fromkeys(map(Scenario.parse, names)))
    if extra_buses := list(frontier):
        if wanted or settings.extra_buses or settings.budget == "priced":
            raise GtfsSyncError(
                "a frontier goes without scenarios, extra buses and a priced budget"
            )
        wanted = frontier_scenarios(settings, extra_buses)
    return compare_scenarios(
        feed,
        settings,
        wanted,
        demand=demand,
        other_feeds=other_feeds,
        executor=executor,
        progress=progress,
        stop=stop,
    )


def compare_scenarios(
    feed: FeedLike,
    settings: Settings | None = None,
    scenarios: Sequence[Scenario] | None = None,
    *,
    demand: DemandLike = None,
    other_feeds: Sequence[FeedLike] = (),
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
    stop: Event | None = None,
) -> ScenarioComparison:
    """Optimize the commonest day type with a line that may be retimed, once per scenario.

    ``settings.date`` names another day type. A time limit is shared among the scenarios. The other
    parameters are those of ``optimize``.
    """
    settings = settings or Settings()
    inputs = Inputs.open(feed, settings, demand, other_feeds)
    retimable = (
        night for night in inputs.nights if None in fixed_reasons(night, settings).values()
    )
    night = next(retimable, inputs.nights[0])
    (settings,) = settings_by_night([night], settings)
    DecisionSpace(night, settings)  # a mistake in the rules fails the whole comparison
    task = Task(night, inputs.demand(night), replace(settings, write_blocks=False))
    published = Evaluator(night, task.demand, settings).evaluate().score
    results = _optimize_each(task, scenarios or usual_scenarios(settings), executor, progress, stop)
    if _is_frontier(results):
        results = _monotone_frontier(results, published)
    if settings.gives_expected:
        results = list(_with_expected_savings(task, results))
    if settings.robust:
        results = list(_with_late_scores(task, results))
    for result in results:
        if result.planned:
            full = [(night, result.planned.full_trips)]
            warn_of_full_trips(full, settings, inputs.modelled, f"{result.scenario.name}: ")
    return ScenarioComparison(published, tuple(results), night, settings, inputs)


def _is_frontier(results: Sequence[ScenarioResult]) -> bool:
    return all(result.scenario.extra_buses is not None for result in results)


def _optimize_each(
    task: Task,
    scenarios: Sequence[Scenario],
    executor: Executor | None,
    progress: Callable[[float], None] | None,
    stop: Event | None,
) -> list[ScenarioResult]:
    """Run a task under each scenario whose rules are not plainly in conflict."""
    answers: dict[Scenario, NightSolution | GtfsSyncError] = {}
    tasks: dict[Scenario, Task] = {}
    for scenario in scenarios:
        own = scenario.applied_to(task.settings)
        try:
            require_no_conflict(task.night, own)
            tasks[scenario] = replace(task, settings=own, rerouting=scenario.rerouting)
        except GtfsSyncError as conflict:
            answers[scenario] = conflict
    jobs = [own.as_job(effort=1.0, share=1 / len(tasks)) for own in tasks.values()]
    runner = Runner(jobs, task.settings.time_limit, progress, stop)
    answers.update(zip(tasks, runner.try_each(executor), strict=True))
    return [
        ScenarioResult(scenario, infeasible_reason=str(answer))
        if isinstance(answer := answers[scenario], GtfsSyncError)
        else ScenarioResult(scenario, answer)
        for scenario in scenarios
    ]


def _with_expected_savings(
    task: Task, results: Sequence[ScenarioResult]
) -> Iterator[ScenarioResult]:
    """Compare each plan with the published timetable, all on the same simulated nights."""
    night, settings = task.night, task.settings
    baseline = Baseline(night, Assumptions.of(night, task.demand, settings), settings)

    @cache
    def saving(plan: Plan) -> ExpectedSaving:
        return baseline.compare(
            replace(night, timetable=plan.timetable(night)) if plan.lines else night
        )

    for result in results:
        yield replace(result, expected=saving(result.planned.plan)) if result.planned else result


def _with_late_scores(task: Task, results: Sequence[ScenarioResult]) -> Iterator[ScenarioResult]:
    """Score each finished plan and the published timetable on the same simulated nights."""
    night, settings = task.night, task.settings
    score = cache(
        lambda plan: score_late(
            replace(night, timetable=plan.timetable(night)), task.demand, settings
        )
    )
    for result in results:
        if result.planned and result.planned.stopped != StopReason.INTERRUPTED:
            before, after = score(Plan()), score(result.planned.plan)
            result = replace(
                result, late=LateComparison(before, after, settings.lateness.variability)
            )
        yield result


def _monotone_frontier(results: Sequence[ScenarioResult], published: Score) -> list[ScenarioResult]:
    """Give each point of a frontier the best plan found within its cap, by whichever search."""

    def best_for(result: ScenarioResult) -> ScenarioResult:
        cap = result.scenario.extra_buses or 0
        # Only with fewer buses may a plan leave more riders unserved.
        most_unserved = math.inf if cap < 0 else published.stranded_share
        best = result
        for other in results:
            if other.planned is None or (other.scenario.extra_buses or 0) > cap:
                continue
            cheaper = best.planned is None or other.planned.objective < best.planned.objective
            if cheaper and other.planned.after.stranded_share <= most_unserved:
                best = other
        return replace(best, scenario=result.scenario)

    return list(map(best_for, results))
