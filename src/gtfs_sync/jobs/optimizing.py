"""The main job: a feed in, the same feed with better timetables out."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from threading import Event

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.importers.demand.gravity import estimate_demand
from gtfs_sync.importers.nights import night_on
from gtfs_sync.jobs.dispatching import Dispatcher
from gtfs_sync.jobs.executors import open_executor
from gtfs_sync.jobs.inputs import DemandLike, FeedLike, Inputs, schedule_of
from gtfs_sync.jobs.lateness import compare_late, warn_of_full_trips
from gtfs_sync.jobs.planning import Planned, Task
from gtfs_sync.jobs.result import NightResult, Result
from gtfs_sync.jobs.ruling import require_no_conflict, settings_by_night
from gtfs_sync.jobs.sharing import share_out
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.evaluator import Assessment, Evaluator
from gtfs_sync.optimizer.loads import full_trips

log = logging.getLogger(__name__)

_ROUNDING = 1e-6  # the router's labels are single precision


def optimize(
    feed: FeedLike,
    settings: Settings | None = None,
    *,
    demand: DemandLike = None,
    progress: Callable[[float], None] | None = None,
    stop: Event | None = None,
    executor: Executor | None = None,
) -> Result:
    """Find better headways, offsets and holding. Call ``write`` on the result to save the feed.

    Parameters
    ----------
    feed
        The path of a zip or folder, the result of ``read_feed``, or a ``gtfs_kit.Feed``.
    settings
        By default, every kind of night from 00:30 to 04:30, on today's buses.
    demand
        A demand file. Without one, demand is estimated.
    progress
        Called with the share of the search that is done, from any thread.
    stop
        Once set, the search ends and the best plan so far is returned.
    executor
        Runs the searches of each night and restart; by default, threads on this machine. The
        result does not depend on it.

    Raises
    ------
    GtfsSyncError
        If the input or the request cannot be served.
    """
    settings = settings or Settings()
    inputs = Inputs.open(feed, settings, demand)
    shares = share_out(inputs.nights, settings)
    tasks = []
    each = zip(inputs.nights, settings_by_night(inputs.nights, settings), shares, strict=True)
    for night, own, share in each:
        require_no_conflict(night, own)
        second_draw = inputs.estimated and share.effort > 0
        unseen = estimate_demand(night, settings.seed + 1) if second_draw else None
        tasks.append(Task(night, inputs.supply(night), own, unseen=unseen))
    with nullcontext(executor) if executor else open_executor() as jobs:
        report = progress or (lambda done: None)
        planned = Dispatcher(tasks, shares, jobs, report, stop or Event()).run()
    result = _revise(inputs, settings, list(zip(tasks, planned, strict=True)))
    _warn(result)
    return result


def _revise(inputs: Inputs, settings: Settings, pairs: Sequence[tuple[Task, Planned]]) -> Result:
    """Apply the plans, and score each night from the text of the revised feed."""
    feed = revise_feed(
        inputs.schedule,
        [(task.night, own.outcome.plan) for task, own in pairs],
        [(task.night, own.outcome.plan, own.connections) for task, own in pairs if own.connections],
    )
    revised = None if feed is inputs.schedule.feed else schedule_of(feed, settings)
    results = []
    for task, own in pairs:
        night = task.night
        written = night if revised is None else night_on(revised, night.window, night.date)
        results.append(_score(task, own, written))
    return Result(tuple(results), feed, settings, inputs)


def _score(task: Task, planned: Planned, written: Night) -> NightResult:
    night, settings = task.night, task.settings
    after = Evaluator(written, task.demand, settings).assess()
    worse = planned.budget.objective(after) > planned.published_objective * (1 + _ROUNDING)
    worse |= after.score.stranded_share > planned.before.stranded_share + _ROUNDING
    if night.dates:
        _guard(night, planned, after, worse)
    simulated = settings.robust and planned.outcome.stopped != "interrupted"
    late = compare_late(night, written, task.demand, settings) if simulated else None
    full = full_trips(written, after.journeys, settings.capacity)
    return NightResult(
        night.date, night.dates, planned.before, after.score, night, planned, worse, late, full
    )


def _guard(night: Night, planned: Planned, after: Assessment, worse: bool) -> None:
    """Refuse a revised feed that breaks what every method promises, whatever the cause."""
    budget = planned.budget
    broken = replace(budget, stranded_share=budget.stranded_share + _ROUNDING).faults(after)
    faults = [f"breaks {name}" for name in broken]
    if worse and not planned.forced_by:
        costs = f"{after.score.cost_per_rider:.2f} against {planned.before.cost_per_rider:.2f}"
        faults.append(f"is worse than published ({costs} a rider)")
    if faults:
        raise GtfsSyncError(
            f"on {night.date} the revised feed {' and '.join(faults)}, so it is withheld. "
            "No rule asks for that: please report it, and meanwhile try one --date at a time"
        )


def _warn(result: Result) -> None:
    if worse := [night for night in result.nights if night.worse_than_published]:
        worst = min(worse, key=lambda night: night.saving)
        others = f" (as on {len(worse) - 1} more kinds of night)" if worse[1:] else ""
        log.warning(
            "on %s the result is worse than published%s: %+.1f%% in riders' cost, and %.2f%% "
            "stranded against %.2f%%, to keep %s",
            *(worst.date, others, -100 * worst.saving),
            *(100 * score.stranded_share for score in (worst.after, worst.before)),
            worst.describe_force(),
        )
    full = [(night.night, night.full_trips) for night in result.nights]
    warn_of_full_trips(full, result.settings, result.inputs.modelled)
