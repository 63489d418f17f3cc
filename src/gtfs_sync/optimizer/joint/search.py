"""The outer loop for day types that share routes: epochs that mend, and epochs that improve."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.arrays import Longs
from gtfs_sync.model.route_timetables import RouteTimetable
from gtfs_sync.optimizer.annealing.params import (
    AnnealingParams,
    AnnealingSchedule,
    params_for,
    usual_work,
)
from gtfs_sync.optimizer.annealing.stepper import Stepper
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
_FAR_MORE = 3  # times as many dates
_MANY_FAILING = 0.2  # of the nights. Mending fewer gets less than an epoch's work
_STEPS = 8  # in an epoch. Between them, the weights of the limits that are passed rise
_PROGRESS = 0.25  # of what remains, for each epoch: their number is not known ahead


def search_together(
    joint: JointProblem, start: Sequence[Solution], control: RunControl
) -> list[SolveResult]:
    """Return each night's part of a joint solution that keeps every limit on every night.

    Raises
    ------
    GtfsSyncError
        If none is found, which needs rules that the published timetable breaks.
    """
    run = _JointSearch(joint, start, control, params_for(joint.problems[0], control))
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


class _Mending(NamedTuple):
    """The nights that an epoch mends. With none, it improves the solution.

    Attributes
    ----------
    failing, lazy
        Each stops once its surrogate is feasible, unless it breaks only lazy constraints.
    hard
        The nights whose penalty weights are prohibitive.
    sparing
        Whether a night keeps off the routes whose owner has far more dates.
    """

    failing: Sequence[int] = ()
    lazy: Sequence[int] = ()
    hard: Sequence[int] = ()
    sparing: bool = False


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
        self._each(NightSearch.begin)
        if not self._mend():
            return
        best, saved, left = self._solutions, self._saved(), self._epochs()
        while left > 0 and not self.must_end():
            self._run_epoch(_Mending())
            self._epochs_run, left = 0, left - 1
            feasible = self._mend(worth=saved)
            left -= self._epochs_run // 2
            if feasible and self._saved() > saved:
                best, saved = self._solutions, self._saved()
            else:
                self._solutions = best
        self._solutions = best

    def _mend(self, worth: float | None = None) -> bool:
        """Return whether epochs make the solution feasible. Later ones also put routes back.

        A solution that must be ``worth`` a saving is given up instead.
        """
        params, repairs = self._params, np.zeros((2, len(self.nights)), dtype=np.int64)
        failing, reviewing = list[int](), False
        for epoch in range(params.joint_mending_epochs if worth is None else params.gain_repairs):
            if worth is not None and self._saved() <= worth:
                break
            failing, reviewing = self._next_to_mend(failing, reviewing)
            if not failing:
                return True
            plain = [index for index in failing if self.nights[index].fails_plainly()]
            lazy = [index for index in failing if index not in plain]
            repairs[0, plain] += 1
            repairs[1, lazy] += 1
            stubborn = [i for i in failing if repairs[int(i in lazy), i] > params.free_repairs]
            if self.must_end():
                break
            for own, is_lazy in (plain, False), (lazy, True):
                in_parallel(partial(NightSearch.heed, lazy=is_lazy), [self.nights[i] for i in own])
            self._put_routes_back(stubborn)
            hard = [i for i in range(len(self.nights)) if epoch and (i in lazy or self._insists(i))]
            sparing = worth is None and epoch < params.sparing_epochs
            self._run_epoch(_Mending(failing, lazy, hard, sparing))
        return False

    def _insists(self, index: int) -> bool:
        """Return whether a night may mend at any cost: it is not rare, or has a rule to meet."""
        joint = self._joint
        rare = _FAR_MORE * joint.weights[index] < joint.weights.max()
        return not rare or bool(joint.problems[index].published_violations)

    def _next_to_mend(self, suspects: Sequence[int], reviewing: bool) -> tuple[list[int], bool]:
        """Return some nights that break a limit, and whether checks are now in full.

        Routing is the dearest part of an epoch. So the other nights wait until the ``suspects``
        pass, and lazy constraints until all nights have once passed the eager ones.
        """
        if not reviewing:
            for nights in suspects, range(len(self.nights)):
                self._each(NightSearch.score, nights)
                if failing := [index for index in nights if self.nights[index].fails_plainly()]:
                    return failing, False
            self._solutions = self._joint.without_idle_holds([own.scored for own in self.nights])
        elif failing := list(compress(suspects, self._each(NightSearch.review, suspects))):
            return failing, True
        return self._failing(), True

    def _epochs(self) -> int:
        """Return how many epochs may improve a feasible solution: one at least, if none changes."""
        params, calls = self._params, sum(len(n.problem.night.timetable.stop) for n in self.nights)
        epochs = min(params.joint_epochs, params.joint_calls / calls) * self._control.effort**0.5
        return max(round(epochs), not any(own.changed.any() for own in self._solutions))

    def _saved(self) -> float:
        self._each(NightSearch.score)
        return float((self._joint.weights * [night.saved for night in self.nights]).sum())

    def put_back_until_feasible(self) -> None:
        """Put routes back as published while some night breaks a limit."""
        failing = self._failing()
        while failing:
            for night in (self.nights[index] for index in failing):
                if not night.scored[0].changed.any():
                    raise GtfsSyncError(f"on {night.problem.night.date} it breaks {night.broken}")
            self._put_routes_back(failing)
            failing = self._next_to_mend(failing, reviewing=True)[0]

    def _each(
        self, method: Callable[[NightSearch, Solution], Answer], nights: Sequence[int] | None = None
    ) -> list[Answer]:
        """Call a method with the present solution of some nights; by default, of all."""
        return in_parallel(
            lambda index: method(self.nights[index], self._solutions[index]),
            range(len(self.nights)) if nights is None else nights,
        )

    def must_end(self) -> bool:
        """Return whether the time is up, or the caller has asked to stop."""
        seconds = self._control.seconds
        late = seconds is not None and time.monotonic() - self._began > seconds
        return late or self._control.stop.is_set()

    def _failing(self) -> list[int]:
        """Drop the holds that are idle on every night, and return the nights that break a limit."""
        while True:
            broken = self._each(NightSearch.review)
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
            night.refused = night.broken
            if changed and blamed.isdisjoint(changed):
                share = self._params.put_back_share
                blamed.update(routes_to_blame(joint, index, night.scored, share))
        self._put_back |= blamed
        self._solutions = joint.put_back(self._solutions, blamed)

    def _run_epoch(self, mending: _Mending) -> None:
        """Descend. While nights are failing, only those propose moves and have new surrogates."""
        joint, (failing, lazy, hard, sparing) = self._joint, mending

        def stepper(index: int) -> Stepper:
            night, solution = self.nights[index], self._solutions[index]
            night.prepare(solution, joint.hold_at, renew=index in failing or not failing)
            return night.stepper(solution, mending=bool(failing), hard=index in hard)

        steppers = in_parallel(stepper, range(len(self.nights)))
        emphasis = np.array([night.emphasis for night in self.nights])
        visits = JointVisits(joint, steppers, joint.weights * emphasis)
        share = min(1, len(failing) / len(self.nights) / _MANY_FAILING) if failing else 1
        step_work = share * self._work / _STEPS
        for _ in range(_STEPS):
            mends = [not own.feasible or index in lazy for index, own in enumerate(steppers)]
            routes = [self._routes(index, own, sparing) for index, own in enumerate(mends)]
            parts = np.array(
                mends if failing else np.sqrt(visits.weights) * [len(r) for r in routes]
            )
            parts = parts * [len(own) > 0 for own in routes]
            for index in np.flatnonzero(parts).tolist():
                work = step_work * parts[index] / parts.sum()
                self._propose(
                    visits, index, routes[index], work, bool(failing) and index not in lazy
                )
            for own in steppers:
                own.boost_exceeded()
            if self._control.stop.is_set():
                break
        for night in self.nights if sparing else ():
            night.reset_weights()
        self._epochs_run += 1
        self._done += (1 - self._done) * _PROGRESS
        self._control.progress(self._done)
        self._solutions = visits.best or [own.solution for own in steppers]

    def _routes(self, index: int, mending: bool, sparing: bool) -> Longs:
        """Return the routes on which a night may propose: its own, and others while ``mending``."""
        weights = self._joint.weights
        owners = mending & ~(sparing & (weights > _FAR_MORE * weights[index]))
        owners[index] = True
        wanted = [
            line.timetable not in self._put_back and owners[line.places[0].night]
            for line, _ in self._joint.shared[index]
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
