"""Planning for late buses: plans with wider margins compete in the simulation."""

from collections.abc import Iterator
from dataclasses import replace

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.evaluator import Assessment
from gtfs_sync.optimizer.problem import Allowance, Outcome, Problem
from gtfs_sync.optimizer.simulation import TRAINING, simulate
from gtfs_sync.optimizer.solving import solve

_MARGINS = (0.5, 1.0, 2.0)  # added to the buffer, in typical delays
_EFFORT = 0.5  # of each further search, which starts from the best plan so far
_LEAST_DELAY = 60


def solve_robustly(
    problem: Problem, allowance: Allowance, start: Plan | None, seed: int
) -> tuple[Outcome, float]:
    """Return the plan with the least expected objective, and that objective.

    The candidates are the usual plan, plans searched under wider transfer buffers, and the
    published timetable. Each keeps every limit and, on time, is no worse than published.
    ``seed`` picks the simulated nights on which they are compared.
    """
    first, *further = _allowances(allowance)
    usual = solve(problem, first, start)
    contest = _Contest(problem, seed, usual.plan)
    buffer = problem.settings.costs.buffer_seconds
    if usual.stopped in ("work done", "time limit") or usual.plan.lines:
        contest.enter(Plan(), buffer)
        margins = [60 * max(1, round(share * contest.typical_delay / 60)) for share in _MARGINS]
        for turn, (margin, part) in enumerate(zip(margins, further, strict=True), start=1):
            if not allowance.stop.is_set() and problem.settings.lateness.variability:
                _try_buffer(problem, contest, buffer + margin, part, turn)
    objective, plan, chosen = contest.best
    details = usual.details if plan == usual.plan else {}
    stopped = "interrupted" if allowance.stop.is_set() else usual.stopped
    return Outcome(plan, stopped, details | {"planning_buffer_seconds": chosen}), objective


class _Contest:
    """Keeps the plan with the least expected objective of those that are good on time."""

    def __init__(self, problem: Problem, seed: int, usual: Plan) -> None:
        self._problem, self._seed = problem, seed
        assessment = self._assess(usual)
        expected, delay = self._simulate(assessment)
        self.typical_delay = max(_LEAST_DELAY, delay)
        self.best = expected, usual, problem.settings.costs.buffer_seconds
        self._forced = bool(problem.faults(problem.freedom.published(), problem.published))

    def enter(self, plan: Plan, buffer: int) -> None:
        """Let a plan that keeps the planner's rules, or the published timetable, compete."""
        if plan == self.best[1] or (self._forced and not plan.lines):
            return
        budget, assessment = self._problem.budget, self._assess(plan)
        worse = budget.objective(assessment) > budget.objective(self._problem.published)
        if budget.faults(assessment) or (worse and not self._forced):
            return
        expected, _ = self._simulate(assessment)
        if expected < self.best[0]:
            self.best = expected, plan, buffer

    def _assess(self, plan: Plan) -> Assessment:
        return self._problem.evaluator.assess(plan.timetable(self._problem.night))

    def _simulate(self, assessment: Assessment) -> tuple[float, float]:
        """Return the expected objective and the mean delay, in ride-seconds and seconds."""
        late = simulate(self._problem.evaluator, assessment, self._seed, TRAINING)
        added = late.expected_cost_per_rider - late.on_time_cost_per_rider
        objective = self._problem.budget.objective(assessment)
        return objective + 60 * added * assessment.score.riders, 60 * late.mean_delay_minutes


def _try_buffer(
    problem: Problem, contest: _Contest, buffer: int, allowance: Allowance, turn: int
) -> None:
    settings = problem.settings
    costs = replace(settings.costs, buffer_seconds=buffer)
    wider = replace(settings, costs=costs, seed=settings.seed + turn, instants=None)
    cautious = Problem(problem.night, problem.demand, wider)
    cautious.freedom = problem.freedom  # connections that must hold keep the planner's buffer
    try:
        contest.enter(solve(cautious, allowance, contest.best[1]).plan, buffer)
    except GtfsSyncError:
        return  # this search found nothing within the rules, which the usual plan keeps


def _allowances(allowance: Allowance) -> Iterator[Allowance]:
    """Give the usual search its whole effort and the others less. All share a time limit."""
    efforts = [1.0] + [_EFFORT] * len(_MARGINS)
    for index, effort in enumerate(efforts):
        before, part = sum(efforts[:index]) / sum(efforts), effort / sum(efforts)

        def report(done: float, before: float = before, part: float = part) -> None:
            allowance.progress(before + done * part)

        seconds = allowance.seconds and allowance.seconds * part
        yield replace(allowance, effort=allowance.effort * effort, seconds=seconds, progress=report)
