"""The default method: simulated annealing in which riders re-choose inside every move.

Between epochs the exact router scores each walker's best plan and refreshes the pool of paths.
The last epochs polish the best plan of all with the budget as a hard limit.
"""

import math
import time

import numpy as np

from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.annealing import Heat
from gtfs_sync.optimizer.archive import make_archive
from gtfs_sync.optimizer.chain import Terms
from gtfs_sync.optimizer.evaluator import Assessment
from gtfs_sync.optimizer.holding import held_only_at, transfer_stops
from gtfs_sync.optimizer.incumbent import Incumbent, Rank
from gtfs_sync.optimizer.prices import CREDIT, DRIFT, first_prices
from gtfs_sync.optimizer.problem import DETAIL, NOTICE, Allowance, Outcome, Problem
from gtfs_sync.optimizer.recipe import COLD, HOT, PATHS, POLISHING, POLISHING_PATHS, Recipe
from gtfs_sync.optimizer.shoulders import KEPT, drawn_back, find_shoulders
from gtfs_sync.optimizer.terrain import Scout
from gtfs_sync.optimizer.walkers import Step, Walker
from gtfs_sync.routing.compiled import in_parallel

_WARM = 0.35  # how far the cooling has gone where a search sets out from a good plan
_PROHIBITIVE = 1e4


def search(problem: Problem, allowance: Allowance, start: Plan | None = None) -> Outcome:
    """Return the best plan found, setting out from ``start``, a plan for a similar night."""
    run = _Search(problem, allowance, start or Plan())
    run.anneal()
    run.polish()
    run.make_amends()
    plan = run.incumbent.confirm(run.unfair)
    finished = "work done" if allowance.seconds is None else "time limit"
    return Outcome(plan, "interrupted" if allowance.stop.is_set() else finished)


