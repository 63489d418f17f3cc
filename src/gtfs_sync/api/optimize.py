"""``optimize``: search each day type for a better timetable, then revise and check the feed."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from threading import Event

from gtfs_sync.api.inputs import DemandLike, Inputs
from gtfs_sync.api.result import Result
from gtfs_sync.api.revising import revise
from gtfs_sync.api.scoring import for_writing, search_task
from gtfs_sync.api.validation import require_no_conflict, settings_by_night
from gtfs_sync.evaluation.loads import warn_of_full_trips
from gtfs_sync.feed.reading import FeedLike
from gtfs_sync.model.score import Score, share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.day_types import are_searched, plan_day_types, with_chosen_routes

log = logging.getLogger(__name__)


def optimize(
    feed: FeedLike,
    settings: Settings | None = None,
    *,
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
    settings = settings or Settings()
    inputs = Inputs.open(feed, settings, demand, other_feeds)
    tasks, each = [], settings_by_night(inputs.nights, settings)
    searched = are_searched(inputs.nights, each)
    for night, own, common in zip(inputs.nights, each, searched, strict=True):
        require_no_conflict(night, own)
        tasks.append(search_task(inputs, night, own, common))
    tasks = with_chosen_routes(tasks, stop)
    planned, groups = plan_day_types(tasks, progress, stop, executor)
    result = revise(inputs, settings, tasks, list(map(for_writing, tasks, planned)), groups)
    _warn(result)
    return result


def _warn(result: Result) -> None:
    if worse := [
        night for night in result.nights if night.worse_than_published and night.forced_by
    ]:
        worst = min(worse, key=lambda night: _saving(*night.on_time))
        before, after = worst.on_time
        others = f" (as on {len(worse) - 1} more day types)" if worse[1:] else ""
        log.warning(
            "on %s the result is worse than published%s: %+.1f%% in riders' cost, and %.2f%% "
            "unserved against %.2f%%, to keep %s",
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
