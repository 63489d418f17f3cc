"""The service standards bind: those on the timetable, and those on what riders lose."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.evaluation.rider_standards import RiderStandards
from gtfs_sync.evaluation.standards import (
    Standard,
    clock_face_standard,
    holding_standard,
    link_standards,
    measure_standards,
)
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.limits import standards_of_limits
from gtfs_sync.optimizer.problem.problem import Limit, Problem, Violation
from gtfs_sync.optimizer.problem.rider_limits import LOSERS, LOST_CONNECTIONS, RiderCountLimit
from gtfs_sync.optimizer.problem.standard_limits import versions_of


class TimetableStandardsLimit(Limit):
    """Gaps, holding, first and last buses, coverage and the clock face keep their standards.

    The annealer needs no penalty, as it makes or accepts no other moves.
    """

    lifted_by = "standards"
    lazy = True

    @classmethod
    def of(cls, problem: Problem) -> list["TimetableStandardsLimit"]:
        """Return it unless the standards are lifted."""
        return [cls(problem)] if problem.settings.standards else []

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield the minutes, or the links, by which each standard is passed."""
        if not plan.lines:
            return
        night, settings = self.problem.night, self.problem.settings
        new, cut = night.with_timetable(evaluation.timetable), _cut_lines(self.problem, plan)
        measured = link_standards(night, new, settings.service, cut)
        if not (cut or settings.uneven):
            measured.append(clock_face_standard(night, new))
        for standard in *measured, holding_standard(night, new, settings.service):
            if standard.excess and not standard.lifted:
                yield Violation(standard.excess, standard.name)


class _RiderStandardLimit(RiderCountLimit):
    lifted_by = "standards"
    yields_to_rules = True

    @classmethod
    def of(cls, problem: Problem) -> Sequence[Limit]:
        """Return it unless the planner's request may rightly cost riders something."""
        settings = problem.settings
        return [cls(problem)] if settings.standards and not settings.may_cut_service else []

    @cached_property
    def standards(self) -> RiderStandards:
        """What measures it."""
        return _rider_standards(self.problem)


class LoserLimit(_RiderStandardLimit):
    """Few riders lose much of their cost."""

    measure, weight, message = LOSERS, 0.1, "the standard on losers"

    def share(self, evaluation: TimetableEvaluation) -> tuple[float, float]:
        """Return the share of riders who do, and the most that may."""
        found = self.standards.losers(evaluation)
        return found.worst, found.limit


class LastConnectionLimit(_RiderStandardLimit):
    """Fewer riders lose a last connection."""

    measure, weight, message = LOST_CONNECTIONS, 2.0, "the standard on last connections"

    def share(self, evaluation: TimetableEvaluation) -> tuple[float, float]:
        """Return the share of riders who do, and the most that may."""
        found = self.standards.last_connections(evaluation)
        return found.worst, found.limit


def plan_standards(
    problem: Problem, plan: Plan, evaluation: TimetableEvaluation
) -> tuple[Standard, ...]:
    """Return a plan's standards. Those that yield to the planner's request are marked as lifted."""
    night, riders = problem.night, _rider_standards(problem).measure(evaluation)
    yielding = set() if problem.limits_of(LoserLimit) else {"last_connections", "losers"}
    if _cut_lines(problem, plan):
        yielding |= {"gaps", "last_bus", "first_bus", "coverage", "clock_face"}
    versions = versions_of(problem, plan, evaluation)
    others = *riders, *standards_of_limits(versions)
    return tuple(
        replace(own, lifted=True) if own.key in yielding else own
        for own in measure_standards(night, versions.new, problem.settings, others)
    )


def _rider_standards(problem: Problem) -> RiderStandards:
    return RiderStandards(problem.night, problem.published.journeys, problem.settings.service)


def _cut_lines(problem: Problem, plan: Plan) -> list[int]:
    """Return the lines that take a new headway on request, whatever the standards."""
    lines, settings = problem.decisions.lines, problem.settings
    asked = {own.line: len(own.trips) for own in lines if own.may_cut_service(settings)}
    return [
        own.line
        for own in plan.lines
        if own.line in asked and (own.headway or len(own.trips) != asked[own.line])
    ]
