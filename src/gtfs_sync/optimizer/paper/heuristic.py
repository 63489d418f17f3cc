"""The six steps of the paper's section 4, with both loops."""

from dataclasses import dataclass

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.optimizer.limits.idle_holds import without_idle_holds
from gtfs_sync.optimizer.limits.unserved import UnservedLimit
from gtfs_sync.optimizer.paper.assignment import Assignment, assign
from gtfs_sync.optimizer.paper.fixed_routes import FixedRouteEvaluator
from gtfs_sync.optimizer.paper.frequency import (
    Headways,
    initial_timetable,
    operated_headways,
    options_with,
    rule_headways,
)
from gtfs_sync.optimizer.paper.subproblems import HeadwayCandidates
from gtfs_sync.optimizer.paper.timetabling import ROUTED_ROW, SolverStats, Timetabling, WorkCounter
from gtfs_sync.optimizer.problem.problem import Candidate, Problem
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.parallel.control import RunControl

_FREQUENCY_ROUNDS = 3
_ASSIGNMENT_ROUNDS = 16
_FEWEST_ROUNDS = 2  # a descent cut shorter than this has only wasted its share
_RESTARTS = 20  # for each line, while a time limit lasts
_SEVEREST = 1000  # the penalty for an unserved rider too many, in multiples of ``Costs.stranded``
_SETTLED = 2e-4  # a share of the objective: with less gain than this, riders only trade ties


@dataclass(frozen=True, eq=False)
class Descent:
    """The ``best`` plan of one run of steps 3 to 5, and its ``cheapest`` whatever that breaks."""

    origin: str
    best: Candidate
    cheapest: Candidate
    rounds: int


def solve_as_paper(
    problem: Problem, control: RunControl, *, rerouting: bool = True
) -> tuple[list[Candidate], dict[str, object]]:
    """Return the heuristic's best plan and its cheapest, and its part of the JSON.

    Without ``rerouting`` there is no step 5: it plans for the routes that riders take today.
    """
    heuristic = Heuristic(problem, control, rerouting=rerouting)
    heuristic.run()
    descents = [
        {
            "from": descent.origin,
            "rounds": descent.rounds,
            "keeps_rules": not descent.best.violations,
            "cost_per_rider": descent.best.evaluation.nominal_score.cost_per_rider,
        }
        for descent in heuristic.descents
    ]
    found = [heuristic.best(), heuristic.cheapest()]
    return found, {"milp": heuristic.stats.describe(), "descents": descents}


