"""The default method: simulated annealing in which riders re-choose inside every move.

Between epochs the exact router scores each walker's best plan and refreshes the pool of paths.
The last epochs polish the best plan of all with the budget as a hard limit.
"""

import math
import time

import numpy as np

from gtfs_sync.evaluation.evaluator import Assessment
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.annealing.archive import make_archive
from gtfs_sync.optimizer.annealing.common_shift import drawn_back, shifted, typical_reach
from gtfs_sync.optimizer.annealing.params import (
    COLD,
    HOT,
    PATHS,
    POLISHING,
    POLISHING_PATHS,
    Recipe,
)
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import Bill
from gtfs_sync.optimizer.annealing.paths.surrogate import Scout
from gtfs_sync.optimizer.annealing.penalties import CREDIT, DRIFT, first_prices, price_range
from gtfs_sync.optimizer.annealing.replicas import Step, Walker
from gtfs_sync.optimizer.annealing.state import Terms
from gtfs_sync.optimizer.annealing.visits import Heat
from gtfs_sync.optimizer.constraints.idle_holds import held_only_at, transfer_stops
from gtfs_sync.optimizer.constraints.spillover import KEPT, find_shoulders
from gtfs_sync.optimizer.incumbent import Incumbent, Rank
from gtfs_sync.optimizer.problem.problem import DETAIL, NOTICE, Outcome, Problem
from gtfs_sync.parallel.control import Allowance
from gtfs_sync.parallel.threads import in_parallel

