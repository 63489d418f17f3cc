"""The main job: a feed in, the same feed with better timetables out."""

from collections.abc import Callable
from threading import Event

from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.importers.demand.gravity import estimate_demand
from gtfs_sync.importers.nights import night_on
from gtfs_sync.jobs.inputs import DemandLike, FeedLike, Inputs, schedule_of
from gtfs_sync.jobs.planning import Planned, Task, plan_night
from gtfs_sync.jobs.result import NightResult, Result
from gtfs_sync.jobs.sharing import share_out
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.evaluator import Evaluator
from gtfs_sync.optimizer.problem import Allowance


def optimize(
    feed: FeedLike,
    settings: Settings | None = None,
    *,
    demand: DemandLike = None,
    progress: Callable[[float], None] | None = None,
    stop: Event | None = None,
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
        Called with the share of the search that is done.
    stop
        Once set, the search ends and the best plan so far is returned.

    Raises
    ------
    GtfsSyncError
        If the input or the request cannot be served.
    """
    settings = settings or Settings()
    inputs = Inputs.open(feed, settings, demand)
    planned = _plan_nights(inputs, settings, progress or (lambda done: None), stop or Event())
    return _revise(inputs, settings, planned)


def _plan_nights(
    inputs: Inputs, settings: Settings, progress: Callable[[float], None], stop: Event
) -> list[Planned]:
    planned: list[Planned] = []
    shares = share_out(inputs.nights, settings)
    for night, share in zip(inputs.nights, shares, strict=True):
        start = None if share.after is None else planned[share.after].outcome.plan
        unseen = estimate_demand(night, settings.seed + 1) if inputs.estimated else None
        before = sum(earlier.time for earlier in shares[: len(planned)])

        def report(done: float, before: float = before, part: float = share.time) -> None:
            progress(before + done * part)

        seconds = settings.time_limit and settings.time_limit * share.time
        allowance = Allowance(settings.effort * share.effort, seconds, stop, report)
        task = Task(night, inputs.supply(night), settings, start, unseen)
        planned.append(plan_night(task, allowance))
    progress(1.0)
    return planned


def _revise(inputs: Inputs, settings: Settings, planned: list[Planned]) -> Result:
    """Apply the plans, and score each changed night from the text of the revised feed."""
    pairs = list(zip(inputs.nights, planned, strict=True))
    feed = revise_feed(
        inputs.schedule,
        [(night, own.outcome.plan) for night, own in pairs],
        [(night, own.outcome.plan, own.connections) for night, own in pairs if own.connections],
    )
    revised = None if feed is inputs.schedule.feed else schedule_of(feed, settings)
    results = []
    for night, own in pairs:
        after = own.before
        if revised is not None:
            written = night_on(revised, night.window, night.date)
            after = Evaluator(written, inputs.supply(night), settings).assess().score
        results.append(NightResult(night.date, night.dates, own.before, after, night, own))
    return Result(tuple(results), feed, settings, inputs)