class Heuristic:
    """One run of the method. ``descents`` records each pass through steps 3 to 5."""

    def __init__(self, problem: Problem, control: RunControl, *, rerouting: bool = True) -> None:
        self.stats = SolverStats()
        self.descents: list[Descent] = []
        self._problem, self._control, self._counter = problem, control, WorkCounter(control)
        self._rng = np.random.default_rng(problem.settings.seed)
        self._evaluator = FixedRouteEvaluator(problem.decisions, problem.decisions.published())
        self._continuous = self._shares = bool((problem.demand.end > problem.demand.start).any())
        today = problem.published.journeys
        self._fixed = None if rerouting else assign(self._evaluator, today, problem.demand)

    def run(self) -> None:
        """Set out from today's timetable, then take the six steps, then combine the two."""
        problem, decisions, counter = self._problem, self._problem.decisions, self._counter
        operated = operated_headways(problem)
        solution = initial_timetable(problem, operated, early=False)
        started = problem.start.changed | ~decisions.free
        solution.matrix[started] = problem.start.matrix[started]
        # The rule sets all lines at once, and some lose by it. Outside the six steps, step 4 may
        # therefore take or refuse its headway for each line.
        tried = [operated, self._step_six(decisions.published(), problem.published)]
        self.descend("today's timetable", solution, self._candidates(tried), share=0.4)
        candidates = self._candidates(tried + self.six_steps(share=0.7))
        cheapest = self.cheapest()
        if cheapest.cost < self.best().cost and not counter.gone():
            self.descend(
                "the cheapest, which breaks a rule", cheapest.solution, candidates, share=0.6
            )
        if not counter.gone():
            self.descend("the best so far", self.best().solution, candidates, share=0.7)
        self._polish(candidates)
        if self._control.seconds is None:
            return
        for _ in range(_RESTARTS * len(decisions.lines)):
            if counter.gone():
                break
            restart = self.descend("a restart", self._restart(candidates), candidates, share=1.0)
            if restart.best is self.best():
                self._polish(candidates)

    def six_steps(self, share: float = 1.0) -> list[Headways]:
        """Run the method as published on a share of what is left; return the headways tried."""
        problem, decisions, counter = self._problem, self._problem.decisions, self._counter
        end = counter.after(share)
        headways, tried = operated_headways(problem), list[Headways]()  # step 1
        rounds = 1 + _FREQUENCY_ROUNDS * any(len(own) > 1 for own in decisions.headway_options)
        while headways not in tried and len(tried) < rounds and not counter.gone():
            if tried and counter.used() > end:
                break
            origin = "step 2, the rule's headways" if tried else "step 2, today's headways"
            part = max(0, end - counter.used()) / max(1e-9, 1 - counter.used())
            part /= min(2, rounds - len(tried))
            solution = initial_timetable(problem, headways)  # step 2
            descent = self.descend(
                origin, solution, self._candidates([headways]), part
            )  # steps 3 to 5
            tried.append(headways)
            headways = self._step_six(descent.best.solution, descent.best.evaluation)
        return tried

    def descend(
        self, origin: str, solution: Solution, candidates: HeadwayCandidates, share: float
    ) -> Descent:
        """Repeat steps 3 to 5 until they settle, on a share of what is left."""
        problem, counter = self._problem, self._counter
        until, solution, given = counter.after(share), solution.copy(), ~problem.decisions.free
        solution.matrix[given] = problem.start.matrix[given]
        candidates = [
            sorted({*own, int(now)})
            for own, now in zip(candidates, solution.headway_option, strict=True)
        ]
        best = cheapest = problem.check(solution)
        evaluation = best.evaluation
        assignment = self._assign(solution, evaluation)  # step 3
        # After one idle round, step 4 tries two routes at a time; a second ends the descent.
        rounds, idle, severity = 0, 0, 1.0
        while rounds < _ASSIGNMENT_ROUNDS and idle < 2 and not counter.gone():
            if rounds >= _FEWEST_ROUNDS and counter.used() >= until:
                break
            spare = self._spare(evaluation)
            severity *= 4 if spare < 0 else 1
            flows = assignment.as_shares(problem.demand) if self._shares else assignment
            step = Timetabling(problem, self._evaluator, flows, candidates, spare, severity)
            step.run(counter, self.stats, self._rng, route_pairs=idle == 1)  # step 4
            previous, rounds, idle = assignment, rounds + 1, idle + 1
            if self._evaluator.solution != solution:
                found = without_idle_holds(problem, problem.check(self._evaluator.solution))
                solution, evaluation = found.solution, found.evaluation
                counter.spend(ROUTED_ROW * len(evaluation.journeys))
                settled = best.rank[0], best.cost * (1 - _SETTLED)
                if found.rank < settled or found.cost < cheapest.cost * (1 - _SETTLED):
                    idle = 0
                best = found if found.rank < best.rank else best
                cheapest = found if found.cost < cheapest.cost else cheapest
                assignment = self._assign(solution, evaluation)  # step 5
            if self._spare(evaluation) < 0 and best.violations and severity < _SEVEREST:
                idle = 0
            elif self.stats.whole and assignment.same_as(previous):
                break
        self.descents.append(Descent(origin, best, cheapest, rounds))
        return self.descents[-1]

    def _step_six(self, solution: Solution, evaluation: TimetableEvaluation) -> Headways:
        return rule_headways(self._problem, solution, self._assign(solution, evaluation))

    def _candidates(self, tried: list[Headways]) -> HeadwayCandidates:
        """Return each line's headway options that have any of these headways."""
        each = [options_with(self._problem.decisions, headways) for headways in tried]
        return [sorted(set().union(*own)) for own in zip(*each, strict=True)]

    def _polish(self, candidates: HeadwayCandidates) -> None:
        """Descend from the best plan with each rider's own route in place of shares."""
        if self._continuous and not self._counter.gone():
            self._shares = False
            self.descend("the best, rider by rider", self.best().solution, candidates, share=1.0)
            self._shares = True

    def _spare(self, evaluation: TimetableEvaluation) -> float:
        """Return how many more riders may be unserved."""
        limits = self._problem.limits_of(UnservedLimit)
        unserved, most = limits[0].share(evaluation) if limits else (0.0, 1.0)
        return (most + 1e-12 - unserved) * evaluation.score.riders

    def _assign(self, solution: Solution, evaluation: TimetableEvaluation) -> Assignment:
        """Give the fixed-route evaluator a solution, and return its riders' routes."""
        for index in np.flatnonzero(self._evaluator.solution.differs_from(solution)).tolist():
            self._evaluator.set(index, solution.matrix[index])
        return self._fixed or assign(self._evaluator, evaluation.journeys, self._problem.demand)

    def best(self) -> Candidate:
        """Return the plan with the fewest violations, and of those the cheapest."""
        return min((own.best for own in self.descents), key=lambda own: own.rank)

    def cheapest(self) -> Candidate:
        """Return the cheapest plan, whatever it breaks."""
        return min((own.cheapest for own in self.descents), key=lambda own: own.cost)

    def _restart(self, candidates: HeadwayCandidates) -> Solution:
        """Return the best solution with about a fifth of its routes at random offsets."""
        problem, solution = self._problem, self.best().solution.copy()
        routes = len(problem.tables.routes)
        perturbed = self._rng.permutation(routes)[: max(1, routes // 5)]
        for index in np.flatnonzero(np.isin(problem.tables.lines["route"], perturbed)).tolist():
            solution.matrix[index] = 0
            solution.headway_option[index] = self._rng.choice(candidates[index])
            option = problem.decisions.headway_option(solution, index)
            solution.offset[index] = self._rng.choice(option.offsets)
        return problem.within_bounds(solution)
