"""A feed's night that stays loaded, to score one list of changes after another, and ``suggest``."""

import datetime
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from gtfs_sync.api.apply import AppliedResult
from gtfs_sync.api.inputs import DemandLike, Inputs
from gtfs_sync.api.own_plans import (
    OwnPlans,
    PlanLike,
    changes_to_make,
    stored_blocks,
    stored_plan,
    with_own_changes,
)
from gtfs_sync.api.spending import Spending
from gtfs_sync.api.suggestions import Suggester, Suggestions, spending_of
from gtfs_sync.api.tables.frames import Displayed
from gtfs_sync.api.validation import main_night, settings_by_night
from gtfs_sync.changes.editing import ChangeEditor
from gtfs_sync.changes.scoring import ChangeScorer, Outcome
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.expected import ExpectedSaving
from gtfs_sync.feed.reading import FeedLike
from gtfs_sync.importers.plans.day_types import assign_day_types
from gtfs_sync.importers.plans.matching import PlanMatcher
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.score import Score
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.stored_plan import StoredPlan
from gtfs_sync.optimizer.rechaining import runnable_plan
from gtfs_sync.optimizer.solve import Task

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class ScoredChanges(Displayed):
    """What some changes do on a loaded night. Only ``expected`` takes time, when first asked for.

    Attributes
    ----------
    before, after, saving_on_time
        The scores of today's riders with buses on time, and the share of their cost that is saved.
    hours
        The bus-hours that are added in a night. ``spending`` has them as a share and as money.
    limits_broken
        What completes "The plan breaks …". A loss under a reading is in ``expected``.
    warnings
        What a change did not do as it was written.
    """

    changes: tuple[str, ...]
    saving_on_time: float
    hours: float
    limits_broken: tuple[str, ...]
    warnings: tuple[str, ...] = field(repr=False)
    before: Score = field(repr=False)
    after: Score = field(repr=False)
    spending: Spending = field(repr=False)
    outcome: Outcome = field(repr=False)
    inputs: Inputs = field(repr=False)

    @cached_property
    def expected(self) -> ExpectedSaving:
        """The saving with delays, the minutes on the clock and the readings, as in ``apply``."""
        return self.outcome.expected()

    def _summary_rows(self) -> Iterator[dict[str, object]]:
        row = {"changes": "; ".join(self.changes), "on_time_saving": self.saving_on_time}
        yield row | self.spending.columns() | {"limits_broken": "; ".join(self.limits_broken)}

    def _caption(self) -> tuple[Sequence[str], Sequence[str]]:
        title = f"{self.inputs.title}, {self.outcome.scorer.night.date}"
        return [title], [*self.warnings, *self.inputs.notes(self.spending.settings)]


