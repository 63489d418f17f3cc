"""The outer loop for day types that share routes: cooling, then descents until all are feasible."""

import time
from collections.abc import Callable, Sequence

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
_STEPS = 6  # in an epoch. Between them, the nights that are infeasible get more weight and visits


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
        run.anneal()
        run.repair()
    run.put_back_until_feasible()
    finished = StopReason.WORK_DONE if control.seconds is None else StopReason.TIME_LIMIT
    stopped = StopReason.INTERRUPTED if control.stop.is_set() else finished
    return [
        SolveResult(
            own.scored[0], own.problem.plan(own.scored[0]), own.scored[1], stopped, {}, own.refused
        )
        for own in run.nights
    ]


class _JointSearch:
    def __init__(
        self,
        joint: JointProblem,
        start: Sequence[Solution],
        control: RunControl,
        params: AnnealingParams,
    ) -> None:
        self._began, self._done = time.monotonic(), 0.0
        self._joint, self._control, self._params = joint, control, params
        self._solutions, self._put_back = list(start), set[RouteTimetable]()
        seed = joint.problems[0].settings.seed
        self._rng = np.random.default_rng(seed)
        paths = np.where(joint.weights > _COMMON, params.paths_per_row, params.joint_paths_per_row)
        self.nights = [
            NightSearch(problem, int(paths[index]), params, np.array([seed, index]))
            for index, problem in enumerate(joint.problems)
        ]
        self._schedules = [AnnealingSchedule.of(own, control, params) for own in joint.problems]
        work = params.joint_work_factor * max(usual_work(own, params) for own in joint.problems)
        self._work = work * control.effort
        if control.seconds is not None:
            self._work = control.seconds * params.work_per_second / 2

    def anneal(self) -> None:
        """Cool the joint solution, with adaptive penalties on the limits of every night."""
        params = self._params
        self._each(NightSearch.begin, self._solutions)
        epochs = max(1, round(params.joint_epochs * min(1, self._control.effort) ** 0.5))
        for epoch in range(epochs):
            if self._must_end():
                return
            cooled = params.joint_cooling + (1 - params.joint_cooling) * epoch / max(1, epochs - 1)
            self._run_epoch((1 - 2 * params.polishing_share) / epochs, cooled)
            if epoch == (epochs - 1) // 2:
                in_parallel(lambda night: night.heed(final=False), self.nights)

    def repair(self) -> None:
        """Descend with every penalty as a hard limit, until the exact router agrees."""
        params = self._params
        for attempt in range(1, params.joint_repairs + 1):
            if self._control.stop.is_set():
                return
            self._run_epoch(params.polishing_share, None)
            if not (failing := self._failing()):
                return
            in_parallel(lambda index: self.nights[index].heed(final=True), failing)
            if params.free_repairs <= attempt < params.joint_repairs:
                self._put_routes_back(failing)
                self._each(NightSearch.score, self._solutions)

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

    def _must_end(self) -> bool:
        seconds = self._control.seconds
        late = seconds is not None and time.monotonic() - self._began > seconds
        return late or self._control.stop.is_set()

    def _failing(self) -> list[int]:
        return [
            i for i, broken in enumerate(self._each(NightSearch.review, self._solutions)) if broken
        ]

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

    def _run_epoch(self, share: float, cooled: float | None) -> None:
        """Do this share of the work on new surrogates. Without ``cooled``, it is a descent."""
        joint, hard = self._joint, cooled is None
        steppers = in_parallel(lambda night: night.stepper(joint, hard), self.nights)
        emphasis = np.array([night.emphasis for night in self.nights])
        visits = JointVisits(joint, steppers, joint.weights * emphasis, self._rng)
        for step in range(_STEPS):
            routes = [self._routes(index, own.feasible) for index, own in enumerate(steppers)]
            # A descent ends at no temperature, and is for the nights that need it.
            need = np.array([1.0 if own.feasible else 1 + 3 * hard for own in steppers])
            parts = need * np.sqrt(visits.weights) * [len(own) for own in routes]
            frozen = hard and step >= _STEPS // 2
            for index in np.flatnonzero(parts).tolist():
                work = share * self._work / _STEPS * parts[index] / parts.sum()
                self._propose(
                    visits, index, routes[index], work, 1.0 if cooled is None else cooled, frozen
                )
            for stepper in steppers:
                stepper.boost_exceeded()
            self._done = min(1.0, self._done + share / _STEPS)
            self._control.progress(self._done)
            if self._control.stop.is_set():
                break
        self._solutions = [stepper.solution for stepper in steppers]
        self._each(NightSearch.score, self._solutions)

    def _routes(self, index: int, feasible: bool) -> Longs:
        """Return the routes on which a night proposes: its own, or all while it is infeasible."""
        wanted = [
            line.timetable not in self._put_back and (line.places[0] is at or not feasible)
            for line, at in self._joint.shared[index]
        ]
        return np.unique(self.nights[index].problem.tables.lines["route"][wanted]).astype(np.int64)

    def _propose(
        self,
        visits: JointVisits,
        index: int,
        routes: Longs,
        work: float,
        cooled: float,
        frozen: bool,
    ) -> None:
        night, until = self.nights[index], visits.work + work
        temperature = night.model.temperature(0.0 if frozen else night.sensitivity, cooled)
        while True:
            order = visit_order(
                night.model.surrogate, routes, self._schedules[index], self._params, self._rng
            )
            for lines in np.split(order.lines, order.first[1:-1]):
                visits.visit(index, lines, temperature)
                if visits.work >= until:
                    return
