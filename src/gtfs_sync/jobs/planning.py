"""Planning one kind of night. It needs nothing but its task, so it can run anywhere."""

from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.score import Score
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.evaluator import Evaluator
from gtfs_sync.optimizer.problem import Allowance, Outcome, Problem
from gtfs_sync.optimizer.solving import solve

_TIGHT = 5 * 60  # a connection with more slack than this is a coincidence, not a plan


@dataclass(frozen=True, eq=False)
class Task:
    """A night to plan, with the plan to start from and a second draw of an estimated demand."""

    night: Night
    demand: Demand
    settings: Settings
    start: Plan | None = None
    unseen: Demand | None = None


@dataclass(frozen=True)
class Planned:
    """A night's outcome, and what is known of it before it is written.

    Attributes
    ----------
    timing_only
        The score with every line that has a new headway put back as published.
    unseen_saving
        The share of the cost saved on the second draw of demand.
    connections
        For timed transfers: arriving and departing calls of the planned timetable.
    """

    outcome: Outcome
    before: Score
    timing_only: Score | None
    unseen_saving: float | None
    connections: tuple[tuple[int, int], ...]


def plan_night(task: Task, allowance: Allowance) -> Planned:
    """Optimize one night."""
    night, problem = task.night, Problem(task.night, task.demand, task.settings)
    outcome = solve(problem, allowance, task.start)
    plan, timing_only, unseen_saving = outcome.plan, None, None
    timing = replace(plan, lines=tuple(line for line in plan.lines if line.headway is None))
    if timing != plan:
        timing_only = problem.evaluator.assess(timing.timetable(night)).score
    if plan.lines and task.unseen is not None:
        second = Evaluator(night, task.unseen, task.settings)
        before, after = second.assess().score, second.assess(plan.timetable(night)).score
        unseen_saving = 1 - after.cost_per_rider / before.cost_per_rider
    timed = task.settings.timed_transfers and plan.lines
    connections = _connections(problem, plan) if timed else ()
    return Planned(outcome, problem.published.score, timing_only, unseen_saving, connections)


def _connections(problem: Problem, plan: Plan) -> tuple[tuple[int, int], ...]:
    """Return the tight connections that riders use between two routes, one of them changed."""
    night = problem.night
    timetable = plan.timetable(night)
    transfers = problem.evaluator.router.route(timetable).transfers
    calls = np.stack([transfers.alight, transfers.board], axis=1)
    trips = timetable.trip[calls]
    lines = timetable.line[trips]
    changed = np.isin(lines, [line.line for line in plan.lines])
    changed &= timetable.starts_in(night.window)[trips]
    routes = night.network.line_route[lines]
    planned = changed.any(axis=1) & (routes[:, 0] != routes[:, 1]) & (transfers.slack <= _TIGHT)
    return tuple((a, b) for a, b in np.unique(calls[planned], axis=0).tolist())
