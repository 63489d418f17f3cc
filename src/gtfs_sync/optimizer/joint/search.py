"""The outer loop for day types that share routes: epochs that mend, and epochs that improve."""

import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.arrays import Longs
from gtfs_sync.model.route_timetables import RouteTimetable
from gtfs_sync.optimizer.annealing.params import (
    DEFAULT_PARAMS,
    AnnealingParams,
    AnnealingSchedule,
    usual_work,
)
from gtfs_sync.optimizer.annealing.visit_order import visit_order
from gtfs_sync.optimizer.joint.blame import routes_to_blame
from gtfs_sync.optimizer.joint.night_search import NightSearch
from gtfs_sync.optimizer.joint.problem import JointProblem
from gtfs_sync.optimizer.joint.visits import JointVisits
from gtfs_sync.optimizer.problem.problem import SolveResult
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.parallel.control import RunControl, StopReason
from gtfs_sync.parallel.threads import Answer, in_parallel

_COMMON = 0.1  # a night with this share of the dates has a full path set
_STEPS = 8  # in an epoch. Between them, the weights of the limits that are passed rise
_PROGRESS = 0.25  # of what remains, for each epoch: their number is not known ahead


def search_together(
    joint: JointProblem,
    start: Sequence[Solution],
    control: RunControl,
    params: AnnealingParams = DEFAULT_PARAMS,
) -> list[SolveResult]:
    """Return each night's part of a joint solution that keeps every limit on every night.

    Raises
    ------
    GtfsSyncError
        If none is found, which needs rules that the published timetable breaks.
    """
    run = _JointSearch(joint, start, control, params)
    if not control.stop.is_set():
        run.improve()
    cut_short = run.must_end() and not control.stop.is_set()
    run.put_back_until_feasible()
    finished = StopReason.WORK_DONE if control.seconds is None else StopReason.TIME_LIMIT
    stopped = StopReason.INTERRUPTED if control.stop.is_set() else finished
    return [
        SolveResult(
            solution, own.problem.plan(solution), evaluation, stopped, {}, own.refused, cut_short
        )
        for own in run.nights
        for solution, evaluation in [own.scored]
    ]


