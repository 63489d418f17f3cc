"""``optimize``: search each day type for a better timetable, then revise and check the feed."""

import datetime
import logging
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from pathlib import Path
from threading import Event

from gtfs_sync.analysis.blocks import block_changes
from gtfs_sync.analysis.service_cuts import service_cuts
from gtfs_sync.api.effort import allocate_effort
from gtfs_sync.api.inputs import DemandLike, FeedLike, Inputs, describe_night, schedule_of
from gtfs_sync.api.validation import require_no_conflict, settings_by_night
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.evaluator import ROUNDING, Evaluator, TimetableEvaluation
from gtfs_sync.evaluation.loads import FullTrip, full_trips, warn_of_full_trips
from gtfs_sync.evaluation.reliability import LateComparison, compare_late
from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.exporters.verify.revision import check_revision
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.feed.writing import write_feed
from gtfs_sync.importers.demand.gravity import estimate_demand
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import LinePlan, Plan
from gtfs_sync.model.score import Score, share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.wording import listed
from gtfs_sync.optimizer.planning import NightSolution, Task
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.parallel.runner import Runner

_NAMED = 3

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class NightResult:
    """A day type before and after, scored on ``date``. ``after`` is of the revised feed.

    Attributes
    ----------
    worse_than_published
        In cost or in unserved riders. Only rules that the published timetable breaks allow it.
    late
        For a robust plan, both timetables on simulated nights that it was not chosen on.
    full_trips
        The trips of the revised feed whose load passes the capacity.
    """

    date: datetime.date
    dates: tuple[datetime.date, ...] = field(repr=False)
    before: Score
    after: Score
    night: Night = field(repr=False)
    planned: NightSolution = field(repr=False)
    worse_than_published: bool = False
    late: LateComparison | None = field(default=None, repr=False)
    full_trips: tuple[FullTrip, ...] = field(default=(), repr=False)

    @property
    def saving(self) -> float:
        """The share of the riders' cost that is saved."""
        return self._saving_of(self.after)

    @property
    def timing_saving(self) -> float:
        """The saving that remains with every new headway put back as published."""
        return self._saving_of(self.planned.timing_only or self.after)

    @property
    def plan(self) -> Plan:
        """The lines that change."""
        return self.planned.plan

    @property
    def stopped(self) -> StopReason:
        """Why the search ended."""
        return self.planned.stopped

    def describe_force(self) -> str:
        """Name the rules that the published timetable breaks and the plan keeps."""
        return listed(self.planned.forced_by, _NAMED, "; ")

    def to_dict(self) -> dict[str, object]:
        """Return this night's part of the JSON."""
        return describe_night(self.night) | {
            "before": asdict(self.before),
            "after": asdict(self.after),
            "saving": self.saving,
            "saving_from_timing": self.timing_saving,
            "saving_from_headways": self.saving - self.timing_saving,
            "saving_on_unseen_demand": self.planned.holdout_saving,
            "stopped": self.stopped.value,
            "lines_changed": [self._describe(line) for line in self.plan.lines],
            **block_changes(self.night, self.plan)._asdict(),
            "service_cuts": [cut.to_dict() for cut in service_cuts(self.night, self.plan)],
            "worse_than_published": self.worse_than_published,
            "published_breaks": list(self.planned.forced_by),
            "over_capacity": [asdict(trip) for trip in self.full_trips],
            **({"late": self.late.to_dict()} if self.late else {}),
            **self.planned.details,
        }

    def _saving_of(self, score: Score) -> float:
        return share_saved(self.before.cost_per_rider, score.cost_per_rider)

    def _describe(self, line: LinePlan) -> dict[str, object]:
        network, timetable = self.night.network, self.night.timetable
        published = (timetable.line == line.line) & timetable.starts_in(self.night.window)
        return {
            "route_id": network.route_of(line.line).id,
            "route": network.route_of(line.line).name,
            "direction": network.lines[line.line].direction,
            "headway_minutes": line.headway and line.headway / 60,
            "offset_minutes": line.offset / 60,
            "trips_before": int(published.sum()),
            "trips_after": len(line.trips),
            "holds": [
                {"stop_id": network.stops.ids[hold.stop], "minutes": hold.seconds / 60}
                for hold in line.holds
            ],
        }


