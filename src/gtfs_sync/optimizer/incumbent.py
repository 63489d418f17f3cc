"""The incumbent: the best solution found so far that keeps every constraint."""

from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.optimizer.constraints.idle_holds import IdleHoldConstraint, without_idle_holds
from gtfs_sync.optimizer.constraints.readings import NO_LOSS
from gtfs_sync.optimizer.problem.problem import Problem, SolveResult, Violation, find_violations
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.putting_back import put_back_until_feasible
from gtfs_sync.optimizer.simulated_choice import better_in_simulation
from gtfs_sync.parallel.control import StopReason

Rank = tuple[int, float]
"""How many violations a solution has, then its penalized cost. Lower is better."""

_CLOSE = 1e-4  # a solution that is less than this share better than a confirmed one is not routed
_RIVAL = 0.015  # a solution that is less than this share worse than the best may be simulated
_FEW = 2  # violations of a solution that is worth a repair
_WORTH_MENDING = 0.002  # the share of the cost by which one must be better to lose routes
_FEWER_BUSES = (
    "a budget of fewer buses, though every line keeps its first and last trips and at least half "
    "its frequency, or a trip an hour"
)


class _Entry(NamedTuple):
    rank: Rank
    solution: Solution
    violations: list[Violation]
    has_idle_holds: bool


class Incumbent:
    """Ranks the solutions that a method finds, starting with the published timetable."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._entries: list[_Entry] = []
        self._evaluation: TimetableEvaluation | None = None
        self.offer(problem.decisions.published(), problem.published, problem.published_violations)

    def offer(
        self,
        solution: Solution,
        evaluation: TimetableEvaluation,
        violations: list[Violation] | None = None,
    ) -> Rank:
        """Remember a solution and return its rank. By default, lazy constraints are not checked."""
        problem = self._problem
        if violations is None:
            violations = find_violations(problem.eager_constraints, solution, evaluation)
        rank = len(violations), problem.penalized_cost(solution, evaluation)
        if not self._entries or rank < self._entries[0].rank:
            self._evaluation = evaluation
        idle = any(problem.constraint(IdleHoldConstraint).violations(solution, evaluation))
        self._entries.append(_Entry(rank, solution.copy(), violations, idle))
        self._entries.sort(key=lambda entry: entry.rank)
        return rank

    @property
    def solution(self) -> Solution:
        """The best solution; while none is feasible, the one with the fewest violations."""
        return self._entries[0].solution.copy()

    @property
    def evaluation(self) -> TimetableEvaluation:
        """The evaluation of the best solution."""
        self._evaluation = self._evaluation or self._problem.evaluate(self.solution)
        return self._evaluation

    def far_better(self, factor: float, gain: float) -> Solution | None:
        """Return one that breaks few limits, and saves ``factor`` times the best plus ``gain``."""
        problem, (violated, cost) = self._problem, self._entries[0].rank
        published = problem.penalized_cost(problem.decisions.published(), problem.published)
        limit = (1 - gain) * published - factor * (published - cost)
        near = [e for e in self._entries if 0 < e.rank[0] <= _FEW and e.rank[1] < limit]
        return near[0].solution.copy() if near and not violated else None

    def forget_idle_holds(self) -> None:
        """Drop the solutions whose cost rests on holds that would have to go."""
        if self._entries[0].has_idle_holds:
            self._evaluation = None
        self._entries = [entry for entry in self._entries if not entry.has_idle_holds]

    def reviewed(self) -> "Incumbent":
        """Return the best solutions, down to a feasible one, routed anew and checked in full."""
        final, seen = Incumbent(self._problem), set()
        for tried, ((broken, cost), solution, _, _) in enumerate(self._entries):
            if broken or final._entries[0].rank <= (0, cost + _CLOSE * abs(cost) * bool(tried)):
                break
            if (variables := solution.matrix.tobytes()) not in seen:
                seen.add(variables)
                scored = without_idle_holds(self._problem, solution)
                final.offer(*scored, self._problem.violations(*scored))
        return final

    def confirm(
        self, stopped: StopReason, effort: float = 1.0, *, mend: bool = False, **details: object
    ) -> SolveResult:
        """Return the best solution that keeps every constraint by the exact router.

        In a plan for delays, simulation has the last word, on nights in step with the ``effort``.
        With ``mend``, a clearly better solution that breaks a limit may first lose some routes.

        Raises
        ------
        GtfsSyncError
            If there is none, which needs rules that the published timetable breaks.
        """
        final = self.reviewed()
        if violations := final._entries[0].violations:
            raise _infeasible(self._problem, self._entries[0].violations or violations)
        if mend and (mended := self._mended(final, effort)) is not None:
            final.offer(mended, self._problem.evaluate(mended), [])
        problem, best = self._problem, (final.solution, final.evaluation)
        if problem.settings.plans_for_delays and stopped != StopReason.INTERRUPTED:
            best = self._better_in_simulation(final._entries[0], effort) or best
        # The search may have found a loss under a reading itself, before this review.
        losing = (
            e for e in self._entries if e.rank[0] and e.violations[0].message.startswith(NO_LOSS)
        )
        refused = [e for e in (*final._entries, *losing) if e.rank[1] < final._entries[0].rank[1]]
        broken = refused[0].violations[0].message if refused else None
        return SolveResult(best[0], problem.plan(best[0]), best[1], stopped, details, broken)

    def _mended(self, final: "Incumbent", effort: float) -> Solution | None:
        """Return a feasible part of the nearest solution that is clearly better than the best."""
        least = final._entries[0].rank[1]
        worth = least - _WORTH_MENDING * abs(least)
        better = (e for e in (*final._entries, *self._entries) if e.rank[0] and e.rank[1] < worth)
        nearest = next(better, None)
        return nearest and put_back_until_feasible(self._problem, nearest.solution, least, effort)

    def _better_in_simulation(
        self, best: _Entry, effort: float
    ) -> tuple[Solution, TimetableEvaluation] | None:
        """Return a feasible solution, ranked a little below the best, that simulation prefers."""
        problem, least = self._problem, best.rank[1]
        close = (
            entry.solution
            for entry in self._entries
            if (0, least) < entry.rank < (0, least * (1 + _RIVAL)) and entry.solution.changed.any()
        )
        changed = best.solution.changed.any()
        for rival in better_in_simulation(problem, best.solution, close, effort) if changed else ():
            if problem.is_feasible(*(scored := without_idle_holds(problem, rival))):
                return scored
        return None


def _infeasible(problem: Problem, nearest: list[Violation]) -> GtfsSyncError:
    settings = problem.settings
    limits = [f"the rule for route {rule.route}" for rule in settings.routes]
    limits += [f"the lock on {name}" for name in settings.lock]
    if settings.budget != "priced":
        limits.append(_FEWER_BUSES if settings.fewer_buses else "the budget")
    broken = "; ".join(violation.message for violation in nearest)
    return GtfsSyncError(
        f"no timetable was found for {problem.night.date} that keeps every rule. The nearest "
        f"breaks {broken}. In force: {', '.join(limits) or 'the limits on shifts'}"
    )
