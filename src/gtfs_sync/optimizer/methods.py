"""The methods that settings can name: the constraints of each, and how it solves a problem."""

from collections.abc import Callable
from typing import NamedTuple

from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.annealing.search import search
from gtfs_sync.optimizer.constraints.connections import ConnectionConstraint
from gtfs_sync.optimizer.constraints.fleet_caps import FleetCapConstraint
from gtfs_sync.optimizer.constraints.headway_ranges import HeadwayRangeConstraint
from gtfs_sync.optimizer.constraints.idle_holds import IdleHoldConstraint, PaperIdleHoldConstraint
from gtfs_sync.optimizer.constraints.layovers import LayoverConstraint
from gtfs_sync.optimizer.constraints.line_bounds import LineBoundsConstraint
from gtfs_sync.optimizer.constraints.no_worse import NoWorseConstraint
from gtfs_sync.optimizer.constraints.readings import ReadingsConstraint
from gtfs_sync.optimizer.constraints.spillover import SpilloverConstraint
from gtfs_sync.optimizer.constraints.standards import (
    RiderStandardsConstraint,
    TimetableStandardsConstraint,
)
from gtfs_sync.optimizer.constraints.unserved import UnservedConstraint
from gtfs_sync.optimizer.incumbent import Incumbent
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, SolveResult
from gtfs_sync.parallel.control import RunControl, StopReason

CONSTRAINTS: tuple[type[Constraint], ...] = (
    LineBoundsConstraint,
    HeadwayRangeConstraint,
    ConnectionConstraint,
    LayoverConstraint,
    FleetCapConstraint,
    UnservedConstraint,
    RiderStandardsConstraint,
    TimetableStandardsConstraint,
)
"""What every method keeps to. The published timetable may break some, and so force a change."""


class Method(NamedTuple):
    """A way to solve a problem from an optional starting plan, and the constraints that it adds."""

    solve: Callable[[Problem, RunControl, Plan | None], SolveResult]
    constraints: tuple[type[Constraint], ...]


def _solve_as_paper(
    problem: Problem, control: RunControl, start: Plan | None, rerouting: bool = True
) -> SolveResult:
    from gtfs_sync.optimizer.paper.heuristic import solve_as_paper  # Pyomo is slow to import

    return solve_as_paper(problem, control, start, rerouting=rerouting)


METHODS = {
    "search": Method(
        search, (NoWorseConstraint, IdleHoldConstraint, SpilloverConstraint, ReadingsConstraint)
    ),
    "paper": Method(
        _solve_as_paper, (NoWorseConstraint, PaperIdleHoldConstraint, ReadingsConstraint)
    ),
}


def build_problem(
    night: Night, demand: Demand, settings: Settings, decisions: DecisionSpace | None = None
) -> Problem:
    """Return the problem of a night, by default over the decision space that the settings give."""
    return Problem.of(
        decisions or DecisionSpace(night, settings),
        Evaluator(night, demand, settings, assumptions=Assumptions.of(night, demand, settings)),
        (*CONSTRAINTS, *METHODS[settings.method].constraints),
    )


def solve(
    problem: Problem, control: RunControl, start: Plan | None = None, *, rerouting: bool = True
) -> SolveResult:
    """Return the best plan found that keeps every constraint.

    ``start`` is the plan of a similar night. Without ``rerouting`` the plan is made for the routes
    that riders take today, which only the paper's method can do.
    """
    if reason := _reason_not_to_search(problem, control):
        return _as_published(problem, reason)
    if not rerouting:
        return _solve_as_paper(problem, control, start, rerouting=False)
    return METHODS[problem.settings.method].solve(problem, control, start)


def _reason_not_to_search(problem: Problem, control: RunControl) -> StopReason | None:
    if not problem.night.dates:
        return StopReason.CLOCK_CHANGE
    if not problem.decisions.lines:
        return StopReason.NO_MOVABLE_LINE
    if problem.published.score.stranded_share > 1 - 1e-9:
        return StopReason.NO_RIDER_SERVED
    return StopReason.INTERRUPTED if control.stop.is_set() else None


def _as_published(problem: Problem, reason: StopReason) -> SolveResult:
    if not problem.night.dates:  # no date takes this plan, so no rule applies to it
        return SolveResult(problem.decisions.published(), Plan(), problem.published, reason)
    return Incumbent(problem).confirm(reason)
