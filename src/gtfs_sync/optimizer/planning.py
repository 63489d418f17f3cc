"""Planning one night. A task holds all that it needs, so it can run on any machine."""

from dataclasses import dataclass, field, replace

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import ROUNDING, Evaluator, TimetableEvaluation
from gtfs_sync.evaluation.expected import ExpectedSaving
from gtfs_sync.evaluation.loads import FullTrip, full_trips
from gtfs_sync.evaluation.readings import READINGS, Readings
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
from gtfs_sync.optimizer.timed_connections import timed_connections
from gtfs_sync.parallel.control import RunControl, StopReason
from gtfs_sync.parallel.runner import Job
from gtfs_sync.vehicles.planner import with_inferred_blocks

MIN_HOLDOUT_SHARE = 0.5
"""The share of its saving on time that a plan must keep on a second sample of estimated demand."""


@dataclass(frozen=True, eq=False)
class NightSolution:
    """The plan of a night, and what is known of it before it is written.

    Attributes
    ----------
    solution, plan, stopped, details, refused
        As in ``SolveResult``.
    before, after, full_trips
        The nominal scores as published and as planned, and the plan's overloaded trips.
    timing_only
        The score with every line that has a new headway, or fewer trips, put back as published.
    holdout_saving
        The share of the cost saved on the holdout demand sample.
    connections
        For timed transfers: arriving and departing calls of the planned timetable.
    constraints
        Those of the problem that the written feed is checked against.
    objective, published_objective
        In ride-seconds: what the plan was chosen for, and the published timetable's nominal one.
    price_saved
        The ride-minutes a rider by which its buses cost less than today's, if they have a price.
    forced_by
        The rules that the published timetable breaks, and for which the plan may be worse.
    fallback
        The night left as published, if the plan is to be withdrawn unless riders surely gain.
    holdout_readings
        For such a plan, the saving of the holdout sample under each reading.
    """

    solution: Solution
    plan: Plan
    stopped: StopReason
    details: dict[str, object]
    refused: str | None
    before: Score
    after: Score
    full_trips: tuple[FullTrip, ...]
    timing_only: Score | None
    holdout_saving: float | None
    connections: tuple[tuple[int, int], ...]
    constraints: tuple[Constraint, ...]
    budget: Budget
    assumptions: Assumptions
    objective: float
    published_objective: float
    price_saved: float | None
    forced_by: tuple[str, ...]
    fallback: "NightSolution | None" = None
    holdout_readings: dict[str, float] = field(default_factory=dict)

    def doubt(self, expected: ExpectedSaving) -> str | None:
        """Return why the plan, with this expected saving, is not worth a service change."""
        if self.price_saved is not None:
            return expected.doubt(self.price_saved / (expected.before.cost_per_rider or 1))
        return expected.doubt() or self._holdout_doubt(expected)

    def _holdout_doubt(self, expected: ExpectedSaving) -> str | None:
        """Return how the plan depends on the sample of estimated demand that it was made for."""
        for name, saved in self.holdout_readings.items():
            own = expected.readings[name]
            if saved < MIN_HOLDOUT_SHARE * own * (name == "on_time") - ROUNDING:
                return (
                    f"it rests on the estimated demand: {READINGS[name]} it saves {own:z.2%}, "
                    f"but {saved:z.2%} on another sample"
                )
        return None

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
            result = solve(problem, control, self.start, rerouting=self.rerouting)
        except GtfsSyncError:
            capped = problem.constraint(UnservedConstraint).share < 1
            if not (problem.published_violations and capped) or control.stop.is_set():
                raise
            # The planner's rules come before the cap on unserved riders.
            problem = problem.replacing(UnservedConstraint(1.0))
            result = solve(problem, control, self.start, rerouting=self.rerouting)
        found = self._describe(problem, result)
        if self.settings.plans_for_delays and result.plan.lines and not found.forced_by:
            published = problem.decisions.published()
            unchanged = replace(
                result, solution=published, plan=Plan(), evaluation=problem.published
            )
            found = replace(
                found,
                fallback=self._describe(problem, unchanged),
                holdout_readings=self._holdout_readings(result.plan),
            )
        return found

    def _describe(self, problem: Problem, result: SolveResult) -> NightSolution:
        settings, budget, plan = self.settings, problem.budget, result.plan
        before, after = problem.published, result.evaluation
        connections: tuple[tuple[int, int], ...] = ()
        if settings.timed_transfers and self.night.dates:
            connections = timed_connections(problem.night, settings, plan, after.journeys)
        if settings.write_blocks:
            plan = with_inferred_blocks(problem.evaluator.vehicles, plan)
        price = budget.price(before.vehicles.matrix) - budget.price(after.vehicles.matrix)
        return NightSolution(
            solution=result.solution,
            plan=plan,
            stopped=result.stopped,
            details=result.details,
            refused=result.refused,
            before=before.nominal_score,
            after=after.nominal_score,
            full_trips=full_trips(self.night, after.nominal_journeys, settings.capacity),
            timing_only=_timing_only(problem, result.solution),
            holdout_saving=self._holdout_saving(result.plan),
            connections=connections,
            constraints=tuple(c for c in problem.constraints if c.written_tolerance is not None),
            budget=budget,
            assumptions=problem.assumptions,
            objective=problem.objective(after),
            published_objective=budget.objective(before, nominal=True),
            price_saved=price / 60 / before.score.riders if budget.rate else None,
            forced_by=tuple(violation.message for violation in problem.published_violations),
        )

    def _reseeded(self) -> Settings:
        if not self.restart:
            return self.settings
        seed = np.random.SeedSequence([self.settings.seed, self.restart]).generate_state(1)[0]
        return replace(self.settings, seed=int(seed))

    def _holdout_readings(self, plan: Plan) -> dict[str, float]:
        if self.holdout is None:
            return {}
        night, settings = self.night, self.settings
        readings = Readings(night, Assumptions.of(night, self.holdout, settings), settings)
        before, after = (readings.costs(own) for own in (night.timetable, plan.timetable(night)))
        return {name: share_saved(before[name], after[name]) for name in before}

    def _holdout_saving(self, plan: Plan) -> float | None:
        if not plan.lines or self.holdout is None:
            return None
        holdout = Evaluator(self.night, self.holdout, self.settings)
        after = holdout.rider_minutes(plan.timetable(self.night))
        return share_saved(holdout.rider_minutes(), after)


def _timing_only(problem: Problem, solution: Solution) -> Score | None:
    timing = solution.copy()
    timing.matrix[solution.headway_option != 0] = 0
    return None if timing == solution else problem.evaluate(timing).nominal_score
