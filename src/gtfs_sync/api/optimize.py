"""``optimize``: search each day type for a better timetable, then revise and check the feed."""

import logging
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from threading import Event

from gtfs_sync.api.apply import AppliedResult
from gtfs_sync.api.inputs import DemandLike, Inputs
from gtfs_sync.api.own_plans import OwnPlans, PlanLike, stored_plan, with_own_changes
from gtfs_sync.api.result import Result
from gtfs_sync.api.revising import revise, withdrawals
from gtfs_sync.api.scoring import for_writing, score_night, search_task
from gtfs_sync.api.validation import require_no_conflict, settings_by_night
from gtfs_sync.changes.around import Around
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.loads import warn_of_full_trips
from gtfs_sync.feed.reading import FeedLike
from gtfs_sync.model.score import Score, share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.day_types import are_searched, plan_day_types, with_chosen_routes
from gtfs_sync.optimizer.infeasibility import CutTooDeep
from gtfs_sync.optimizer.solve import SolveResult, Task

log = logging.getLogger(__name__)

_Searched = tuple[Sequence[Task], Sequence[SolveResult], Sequence[Sequence[int]]]
"""The tasks as they ran, the plan of each, and the groups of them that share routes."""


def optimize(
    feed: FeedLike,
    settings: Settings | None = None,
    *,
    changes: Sequence[str] | None = None,
    start: "PlanLike | None" = None,
    demand: DemandLike = None,
    other_feeds: Sequence[FeedLike] = (),
    progress: Callable[[float], None] | None = None,
    stop: Event | None = None,
    executor: Executor | None = None,
) -> Result:
    """Find better headways, offsets and holding. Call ``write`` on the result to save the feed.

    Parameters
    ----------
    feed
        The path of a zip or folder, the result of ``read_feed``, or a feed of gtfs-kit or
        partridge.
    settings
        By default, every day type from 00:30 to 04:30, on today's buses.
    changes, start
        Your own changes, such as ``"N6 every 30"``, and the path of a plan file. They are made and
        kept, and the other routes are retimed around them. The result is then like that of
        ``apply``, and compares with the published feed. The window and the dates are the file's.
    demand
        The path of a demand file, a frame with such a file's columns, or a ``DemandSource``.
        Without one, demand is estimated.
    other_feeds
        Feeds of a railway, a ferry or a neighbour. Their trips carry riders, and never move.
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
    stored = None if start is None else stored_plan(start)
    settings = with_own_changes(settings or (stored.settings if stored else Settings()), changes)
    search = partial(_search, progress=progress, stop=stop, executor=executor)
    if stored or settings.changes:
        own = (
            OwnPlans.of_file(feed, stored, settings, demand, other_feeds)
            if stored
            else OwnPlans.none(Inputs.open(feed, settings, demand, other_feeds), settings)
        ).with_changes()
        if any(night.plan.lines for night in own.planned):
            return AppliedResult.of(_retimed_around(own, search))
        inputs, settings = own.inputs, own.settings
    else:
        inputs = Inputs.open(feed, settings, demand, other_feeds)
    tasks, planned, groups = search(_search_tasks(inputs, settings))
    result = revise(inputs, settings, tasks, list(map(for_writing, tasks, planned)), groups)
    _warn(result)
    return result


def _search_tasks(inputs: Inputs, settings: Settings) -> list[Task]:
    each = settings_by_night(inputs.nights, settings)
    searched = are_searched(inputs.nights, each)
    return [search_task(inputs, *own) for own in zip(inputs.nights, each, searched, strict=True)]


def _search(
    tasks: Sequence[Task],
    progress: Callable[[float], None] | None,
    stop: Event | None,
    executor: Executor | None,
) -> _Searched:
    for task in tasks:
        require_no_conflict(task.night, task.settings)
    tasks = with_chosen_routes(tasks, stop)
    return tasks, *plan_day_types(tasks, progress, stop, executor)


def _retimed_around(own: OwnPlans, search: Callable[[Sequence[Task]], _Searched]) -> OwnPlans:
    """Return the planner's plans with the other routes retimed, where that surely adds to them."""
    inputs, settings = own.inputs, own.settings
    each = zip(_search_tasks(inputs, settings), own.planned, strict=True)
    arounds = [Around(task, kept.plan) for task, kept in each]
    try:
        tasks, found, groups = search([around.task for around in arounds])
    except CutTooDeep:
        hours = max(around.hours for around in arounds)
        raise GtfsSyncError(
            f"your changes need {hours:+.1f} bus-hours a night, and no timetable was found in "
            f"which the other routes give up enough to meet --hours={settings.hours_budget}. Allow "
            f"more hours; with --hours={math.ceil(hours):+d} they need give up none"
        ) from None
    scored = [
        score_night(inputs, task, rest, task.night.with_timetable(rest.plan.timetable(task.night)))
        for task, rest in zip(tasks, found, strict=True)
    ]
    withdrawn, planned = withdrawals(scored, groups, settings), []
    for index, (task, rest, kept) in enumerate(zip(own.tasks, found, own.planned, strict=True)):
        retimed = bool(rest.plan.lines) and index not in withdrawn
        plan = arounds[index].combined(rest.plan) if retimed else kept.plan
        gain = (scored[index].expected or scored[index]).saving if retimed else 0.0
        details = rest.details | {"saving_from_retiming": gain}
        whole = replace(kept, plan=plan, stopped=rest.stopped, details=details, kept=kept.plan)
        planned.append(for_writing(task, whole))
    return replace(own, planned=planned)


def _warn(result: Result) -> None:
    if worse := [
        night for night in result.nights if night.worse_than_published and night.forced_by
    ]:
        worst = min(worse, key=lambda night: _saving(*night.on_time))
        before, after = worst.on_time
        others = f" (as on {len(worse) - 1} more day types)" if worse[1:] else ""
        log.warning(
            "on %s the result is worse than published%s: %+.1f%% in riders' weighted time, and "
            "%.2f%% unserved against %.2f%%, to keep %s",
            *(worst.date, others, -100 * _saving(before, after)),
            *(100 * score.stranded_share for score in (after, before)),
            worst.describe_force(),
        )
    if result.settings.write_blocks:
        _warn_of_unwritten_blocks(result)
    full = [(night.night, night.full_trips) for night in result.nights]
    warn_of_full_trips(full, result.settings, result.inputs.modelled)


def _saving(before: Score, after: Score) -> float:
    return share_saved(before.cost_per_rider, after.cost_per_rider)


def _warn_of_unwritten_blocks(result: Result) -> None:
    schedule = result.inputs.schedule
    each = (schedule.trip_instances(night.date, night.night.window) for night in result.nights)
    if all(night.before.by_blocks for night in result.nights):
        log.warning("the feed has blocks of its own, so there are no inferred ones to write")
    elif any((instances.frequency_row >= 0).any() for instances in each):
        log.warning(
            "trips that frequencies.txt repeats get no block_id, as all departures of one would "
            "share it; --csv lists their blocks"
        )
