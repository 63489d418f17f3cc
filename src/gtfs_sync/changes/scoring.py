"""Scoring one list of changes after another, on a night whose riders and buses stay loaded."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gtfs_sync.analysis.line_summary import with_headways
from gtfs_sync.changes.making import Draft
from gtfs_sync.changes.names import Names
from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.evaluation.expected import Baseline, ExpectedSaving
from gtfs_sync.model.arrays import Longs
from gtfs_sync.model.changes import Change
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.score import share_saved
from gtfs_sync.optimizer.limits.fleet_caps import FleetCapLimit
from gtfs_sync.optimizer.limits.idle_holds import IdleHoldLimit
from gtfs_sync.optimizer.limits.no_worse import NoWorseLimit
from gtfs_sync.optimizer.problem.problem import Limit, Problem, find_violations
from gtfs_sync.optimizer.problem.rider_limits import OtherRidersLimit
from gtfs_sync.optimizer.rechaining import chained_changes
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.vehicles.usage import PAID_SECONDS

_ROW_SECONDS = 1e6  # more than any time of a night


class ChangeScorer:
    """Makes changes on a problem's night, chains their blocks, and routes its riders."""

    def __init__(self, problem: Problem, night: Night) -> None:
        self.problem, self.night, self.names = problem, night, Names(night)
        self.baseline = Baseline(night, problem.assumptions, problem.settings)
        # A planner may hold a bus wherever they like.
        self.limits = [own for own in problem.limits if not isinstance(own, IdleHoldLimit)]

    def draft(self, changes: Sequence[str], start: Plan | None = None) -> Draft:
        """Return these changes, made in order on the published timetable or on a plan."""
        draft = Draft(self.names, self.problem.settings, start)
        for text in changes:
            draft.make(Change.parse(text))
        return draft

    def score(self, changes: Sequence[str], start: Plan | None = None) -> "Outcome":
        """Return what these changes do with buses on time. A ``start`` has its blocks."""
        problem, draft = self.problem, self.draft(changes, start)
        plan, evaluation = start if start and not changes else draft.plan, problem.published
        if plan.lines and changes:
            plan = chained_changes(problem, with_headways(self.night, plan))
        if plan != Plan():
            evaluation = problem.evaluator.evaluate(plan.timetable(self.night), trimmed=True)
        texts = tuple(change.text for change, _ in draft.made)
        return Outcome(self, texts, plan, evaluation, tuple(draft.remarks))


@dataclass(frozen=True, eq=False)
class Outcome:
    """Some changes with their plan and its evaluation. The rest is worked out when asked for."""

    scorer: ChangeScorer = field(repr=False)
    changes: tuple[str, ...]
    plan: Plan = field(repr=False)
    evaluation: TimetableEvaluation = field(repr=False)
    remarks: tuple[str, ...] = field(repr=False)

    @property
    def saving_on_time(self) -> float:
        """The share of today's riders' cost that is saved with buses on time."""
        today = self.scorer.problem.published
        return share_saved(today.score.cost_per_rider, self.evaluation.score.cost_per_rider)

    @property
    def hours(self) -> float:
        """The bus-hours that are added in a night, with the way from the depot and back."""
        both = self.evaluation, self.scorer.problem.published
        now, was = (float(own.vehicles.matrix[-1, PAID_SECONDS]) for own in both)
        return round((now - was) / 3600, 9) + 0.0

    @cached_property
    def riders_affected(self) -> float:
        """Today's riders who leave or arrive at another time, or gain or lose their journey."""
        return _riders_affected(self.scorer.problem.published.journeys, self.evaluation.journeys)

    @cached_property
    def broken(self) -> dict[str, Limit]:
        """What completes "The plan breaks …" for each limit that takes no routing of its own."""
        return self._broken(routed=False)

    @cached_property
    def all_broken(self) -> dict[str, Limit]:
        """The same with the readings and the hours beside the window, which take one each."""
        return self.broken | self._broken(routed=True)

    @property
    def standards_broken(self) -> list[str]:
        """Those of ``broken`` that say more than its hours and its saving do."""
        plain = FleetCapLimit, NoWorseLimit
        return [text for text, limit in self.broken.items() if not isinstance(limit, plain)]

    def expected(self, *, in_full: bool = True) -> ExpectedSaving:
        """Simulate nights with delays, and return what the changes save on those."""
        night = self.scorer.night
        new = night.with_timetable(self.evaluation.timetable) if self.plan.lines else night
        return self.scorer.baseline.compare(new, in_full=in_full)

    def _broken(self, routed: bool) -> dict[str, Limit]:
        return {
            violation.message + violation.detail: limit
            for limit in self.scorer.limits
            if isinstance(limit, OtherRidersLimit) == routed
            for violation in find_violations([limit], self.plan, self.evaluation)
        }


def _riders_affected(was: Journeys, now: Journeys) -> float:
    """Cut each demand row's hours wherever a journey changes, and compare the pieces."""
    keys = [own.row * _ROW_SECONDS + own.start for own in (was, now)]
    cuts = np.union1d(*keys)
    old, new = (np.searchsorted(own, cuts, "right") - 1 for own in keys)
    since, until = (
        np.maximum(was.start[old], now.start[new]),
        np.minimum(was.end[old], now.end[new]),
    )
    differs = (_times(was)[old] != _times(now)[new]).any(axis=1) & (was.row[old] == now.row[new])
    return float(was.demand.riders_between(was.row[old], since, until)[differs].sum())


def _times(journeys: Journeys) -> Longs:
    """Return when each interval's riders board and arrive, or zeros where they have no journey."""
    timetable, legs = journeys.timetable, (journeys.board >= 0).sum(axis=1)
    arrives = timetable.arrival[journeys.alight[np.arange(len(legs)), legs - 1]] + journeys.egress
    times = np.column_stack([timetable.departure[journeys.board[:, 0]], arrives]).astype(np.int64)
    return np.asarray(times * ~journeys.stranded[:, None])
