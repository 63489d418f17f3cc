"""The planner's own plan for each day type: from a plan file, from changes, or from both."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from gtfs_sync.analysis.line_summary import with_headways
from gtfs_sync.api.inputs import DemandLike, Inputs, schedule_of
from gtfs_sync.api.scoring import for_writing
from gtfs_sync.api.validation import settings_by_night
from gtfs_sync.changes.making import make_on_nights
from gtfs_sync.feed.reading import FeedLike, read_feed
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.plans.conflicts import first_conflict
from gtfs_sync.importers.plans.day_types import DayTypeMatcher, assign_day_types
from gtfs_sync.importers.plans.findings import Findings
from gtfs_sync.importers.plans.matching import MatchedNight, PlanMatcher, Unmatched, feed_digest
from gtfs_sync.importers.plans.reading import read_plan
from gtfs_sync.importers.plans.stale_rules import without_stale_rules
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.stored_plan import StoredDayType, StoredPlan
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.rechaining import chained_changes, runnable_plan
from gtfs_sync.optimizer.solve import SolveResult, Task
from gtfs_sync.parallel.control import StopReason

log = logging.getLogger(__name__)

PlanLike: TypeAlias = "str | os.PathLike[str] | StoredPlan"


@dataclass(frozen=True, eq=False)
class OwnPlans:
    """A plan with blocks for each night of the ``inputs``.

    Attributes
    ----------
    blocks_redone
        For each night, whether a file's blocks did not fit its times.
    changes
        Those that the plans have, whether they came with the file or are made now.
    """

    inputs: Inputs
    settings: Settings
    tasks: Sequence[Task]
    planned: Sequence[SolveResult]
    blocks_redone: Sequence[bool]
    changes: tuple[str, ...] = ()
    unmatched: tuple[Unmatched, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def none(cls, inputs: Inputs, settings: Settings) -> "OwnPlans":
        """Return the published timetable as the plan of each night."""
        tasks = _tasks(inputs, settings)
        planned = [for_writing(task, SolveResult(Plan(), StopReason.APPLIED)) for task in tasks]
        return cls(inputs, settings, tasks, planned, [False] * len(tasks))

    @classmethod
    def of_file(
        cls,
        feed: FeedLike,
        stored: StoredPlan,
        settings: Settings,
        demand: DemandLike,
        other_feeds: Sequence[FeedLike],
    ) -> "OwnPlans":
        """Return the plans of a file. The window and the dates are always the file's."""
        kept = "window", "date", "days"
        settings = replace(settings, **{key: getattr(stored.settings, key) for key in kept})
        feed = read_feed(feed)
        rules = settings.lock, settings.routes, settings.connections, settings.hold_at
        named = any((*rules, settings.never_hold_at, settings.timed_transfer_stops))
        lacks_others = bool(stored.other_feeds) and not other_feeds
        if lacks_others:
            names = ", ".join(stored.other_feeds)
            log.warning("the plan was made with %s, but is scored without; give --with", names)
        if named and (lacks_others or stored.feed_digest != feed_digest(feed)):
            network = schedule_of(feed, Settings(), other_feeds).network
            settings = without_stale_rules(settings, network)
        schedule = schedule_of(feed, settings, other_feeds)
        matcher = PlanMatcher(stored, schedule)
        inputs = Inputs.of(schedule, settings, demand, [own.night for own in matcher.nights])
        if stored.demand and inputs.estimated:
            made = f"the plan was made for the demand in {stored.demand}"
            log.warning("%s, but is scored on an estimate", made)
        tasks = _tasks(inputs, settings)
        reviewed = _review(stored, matcher, tasks, schedule, exact=not lacks_others)
        planned, redone = zip(*reviewed, strict=True)
        found = tuple(matcher.unmatched), tuple(matcher.findings.warnings)
        for warning in found[1]:
            log.warning("%s", warning)
        return cls(inputs, settings, tasks, planned, redone, stored.changes, *found)

    def with_changes(self) -> "OwnPlans":
        """Return the plans with the changes of the settings, but for any that they have already."""
        new, known = changes_to_make(self.settings.changes, self.changes)
        starts = [
            (task.night, own.plan) for task, own in zip(self.tasks, self.planned, strict=True)
        ]
        made, remarks = make_on_nights(new, starts, self.settings) if new else ([], [])
        remarks += known
        for remark in remarks:
            log.warning("%s", remark)
        planned = list(self.planned)
        for index, times in enumerate(made):
            if times is not None:
                problem = (task := self.tasks[index]).problem()
                plan = chained_changes(problem, with_headways(task.night, times))
                planned[index] = _applied(task, problem, plan)
        changes, warnings = (*self.changes, *new), (*self.warnings, *remarks)
        return replace(self, planned=planned, changes=changes, warnings=warnings)


def stored_plan(plan: PlanLike) -> StoredPlan:
    """Return a plan, which is read if it is a path."""
    return plan if isinstance(plan, StoredPlan) else read_plan(plan)


def with_own_changes(settings: Settings, changes: Sequence[str] | None) -> Settings:
    """Return the settings with the changes of an argument in place of theirs, if it has any."""
    if changes is None:
        return settings
    return replace(settings, changes=(changes,) if isinstance(changes, str) else tuple(changes))


def changes_to_make(texts: Sequence[str], made: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the changes that a plan lacks, and a remark on each that it has ``made`` already."""
    known = [f"the plan has the change {text!r} already" for text in texts if text in made]
    return [text for text in texts if text not in made], known


def stored_blocks(
    matched: MatchedNight,
    entry: StoredDayType | None,
    schedule: Schedule,
    findings: Findings,
    exact: bool,
) -> tuple[Plan, Plan | None, DayTypeMatcher | None]:
    """Return a night's times, those with the file's blocks if they match, and its day type's rows.

    Raises
    ------
    GtfsSyncError
        With the line of a trip that would make the feed unsound.
    """
    if conflict := first_conflict(matched):
        raise findings.mistake(*conflict)
    matched = matched._replace(plan=with_headways(matched.night, matched.plan))
    rows = DayTypeMatcher(entry, matched, schedule, findings, exact) if entry else None
    return matched.plan, rows.with_block_moves() if rows else matched.plan, rows


def _tasks(inputs: Inputs, settings: Settings) -> list[Task]:
    each = zip(inputs.nights, settings_by_night(inputs.nights, settings), strict=True)
    return [Task(night, inputs.demand(night), own) for night, own in each]


def _applied(task: Task, problem: Problem, plan: Plan) -> SolveResult:
    return for_writing(task, SolveResult(plan, StopReason.APPLIED, assumptions=problem.assumptions))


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
        times, as_stored, rows = stored_blocks(matched, entry, schedule, findings, exact)
        found, redone = _with_blocks(task, times, as_stored, bool(entry and entry.blocks))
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
    found = _applied(task, problem, scored)
    if has_moves and plan is as_stored:
        found = replace(found, with_blocks=plan)
    return found, plan is not as_stored
