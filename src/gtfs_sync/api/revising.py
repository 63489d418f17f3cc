"""From plans to the revised feed: each is applied, scored as written, and withdrawn if in doubt."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from gtfs_sync.api.inputs import Inputs
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.api.result import Result
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.contributions import Contribution, contributions
from gtfs_sync.evaluation.evaluator import Evaluator, TimetableEvaluation
from gtfs_sync.evaluation.expected import expected_saving
from gtfs_sync.evaluation.loads import full_trips
from gtfs_sync.evaluation.reliability import compare_late
from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.night_solution import NightSolution, joint_doubt
from gtfs_sync.optimizer.planning import Task
from gtfs_sync.parallel.control import StopReason

log = logging.getLogger(__name__)


def revise(
    inputs: Inputs,
    settings: Settings,
    tasks: Sequence[Task],
    planned: Sequence[NightSolution],
    groups: Sequence[Sequence[int]] = (),
) -> Result:
    """Return the feed under the plans that riders can count on, with each night's figures.

    The plans of each of the ``groups`` of nights are withdrawn together, or not at all.
    """
    result = _apply(inputs, settings, tasks, planned, [None] * len(tasks))
    doubts: list[str | None] = [None] * len(tasks)
    for group in groups:
        tested = {
            n: saving
            for n in group
            if planned[n].fallback and (saving := result.nights[n].expected)
        }
        plans, dates = [planned[n] for n in tested], [len(tasks[n].night.dates) for n in tested]
        doubt = joint_doubt(plans, list(tested.values()), dates) if tested else None
        for night in tested:
            doubts[night] = (
                doubt and f"with the day types that share its routes, {doubt}"
                if plans[1:]
                else doubt
            )
    if any(doubts):
        result = _withdraw(result, tasks, doubts)
    for warning in result.warnings:
        log.warning("%s", warning)
    return result


def _withdraw(result: Result, tasks: Sequence[Task], doubts: Sequence[str | None]) -> Result:
    planned = [night.planned for night in result.nights]
    kept = [
        replace(own.fallback, refused=None) if own.fallback and doubt else own
        for own, doubt in zip(planned, doubts, strict=True)
    ]
    known = [None if doubt else night for night, doubt in zip(result.nights, doubts, strict=True)]
    result = _apply(result.inputs, result.settings, tasks, kept, known)
    nights = (
        replace(night, withdrawn=doubt) if doubt else night
        for night, doubt in zip(result.nights, doubts, strict=True)
    )
    return replace(result, nights=tuple(nights))


def _apply(
    inputs: Inputs,
    settings: Settings,
    tasks: Sequence[Task],
    planned: Sequence[NightSolution],
    known: Sequence[NightResult | None],
) -> Result:
    """Apply the plans, and score each night that is not ``known`` from the revised feed's text."""
    pairs, warnings = list(zip(tasks, planned, strict=True)), list[str]()
    feed = revise_feed(
        inputs.schedule,
        [(task.night, own.plan) for task, own in pairs],
        [(task.night, own.plan, own.connections) for task, own in pairs if own.connections],
        holds_at_timepoints=settings.standards and settings.service.holds_at_timepoints,
        version_suffix=settings.version_suffix,
        warn=warnings.append,
    )
    revised = None if feed is inputs.schedule.feed else inputs.schedule_of(feed, settings)
    results = []
    for (task, own), result in zip(pairs, known, strict=True):
        night = task.night
        if result is None:
            written = night if revised is None else night_on(revised, night.window, night.date)
            result = _score(task, own, written, effort=1 / len(tasks))
        results.append(result)
    return Result(tuple(results), feed, settings, inputs, warnings=tuple(warnings))


def _score(task: Task, planned: NightSolution, written: Night, effort: float) -> NightResult:
    night, settings, assumptions = task.night, task.settings, planned.assumptions
    after = Evaluator(written, task.demand, settings, planned.budget.fleets, assumptions).evaluate()
    if night.dates:
        _require_feasible(night, planned, after)
    simulated = settings.robust and planned.stopped != StopReason.INTERRUPTED
    new = night if planned.plan == Plan() and not planned.connections else written
    return NightResult(
        night.date,
        night.dates,
        planned.before,
        after.nominal_score,
        night,
        planned,
        planned.worse,
        compare_late(night, written, task.demand, settings) if simulated else None,
        full_trips(written, after.nominal_journeys, settings.capacity),
        partial(expected_saving, night, new, assumptions, settings)
        if settings.gives_expected
        else None,
        rank_routes=partial(_contributions, task, planned, effort),
    )


def _contributions(task: Task, planned: NightSolution, effort: float) -> list[Contribution]:
    evaluator = Evaluator(task.night, task.demand, task.settings, None, planned.assumptions)
    return contributions(evaluator, planned.plan, effort)


def _require_feasible(night: Night, planned: NightSolution, written: TimetableEvaluation) -> None:
    """Raise if the revised feed violates a constraint, whatever the cause."""
    if violations := planned.violations(written):
        violated = " and ".join(violation.message for violation in violations)
        raise GtfsSyncError(
            f"on {night.date} the revised feed breaks {violated}, so it is withheld. "
            "No rule asks for that: please report it, and meanwhile try one --date at a time"
        )
