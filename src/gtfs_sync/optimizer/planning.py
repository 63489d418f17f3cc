"""Planning one night. A task holds all that it needs, so it can run on any machine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.loads import full_trips
from gtfs_sync.evaluation.readings import Readings
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.score import Score, share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.annealing.params import DEFAULT_PARAMS
from gtfs_sync.optimizer.constraints.standards import plan_standards
from gtfs_sync.optimizer.constraints.unserved import UnservedConstraint
from gtfs_sync.optimizer.joint.sharing import movable_timetables
from gtfs_sync.optimizer.methods import build_problem, solve
from gtfs_sync.optimizer.night_solution import NightSolution
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.movable import RouteKeys
from gtfs_sync.optimizer.problem.problem import (
    Problem,
    SolveResult,
)
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.route_choice import choose_routes
from gtfs_sync.optimizer.timed_connections import timed_connections
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.parallel.runner import Job
from gtfs_sync.vehicles.planner import with_inferred_blocks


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
    chosen
        The routes that ``max_changes`` lets change. By default the task chooses them itself.
    """

    night: Night
    demand: Demand
    settings: Settings
    start: Plan | None = None
    holdout: Demand | None = None
    rerouting: bool = True
    restart: int = 0
    chosen: RouteKeys | None = None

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
        if self.chosen is None and (chosen := chosen_routes([self], control)) is not None:
            return replace(self, chosen=chosen).run(control)
        problem = self.problem(self._reseeded())
        while True:
            try:
                result = solve(problem, control, self.start, rerouting=self.rerouting)
                return self.describe(problem, result)
            except GtfsSyncError:
                if control.stop.is_set() or not (relaxed := self._relaxed(problem)):
                    raise
                problem = relaxed

    def problem(self, settings: Settings) -> Problem:
        """Return the task's problem under some settings."""
        decisions = DecisionSpace(self.night, settings, self.chosen)
        return build_problem(self.night, self.demand, settings, decisions)

    def _relaxed(self, problem: Problem) -> Problem | None:
        """Return a problem with one limit fewer, if the planner's rules may need that.

        The cap on unserved riders yields first, and then the service standards.
        """
        if not problem.published_violations:
            return None
        if problem.constraint(UnservedConstraint).share == 1:
            if not problem.settings.standards:
                return None
            lifted = replace(problem.settings, standards=False)
            problem = self.problem(lifted)
        return problem.replacing(UnservedConstraint(1.0))

    def describe(self, problem: Problem, result: SolveResult) -> NightSolution:
        """Return a solution of the task's problem, with a fallback if it must prove its gain."""
        found = self.outcome(problem, result)
        if not (self.settings.plans_for_delays and result.plan.lines and not found.forced_by):
            return found
        published = problem.decisions.published()
        unchanged = replace(result, solution=published, plan=Plan(), evaluation=problem.published)
        return replace(
            found,
            fallback=self.outcome(problem, unchanged),
            holdout_readings=self._holdout_readings(result.plan),
        )

    def outcome(self, problem: Problem, result: SolveResult) -> NightSolution:
        """Return what is known of a solution of the task's problem."""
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
            cut_short=result.cut_short,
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
            standards=plan_standards(problem, plan, after),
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


def chosen_routes(tasks: Sequence[Task], control: RunControl) -> RouteKeys | None:
    """Return the routes that may change on these nights, or None if ``max_changes`` allows all."""
    most = tasks[0].settings.max_changes
    if most is None:
        return None
    timetables = [movable_timetables(task.night, task.settings) for task in tasks]
    if len({timetable.route for own in timetables for timetable in own}) <= most:
        return None
    size = [
        len(task.night.dates) * sum(own.values())
        for task, own in zip(tasks, timetables, strict=True)
    ]
    largest = np.argsort(np.negative(size), kind="stable")[
        : DEFAULT_PARAMS.trial_nights * bool(most)
    ]
    problems = [tasks[i].problem(tasks[i].settings) for i in largest.tolist() if size[i]]
    return choose_routes(problems, most, control)


def _timing_only(problem: Problem, solution: Solution) -> Score | None:
    timing = solution.copy()
    timing.matrix[solution.headway_option != 0] = 0
    if timing == solution:
        return None
    nominal = problem.evaluator.nominal or problem.evaluator
    return nominal.evaluate(problem.plan(timing).timetable(problem.night)).score