@dataclass(frozen=True, eq=False)
class Result:
    """The revised ``feed``, and each day type before and after, most dates first."""

    nights: tuple[NightResult, ...]
    feed: Feed = field(repr=False)
    settings: Settings = field(repr=False)
    inputs: Inputs = field(repr=False)

    @property
    def changed(self) -> bool:
        """Whether any line or block changes."""
        return any(night.plan != Plan() for night in self.nights)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the revised feed as a zip, after reading it back and checking it.

        Raises
        ------
        GtfsSyncError
            If the path is the input or cannot be written, or the check fails. Nothing is written.
        """
        plans = [(night.night, night.plan) for night in self.nights]

        def check(written: Path) -> None:
            revised = schedule_of(read_feed(written, like=self.feed), self.settings)
            check_revision(self.inputs.schedule, revised, plans)

        write_feed(self.feed, Path(path), check)

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync optimize``."""
        return self.inputs.describe() | {
            "method": self.settings.method,
            "seed": self.settings.seed,
            "changed": self.changed,
            "nights": [night.to_dict() for night in self.nights],
        }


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
        By default, every day type from 00:30 to 04:30, on today's buses.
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
    nights, tasks, jobs = inputs.nights, [], []
    each = zip(
        nights, settings_by_night(nights, settings), allocate_effort(nights, settings), strict=True
    )
    for night, own, allocation in each:
        require_no_conflict(night, own)
        searched = inputs.estimated and allocation.effort > 0
        holdout = estimate_demand(night, settings.seed + 1) if searched else None
        tasks.append(Task(night, inputs.demand(night), own, holdout=holdout))
        jobs.append(
            tasks[-1].as_job(allocation.effort, allocation.time, allocation.warm_start_from)
        )
    planned = Runner(jobs, settings.time_limit, progress, stop).run(executor)
    result = _revise(inputs, settings, list(zip(tasks, planned, strict=True)))
    _warn(result)
    return result


def _revise(
    inputs: Inputs, settings: Settings, pairs: Sequence[tuple[Task, NightSolution]]
) -> Result:
    """Apply the plans, and score each night from the text of the revised feed."""
    feed = revise_feed(
        inputs.schedule,
        [(task.night, own.plan) for task, own in pairs],
        [(task.night, own.plan, own.connections) for task, own in pairs if own.connections],
    )
    revised = None if feed is inputs.schedule.feed else schedule_of(feed, settings)
    results = []
    for task, own in pairs:
        night = task.night
        written = night if revised is None else night_on(revised, night.window, night.date)
        results.append(_score(task, own, written))
    return Result(tuple(results), feed, settings, inputs)


def _score(task: Task, planned: NightSolution, written: Night) -> NightResult:
    night, settings = task.night, task.settings
    after = Evaluator(written, task.demand, settings, planned.budget.fleets).evaluate()
    worse = planned.budget.objective(after) > planned.published_objective * (1 + ROUNDING)
    worse |= after.score.stranded_share > planned.before.stranded_share + ROUNDING
    if night.dates:
        _require_feasible(night, planned, after)
    simulated = settings.robust and planned.stopped != StopReason.INTERRUPTED
    late = compare_late(night, written, task.demand, settings) if simulated else None
    full = full_trips(written, after.journeys, settings.capacity)
    return NightResult(
        night.date, night.dates, planned.before, after.score, night, planned, worse, late, full
    )


def _require_feasible(night: Night, planned: NightSolution, written: TimetableEvaluation) -> None:
    """Raise if the revised feed violates a constraint, whatever the cause."""
    if violations := planned.violations(written):
        violated = " and ".join(violation.message for violation in violations)
        raise GtfsSyncError(
            f"on {night.date} the revised feed breaks {violated}, so it is withheld. "
            "No rule asks for that: please report it, and meanwhile try one --date at a time"
        )


def _warn(result: Result) -> None:
    if worse := [night for night in result.nights if night.worse_than_published]:
        worst = min(worse, key=lambda night: night.saving)
        others = f" (as on {len(worse) - 1} more day types)" if worse[1:] else ""
        log.warning(
            "on %s the result is worse than published%s: %+.1f%% in riders' cost, and %.2f%% "
            "unserved against %.2f%%, to keep %s",
            *(worst.date, others, -100 * worst.saving),
            *(100 * score.stranded_share for score in (worst.after, worst.before)),
            worst.describe_force(),
        )
    if result.settings.write_blocks:
        _warn_of_unwritten_blocks(result)
    full = [(night.night, night.full_trips) for night in result.nights]
    warn_of_full_trips(full, result.settings, result.inputs.modelled)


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
