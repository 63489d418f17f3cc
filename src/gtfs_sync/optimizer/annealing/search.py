"""The outer loop of the annealer: epochs, the final descent, and the repairs.

Between epochs the exact router scores each replica's best solution and the path set is refreshed.
The final descent polishes the incumbent with every penalty as a hard limit.
"""

import math
import time
from dataclasses import replace

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.annealing.archive import make_archive
from gtfs_sync.optimizer.annealing.common_shift import (
    common_shift,
    median_max_offset,
    reduced_shifts,
)
from gtfs_sync.optimizer.annealing.params import (
    AnnealingParams,
    AnnealingSchedule,
    params_for,
    usual_work,
)
from gtfs_sync.optimizer.annealing.penalties import (
    RiderCaps,
    initial_penalty_weights,
    penalty_params,
)
from gtfs_sync.optimizer.annealing.replicas import Replica, Step
from gtfs_sync.optimizer.annealing.rider_model import RiderModel, Scored
from gtfs_sync.optimizer.annealing.rollback import rolled_back
from gtfs_sync.optimizer.annealing.thinning import thinned
from gtfs_sync.optimizer.annealing.visits import Temperature
from gtfs_sync.optimizer.constraints.idle_holds import IdleHoldConstraint
from gtfs_sync.optimizer.incumbent import Incumbent, Rank
from gtfs_sync.optimizer.problem.problem import (
    Problem,
    SolveResult,
)
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.parallel.control import RunControl, StopReason


def search(
    problem: Problem,
    control: RunControl,
    start: Plan | None = None,
    params: AnnealingParams | None = None,
) -> SolveResult:
    """Return the best plan found, warm-started from ``start``, the plan of a similar night."""
    params = params or params_for(problem, control)
    run = _Search(problem, control, start or Plan(), params)
    run.anneal()
    run.polish()
    run.repair_spillover()
    run.repair_readings()
    run.repair_violation()
    finished = StopReason.WORK_DONE if control.seconds is None else StopReason.TIME_LIMIT
    stopped = StopReason.INTERRUPTED if control.stop.is_set() else finished
    result = run.incumbent.confirm(stopped, control.effort, mend=stopped == StopReason.WORK_DONE)
    short = run.work < usual_work(problem, params)
    return replace(result, cut_short=stopped == StopReason.TIME_LIMIT and short)


