"""The six steps of the paper's section 4, with both loops."""

from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.evaluator import Assessment
from gtfs_sync.optimizer.freedom import HOLDS, SPACING
from gtfs_sync.optimizer.incumbent import Incumbent, without_idle_holds
from gtfs_sync.optimizer.paper.assignment import Assignment, assign
from gtfs_sync.optimizer.paper.blocks import Menu
from gtfs_sync.optimizer.paper.board import Board
from gtfs_sync.optimizer.paper.frequency import (
    Headways,
    initial_timetable,
    operated_headways,
    rule_headways,
    spacings_with,
)
from gtfs_sync.optimizer.paper.pace import ROUTED_ROW, Pace
from gtfs_sync.optimizer.paper.timetabling import Tally, Timetabling
from gtfs_sync.optimizer.problem import Allowance, Outcome, Problem

_FREQUENCY_ROUNDS = 3
_ASSIGNMENT_ROUNDS = 16
_SEVEREST = 1000
_SETTLED = 2e-4  # a share of the objective: with less gain than this, riders only trade ties


@dataclass(frozen=True, eq=False)
class Descent:
    """The best plan of one run of steps 3 to 5. ``rank`` is its faults and its merit."""

    origin: str
    genes: Ints
    assessment: Assessment
    rank: tuple[int, float]
    rounds: int


def solve_as_paper(
    problem: Problem, allowance: Allowance, start: Plan | None = None, *, rerouting: bool = True
) -> Outcome:
    """Return the best plan of the heuristic, which also sets out from ``start``.

    Without ``rerouting`` there is no step 5: it plans for the routes that riders take today.
    """
    heuristic = Heuristic(problem, allowance, rerouting=rerouting)
    heuristic.run(start)
    stopped = "work done" if allowance.seconds is None else "time limit"
    descents = [
        {
            "from": descent.origin,
            "rounds": descent.rounds,
            "keeps_rules": not descent.rank[0],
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
        self._fixed = None if rerouting else assign(self._board, problem.published.journeys)

    def run(self, start: Plan | None = None) -> None:
        """Set out from today's timetable, then take the six steps, then combine the two."""
        problem, freedom = self._problem, self._problem.freedom
        operated = operated_headways(problem)
        genes = initial_timetable(problem, operated, early=False)
        menu = spacings_with(freedom, operated)
        if start and start.lines:
            similar = problem.lay_out(freedom.nearest(start)).genes
            genes = np.where(similar.any(axis=1)[:, None], similar, genes)
        self.descend("today's timetable", genes, menu, share=0.5)
        tried = self.six_steps(share=0.7)
        # The rule sets all lines at once, and some lose by it. Here step 4 may refuse it for each.
        menus = [spacings_with(freedom, headways) for headways in tried]
        mixed = [sorted(set().union(*own)) for own in zip(*menus, strict=True)]
        self.descend("the best so far", self._best().genes, mixed, share=0.7)
        self._polish(mixed)
        while self._allowance.seconds is not None and not self._pace.over():
            if self.tally.whole and len(self.descents) > 20 * len(freedom.lines):
                break
            self.descend("a restart", self._restart(mixed), mixed, share=1.0)
            if self._best() is self.descents[-1]:
                self._polish(mixed)

    def six_steps(self, share: float = 1.0) -> list[Headways]:
        """Run the method as published on a share of what is left; return the headways tried."""
        problem, freedom = self._problem, self._problem.freedom
        end = self._pace.used() + share * (1 - self._pace.used())
        headways, tried = operated_headways(problem), list[Headways]()  # step 1
        rounds = 1 + _FREQUENCY_ROUNDS * any(len(own) > 1 for own in freedom.spacings)
        while headways not in tried and len(tried) < rounds and not self._allowance.stop.is_set():
            origin = "step 2, the rule's headways" if tried else "step 2, today's headways"
            left = max(0, end - self._pace.used()) / max(1e-9, 1 - self._pace.used())
            genes = initial_timetable(problem, headways)  # step 2
            menu = spacings_with(freedom, headways)
            descent = self.descend(origin, genes, menu, left / min(2, rounds - len(tried)))
            tried.append(headways)
            assignment = self._assign(descent.genes, descent.assessment)
            headways = rule_headways(problem, descent.genes, assignment)  # step 6
            if self._pace.used() >= 1:
                break
        return tried or [headways]

    def descend(self, origin: str, genes: Ints, menu: Menu, share: float) -> Descent:
        """Repeat steps 3 to 5 until they settle, on a share of what is left."""
        problem, pace = self._problem, self._pace
        pace.until = pace.used() + share * (1 - pace.used())
        menu = [sorted({*own, int(row[SPACING])}) for own, row in zip(menu, genes, strict=True)]
        assessment = problem.assess(genes) if genes.any() else problem.published
        best = Descent(origin, genes, assessment, self.incumbent.offer(genes, assessment), 0)
        assignment = self._assign(genes, assessment)  # step 3
        rounds, idle, severity = 0, 0, 1.0
        while rounds < _ASSIGNMENT_ROUNDS and idle < 2 and not pace.over():
            spare = self._spare(assessment)
            severity *= 4 if spare < 0 else 1
            flows = assignment.as_shares(problem.demand) if self._shares else assignment
            step = Timetabling(problem, self._board, flows, menu, spare, severity)
            step.run(pace, self.tally, self._rng, meetings=idle == 1)  # step 4
            previous, rounds, idle = assignment, rounds + 1, idle + 1
            if (self._board.genes != genes).any():
                genes, assessment = without_idle_holds(problem, self._board.genes)
                pace.spend(ROUTED_ROW * len(assessment.journeys))
                rank = self.incumbent.offer(genes, assessment)
                if rank < (best.rank[0], best.rank[1] * (1 - _SETTLED)):
                    idle = 0
                if rank < best.rank:
                    best = Descent(origin, genes, assessment, rank, rounds)
                assignment = self._assign(genes, assessment)  # step 5
            if self._spare(assessment) < 0 and best.rank[0] and severity < _SEVEREST:
                idle = 0
            elif self.tally.whole and assignment.same_as(previous):
                break
        self.descents.append(replace(best, rounds=rounds))
        return self.descents[-1]

    def _polish(self, menu: Menu) -> None:
        """Descend from the best plan with each rider's own route in place of shares."""
        if self._continuous:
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
        return self._fixed or assign(self._board, assessment.journeys)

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
