"""Planning one night. A task holds all that it needs, so it can run on any machine."""

from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.evaluator import Evaluator, TimetableEvaluation
from gtfs_sync.evaluation.loads import FullTrip, full_trips
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.score import Score, share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.constraints.unserved import UnservedConstraint
from gtfs_sync.optimizer.methods import build_problem, solve
from gtfs_sync.optimizer.problem.budget import Budget
from gtfs_sync.optimizer.problem.problem import (
    Constraint,
    Problem,
    SolveResult,
    Violation,
    find_violations,
)
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.robust.search import solve_robustly
from gtfs_sync.parallel.control import RunControl, StopReason
from gtfs_sync.parallel.runner import Job
from gtfs_sync.vehicles.planner import with_inferred_blocks

_TIGHT = 5 * 60  # a transfer with more seconds of slack than this is chance, not a timed one


@dataclass(frozen=True, eq=False)
class NightSolution:
    """The plan of a night, and what is known of it before it is written.

    Attributes
    ----------
    solution, plan, stopped, details
        As in ``SolveResult``.
    before, after, full_trips
        The scores of the published and the planned timetable, and the latter's overloaded trips.
    timing_only
        The score with every line that has a new headway, or fewer trips, put back as published.
    holdout_saving
        The share of the cost saved on the holdout demand sample.
    connections
        For timed transfers: arriving and departing calls of the planned timetable.
    constraints
        Those of the problem that the written feed is checked against.
    objective, published_objective
        In ride-seconds: what the plan was chosen for, and the published timetable's on time.
    forced_by
        The rules that the published timetable breaks, and for which the plan may be worse.
    """

    solution: Solution
    plan: Plan
    stopped: StopReason
    details: dict[str, object]
    before: Score
    after: Score
    full_trips: tuple[FullTrip, ...]
    timing_only: Score | None
    holdout_saving: float | None
    connections: tuple[tuple[int, int], ...]
    constraints: tuple[Constraint, ...]
    budget: Budget
    objective: float
    published_objective: float
    forced_by: tuple[str, ...]

    def violations(self, written: TimetableEvaluation) -> list[Violation]:
        """Return the constraints that the written feed breaks by more than rounding."""
        return [
            violation
            for constraint in self.constraints
            for violation in find_violations([constraint], self.solution, written)
            if violation.amount > (constraint.written_tolerance or 0)
        ]


@dataclass(frozen=True, eq=False)
class Task:
    """One search of one night.

    Attributes
    ----------
    start
        The plan of a similar night, as a warm start.
    holdout
        A second sample of an estimated demand, which the search does not see.
    rerouting
        Whether the search lets riders change routes.
    restart
        Tasks that differ in this search with independent seeds.
    """

    night: Night
    demand: Demand
    settings: Settings
    start: Plan | None = None
    holdout: Demand | None = None
    rerouting: bool = True
    restart: int = 0

    def as_job(self, effort: float, share: float, after: int | None = None) -> Job[NightSolution]:
        """Return the job of this task and its restarts, with a multiple of the settings' effort."""
        restarts = range(self.settings.restarts if effort else 1)
        tasks = [replace(self, restart=restart) for restart in restarts]
        return Job(tasks, self.settings.effort * effort, share, after)

    def starting_from(self, earlier: NightSolution) -> "Task":
        """Return the task with another night's plan as its warm start."""
        return replace(self, start=earlier.plan)

    def run(self, control: RunControl) -> NightSolution:
        """Optimize the night."""
        problem = build_problem(self.night, self.demand, self._reseeded())
        try:
            result, objective = self._solve(problem, control)
        except GtfsSyncError:
            capped = problem.constraint(UnservedConstraint).share < 1
            if not (problem.published_violations and capped) or control.stop.is_set():
                raise
            # The planner's rules come before the cap on unserved riders.
            problem = problem.replacing(UnservedConstraint(1.0))
            result, objective = self._solve(problem, control)
        vehicles = problem.evaluator.vehicles
        return NightSolution(
            solution=result.solution,
            plan=with_inferred_blocks(vehicles, result.plan)
            if self.settings.write_blocks
            else result.plan,
            stopped=result.stopped,
            details=result.details,
            before=problem.published.score,
            after=result.evaluation.score,
            full_trips=full_trips(self.night, result.evaluation.journeys, self.settings.capacity),
            timing_only=_timing_only(problem, result.solution),
            holdout_saving=self._holdout_saving(result.plan),
            connections=_tight_transfers(self.night, result)
            if self.settings.timed_transfers
            else (),
            constraints=tuple(c for c in problem.constraints if c.written_tolerance is not None),
            budget=problem.budget,
            objective=objective,
            published_objective=problem.budget.objective(problem.published),
            forced_by=tuple(violation.message for violation in problem.published_violations),
        )

    def _reseeded(self) -> Settings:
        if not self.restart:
            return self.settings
        seed = np.random.SeedSequence([self.settings.seed, self.restart]).generate_state(1)[0]
        return replace(self.settings, seed=int(seed))

    def _solve(self, problem: Problem, control: RunControl) -> tuple[SolveResult, float]:
        if self.settings.robust and self.night.dates and problem.decisions.lines:
            seed = self.settings.seed
            return solve_robustly(problem, control, self.start, seed, rerouting=self.rerouting)
        result = solve(problem, control, self.start, rerouting=self.rerouting)
        return result, problem.budget.objective(result.evaluation)

    def _holdout_saving(self, plan: Plan) -> float | None:
        if not plan.lines or self.holdout is None:
            return None
        holdout = Evaluator(self.night, self.holdout, self.settings)
        after = holdout.rider_minutes(plan.timetable(self.night))
        return share_saved(holdout.rider_minutes(), after)


def _timing_only(problem: Problem, solution: Solution) -> Score | None:
    timing = solution.copy()
    timing.matrix[solution.headway_option != 0] = 0
    return None if timing == solution else problem.evaluate(timing).score


def _tight_transfers(night: Night, result: SolveResult) -> tuple[tuple[int, int], ...]:
    """Return the tight transfers that riders make between two routes, one of them changed."""
    timetable = result.evaluation.journeys.timetable
    transfers = result.evaluation.journeys.transfers
    calls = np.stack([transfers.alight, transfers.board], axis=1)
    trips = timetable.trip[calls]
    lines = timetable.line[trips]
    changed = np.isin(lines, [line.line for line in result.plan.lines])
    changed &= timetable.starts_in(night.window)[trips]
    routes = night.network.line_route[lines]
    planned = changed.any(axis=1) & (routes[:, 0] != routes[:, 1]) & (transfers.slack <= _TIGHT)
    return tuple((a, b) for a, b in np.unique(calls[planned], axis=0).tolist())