_WARM = 0.35  # how far the cooling has gone where a search sets out from a good plan
_SHORT_WINDOW = 3 * 3600
_NEARLY_UNFAIR = KEPT + 0.05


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
        self._shoulders = find_shoulders(problem)
        # The shoulders, once they are in the pool. Beside a short window they always matter.
        self._counted = self._shoulders if problem.night.window.seconds <= _SHORT_WINDOW else None
        self.incumbent = Incumbent(problem)
        genes = problem.lay_out(problem.freedom.nearest(start)).genes
        self._cooled = max(self._recipe.cooled, _WARM * bool(genes.any()))
        self._send_scout(genes)
        first = problem.published
        if genes.any():
            (first,), _ = self._score([genes])
        self._terrain = self._scout.terrain([genes], PATHS, transfer_stops(problem, first))
        self._walkers = self._line_up(genes, self._caps(genes, first))
        self._sensitivity = self._measure_sensitivity(genes)

    def anneal(self) -> None:
        """Cool the walkers, with prices on the budget."""
        epochs = self._recipe.epochs
        for epoch in range(1, epochs + 1):
            self._run_until((1 - POLISHING) * epoch / epochs, hard=False)
            if epoch == epochs or self._must_end(1 - POLISHING):
                break
            plans, scores, ranks = self._score_walkers()
            due = self._recipe.scouting or epoch == round(0.4 * epochs)
            if due and self._best_turns_unfair(_NEARLY_UNFAIR):
                self._count_shoulders()
            self._regroup(plans, scores, ranks)
        if any(walker.best is None for walker in self._walkers) or self._allowance.stop.is_set():
            self._run_until(self._done, hard=True)
        self._score_walkers()

    def polish(self) -> None:
        """Descend from the best plan so far, on a pool that is made for it."""
        for end in (1 - POLISHING / 2, 1.0) if self._recipe.epochs > 4 else (1.0,):
            if not self._must_end(1):
                self._descend(self.incumbent.genes, self.incumbent.assessment, end)

    def make_amends(self) -> None:
        """Where the best plan turns unfair at the last, descend from it and from a fair one."""
        if self._best_turns_unfair(KEPT):
            genes, assessment = self.incumbent.genes, self.incumbent.assessment
            self._count_shoulders()
            for start in (genes, assessment), (self.incumbent.genes, self.incumbent.assessment):
                self._done = 1 - POLISHING / 2
                self._descend(*start, 1.0)

    def unfair(self, genes: Ints, assessment: Assessment, least: float = KEPT) -> bool:
        """Return whether riders just outside the window pay for too much of a plan's saving."""
        return self._shoulders is not None and self._shoulders.kept(genes, assessment) < least

    def _send_scout(self, genes: Ints) -> None:
        """Begin a new store of paths, with those of shaken copies of a plan."""
        self._scout: Scout = Scout(self._problem, self._rng, self._counted)
        count = 1 + self._recipe.epochs // 4 + 3 * self._recipe.scouting
        shaken = [self._scout.shaken(genes) for _ in range(count)]
        self._scout.explore(shaken[:1], survey=True)
        self._scout.explore(shaken[1:])

    def _line_up(self, genes: Ints, caps: Bill) -> list[Walker]:
        """Return walkers at one plan. From the published one, each sets out at its own phase."""
        problem, walkers = self._problem, []
        reach = 0 if genes.any() else typical_reach(problem)
        for warmth, phase in self._recipe.walkers:
            own = shifted(problem, genes, round(phase * reach))
            archive = make_archive(problem.space, own)
            walkers.append(Walker(own, self._prices, archive, warmth, caps))
        return walkers

    def _regroup(self, plans: list[Ints], scores: list[Assessment], ranks: list[Rank]) -> None:
        """Refresh the pool. In the second half, the worst walker also joins the best."""
        self._scout.explore([self._scout.shaken(plans[0]) for _ in range(self._recipe.scouting)])
        hold_at = transfer_stops(self._problem, *scores)
        self._terrain = self._scout.terrain(plans, PATHS, hold_at)
        for walker, genes, score in zip(self._walkers, plans, scores, strict=True):
            walker.caps = self._caps(genes, score)
            walker.genes = held_only_at(self._problem, walker.genes, hold_at)
        best, worst = ranks.index(min(ranks)), ranks.index(max(ranks))
        if self._done > 0.5 and best != worst:
            self._walkers[worst].genes = plans[best]
            self._walkers[worst].caps = self._walkers[best].caps

    def _descend(self, genes: Ints, assessment: Assessment, end: float) -> None:
        # Riders may leave a stop where they change only under the plan, so no hold goes there last.
        today, now = transfer_stops(self._problem), transfer_stops(self._problem, assessment)
        hold_at = today if end == 1 else now
        self._terrain = self._scout.terrain([genes] * 3, POLISHING_PATHS, hold_at, shaken=1)
        caps = self._caps(genes, assessment)
        for walker in self._walkers:
            walker.genes, walker.caps = held_only_at(self._problem, genes, now), caps
        self.incumbent.forget_idle_holds()
        self._run_until(end, hard=True)
        self._score_walkers()

    def _best_turns_unfair(self, least: float) -> bool:
        best = self.incumbent
        return not self._counted and self.unfair(best.genes, best.assessment, least)

    def _count_shoulders(self) -> None:
        """Put the riders just outside the window in the pool, and fall back on a fair plan."""
        genes, self._counted = self.incumbent.genes, self._shoulders
        self.incumbent = self.incumbent.reviewed(self.unfair)
        for nearer in drawn_back(self._problem, genes):
            score = self._problem.assess(nearer)
            if not self.incumbent.offer(nearer, score, self.unfair(nearer, score))[0]:
                break
        self._send_scout(genes)
        self._scout.explore([genes])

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
        terms = Terms(NOTICE * unit, DETAIL * unit, 0.0 if hard else CREDIT)
        while True:
            Step(self._terrain, terms, self._heat(hard), recipe).take(self._walkers, self._rng)
            self._done += recipe.step_share
            self._done = min(1.0, self._spent())
            self._allowance.progress(self._done)
            if self._done >= end - 1e-9 or self._allowance.stop.is_set():
                return

    def _heat(self, hard: bool) -> Heat:
        problem, pool = self._problem, self._terrain.arena.pool
        cooled = self._cooled + (1 - self._cooled) * self._done / (1 - POLISHING)
        frozen = self._done >= 1 - POLISHING / 3 or self._allowance.stop.is_set()
        touched = np.diff(pool.first_row)[problem.freedom.movable].sum() / len(pool.rows)
        return Heat(
            0.0 if frozen else self._sensitivity * HOT * (COLD / HOT) ** cooled,
            max(1.0, float(touched) * problem.cost_per_line),
            math.exp(DRIFT * self._recipe.parts / len(problem.space.routes)),
            *price_range(self._prices, hard),
        )

    def _score(self, plans: list[Ints]) -> tuple[list[Assessment], list[Rank]]:
        """Route plans, note their paths, and offer them to the incumbent."""
        scores = self._scout.assess(plans)
        if self._counted:  # these figures are remembered, so they can be worked out together
            self._scout.for_each(self._counted.saved, plans)
        ranks = [
            self.incumbent.offer(genes, score, bool(self._counted) and self.unfair(genes, score))
            for genes, score in zip(plans, scores, strict=True)
        ]
        return scores, ranks

    def _score_walkers(self) -> tuple[list[Ints], list[Assessment], list[Rank]]:
        """Score each walker's best plan of this epoch; failing that, the one it stands at."""
        plans = [walker.genes if walker.best is None else walker.best for walker in self._walkers]
        for walker in self._walkers:
            walker.best, walker.merit = None, math.inf
        return plans, *self._score(plans)

    def _caps(self, genes: Ints, assessment: Assessment) -> Bill:
        """Return caps on the pool's bill: this plan's, plus what the router says it can spare."""
        score, bill = assessment.score, self._terrain.price(genes)
        share = self._problem.budget.stranded_share - score.stranded_share + 1e-7
        harm = self._counted.spare(genes, assessment) if self._counted else math.inf
        return Bill(math.inf, bill.stranded + share * score.riders, bill.harm + harm)

    def _measure_sensitivity(self, genes: Ints) -> float:
        """Return by how many ride-seconds a random offset of one line moves the cost."""
        bills = in_parallel(self._terrain.price, [self._scout.shaken(genes) for _ in range(24)])
        return float(np.std([bill.cost for bill in bills])) / math.sqrt(len(genes))
