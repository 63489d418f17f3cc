"""``scenarios``: one day type optimized under several settings, caps on buses, or lifted limits.

The first gives the paper's Tables 2 to 4; the second, the frontier of cost against buses or hours.
"""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial
from threading import Event

from gtfs_sync.api.inputs import DemandLike, Inputs
from gtfs_sync.api.night_result import reasons_to_withdraw
from gtfs_sync.api.scenario_comparison import ScenarioComparison, ScenarioResult, is_frontier
from gtfs_sync.api.scoring import score_night, search_task
from gtfs_sync.api.validation import require_no_conflict, settings_by_night
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.expected import Baseline, ExpectedSaving
from gtfs_sync.evaluation.loads import warn_of_full_trips
from gtfs_sync.evaluation.pulses import find_pulses
from gtfs_sync.feed.reading import FeedLike
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.scenario import Scenario, frontier_scenarios, limit_scenarios, usual_scenarios
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.day_types import with_chosen_routes
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.movable import fixed_reasons
from gtfs_sync.optimizer.solve import SolveResult, Task
from gtfs_sync.parallel.runner import Runner


def scenarios(
    feed: FeedLike,
    settings: Settings | None = None,
    scenarios: Sequence[str] = (),
    *,
    frontier: Iterable[int | str] = (),
    limits: bool = False,
    demand: DemandLike = None,
    other_feeds: Sequence[FeedLike] = (),
    progress: Callable[[float], None] | None = None,
    stop: Event | None = None,
    executor: Executor | None = None,
) -> ScenarioComparison:
    """Optimize one day type under several settings, or several budgets.

    The other parameters are those of ``optimize``.

    Parameters
    ----------
    scenarios
        Rerouting, holding and frequencies, such as ``"r|h|2,4,6"``. By default, the paper's.
    frontier
        In place of those, the numbers of extra buses to try, such as ``range(-2, 3)``; or budgets
        in hours, such as ``["-8%", "0%", "+8%"]``.
    limits
        In place of either, lift each limit in turn, to see which costs riders most.
    """
    settings = settings or Settings()
    names = [scenarios] if isinstance(scenarios, str) else scenarios
    wanted = list(dict.fromkeys(map(Scenario.parse, names)))
    if points := list(frontier):
        if wanted or settings.extra_buses or settings.budget == "priced":
            raise GtfsSyncError(
                "a frontier goes without scenarios, extra buses and a priced budget"
            )
        wanted = frontier_scenarios(settings, points)
    if limits:
        if wanted:
            raise GtfsSyncError("limits go without scenarios and a frontier")
        wanted = limit_scenarios(settings)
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
    if settings.changes:
        logging.getLogger(__name__).warning("only apply and optimize make the settings' changes")
    inputs = Inputs.open(feed, settings, demand, other_feeds)
    retimable = (
        night for night in inputs.nights if None in fixed_reasons(night, settings).values()
    )
    night = next(retimable, inputs.nights[0])
    (settings,) = settings_by_night([night], settings)
    DecisionSpace(night, settings)  # a mistake in the rules fails the whole comparison
    task = search_task(inputs, night, replace(settings, write_blocks=False))
    published = Evaluator(night, task.unseen or task.demand, settings).evaluate().score
    pulses = find_pulses(night, settings)
    wanted = [
        own for own in scenarios or usual_scenarios(settings) if pulses or own.lifted != "pulses"
    ]
    results = _optimize_each(inputs, task, wanted, executor, progress, stop)
    if wanted[0].lifted:
        results = _no_worse_than_first(results)
    if is_frontier(results):
        results = _monotone_frontier(results)
    if settings.gives_expected:
        results = list(_with_expected_savings(task, results))
    for result in results:
        if result.planned:
            full = [(night, result.planned.full_trips)]
            warn_of_full_trips(full, settings, inputs.modelled, f"{result.scenario.name}: ")
    return ScenarioComparison(published, tuple(results), night, settings, inputs)


def _optimize_each(
    inputs: Inputs,
    task: Task,
    scenarios: Sequence[Scenario],
    executor: Executor | None,
    progress: Callable[[float], None] | None,
    stop: Event | None,
) -> list[ScenarioResult]:
    """Run a task under each scenario whose rules are not plainly in conflict."""
    answers: dict[Scenario, SolveResult | GtfsSyncError] = {}
    tasks: dict[Scenario, Task] = {}
    for scenario in scenarios:
        own = scenario.applied_to(task.settings)
        try:
            require_no_conflict(task.night, own)
            its_task = replace(task, settings=own, rerouting=scenario.rerouting)
            (tasks[scenario],) = with_chosen_routes([its_task], stop)
        except GtfsSyncError as conflict:
            answers[scenario] = conflict
    # A lifted limit sets out from the plan that keeps it, so that the seed's luck is the same.
    first = 0 if scenarios[0].lifted and scenarios[0] in tasks else None
    jobs = [
        own.as_job(effort=1.0, share=1 / len(tasks), after=first if index else None)
        for index, own in enumerate(tasks.values())
    ]
    runner = Runner(jobs, task.settings.time_limit, progress, stop)
    answers.update(zip(tasks, runner.try_each(executor), strict=True))
    results = []
    for scenario in scenarios:
        if isinstance(answer := answers[scenario], GtfsSyncError):
            results.append(ScenarioResult(scenario, infeasible_reason=str(answer)))
        else:
            new = task.night.with_timetable(answer.plan.timetable(task.night))
            scored = score_night(inputs, tasks[scenario], answer, new)
            results.append(ScenarioResult(scenario, scored, late=scored.late))
    return results


def _with_expected_savings(
    task: Task, results: Sequence[ScenarioResult]
) -> Iterator[ScenarioResult]:
    """Compare each plan with the published timetable, all on the same simulated nights."""
    night, settings = task.night, task.settings
    baseline = Baseline(
        night, Assumptions.of(night, task.unseen or task.demand, settings), settings
    )

    @cache
    def saving(plan: Plan) -> ExpectedSaving:
        return baseline.compare(
            replace(night, timetable=plan.timetable(night)) if plan.lines else night
        )

    for result in results:
        if result.planned:
            planned = replace(result.planned, simulate=partial(saving, result.planned.plan))
            (reason,) = reasons_to_withdraw([planned], result.scenario.applied_to(settings))
            planned = replace(planned, withdrawn=reason)
            result = replace(result, planned=planned, expected=planned.expected)
        yield result


def _cost(result: ScenarioResult) -> float:
    return result.planned.planned.objective if result.planned else math.inf


def _monotone_frontier(results: Sequence[ScenarioResult]) -> list[ScenarioResult]:
    """Give each point of a frontier the best plan found within its cap, by whichever search."""

    def best_for(result: ScenarioResult) -> ScenarioResult:
        cap = result.scenario.budget or 0
        best = result
        for other in results:
            own = other.scenario.budget or 0
            # The standards yield to a cut in hours, and so its plan will not do without one.
            if other.planned is None or own > cap or (other.scenario.hours and own < 0 <= cap):
                continue
            # Only under a cut may a plan leave more riders unserved.
            if _cost(other) < _cost(best) and (cap < 0 or not other.planned.worse_than_published):
                best = other
        return replace(best, scenario=result.scenario)

    return list(map(best_for, results))


def _no_worse_than_first(results: Sequence[ScenarioResult]) -> list[ScenarioResult]:
    """Give each lifted limit the plan that keeps them all, where it found no better."""
    return [
        replace(results[0], scenario=own.scenario)
        if results[0].planned and _cost(results[0]) <= _cost(own)
        else own
        for own in results
    ]