class _JointSearch:
    def __init__(
        self,
        joint: JointProblem,
        start: Sequence[Solution],
        control: RunControl,
        params: AnnealingParams,
    ) -> None:
        self._began, self._done, self._epochs_run = time.monotonic(), 0.0, 0
        self._joint, self._control, self._params = joint, control, params
        self._solutions, self._put_back = list(start), set[RouteTimetable]()
        seed = joint.problems[0].settings.seed
        self._rng = np.random.default_rng(seed)
        paths = np.where(joint.weights > _COMMON, params.paths_per_row, params.joint_paths_per_row)
        self.nights = [
            NightSearch(problem, float(paths[index]), params, np.array([seed, index]))
            for index, problem in enumerate(joint.problems)
        ]
        self._schedules = [AnnealingSchedule.of(own, control, params) for own in joint.problems]
        work = params.joint_work * max(usual_work(own, params) for own in joint.problems)
        self._work = work * control.effort
        if control.seconds is not None:
            self._work = control.seconds * params.work_per_second * params.joint_work / 2

    def improve(self) -> None:
        """Mend the joint solution until it is feasible, then improve it, and so on in turn.

        It ends at the best feasible one, if it has found any.
        """
        self._each(NightSearch.begin, self._solutions)
        if not self._mend():
            return
        best, saved, left = self._solutions, self._saved(), self._epochs()
        while left > 0 and not self.must_end():
            self._run_epoch([], until_feasible=False, hard=False)
            self._epochs_run, left = 0, left - 1
            feasible = self._mend(worth=saved)
            left -= self._epochs_run // 2
            if feasible and self._saved() > saved:
                best, saved = self._solutions, self._saved()
            else:
                self._solutions = best
                self._each(NightSearch.score, best)
        self._solutions = best

    def _mend(self, worth: float | None = None) -> bool:
        """Return whether epochs make the solution feasible. Later ones also put routes back.

        A solution that must be ``worth`` a saving is given up instead.
        """
        params, repairs = self._params, {True: 0, False: 0}
        while worth is None or self._saved() > worth:
            plain = self._plainly_failing()
            if not (failing := plain or self._failing()):
                return True
            repairs[bool(plain)] += 1
            stubborn = repairs[bool(plain)] > params.free_repairs
            spent = max(repairs.values()) > params.joint_repairs or self.must_end()
            if spent or (stubborn and worth is not None):
                return False
            in_parallel(
                partial(NightSearch.heed, lazy=not plain), [self.nights[i] for i in failing]
            )
            if stubborn:
                self._put_routes_back(failing)
                self._each(NightSearch.score, self._solutions)
            self._run_epoch(failing, until_feasible=bool(plain), hard=sum(repairs.values()) > 1)
        return False

    def _epochs(self) -> int:
        """Return how many epochs may improve a feasible solution: one at least, if none changes."""
        params, calls = self._params, sum(len(n.problem.night.timetable.stop) for n in self.nights)
        epochs = min(params.joint_epochs, params.joint_calls / calls) * self._control.effort**0.5
        return max(round(epochs), not any(own.changed.any() for own in self._solutions))

    def _saved(self) -> float:
        return float((self._joint.weights * [night.saved for night in self.nights]).sum())

    def put_back_until_feasible(self) -> None:
        """Put routes back as published while some night breaks a limit."""
        while failing := self._failing():
            for night in (self.nights[index] for index in failing):
                if not night.scored[0].changed.any():
                    broken = night.review(night.scored[0])[0].message
                    raise GtfsSyncError(f"on {night.problem.night.date} it breaks {broken}")
            self._put_routes_back(failing)

    def _each(
        self, method: Callable[[NightSearch, Solution], Answer], solutions: Sequence[Solution]
    ) -> list[Answer]:
        return in_parallel(
            lambda pair: method(*pair), list(zip(self.nights, solutions, strict=True))
        )

    def must_end(self) -> bool:
        """Return whether the time is up, or the caller has asked to stop."""
        seconds = self._control.seconds
        late = seconds is not None and time.monotonic() - self._began > seconds
        return late or self._control.stop.is_set()

    def _plainly_failing(self) -> list[int]:
        """Return the nights that break a limit which takes no further routing to check."""
        return [index for index, night in enumerate(self.nights) if night.fails_plainly()]

    def _failing(self) -> list[int]:
        """Drop the holds that are idle on every night, and return the nights that break a limit."""
        while True:
            broken = self._each(NightSearch.review, self._solutions)
            useful = self._joint.without_idle_holds([night.scored for night in self.nights])
            if useful == self._solutions:
                return [index for index, own in enumerate(broken) if own]
            self._solutions = useful

    def _put_routes_back(self, failing: Sequence[int]) -> None:
        """Put back what is to blame on each failing night that no other's choice changes."""
        joint, blamed = self._joint, set[RouteTimetable]()
        for index in failing:
            night = self.nights[index]
            changed = joint.timetables(index, night.scored[0].changed)
            night.refused = night.review(night.scored[0])[0].message
            if changed and blamed.isdisjoint(changed):
                blamed.update(
                    routes_to_blame(joint, index, night.scored, self._params.put_back_share)
                )
        self._put_back |= blamed
        self._solutions = joint.put_back(self._solutions, blamed)

    def _run_epoch(self, failing: Sequence[int], until_feasible: bool, hard: bool) -> None:
        """Descend on new surrogates. While nights are failing, only those propose moves."""
        joint = self._joint
        steppers = in_parallel(lambda night: night.stepper(joint, hard), self.nights)
        emphasis = np.array([night.emphasis for night in self.nights])
        visits = JointVisits(joint, steppers, joint.weights * emphasis)
        for _ in range(_STEPS):
            mends = [
                not own.feasible or (index in failing and not until_feasible)
                for index, own in enumerate(steppers)
            ]
            routes = [self._routes(index, every=own) for index, own in enumerate(mends)]
            parts = np.array(
                mends if failing else np.sqrt(visits.weights) * [len(r) for r in routes]
            )
            parts = parts * [len(own) > 0 for own in routes]
            for index in np.flatnonzero(parts).tolist():
                work = self._work / _STEPS * parts[index] / parts.sum()
                self._propose(visits, index, routes[index], work, until_feasible)
            for stepper in steppers:
                stepper.boost_exceeded()
            if self._control.stop.is_set():
                break
        self._epochs_run += 1
        self._done += (1 - self._done) * _PROGRESS
        self._control.progress(self._done)
        self._solutions = visits.best or [stepper.solution for stepper in steppers]
        self._each(NightSearch.score, self._solutions)

    def _routes(self, index: int, every: bool) -> Longs:
        """Return the routes on which a night may propose: those that it owns, or ``every`` one."""
        wanted = [
            line.timetable not in self._put_back and (every or line.places[0] is at)
            for line, at in self._joint.shared[index]
        ]
        return np.unique(self.nights[index].problem.tables.lines["route"][wanted]).astype(np.int64)

    def _propose(
        self, visits: JointVisits, index: int, routes: Longs, work: float, until_feasible: bool
    ) -> None:
        night, until, schedule = self.nights[index], visits.work + work, self._schedules[index]
        while True:
            order = visit_order(night.model.surrogate, routes, schedule, self._params, self._rng)
            for lines in np.split(order.lines, order.first[1:-1]):
                if visits.work >= until or (until_feasible and visits.steppers[index].feasible):
                    return
                visits.visit(index, lines, mending=until_feasible)
