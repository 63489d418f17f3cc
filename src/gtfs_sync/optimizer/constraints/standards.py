"""The service standards bind: those on the timetable, and those on what riders lose."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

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
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution


@dataclass(frozen=True, eq=False)
class TimetableStandardsConstraint(Constraint):
    """Gaps, holding, first and last buses, coverage and the clock face keep their standards.

    The annealer needs no penalty, as it makes or accepts no other moves.
    """

    decisions: DecisionSpace
    lazy = True
    written_tolerance = None

    @classmethod
    def of(cls, problem: Problem) -> "TimetableStandardsConstraint | None":
        """Return the constraint unless the standards are lifted."""
        return cls(problem.decisions) if problem.settings.standards else None

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the minutes, or the links, by which each standard is passed."""
        if not solution.changed.any():
            return
        night, standards = self.decisions.night, self.decisions.settings.service
        new = night.with_timetable(evaluation.timetable)
        cut = self.decisions.cut_lines(solution)
        measured = link_standards(night, new, standards, cut)
        if not (cut or self.decisions.settings.uneven):
            measured.append(clock_face_standard(night, new))
        for standard in *measured, holding_standard(night, new, standards):
            if standard.excess and not standard.lifted:
                yield Violation(standard.excess, standard.name)


@dataclass(frozen=True, eq=False)
class RiderStandardsConstraint(Constraint):
    """Few riders lose much, and fewer a last connection. The annealer penalizes each loser more."""

    standards: RiderStandards
    written_tolerance = None

    @classmethod
    def of(cls, problem: Problem) -> "RiderStandardsConstraint | None":
        """Return the constraint unless a request or a rule may rightly cost riders something."""
        settings = problem.settings
        if not settings.standards or settings.may_cut_service or problem.published_violations:
            return None
        return cls(RiderStandards(problem.night, problem.published.journeys, settings.service))

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the share of riders by which each standard is passed."""
        for standard in self.standards.measure(evaluation) if solution.changed.any() else ():
            if standard.excess:
                yield Violation(standard.excess, standard.name)


def plan_standards(
    problem: Problem, plan: Plan, published: TimetableEvaluation, evaluation: TimetableEvaluation
) -> tuple[Standard, ...]:
    """Return a plan's standards. Those that yield to the planner's request are marked as lifted."""
    night, settings = problem.night, problem.settings
    riders = RiderStandards(night, published.journeys, settings.service)
    new = night.with_timetable(evaluation.timetable)
    yielding = set() if problem.find(RiderStandardsConstraint) else {"last_connections", "losers"}
    asked = {
        own.line: len(own.trips) for own in problem.decisions.lines if own.may_cut_service(settings)
    }
    if any(
        own.line in asked and (own.headway or len(own.trips) != asked[own.line])
        for own in plan.lines
    ):
        yielding |= {"gaps", "last_bus", "first_bus", "coverage", "clock_face"}
    return tuple(
        replace(own, lifted=True) if own.key in yielding else own
        for own in measure_standards(night, new, settings, riders.measure(evaluation))
    )
