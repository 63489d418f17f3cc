"""Planning one night. A task holds all that it needs, so it can run on any machine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import ROUNDING, Evaluator, TimetableEvaluation
from gtfs_sync.evaluation.loads import full_trips
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.score import Score, share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.annealing.params import DEFAULT_PARAMS
from gtfs_sync.optimizer.constraints.standards import plan_standards
from gtfs_sync.optimizer.constraints.unserved import UnservedConstraint, most_unserved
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

Published = tuple[Evaluator, TimetableEvaluation]
"""An evaluator, and its evaluation of the published timetable."""


@dataclass(frozen=True, eq=False)
class Task:
    """One search of one night.

    Attributes
    ----------
    start
        The plan of a similar night, as a warm start.
    second_sample
        Where ``demand`` is a sample, an independent one. The search sees this alone, and every
        figure comes from ``demand``. The paper's model has one set of riders, and only tests its
        plan on this.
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
    second_sample: Demand | None = None
    rerouting: bool = True
    restart: int = 0
    chosen: RouteKeys | None = None

    @property
    def searched(self) -> Demand:
        """The riders whom the search sees."""
        return (self.settings.gives_expected and self.second_sample) or self.demand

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

    def problem(self, settings: Settings, decisions: DecisionSpace | None = None) -> Problem:
        """Return the problem that is searched, under some settings."""
        decisions = decisions or DecisionSpace(self.night, settings, self.chosen)
        return build_problem(self.night, self.searched, settings, decisions)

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
        published = self._published(problem)
        found = self.outcome(problem, result, published)
        if not (self.settings.plans_for_delays and result.plan.lines and not found.forced_by):
            return found
        solution = problem.decisions.published()
        unchanged = replace(result, solution=solution, plan=Plan(), evaluation=problem.published)
        return replace(found, fallback=self.outcome(problem, unchanged, published))

    def _published(self, problem: Problem) -> Published:
        """Return the published timetable for the riders of the figures."""
        if self.searched is self.demand:
            return problem.evaluator, problem.published
        assumptions = Assumptions.of(self.night, self.demand, problem.settings)
        evaluator = Evaluator(self.night, self.demand, problem.settings, None, assumptions)
        return evaluator, evaluator.evaluate()

    def outcome(self, problem: Problem, result: SolveResult, published: Published) -> NightSolution:
        """Return what is known of a solution, for the riders of the ``published`` evaluation."""
        settings, budget, plan = self.settings, problem.budget, result.plan
        (evaluator, before), after = published, result.evaluation
        unseen = evaluator is not problem.evaluator
        if unseen:
            after = evaluator.evaluate(after.timetable) if plan != Plan() else before
        connections: tuple[tuple[int, int], ...] = ()
        if settings.timed_transfers and self.night.dates:
            connections = timed_connections(problem.night, settings, plan, after.journeys)
        if settings.write_blocks:
            plan = with_inferred_blocks(problem.evaluator.vehicles, plan)
        price = budget.price(before.vehicles.matrix) - budget.price(after.vehicles.matrix)
        checked = (own for own in problem.constraints if own.written_tolerance is not None)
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
            timing_only=_timing_only(problem, evaluator, result.solution),
            on_time=(before.score, after.score),
            unseen_saving=self._unseen_saving(result.plan, before, after),
            connections=connections,
            constraints=tuple(own for own in checked if not (unseen and own.on_riders)),
            budget=budget,
            assumptions=evaluator.assumptions,
            objective=problem.objective(result.evaluation),
            worse=_is_worse(problem, result.evaluation),
            price_saved=price / 60 / before.score.riders if budget.rate else None,
            forced_by=tuple(violation.message for violation in problem.published_violations),
            standards=plan_standards(problem, plan, before, after),
        )

    def _unseen_saving(
        self, plan: Plan, before: TimetableEvaluation, after: TimetableEvaluation
    ) -> float | None:
        if not plan.lines or self.second_sample is None:
            return None
        if self.searched is self.second_sample:
            return share_saved(*(own.nominal_score.cost_per_rider for own in (before, after)))
        other = Evaluator(self.night, self.second_sample, self.settings)
        return share_saved(other.rider_minutes(), other.rider_minutes(after.timetable))

    def _reseeded(self) -> Settings:
        if not self.restart:
            return self.settings
        seed = np.random.SeedSequence([self.settings.seed, self.restart]).generate_state(1)[0]
        return replace(self.settings, seed=int(seed))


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


def _is_worse(problem: Problem, evaluation: TimetableEvaluation) -> bool:
    today, planned = map(problem.budget.objective, (problem.published, evaluation))
    unserved = evaluation.score.stranded_share - most_unserved(problem)
    return planned > today * (1 + ROUNDING) or unserved > ROUNDING


def _timing_only(problem: Problem, evaluator: Evaluator, solution: Solution) -> Score | None:
    timing = solution.copy()
    timing.matrix[solution.headway_option != 0] = 0
    if timing == solution:
        return None
    nominal = evaluator.nominal or evaluator
    return nominal.evaluate(problem.plan(timing).timetable(problem.night)).score