class _Search:
    def __init__(self, problem: Problem, allowance: Allowance, start: Plan) -> None:
        self._began, self._done = time.monotonic(), 0.0
        self._problem, self._allowance = problem, allowance
        self._recipe, self._prices = Recipe.of(problem, allowance), first_prices(problem)
        self._rng = np.random.default_rng(problem.settings.seed)
        self._shoulders, self._counting_shoulders = find_shoulders(problem), False
        genes = problem.lay_out(problem.freedom.nearest(start)).genes
        self.incumbent = Incumbent(problem)
        self._set_out(genes)
        self._sensitivity = self._measure_sensitivity(genes)

    def anneal(self) -> None:
        """Cool the walkers, with prices on the budget."""
        epochs = self._recipe.epochs
        for epoch in range(1, epochs + 1):
            self._run_until((1 - POLISHING) * epoch / epochs, hard=False)
            if epoch == epochs or self._must_end(1 - POLISHING):
                break
            self._regroup()
            due = epoch == round(0.4 * epochs) or (self._recipe.scouting and self._done > 0.25)
            if due and not self._counting_shoulders and self._best_is_unfair(KEPT + 0.05):
                self._count_shoulders()
        if any(walker.best is None for walker in self._walkers) or self._allowance.stop.is_set():
            self._run_until(self._done, hard=True)
        self._score_walkers()

    def polish(self) -> None:
        """Descend from the best plan so far, on a pool that is made for it."""
        for end in (1 - POLISHING / 2, 1.0) if self._recipe.epochs > 4 else (1.0,):
            if not self._must_end(1):
                self._descend(self.incumbent.genes, self.incumbent.assessment, end)

    def make_amends(self) -> None:
        """Where the best plan has turned unfair at the last, descend to a fair one near it."""
        if self._counting_shoulders or not self._best_is_unfair(KEPT):
            return
        genes, assessment = self.incumbent.genes, self.incumbent.assessment
        self._count_shoulders()
        for weight in (0.3, 1.0, 3.0):
            self._scout.shoulder_weight = weight
            self._done, self._cooling = 1 - POLISHING / 2, (0.0, 0.0)
            if not min(self._descend(genes, assessment, 1.0))[0]:
                return

    def unfair(self, genes: Ints, assessment: Assessment, least: float = KEPT) -> bool:
        """Return whether riders just outside the window pay for too much of a plan's saving."""
        return self._shoulders is not None and self._shoulders.kept(genes, assessment) < least

    def _set_out(self, genes: Ints) -> None:
        """Gather the first paths, put all walkers at one plan, and begin to cool."""
        problem, recipe = self._problem, self._recipe
        self._cooling = self._done, max(recipe.cooled, _WARM * bool(genes.any()))
        shoulders = self._shoulders if self._counting_shoulders else None
        self._scout: Scout = Scout(problem, self._rng, shoulders)
        first = self._score(genes)[0] if genes.any() else problem.published
        for index in range(1 + recipe.epochs // 4 + 3 * recipe.scouting):
            self._scout.assess(self._scout.shaken(genes), survey=index == 0)
        self._terrain = self._scout.terrain([genes], PATHS, transfer_stops(problem, first))
        stranded = self._may_strand(genes, first)
        self._walkers = [
            Walker(genes, self._prices, make_archive(problem.space, genes), warmth, stranded)
            for warmth in recipe.warmths
        ]

    def _regroup(self) -> None:
        """Refresh the pool. In the second half, the worst walker also joins the best."""
        plans, scores, ranks = self._score_walkers()
        # The weight settles where most walkers keep just enough of their saving.
        pull = np.mean([1 if faults else -0.6 for faults, _ in ranks])
        self._scout.shoulder_weight *= 1.8 ** float(pull)
        for _ in range(self._recipe.scouting):
            self._scout.assess(self._scout.shaken(plans[0]))
        hold_at = transfer_stops(self._problem, *scores)
        self._terrain = self._scout.terrain(plans, PATHS, hold_at)
        for walker, genes, score in zip(self._walkers, plans, scores, strict=True):
            walker.stranded = self._may_strand(genes, score)
            walker.genes = held_only_at(self._problem, walker.genes, hold_at)
        best, worst = ranks.index(min(ranks)), ranks.index(max(ranks))
        if self._done > 0.5 and best != worst:
            self._walkers[worst].genes = plans[best]
            self._walkers[worst].stranded = self._walkers[best].stranded

    def _descend(self, genes: Ints, assessment: Assessment, end: float) -> list[Rank]:
        # Riders may leave a stop where they change only under the plan, so no hold goes there last.
        today, now = transfer_stops(self._problem), transfer_stops(self._problem, assessment)
        hold_at = today if end == 1 else now
        self._terrain = self._scout.terrain([genes] * 3, POLISHING_PATHS, hold_at, shaken=1)
        stranded = self._may_strand(genes, assessment)
        for walker in self._walkers:
            walker.genes, walker.stranded = held_only_at(self._problem, genes, now), stranded
        self.incumbent.forget_idle_holds()
        self._run_until(end, hard=True)
        return self._score_walkers()[2]

    def _best_is_unfair(self, least: float) -> bool:
        return self.unfair(self.incumbent.genes, self.incumbent.assessment, least)

    def _count_shoulders(self) -> None:
        """Go on from the best plan with the riders just outside the window in the pool."""
        genes, self._counting_shoulders = self.incumbent.genes, True
        self.incumbent = self.incumbent.reviewed(self.unfair)
        for nearer in drawn_back(self._problem, genes):
            score = self._problem.assess(nearer)
            if not self.incumbent.offer(nearer, score, self.unfair(nearer, score))[0]:
                genes = nearer
                break
        self._set_out(genes)

    def _must_end(self, share: float) -> bool:
        return self._allowance.stop.is_set() or self._spent() >= share

    def _spent(self) -> float:
        """Return the share of the work, or of the time limit, that is spent."""
        if self._allowance.seconds is None:
            return self._done
        return (time.monotonic() - self._began) / max(self._allowance.seconds, 1e-3)

    def _run_until(self, end: float, hard: bool) -> None:
        """Take steps, at least one, until this share of the effort is spent."""
        recipe, unit = self._recipe, self._problem.cost_per_line
        terms = Terms(NOTICE * unit, DETAIL * unit, 0.0 if hard else CREDIT, math.inf)
        while True:
            Step(self._terrain, terms, self._heat(hard), recipe).take(self._walkers, self._rng)
            self._done += recipe.step_share
            self._done = min(1.0, self._spent())
            self._allowance.progress(self._done)
            if self._done >= end - 1e-9 or self._allowance.stop.is_set():
                return

    def _heat(self, hard: bool) -> Heat:
        problem, pool, (since, cooled) = self._problem, self._terrain.arena.pool, self._cooling
        cooled += (1 - cooled) * (self._done - since) / (1 - POLISHING - since)
        frozen = self._done >= 1 - POLISHING / 3 or self._allowance.stop.is_set()
        touched = np.diff(pool.first_row)[problem.freedom.movable].sum() / len(pool.rows)
        least, most = (_PROHIBITIVE, _PROHIBITIVE) if hard else (0.03, 100)
        return Heat(
            0.0 if frozen else self._sensitivity * HOT * (COLD / HOT) ** cooled,
            max(1.0, float(touched) * problem.cost_per_line),
            math.exp(DRIFT * self._recipe.parts / len(problem.space.routes)),
            self._prices * least,
            self._prices * most,
        )

    def _score(self, genes: Ints) -> tuple[Assessment, Rank]:
        """Route a plan, note its paths, and offer it to the incumbent."""
        score, unfair = self._scout.assess(genes), False
        if self._counting_shoulders:
            score = self._problem.assess(genes)
            unfair = self.unfair(genes, score)
        return score, self.incumbent.offer(genes, score, unfair)

    def _score_walkers(self) -> tuple[list[Ints], list[Assessment], list[Rank]]:
        """Score each walker's best plan of this epoch; failing that, the one it stands at."""
        plans = [walker.genes if walker.best is None else walker.best for walker in self._walkers]
        scored = [self._score(genes) for genes in plans]
        for walker in self._walkers:
            walker.best, walker.merit = None, math.inf
        return plans, [score for score, _ in scored], [rank for _, rank in scored]

    def _may_strand(self, genes: Ints, assessment: Assessment) -> float:
        """Return the cap on stranded riders, plus those whom only the pool's gaps strand."""
        score = assessment.score
        spare = self._problem.budget.stranded_share - score.stranded_share + 1e-7
        return self._terrain.price(genes)[1] + spare * score.riders

    def _measure_sensitivity(self, genes: Ints) -> float:
        """Return by how many ride-seconds a random offset of one line moves the cost."""
        prices = in_parallel(self._terrain.price, [self._scout.shaken(genes) for _ in range(24)])
        return float(np.std([cost for cost, _ in prices])) / math.sqrt(len(genes))