class LoadedNight:
    """One day type of a feed with its riders and buses, as ``load_night`` returns it."""

    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        self.inputs, self.settings = inputs, replace(settings, changes=())
        self.night = night = main_night(inputs.nights, settings)
        (own,) = settings_by_night([night], self.settings)
        self._scorer = ChangeScorer(Task(night, inputs.demand(night), own).problem(), night)
        self._starts: list[tuple[StoredPlan, Plan]] = []

    def __repr__(self) -> str:
        return f"LoadedNight({self.inputs.title}, {self.date})"

    @property
    def date(self) -> datetime.date:
        """The date on which changes are scored."""
        return self.night.date

    def score(self, changes: Sequence[str], start: "PlanLike | None" = None) -> ScoredChanges:
        """Return what these changes do to the published timetable, if they are made in order.

        With ``start`` they are made on top of that plan file, as ``apply`` makes them. It must
        have been made for this night's window and dates.

        Raises
        ------
        GtfsSyncError
            With the change that cannot be made, and why.
        """
        texts = [changes] if isinstance(changes, str) else changes
        stored = None if start is None else stored_plan(start)
        new, known = changes_to_make(texts, stored.changes if stored else ())
        outcome = self._scorer.score(new, self._plan_of(stored))
        spending = spending_of(self.inputs, outcome)
        return ScoredChanges(
            outcome.changes,
            outcome.saving_on_time,
            spending.hours,
            tuple(outcome.broken),
            (*outcome.remarks, *known),
            self._scorer.problem.published.score,
            outcome.evaluation.score,
            spending,
            outcome,
            self.inputs,
        )

    def edit(
        self,
        changes: Sequence[str],
        *,
        add: str | None = None,
        remove: str | None = None,
        start: "PlanLike | None" = None,
    ) -> tuple[str, ...]:
        """Return a list of changes with one added and then one removed, for ``score`` or ``apply``.

        A new change takes the place of those that it contradicts, such as the route's earlier
        shift. Where a shift changes, later changes name their trips by the new times.
        """
        plan = self._plan_of(None if start is None else stored_plan(start))
        editor = ChangeEditor(self._scorer, plan)
        texts = editor.with_change(changes, add) if add else list(changes)
        return tuple(editor.without(texts, remove) if remove else texts)

    def apply(self, changes: Sequence[str]) -> AppliedResult:
        """Return what ``apply`` does with these changes and the same settings, ready to write."""
        settings = with_own_changes(self.settings, changes)
        return AppliedResult.of(OwnPlans.none(self.inputs, settings).with_changes())

    def suggest(
        self, count: int = 3, progress: Callable[[float], None] | None = None
    ) -> Suggestions:
        """Return up to ``count`` free changes, purchases and cuts. Each stands alone."""
        if count < 1:
            raise GtfsSyncError(f"count must be 1 or more, not {count}")
        suggester = Suggester(self.inputs, self._scorer)
        found = suggester.of_each_kind(count, progress or (lambda done: None))
        return Suggestions(tuple(found), self.night, self.settings, self.inputs)

    def _plan_of(self, stored: StoredPlan | None) -> Plan | None:
        """Return a file's plan for this night. Matching takes long, so each is kept."""
        if stored is None:
            return None
        if not any(known == stored for known, _ in self._starts):
            self._starts.append((stored, self._match(stored)))
        return next(plan for known, plan in self._starts if known == stored)

    def _match(self, stored: StoredPlan) -> Plan:
        scopes = {(own.window, own.date, own.weekdays) for own in (stored.settings, self.settings)}
        if len(scopes) > 1:
            raise GtfsSyncError(
                f"{stored.source} is a plan for another window or other dates; load the night "
                "with those under its [settings]"
            )
        matcher = PlanMatcher(stored, schedule := self.inputs.schedule)
        exact = bool(self.inputs.other_feeds) or not stored.other_feeds
        entries = assign_day_types(stored.day_types, matcher.nights, matcher.findings, exact)
        for matched, entry in zip(matcher.nights, entries, strict=True):
            if matched.night.date == self.date:
                times, blocks, _ = stored_blocks(matched, entry, schedule, matcher.findings, exact)
                return runnable_plan(self._scorer.problem, times, blocks)
        return Plan()


def load_night(
    feed: FeedLike,
    settings: Settings | None = None,
    *,
    demand: DemandLike = None,
    other_feeds: Sequence[FeedLike] = (),
) -> LoadedNight:
    """Load a day type and its riders once, to try one idea after another.

    It is that of ``settings.date``, or else the one with most lines to retime over all its dates.
    The parameters are those of ``optimize``.
    """
    settings = settings or Settings()
    return LoadedNight(Inputs.open(feed, settings, demand, other_feeds), settings)


def suggest(
    feed: FeedLike,
    settings: Settings | None = None,
    *,
    count: int = 3,
    demand: DemandLike = None,
    other_feeds: Sequence[FeedLike] = (),
    progress: Callable[[float], None] | None = None,
) -> Suggestions:
    """Rank single changes to the day type that ``load_night`` takes.

    Free changes are ranked by their saving, purchases by their saving for each hour, and cuts by
    their harm for each hour. The other parameters are those of ``optimize``.

    Parameters
    ----------
    count
        The most suggestions of each kind.
    """
    if settings and settings.changes:
        log.warning("each suggestion stands alone, so the changes in the settings are not made")
    return load_night(feed, settings, demand=demand, other_feeds=other_feeds).suggest(
        count, progress
    )
