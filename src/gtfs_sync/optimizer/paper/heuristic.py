"""The six steps of the paper's section 4, with both loops."""

from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.evaluation.evaluator import Assessment
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.constraints.idle_holds import without_idle_holds
from gtfs_sync.optimizer.incumbent import Incumbent, Rank
from gtfs_sync.optimizer.paper.assignment import Assignment, assign
from gtfs_sync.optimizer.paper.fixed_routes import Board
from gtfs_sync.optimizer.paper.frequency import (
    Headways,
    initial_timetable,
    operated_headways,
    rule_headways,
    spacings_with,
)
from gtfs_sync.optimizer.paper.subproblems import Menu
from gtfs_sync.optimizer.paper.timetabling import Tally, Timetabling
from gtfs_sync.optimizer.paper.work_counter import ROUTED_ROW, Pace
from gtfs_sync.optimizer.problem.decision_space import HOLDS, SPACING
from gtfs_sync.optimizer.problem.problem import Outcome, Problem
from gtfs_sync.parallel.control import Allowance

_FREQUENCY_ROUNDS = 3
_ASSIGNMENT_ROUNDS = 16
_FEWEST_ROUNDS = 2  # a descent cut shorter than this has only wasted its share
_RESTARTS = 20  # for each line, while a time limit lasts
_SEVEREST = 1000  # the price of a stranded rider too many, in costs of being stranded
_SETTLED = 2e-4  # a share of the objective: with less gain than this, riders only trade ties


@dataclass(frozen=True, eq=False)
class Descent:
    """The best plan of one run of steps 3 to 5."""

    origin: str
    genes: Ints
    assessment: Assessment
    rank: Rank
    rounds: int

    @property
    def faults(self) -> int:
        """How many rules the plan breaks."""
        return self.rank[0]

    @property
    def merit(self) -> float:
        """The plan's ``Problem.merit``: the lower, the better."""
        return self.rank[1]


def solve_as_paper(
    problem: Problem, allowance: Allowance, start: Plan | None = None, *, rerouting: bool = True
) -> Outcome:
    """Return the best plan of the heuristic, which also sets out from ``start``.

    Without ``rerouting`` there is no step 5: it plans for the routes that riders take today.
    """
    heuristic = Heuristic(problem, allowance, rerouting=rerouting)
    heuristic.run(start)
    stopped = "time limit" if allowance.seconds is not None and heuristic.cut_short else "work done"
    descents = [
        {
            "from": descent.origin,
            "rounds": descent.rounds,
            "keeps_rules": not descent.faults,
            "cost_per_rider": descent.assessment.score.cost_per_rider,
        }
        for descent in heuristic.descents
    ]
    return Outcome(
        heuristic.incumbent.confirm(),
        "interrupted" if allowance.stop.is_set() else stopped,
        {"milp": heuristic.tally.describe(), "descents": descents},
    )