class _Search:
    """One run. Spillover and other readings join the surrogate and the ranking once they bind."""

    def __init__(
        self, problem: Problem, control: RunControl, start: Plan, params: AnnealingParams
    ) -> None:
        self._began, self._done, self.work = time.monotonic(), 0.0, 0
        self._problem, self._control, self._params = problem, control, params
        self._schedule = AnnealingSchedule.of(problem, control, params)
        self._rng = np.random.default_rng(problem.settings.seed)
        self._holds = problem.constraint(IdleHoldConstraint)
        self._model = model = RiderModel(problem, params, self._rng)
        self.incumbent = Incumbent(problem)
        solution = problem.within_bounds(problem.decisions.encode(start, exact=False))
        if problem.settings.fewer_buses:
            solution = thinned(problem, solution)
        warm = bool(solution.changed.any())
        self._skipped_cooling = max(
            self._schedule.skipped_cooling, params.warm_start_cooling * warm
        )
        self._reset_paths(solution)
        first = problem.published
        if warm:
            (first,), _ = self._score([solution])
        hold_at = self._holds.holding_stops(first)
        model.rebuild([solution], (solution, first), params.paths_per_row, hold_at)
        self._replicas = self._init_replicas(solution, model.caps(solution, first))
        self._sensitivity = model.sensitivity(solution)

    def anneal(self) -> None:
        """Cool the replicas, with adaptive penalties on the constraints."""
        epochs, params = self._schedule.epochs, self._params
        for epoch in range(1, epochs + 1):
            self._run_until((1 - params.polishing_share) * epoch / epochs, hard=False)
            if epoch == epochs or self._must_end(1 - params.polishing_share):
                break
            scored = self._score_replicas()
            small = self._schedule.perturbations_per_epoch > 0
            due = small or epoch == round(params.spillover_check_epoch * epochs)
            if due and self._model.spills_over(self._best, params.spillover_alert):
                self._activate_spillover()
            if due and epoch >= params.spillover_check_epoch * epochs - 1:
                self._watch_readings(params.reading_alert)
            self._refresh_paths(*scored)
        if any(replica.best is None for replica in self._replicas) or self._control.stop.is_set():
            self._run_until(self._done, hard=True)
        unrepaired = [replica.solution for replica in self._replicas if replica.best is None]
        self._score_replicas()
        if unrepaired:
            self._score([rolled_back(self._problem, solution) for solution in unrepaired])

    def polish(self) -> None:
        """Descend from the incumbent, on a path set that is made for it."""
        halfway = 1 - self._params.polishing_share / 2
        for end in (halfway, 1.0) if self._schedule.epochs > 4 else (1.0,):
            if not self._must_end(1):
                self._descend(*self._best, end)

    def repair_spillover(self) -> None:
        """If the incumbent spills over only now, descend from it and from a feasible solution."""
        if self._model.spills_over(self._best):
            violating = self._best
            self._activate_spillover()
            for start in violating, self._best:
                self._done = 1 - self._params.polishing_share / 2
                self._descend(*start, 1.0)

    def repair_readings(self) -> None:
        """If the incumbent loses under a reading only now, descend with a cap on that."""
        losing = self._best
        if not self._control.stop.is_set() and self._watch_readings(0.0):
            self._done = 1 - self._params.polishing_share
            self._descend(*losing, 1.0)

    def repair_violation(self) -> None:
        """Mend a far better solution that breaks a limit, as short searches leave.

        A descent usually does it. After that, the solution is first annealed briefly.
        """
        params = self._params
        for attempt in range(params.repairs):
            solution = self.incumbent.far_better(params.repair_factor, params.repair_gain)
            if solution is None or self._must_end(1.5):
                return
            self._restart_from(solution, self._problem.evaluate(solution), final=True)
            self._done = 1 - params.polishing_share - params.repair_share * bool(attempt)
            if attempt:
                self._skipped_cooling = 0.0
                self._run_until(1 - params.polishing_share, hard=False, mending=True)
            self._run_until(1.0, hard=True)
            self._score_replicas()

    @property
    def _best(self) -> Scored:
        return self.incumbent.solution, self.incumbent.evaluation

    def _reset_paths(self, solution: Solution) -> None:
        count = 1 + self._schedule.epochs // 4 + 3 * self._schedule.perturbations_per_epoch
        self._model.reset_paths(solution, count)

    def _init_replicas(self, solution: Solution, caps: RiderCaps) -> list[Replica]:
        """Return replicas of a solution. Those of the published one may start shifted."""
        problem, replicas = self._problem, []
        weights = initial_penalty_weights(problem, self._params)
        max_offset = 0 if solution.changed.any() else median_max_offset(problem)
        for temperature_factor, shift in self._schedule.replicas:
            own = common_shift(problem, solution, round(shift * max_offset))
            archive = make_archive(problem.tables, own)
            replicas.append(Replica(own, weights, archive, temperature_factor, caps))
        return replicas

    def _refresh_paths(
        self, solutions: list[Solution], scores: list[TimetableEvaluation], ranks: list[Rank]
    ) -> None:
        """Rebuild the surrogate. In the second half, the worst replica also becomes the best."""
        generator, count = self._model.generator, self._schedule.perturbations_per_epoch
        generator.route([generator.perturbed(solutions[0]) for _ in range(count)])
        hold_at = self._holds.holding_stops(*scores)
        best, worst = ranks.index(min(ranks)), ranks.index(max(ranks))
        paths = self._params.paths_per_row
        self._model.rebuild(solutions, (solutions[best], scores[best]), paths, hold_at)
        for replica, solution, score in zip(self._replicas, solutions, scores, strict=True):
            replica.caps = self._model.caps(solution, score)
            replica.understated = self._model.understated(solution, score)
            replica.solution = self._holds.held_only_at(replica.solution, hold_at)
        if self._done > 0.5 and best != worst:
            self._replicas[worst].solution = solutions[best]
            self._replicas[worst].caps = self._replicas[best].caps
            self._replicas[worst].understated = self._replicas[best].understated

    def _descend(self, solution: Solution, evaluation: TimetableEvaluation, end: float) -> None:
        self._restart_from(solution, evaluation, final=end == 1)
        self._run_until(end, hard=True)
        self._score_replicas()

    def _restart_from(
        self, solution: Solution, evaluation: TimetableEvaluation, final: bool
    ) -> None:
        """Give every replica a solution, and a path set that is made for it."""
        # Transfers that only the plan has may vanish, so the last descent adds no hold at them.
        today, now = self._holds.holding_stops(), self._holds.holding_stops(evaluation)
        paths, hold_at = self._params.polishing_paths_per_row, today if final else now
        self._model.rebuild([solution] * 3, (solution, evaluation), paths, hold_at, perturbations=1)
        caps = self._model.caps(solution, evaluation, may_stay=True)
        for replica in self._replicas:
            replica.solution, replica.caps = self._holds.held_only_at(solution, now), caps
            replica.understated = self._model.understated(solution, evaluation)
        self.incumbent.forget_idle_holds()

    def _activate_spillover(self) -> None:
        """Put the shoulder hours' riders in the surrogate, and fall back on a feasible solution."""
        solution = self.incumbent.solution
        self._model.add_shoulder_hours()
        self.incumbent = self.incumbent.reviewed()
        for nearer in reduced_shifts(self._problem, solution):
            scored = nearer, self._problem.evaluate(nearer)
            violations = self._model.violations(scored)
            self.incumbent.offer(*scored, violations)
            if not violations:
                break
        self._reset_paths(solution)
        self._model.generator.route([solution])

    def _watch_readings(self, alert: float) -> bool:
        """Heed the views under which the incumbent nears a loss, and return whether any is new."""
        if found := self._model.watch_readings(self._best, alert):
            self.incumbent = self.incumbent.reviewed()
        return found

    def _must_end(self, share: float) -> bool:
        return self._control.stop.is_set() or self._spent() >= share

    def _spent(self) -> float:
        """Return the share of the work, or of the time limit, that is spent."""
        if self._control.seconds is None:
            return self._done
        return (time.monotonic() - self._began) / max(self._control.seconds, 1e-3)

    def _run_until(self, end: float, hard: bool, mending: bool = False) -> None:
        """Take steps, at least one, until this share of the effort is spent."""
        schedule, params = self._schedule, self._params
        penalties = penalty_params(self._problem, params, schedule.threads, hard, mending)
        while True:
            surrogate, temperature = self._model.surrogate, self._temperature()
            step = Step(surrogate, penalties, temperature, schedule, params, cooling=not hard)
            step.take(self._replicas, self._rng)
            self.work += schedule.step_work * len(self._replicas) * schedule.threads
            self._done += schedule.step_share
            self._done = min(1.0, self._spent())
            self._control.progress(self._done)
            if self._done >= end - 1e-9 or self._control.stop.is_set():
                return

    def _temperature(self) -> Temperature:
        polishing, skipped = self._params.polishing_share, self._skipped_cooling
        cooled = skipped + (1 - skipped) * self._done / (1 - polishing)
        frozen = self._done >= 1 - polishing / 3 or self._control.stop.is_set()
        return self._model.temperature(0.0 if frozen else self._sensitivity, cooled)

    def _score(self, solutions: list[Solution]) -> tuple[list[TimetableEvaluation], list[Rank]]:
        """Route solutions, record their paths, and offer them to the incumbent."""
        scores = self._model.generator.evaluate(solutions)
        scored = list(zip(solutions, scores, strict=True))
        checked = zip(
            scored, self._model.generator.for_each(self._model.violations, scored), strict=True
        )
        return scores, [self.incumbent.offer(*own, violations) for own, violations in checked]

    def _score_replicas(self) -> tuple[list[Solution], list[TimetableEvaluation], list[Rank]]:
        """Score each replica's best solution of this epoch; failing that, its present one."""
        solutions = [r.solution if r.best is None else r.best for r in self._replicas]
        for replica in self._replicas:
            replica.best, replica.best_cost = None, math.inf
        return solutions, *self._score(solutions)
