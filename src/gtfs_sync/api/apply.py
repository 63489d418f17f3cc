"""``apply``: write the feed from a plan file, score it, and name the limits that it breaks."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gtfs_sync.analysis.line_summary import with_headways
from gtfs_sync.api.inputs import DemandLike, Inputs, schedule_of
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.api.result import Result
from gtfs_sync.api.revising import revise
from gtfs_sync.api.scoring import for_writing
from gtfs_sync.api.validation import settings_by_night
from gtfs_sync.evaluation.loads import warn_of_full_trips
from gtfs_sync.feed.reading import FeedLike, read_feed
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.plans.conflicts import first_conflict
from gtfs_sync.importers.plans.day_types import DayTypeMatcher, assign_day_types
from gtfs_sync.importers.plans.matching import PlanMatcher, Unmatched, feed_digest
from gtfs_sync.importers.plans.reading import read_plan
from gtfs_sync.importers.plans.stale_rules import without_stale_rules
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.stored_plan import StoredPlan
from gtfs_sync.model.wording import counted
from gtfs_sync.optimizer.rechaining import runnable_plan
from gtfs_sync.optimizer.solve import SolveResult, Task
from gtfs_sync.parallel.control import StopReason

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class AppliedResult(Result):
    """The result of ``apply``. ``unmatched`` is what the plan file has and the feed lacks."""

    unmatched: tuple[Unmatched, ...] = ()

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync apply``."""
        return super().to_dict() | {"unmatched": [own.to_dict() for own in self.unmatched]}

    def _why_unchanged(self) -> str:
        return "Riders gain nothing: the plan changes no trip."

    def _caption(self) -> tuple[Sequence[str], Sequence[str]]:
        lines, notes = super()._caption()
        unmatched = f"Not in this feed: {counted(len(self.unmatched), 'part')} of the plan."
        return [*lines, *[unmatched] * bool(self.unmatched)], notes

    def _describe_night(self, night: NightResult) -> dict[str, object]:
        return night.to_dict() | {
            "limits_broken": night.limits_broken,
            "blocks_redone": night.blocks_redone,
        }


def apply(
    feed: FeedLike,
    plan: "str | os.PathLike[str] | StoredPlan",
    settings: Settings | None = None,
    *,
    demand: DemandLike = None,
    other_feeds: Sequence[FeedLike] = (),
) -> AppliedResult:
    """Apply a plan file and score the result. Call ``write`` on that to save the feed.

    A plan that breaks a limit is applied all the same, and each night's ``limits_broken`` names it.

    Parameters
    ----------
    feed
        As for ``optimize``: the feed that the plan was made for, or a later release of it.
    plan
        The path of a file from ``Result.write_plan``.
    settings
        The costs and limits by which it is scored; by default, those in the file. The window, the
        dates, ``timed_transfers`` and ``write_blocks`` are always the file's.
    demand
        A demand file or frame. Without one, demand is estimated.
    other_feeds
        Feeds of a railway, a ferry or a neighbour. Their trips carry riders, and never move.

    Raises
    ------
    GtfsSyncError
        With the line and the cause of a mistake in the file.
    """
    stored = plan if isinstance(plan, StoredPlan) else read_plan(plan)
    kept = "window", "date", "days", "timed_transfers", "write_blocks"
    settings = replace(
        settings or stored.settings, **{key: getattr(stored.settings, key) for key in kept}
    )
    feed = read_feed(feed)
    rules = settings.lock, settings.routes, settings.connections, settings.hold_at
    named = any((*rules, settings.never_hold_at, settings.timed_transfer_stops))
    lacks_others = bool(stored.other_feeds) and not other_feeds
    if lacks_others:
        names = ", ".join(stored.other_feeds)
        log.warning("the plan was made with %s, but is scored without; give --with", names)
    if named and (lacks_others or stored.feed_digest != feed_digest(feed)):
        settings = without_stale_rules(settings, schedule_of(feed, Settings(), other_feeds).network)
    schedule = schedule_of(feed, settings, other_feeds)
    matcher = PlanMatcher(stored, schedule)
    inputs = Inputs.of(schedule, settings, demand, [own.night for own in matcher.nights])
    if stored.demand and inputs.estimated:
        log.warning(
            "the plan was made for the demand in %s, but is scored on an estimate", stored.demand
        )
    each = zip(inputs.nights, settings_by_night(inputs.nights, settings), strict=True)
    tasks = [Task(night, inputs.demand(night), own) for night, own in each]
    findings = matcher.findings
    reviewed = _review(stored, matcher, tasks, schedule, exact=not lacks_others)
    for warning in findings.warnings:
        log.warning("%s", warning)
    result = revise(inputs, settings, tasks, [planned for planned, _ in reviewed])
    redone = zip(result.nights, reviewed, strict=True)
    nights = tuple(replace(night, blocks_redone=own) for night, (_, own) in redone)
    warn_of_full_trips(
        [(own.night, own.full_trips) for own in result.nights], settings, inputs.modelled
    )
    unmatched, warnings = tuple(matcher.unmatched), (*findings.warnings, *result.warnings)
    return AppliedResult(nights, result.feed, settings, inputs, unmatched, warnings=warnings)


def _review(
    stored: StoredPlan, matcher: PlanMatcher, tasks: Sequence[Task], schedule: Schedule, exact: bool
) -> list[tuple[SolveResult, bool]]:
    """Return each night's plan with its blocks and timed transfers, and whether the blocks are new.

    With ``exact``, every other feed that the plan was made with is there.
    """
    findings, reviewed = matcher.findings, []
    for key, line in stored.idle_settings:
        findings.remark(line, f"{key} under [settings] has no effect on apply")
    entries = assign_day_types(stored.day_types, matcher.nights, findings, exact)
    for task, matched, entry in zip(tasks, matcher.nights, entries, strict=True):
        if conflict := first_conflict(matched):
            raise findings.mistake(*conflict)
        matched = matched._replace(plan=with_headways(matched.night, matched.plan))
        rows = entry and DayTypeMatcher(entry, matched, schedule, findings, exact)
        as_stored = rows.with_block_moves() if rows else matched.plan
        found, redone = _with_blocks(task, matched.plan, as_stored, bool(entry and entry.blocks))
        if entry and entry.blocks and as_stored and redone:
            cause = (
                "these blocks leave a trip with no bus, or a bus with too little time between two "
                f"trips. So the blocks for {task.night.date} are worked out anew"
            )
            findings.remark(entry.blocks[0].line, cause)
        if rows and (named := rows.timed_transfers()) is not None:
            found = replace(found, connections=named)
        if entry and found.connections and not task.settings.timed_transfers:
            cause = (
                "timed_transfers is off under [settings], but these rows are written; delete them"
            )
            findings.remark(entry.timed_transfers[0][0].line, cause)
        reviewed.append((found, redone))
    return reviewed


def _with_blocks(
    task: Task, times: Plan, as_stored: Plan | None, has_moves: bool
) -> tuple[SolveResult, bool]:
    """Return a night's plan with blocks that can be run, and whether those are new."""
    problem = task.problem()
    plan = runnable_plan(problem, times, as_stored)
    inferred = task.settings.write_blocks and not problem.budget.fleets.by_blocks
    scored = times if inferred and plan is as_stored else plan  # inferred blocks seat nobody
    found = for_writing(
        task, SolveResult(scored, StopReason.APPLIED, assumptions=problem.assumptions)
    )
    if has_moves and plan is as_stored:
        found = replace(found, with_blocks=plan)
    return found, plan is not as_stored