class Heuristic:
    """One run of the method. ``descents`` records each pass through steps 3 to 5."""

    def __init__(self, problem: Problem, allowance: Allowance, *, rerouting: bool = True) -> None:
        self.incumbent, self.tally = Incumbent(problem), Tally()
        self.descents: list[Descent] = []
        self._problem, self._allowance, self._pace = problem, allowance, Pace(allowance)
        self._rng = np.random.default_rng(problem.settings.seed)
        self._board = Board(problem.freedom, problem.freedom.published())
        self._continuous = self._shares = bool((problem.demand.end > problem.demand.start).any())
        today = problem.published.journeys
        self._fixed = None if rerouting else assign(self._board, today, problem.demand)

    @property
    def cut_short(self) -> bool:
        """Whether the allowance has run out."""
        return self._pace.gone()

    def run(self, start: Plan | None = None) -> None:
        """Set out from today's timetable, then take the six steps, then combine the two."""
        problem, freedom, pace = self._problem, self._problem.freedom, self._pace
        operated = operated_headways(problem)
        genes = initial_timetable(problem, operated, early=False)
        if start and start.lines:
            similar = problem.lay_out(freedom.nearest(start)).genes
            genes = np.where(similar.any(axis=1, keepdims=True), similar, genes)
        # The rule sets all lines at once, and some lose by it. Outside the six steps, step 4 may
        # therefore take or refuse its headway for each line.
        tried = [operated, self._step_six(freedom.published(), problem.published)]
        self.descend("today's timetable", genes, self._menu(tried), share=0.4)
        menu = self._menu(tried + self.six_steps(share=0.7))
        cheapest = min(self.descents, key=lambda descent: descent.merit)
        if cheapest is not self._best() and not pace.gone():
            self.descend("the cheapest, which breaks a rule", cheapest.genes, menu, share=0.6)
        if not pace.gone():
            self.descend("the best so far", self._best().genes, menu, share=0.7)
        self._polish(menu)
        if self._allowance.seconds is None:
            return
        for _ in range(_RESTARTS * len(freedom.lines)):
            if pace.gone():
                break
            if self.descend("a restart", self._restart(menu), menu, share=1.0) is self._best():
                self._polish(menu)

    def six_steps(self, share: float = 1.0) -> list[Headways]:
        """Run the method as published on a share of what is left; return the headways tried."""
        problem, freedom, pace = self._problem, self._problem.freedom, self._pace
        end = pace.after(share)
        headways, tried = operated_headways(problem), list[Headways]()  # step 1
        rounds = 1 + _FREQUENCY_ROUNDS * any(len(own) > 1 for own in freedom.spacings)
        while headways not in tried and len(tried) < rounds and not pace.gone():
            if tried and pace.used() > end:
                break
            origin = "step 2, the rule's headways" if tried else "step 2, today's headways"
            part = max(0, end - pace.used()) / max(1e-9, 1 - pace.used())
            part /= min(2, rounds - len(tried))
            genes = initial_timetable(problem, headways)  # step 2
            descent = self.descend(origin, genes, self._menu([headways]), part)  # steps 3 to 5
            tried.append(headways)
            headways = self._step_six(descent.genes, descent.assessment)
        return tried

    def descend(self, origin: str, genes: Ints, menu: Menu, share: float) -> Descent:
        """Repeat steps 3 to 5 until they settle, on a share of what is left."""
        problem, pace = self._problem, self._pace
        until = pace.after(share)
        menu = [sorted({*own, int(row[SPACING])}) for own, row in zip(menu, genes, strict=True)]
        assessment = problem.assess(genes) if genes.any() else problem.published
        best = Descent(origin, genes, assessment, self.incumbent.offer(genes, assessment), 0)
        assignment = self._assign(genes, assessment)  # step 3
        # After one idle round, step 4 tries two routes at a time; a second ends the descent.
        rounds, idle, severity = 0, 0, 1.0
        while rounds < _ASSIGNMENT_ROUNDS and idle < 2 and not pace.gone():
            if rounds >= _FEWEST_ROUNDS and pace.used() >= until:
                break
            spare = self._spare(assessment)
            severity *= 4 if spare < 0 else 1
            flows = assignment.as_shares(problem.demand) if self._shares else assignment
            step = Timetabling(problem, self._board, flows, menu, spare, severity)
            step.run(pace, self.tally, self._rng, meetings=idle == 1)  # step 4
            previous, rounds, idle = assignment, rounds + 1, idle + 1
            if (self._board.genes != genes).any():
                genes, assessment = without_idle_holds(problem, self._board.genes.copy())
                pace.spend(ROUTED_ROW * len(assessment.journeys))
                rank = self.incumbent.offer(genes, assessment)
                if rank < (best.faults, best.merit * (1 - _SETTLED)):
                    idle = 0
                if rank < best.rank:
                    best = Descent(origin, genes, assessment, rank, rounds)
                assignment = self._assign(genes, assessment)  # step 5
            if self._spare(assessment) < 0 and best.faults and severity < _SEVEREST:
                idle = 0
            elif self.tally.whole and assignment.same_as(previous):
                break
        self.descents.append(replace(best, rounds=rounds))
        return self.descents[-1]

    def _step_six(self, genes: Ints, assessment: Assessment) -> Headways:
        return rule_headways(self._problem, genes, self._assign(genes, assessment))

    def _menu(self, tried: list[Headways]) -> Menu:
        """Return each line's spacings that have any of these headways."""
        menus = [spacings_with(self._problem.freedom, headways) for headways in tried]
        return [sorted(set().union(*own)) for own in zip(*menus, strict=True)]

    def _polish(self, menu: Menu) -> None:
        """Descend from the best plan with each rider's own route in place of shares."""
        if self._continuous and not self._pace.gone():
            self._shares = False
            self.descend("the best, rider by rider", self._best().genes, menu, share=1.0)
            self._shares = True

    def _spare(self, assessment: Assessment) -> float:
        """Return how many more riders may be stranded."""
        score = assessment.score
        return (self._problem.budget.stranded_share + 1e-12 - score.stranded_share) * score.riders

    def _assign(self, genes: Ints, assessment: Assessment) -> Assignment:
        """Put a plan on the board, and return its riders' routes."""
        for index in np.flatnonzero((self._board.genes != genes).any(axis=1)).tolist():
            self._board.set(index, genes[index])
        return self._fixed or assign(self._board, assessment.journeys, self._problem.demand)

    def _best(self) -> Descent:
        return min(self.descents, key=lambda descent: descent.rank)

    def _restart(self, menu: Menu) -> Ints:
        """Return the best plan with about a fifth of its routes at random offsets."""
        problem, genes = self._problem, self._best().genes.copy()
        routes = len(problem.space.routes)
        shaken = self._rng.permutation(routes)[: max(1, routes // 5)]
        for index in np.flatnonzero(np.isin(problem.space.lines["route"], shaken)).tolist():
            choice = self._rng.choice(menu[index])
            spacing = problem.freedom.spacings[index][choice]
            genes[index] = 0
            offset = spacing.lowest + self._rng.choice(np.flatnonzero(spacing.allowed))
            genes[index, :HOLDS] = choice, offset
        return problem.lay_out(genes).genes
