"""A night's riders as the annealer knows them: a surrogate, kept in step with the exact router."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gtfs_sync.evaluation.rider_standards import row_costs
from gtfs_sync.model.arrays import Flags, Floats
from gtfs_sync.optimizer.limits.standards import LoserLimit
from gtfs_sync.optimizer.problem.problem import Candidate, Problem, find_violations
from gtfs_sync.optimizer.problem.rider_limits import COST, OtherRidersLimit, RiderCountLimit
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.search.annealer import Annealer
from gtfs_sync.optimizer.search.params import SearchParams
from gtfs_sync.optimizer.search.paths.surrogate import PathGenerator, SurrogateModel
from gtfs_sync.parallel.threads import in_parallel
from gtfs_sync.vehicles.inference import COUNTS
from gtfs_sync.vehicles.usage import BUS_SECONDS, BUSES_OUT, DEADHEAD, PAID_SECONDS, RUNNING_TIME

_SENSITIVITY_SAMPLES = 24


class RiderModel:
    """Checks solutions with the exact router, learns their paths, and makes annealers.

    Attributes
    ----------
    watched
        The lazy limits that have come near to binding. Their riders are in the surrogate, and
        every solution is checked against them.
    """

    def __init__(self, problem: Problem, params: SearchParams, rng: np.random.Generator) -> None:
        self.problem, self._params = problem, params
        self.generator = PathGenerator(problem, params, rng)
        self.watched: list[OtherRidersLimit] = []
        self._counts = [own for own in problem.limits if isinstance(own, RiderCountLimit)]
        self._lazy = [own for own in problem.limits if isinstance(own, OtherRidersLimit)]

    def check(self, solution: Solution) -> Candidate:
        """Route a solution, and check it against all but the lazy limits that are not watched."""
        limits = [own for own in self.problem.limits if not own.lazy or own in self.watched]
        candidate = self.problem.check(solution, limits)
        self.generator.learn(candidate)
        return candidate

    def watch(self, limit: OtherRidersLimit, solution: Solution) -> None:
        """Put a lazy limit's riders in the surrogate, with their paths on and near a solution."""
        self.watched.append(limit)
        self.generator.add_riders(limit, solution)

    def watch_binding(self, candidate: Candidate) -> list[OtherRidersLimit]:
        """Watch the further lazy limits that a saving comes near to breaking, and return them."""
        plan, evaluation, found = candidate.plan, candidate.evaluation, []
        if candidate.cost < self.problem.unchanged.cost:
            for limit in (own for own in self._lazy if own not in self.watched):
                saved, saved_others = limit.trial(plan, evaluation)
                if -saved_others > (limit.saving_share - 3 * (1 - self._params.aim)) * max(
                    0, saved
                ):
                    found.append(limit)
        for limit in found:
            self.watch(limit, candidate.solution)
        return found

    def annealer(
        self, candidate: Candidate, others: Sequence[Solution], paths: float, hold_at: Flags
    ) -> Annealer:
        """Return an annealer for a candidate and some other solutions, with so many paths a row.

        Each limit is the surrogate's figure for the candidate, plus its exact slack there.
        """
        problem, solution, evaluation = self.problem, candidate.solution, candidate.evaluation
        surrogate = self.generator.surrogate([solution, *others], paths, hold_at)
        for limit in problem.limits_of(LoserLimit):
            today = limit.standards.today
            exact = row_costs(evaluation.journeys, len(today))
            surrogate.count_losers(solution, exact, today, self._params.loser_band)
        measures = surrogate.measures(solution)
        terms, slack = self._rider_limits(candidate, len(measures))
        short = np.maximum(0, evaluation.vehicles.matrix - problem.decode(solution).totals)
        bounds, limits = terms @ measures + slack, problem.tables.limits - short
        return Annealer(surrogate, terms, bounds, limits, self.first_weights(), self._params)

    def _rider_limits(self, candidate: Candidate, measures: int) -> tuple[Floats, Floats]:
        """Return the terms of each limit on riders, and the slack that a candidate leaves."""
        problem, params, evaluation = self.problem, self._params, candidate.evaluation
        terms = np.zeros((len(self._counts) + len(self._lazy), measures))
        slack = np.ones(len(terms))
        aim = params.sample_aim if problem.demand.is_sample else params.aim
        for row, count in enumerate(self._counts):
            counted, most = count.share(evaluation)
            terms[row, count.measure] = 1
            slack[row] = (aim * most - counted + 1e-7) * evaluation.score.riders
        for group, limit in enumerate(self.watched, 1):
            row, share = (
                len(self._counts) + self._lazy.index(limit),
                limit.saving_share - (1 - params.aim),
            )
            saved, saved_others = limit.trial(candidate.plan, evaluation)
            terms[row, [COST, COST + group]] = share, 1
            slack[row] = share * saved + saved_others + 1e-6 * candidate.cost
        return terms, slack

    def first_weights(self) -> Floats:
        """Return the first penalty weight of each limit, in the order of ``penalties``."""
        problem, params = self.problem, self._params
        tables, unit = problem.tables, problem.cost_per_line
        running = max(1.0, problem.decode(problem.unchanged.solution).usage[:, RUNNING_TIME].sum())
        for_running, for_hours, for_buses = params.cap_values
        buses = max(1.0, running / problem.night.window.seconds)
        value = np.full(tables.limits.shape[1], for_buses / buses)
        value[[RUNNING_TIME, PAID_SECONDS]] = for_running / running
        value[[BUS_SECONDS, DEADHEAD]] = for_hours / running
        value[BUSES_OUT:] *= len(COUNTS)
        per_rider = 60 * problem.published.score.cost_per_rider
        return np.concatenate(
            [
                value[tables.caps["first"]] * unit * len(tables.lines),
                [unit, *(own.weight * per_rider for own in self._counts)],
                [params.other_riders_weight] * len(self._lazy),
            ]
        )

    def sensitivity(self, surrogate: SurrogateModel, solution: Solution) -> float:
        """Return by how many ride-seconds a random offset of one line moves the cost."""
        problem = self.problem
        samples = [self.generator.perturbed(solution) for _ in range(_SENSITIVITY_SAMPLES)]
        costs = [own[COST] for own in in_parallel(surrogate.measures, samples)]
        # Lines in a pulse have no offset to draw, yet their holds need some temperature.
        in_pulses = np.mean([len(calls) > 0 for calls in problem.decisions.pulse_calls])
        least = in_pulses * self._params.pulse_line_share**2 * problem.cost_per_line
        return float(max(least, np.std(costs) / math.sqrt(problem.decisions.free.sum())))


def checked_against(candidate: Candidate, limits: Sequence[OtherRidersLimit]) -> Candidate:
    """Return a candidate with its violations of some further limits."""
    found = find_violations(limits, candidate.plan, candidate.evaluation)
    return replace(candidate, violations=[*candidate.violations, *found])
