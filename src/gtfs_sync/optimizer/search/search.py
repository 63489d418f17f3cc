"""The one loop of the search: epochs that anneal on a surrogate, and then ask the exact router."""

import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gtfs_sync.model.arrays import Longs
from gtfs_sync.optimizer.limits.idle_holds import IdleHoldLimit
from gtfs_sync.optimizer.problem.problem import Candidate, Problem
from gtfs_sync.optimizer.problem.solution import HEADWAY, OFFSET, Solution
from gtfs_sync.optimizer.search.annealer import Annealer, Heat, Step
from gtfs_sync.optimizer.search.params import PARAMS, SearchParams
from gtfs_sync.optimizer.search.rider_model import RiderModel, checked_against
from gtfs_sync.optimizer.statistics import Statistics
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.parallel.threads import in_parallel
from gtfs_sync.vehicles.usage import BROKEN_LINKS

_THREADS = 2
_MOST_TRIED = 400  # timetables of one route, for a start with fewer buses


def search(
    problem: Problem, control: RunControl, statistics: Statistics, params: SearchParams = PARAMS
) -> list[Candidate]:
    """Return the best solution of each run and its last, which may be cheaper but break a limit."""
    with statistics.timed("setting up"):
        routes = np.unique(problem.tables.lines["route"][problem.decisions.free])
    # Threads cannot share a route group, as both would give work to the same buses.
    divisible = np.bincount(problem.tables.routes["group"][routes]).max() <= 2 * len(routes) / 3
    threads = _THREADS if len(routes) > params.shared_routes and divisible else 1
    runs = [
        _Run(problem, control, statistics, params, routes, threads, index)
        for index in range(_THREADS // threads)
    ]
    return [candidate for found in in_parallel(_Run.candidates, runs) for candidate in found]


def usual_work(problem: Problem, params: SearchParams = PARAMS) -> float:
    """Return the work of a night's search at an effort of 1."""
    in_pulse = np.array([len(calls) > 0 for calls in problem.decisions.pulse_calls])
    lines = float(np.where(in_pulse, params.pulse_line_share, 1)[problem.decisions.free].sum())
    work: float = params.work_per_line * lines**params.work_exponent
    return min(work, params.max_work_per_row * (len(problem.demand) + 30))


class _Run:
    """One solution that is cooled and then descends, with some ``routes`` shared by ``threads``."""

    def __init__(
        self,
        problem: Problem,
        control: RunControl,
        statistics: Statistics,
        params: SearchParams,
        routes: Longs,
        threads: int,
        index: int,
    ) -> None:
        self._problem, self._params, self._statistics = problem, params, statistics
        self._control = replace(control, progress=lambda done: None) if index else control
        self._routes, self._threads = routes, threads
        self._rng = np.random.default_rng([problem.settings.seed, index])
        self._began, self._done, self._sensitivity = time.monotonic(), 0.0, 0.0
        usual, effort = usual_work(problem, params), control.effort
        if control.seconds is not None:
            effort = control.seconds * params.work_per_second / usual
        self._work = usual * effort * threads / _THREADS
        self._epochs = min(max(2, round(params.epochs * effort**0.5)), 4 * params.epochs)
        self._perturbations = int(params.perturbations * min(1, effort) ** 0.5)

    def candidates(self) -> list[Candidate]:
        problem, params, timed = self._problem, self._params, self._statistics.timed
        (holds,), cooling = problem.limits_of(IdleHoldLimit), 1 - params.descent_share
        solution = _thinned(problem) if problem.settings.fewer_buses else problem.start
        with timed("routing"):
            model = RiderModel(problem, params, self._rng)
            latest = model.check(solution)
            model.generator.explore(solution, max(1, self._perturbations))
        best, weights = min(problem.unchanged, latest, key=_rank), model.first_weights()
        penalty = 0.0
        ends = np.linspace(0, cooling, self._epochs + 1)[1:].tolist()
        ends += np.linspace(cooling, 2 - cooling, 2 * params.descents + 1)[1:].round(9).tolist()
        for epoch, end in enumerate(ends, 1):
            descends, last = epoch > self._epochs, end >= 1
            late = self._control.stop.is_set() or self._spent() >= end
            if end > 1 and (late or not latest.violations or best.rank <= (0, 0, latest.cost)):
                break
            if late and not last:
                continue
            # A solution that its penalties cannot bring within the limits is given up for the best.
            stuck = latest.violations and best.cost < latest.cost + penalty
            if not best.violations and (stuck or (descends and best.cost < latest.cost)):
                latest, solution = best, best.solution
            solution = latest.solution if descends else solution
            # Transfers that only the plan has may vanish, so the last descent adds no hold at them.
            hold_at = holds.holding_stops(None if last else latest.evaluation)
            solution = holds.held_only_at(solution, holds.holding_stops(latest.evaluation))
            with timed("choosing paths"):
                paths = params.paths_per_row[descends]
                annealer = model.annealer(latest, [solution], paths, hold_at)
                if epoch == 1:
                    self._sensitivity = model.sensitivity(annealer.surrogate, solution)
            with timed("descending" if descends else "annealing"):
                start = Step(solution, weights, solution, math.inf, 0 * weights, math.inf)
                step = self._anneal(annealer, start, end)
            solution, weights = step.solution, step.weights
            highest = params.weight_range * annealer.first_weights
            penalty = float(np.minimum(weights, highest) @ step.over.clip(0))
            with timed("routing"):
                # While hot, the last feasible solution may lie far behind the present one.
                ahead = math.inf if descends else step.cost + penalty
                latest = model.check(step.best if step.best_cost < ahead else solution)
                due = epoch % params.lazy_epochs == 1 and not descends
                if due or epoch == self._epochs or (last and not latest.violations):
                    binding = model.watch_binding(latest)
                    best, latest = (checked_against(own, binding) for own in (best, latest))
                if self._threads == 1 and not descends:
                    model.generator.explore(solution, self._perturbations)
            self._statistics.record("descent" if descends else "epoch", problem, latest)
            best = min(problem.unchanged, best, latest, key=_rank)
        return [best, latest]

    def _anneal(self, annealer: Annealer, step: Step, end: float) -> Step:
        """Take steps, at least one, until this share of the work or of the time is spent."""
        most = self._params.work_per_second / _THREADS / self._work
        share = min(most, max(0.0, end - self._spent()) / self._params.steps)
        rise = self._params.prohibitive_weight ** min(1, share / self._params.descent_share)
        while True:
            heat, work = self._heat(end), max(1.0, self._work * share)
            # At once, a high weight would take the first way out, however dear. All weights rise,
            # or the descent would swing from one broken limit to another.
            if not heat.span:
                step = step._replace(weights=step.weights * rise)
            step = annealer.step(step, self._shares(), heat, work, self._rng, self._statistics)
            self._done += share
            self._control.progress(min(1.0, self._spent()))
            if self._spent() >= end - 1e-9 or self._control.stop.is_set():
                return step

    def _heat(self, end: float) -> Heat:
        """Return the heat in the epoch that lasts until ``end``. The last is at no temperature."""
        params, cooling = self._params, 1 - self._params.descent_share
        cooled = min(1.0, self._spent() / cooling)
        hot, cold = params.temperatures
        temperature, factor = hot * (cold / hot) ** cooled, params.weight_range
        if end <= cooling:
            return Heat(temperature * self._sensitivity, (1 / factor, factor * hot / temperature))
        return Heat(temperature * self._sensitivity * (end < 1))

    def _shares(self) -> list[Longs]:
        """Deal the route groups out in random order, each to the thread with the fewest routes."""
        group = self._problem.tables.routes["group"][self._routes]
        shares = [self._routes[:0]] * self._threads
        for own in self._rng.permutation(np.unique(group)):
            thread = min(range(len(shares)), key=lambda thread: len(shares[thread]))
            shares[thread] = np.append(shares[thread], self._routes[group == own])
        return shares

    def _spent(self) -> float:
        """Return the share of the work, or of the time limit, that is spent."""
        if self._control.seconds is None:
            return self._done
        return (time.monotonic() - self._began) / max(self._control.seconds, 1e-3)


def _rank(candidate: Candidate) -> tuple[int, float, float]:
    return candidate.rank


def _thinned(problem: Problem) -> Solution:
    """Return the start less some trips, of the most frequent routes first, to meet the caps.

    A bus is freed only when both directions of a route lose matching trips, which moves seldom do.
    """
    solution = problem.start
    route, trips = problem.tables.lines["route"], problem.decode(solution).trips
    excess = _excess(problem, solution)
    for own in np.argsort(-np.bincount(route, trips), kind="stable"):
        if not excess:
            break
        if not problem.decisions.free[route == own].all():
            continue
        for candidate in _with_fewer_trips(
            problem, solution, np.flatnonzero(route == own).tolist()
        ):
            if (left := _excess(problem, candidate)) < excess:
                solution, excess = candidate, left
                break
    return solution


def _excess(problem: Problem, solution: Solution) -> float:
    """Return the sum of what is over each cap, or infinity if a block cannot be run."""
    used, budget = problem.decode(solution).totals, problem.budget
    over = sum(max(0, budget.excess(used, cap)) / cap.unit for cap in budget.caps)
    return np.inf if used[:, BROKEN_LINKS].any() else over


def _with_fewer_trips(problem: Problem, solution: Solution, lines: list[int]) -> Iterator[Solution]:
    """Yield these lines with about as many trips lost on each, the smallest loss first."""
    options = [problem.decisions.headway_options[line] for line in lines[:2]]
    choices = []
    for choice in itertools.product(*(range(len(own)) for own in options)):
        lost = [own[0].trips - own[index].trips for own, index in zip(options, choice, strict=True)]
        if min(lost) >= 0 and sum(lost) > 0 and max(lost) - min(lost) <= 1:
            choices.append((sum(lost), choice))
    for _, choice in sorted(choices)[:_MOST_TRIED]:
        candidate = solution.copy()
        for line, own, index in zip(lines, options, choice, strict=False):
            candidate.matrix[line] = 0
            candidate.matrix[line, [HEADWAY, OFFSET]] = index, min(own[index].offsets, key=abs)
        yield problem.within_bounds(candidate)
