"""Planning for late buses: plans with wider margins compete in the simulation."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.methods import solve
from gtfs_sync.optimizer.problem.problem import Outcome, Problem
from gtfs_sync.optimizer.robust.selector import Contest, genes_of
from gtfs_sync.optimizer.robust.slack_moves import changed, paddings
from gtfs_sync.parallel.control import Allowance

_MARGINS = (1.0, 2.0)  # added to the buffer, in mean delays
_EFFORTS = (1.0, 0.5, 0.5, 1.0)  # the usual search, one for each margin, and the padding
_TRIALS = 120  # changes tried in padding, at an effort of 1
_LARGE = 100_000  # calls and stretches of a night above which there are fewer trials


def solve_robustly(
    problem: Problem, allowance: Allowance, start: Plan | None, seed: int
) -> tuple[Outcome, float]:
    """Return the plan with the least expected merit, and that merit in ride-seconds.

    The candidates are the usual plan, plans searched under wider transfer buffers, small changes
    to the best of them, and the published timetable. Each keeps every limit and, on time, is no
    worse than published. ``seed`` picks the simulated nights on which they are compared.
    """
    first, *wider, last = _allowances(allowance)
    usual = solve(problem, first, start)
    if allowance.stop.is_set():
        return replace(usual, stopped="interrupted"), math.inf
    contest, freedom = Contest(problem, seed, usual.plan), problem.freedom
    if problem.settings.lateness.variability:
        margins = [max(1, round(m * contest.best.late.mean_delay_minutes)) for m in _MARGINS]
        for turn, (minutes, part) in enumerate(zip(margins, wider, strict=True), start=1):
            if not allowance.stop.is_set():
                _search_wider(problem, contest, 60 * minutes, part, turn)
        _pad(problem, contest, last, seed)
        contest.enter(freedom.published())
    plan = freedom.plan(contest.best.genes)
    stopped = "interrupted" if allowance.stop.is_set() else usual.stopped
    return Outcome(plan, stopped, usual.details if plan == usual.plan else {}), contest.best.merit()


def _search_wider(
    problem: Problem, contest: Contest, seconds: int, allowance: Allowance, turn: int
) -> None:
    settings, freedom = problem.settings, problem.freedom
    costs = replace(settings.costs, buffer_seconds=settings.costs.buffer_seconds + seconds)
    wider = replace(settings, costs=costs, seed=settings.seed + turn, instants=None)
    cautious = Problem(problem.night, problem.demand, wider)
    cautious.freedom = freedom  # connections that must hold keep the planner's buffer
    try:
        plan = solve(cautious, allowance, freedom.plan(contest.best.genes)).plan
    except GtfsSyncError:
        return  # this search found nothing within the rules, which the usual plan keeps
    if plan.lines and not allowance.stop.is_set():
        contest.enter(genes_of(freedom, plan))


def _pad(problem: Problem, contest: Contest, allowance: Allowance, seed: int) -> None:
    """Widen the connections that are missed most, for as long as that pays."""
    journeys, began = contest.best.assessment.journeys, time.monotonic()
    size = len(journeys) + len(journeys.timetable.stop)
    most = allowance.effort * _TRIALS * min(1, _LARGE / size)
    for trial, _ in enumerate(_trials(problem, contest, seed), start=1):
        done = (time.monotonic() - began) / allowance.seconds if allowance.seconds else trial / most
        allowance.progress(min(1, done))
        if done >= 1 or allowance.stop.is_set():
            return


def _trials(problem: Problem, contest: Contest, seed: int) -> Iterator[None]:
    """Try one change at each step, until none helps. One that helps is tried again at once."""
    helped = True
    while helped:
        helped = False
        for change in paddings(problem, contest.best.assessment.journeys, seed):
            won = True
            while won and (genes := changed(problem, contest.best.genes, change)) is not None:
                won = contest.enter(genes, heat=True)
                helped |= won
                yield


def _allowances(allowance: Allowance) -> Iterator[Allowance]:
    """Give each stage its own effort, and its part of a time limit and of the progress."""
    for index, effort in enumerate(_EFFORTS):
        before, part = sum(_EFFORTS[:index]) / sum(_EFFORTS), effort / sum(_EFFORTS)

        def report(done: float, before: float = before, part: float = part) -> None:
            allowance.progress(before + done * part)

        seconds = allowance.seconds and allowance.seconds * part
        yield replace(allowance, effort=allowance.effort * effort, seconds=seconds, progress=report)
