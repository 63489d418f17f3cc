"""Planning one kind of night. It needs nothing but its task, so it can run anywhere."""

from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.score import Score
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.methods import solve
from gtfs_sync.optimizer.problem.budget import Budget
from gtfs_sync.optimizer.problem.problem import Outcome, Problem
from gtfs_sync.optimizer.robust.search import solve_robustly
from gtfs_sync.parallel.control import Allowance

_TIGHT = 5 * 60  # a connection with more slack than this is a coincidence, not a plan


@dataclass(frozen=True, eq=False)
class Task:
    """A night to plan, with the plan to start from and a second draw of an estimated demand.

    Tasks that differ in ``restart`` search with independent seeds.
    """

    night: Night
    demand: Demand
    settings: Settings
    start: Plan | None = None
    unseen: Demand | None = None
    restart: int = 0


@dataclass(frozen=True, eq=False)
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
    objective, published_objective
        In ride-seconds: what the plan was chosen for, and the published timetable's on time.
    forced_by
        The rules that the published timetable breaks, and for which the plan may be worse.
    """

    outcome: Outcome
    before: Score
    timing_only: Score | None
    unseen_saving: float | None
    connections: tuple[tuple[int, int], ...]
    budget: Budget
    objective: float
    published_objective: float
    forced_by: tuple[str, ...]


def plan_night(task: Task, allowance: Allowance) -> Planned:
    """Optimize one night."""
    night, problem = task.night, Problem(task.night, task.demand, _reseeded(task))
    forced_by = tuple(problem.faults(problem.freedom.published(), problem.published))
    try:
        outcome, objective = _solve(task, problem, allowance)
    except GtfsSyncError:
        if not forced_by or problem.budget.stranded_share >= 1 or allowance.stop.is_set():
            raise
        # Stranding nobody more is our promise, and the planner's rules come before it.
        problem = Problem(night, task.demand, problem.settings)
        problem.budget = replace(problem.budget, stranded_share=1.0)
        outcome, objective = _solve(task, problem, allowance)
    plan, timed = outcome.plan, task.settings.timed_transfers and outcome.plan.lines
    return Planned(
        outcome,
        problem.published.score,
        _timing_only(problem, plan),
        _unseen_saving(task, plan),
        _connections(problem, plan) if timed else (),
        problem.budget,
        objective,
        problem.budget.objective(problem.published),
        forced_by,
    )


def _reseeded(task: Task) -> Settings:
    if not task.restart:
        return task.settings
    seed = np.random.SeedSequence([task.settings.seed, task.restart]).generate_state(1)[0]
    return replace(task.settings, seed=int(seed))


def _solve(task: Task, problem: Problem, allowance: Allowance) -> tuple[Outcome, float]:
    if task.settings.robust and task.night.dates and problem.freedom.lines:
        return solve_robustly(problem, allowance, task.start, task.settings.seed)
    outcome, assessment = solve(problem, allowance, task.start), problem.published
    if outcome.plan.lines:
        assessment = problem.evaluator.assess(outcome.plan.timetable(task.night))
    return outcome, problem.budget.objective(assessment)


def _timing_only(problem: Problem, plan: Plan) -> Score | None:
    timing = replace(plan, lines=tuple(line for line in plan.lines if line.headway is None))
    if timing == plan:
        return None
    return problem.evaluator.assess(timing.timetable(problem.night)).score


def _unseen_saving(task: Task, plan: Plan) -> float | None:
    if not plan.lines or task.unseen is None:
        return None
    second = Evaluator(task.night, task.unseen, task.settings)
    before, after = second.assess().score, second.assess(plan.timetable(task.night)).score
    return 1 - after.cost_per_rider / before.cost_per_rider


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
