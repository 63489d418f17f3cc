"""The robust search: candidates with more transfer slack are compared by simulation."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.methods import build_problem, solve
from gtfs_sync.optimizer.problem.problem import Problem, SolveResult
from gtfs_sync.optimizer.robust.selector import RobustSelector
from gtfs_sync.optimizer.robust.slack_moves import apply_move, transfer_slack_moves
from gtfs_sync.parallel.control import RunControl, StopReason

_MARGINS = (1.0, 2.0)  # added to the minimum transfer slack, in mean delays
_EFFORTS = (1.0, 0.5, 0.5, 1.0)  # the usual search, one for each margin, and the slack moves
_TRIALS = 120  # slack moves tried, at an effort of 1
_LARGE = 100_000  # calls and departure intervals of a night above which there are fewer trials


def solve_robustly(
    problem: Problem, control: RunControl, start: Plan | None, seed: int, *, rerouting: bool = True
) -> tuple[SolveResult, float]:
    """Return the plan with the least expected penalized cost, and that cost in ride-seconds.

    The candidates are the usual plan, plans searched with more transfer slack, small changes to
    the best of them, and the published timetable. Each keeps every constraint of the problem.
    ``seed`` picks the simulated nights on which they are compared.
    """
    first, *wider, last = _stage_controls(control)
    usual = solve(problem, first, start, rerouting=rerouting)
    if control.stop.is_set():
        return replace(usual, stopped=StopReason.INTERRUPTED), math.inf
    selector = RobustSelector(problem, seed, usual.plan)
    if problem.settings.lateness.variability:
        margins = [max(1, round(m * selector.best.late.mean_delay_minutes)) for m in _MARGINS]
        for turn, (minutes, stage) in enumerate(zip(margins, wider, strict=True), start=1):
            if not control.stop.is_set():
                _search_wider(_with_slack(problem, 60 * minutes, turn), selector, stage, rerouting)
        _add_slack(problem, selector, last, seed)
        selector.offer(problem.decisions.published())
    best, plan = selector.best, problem.plan(selector.best.solution)
    stopped = StopReason.INTERRUPTED if control.stop.is_set() else usual.stopped
    details = usual.details if plan == usual.plan else {}
    return SolveResult(best.solution, plan, best.evaluation, stopped, details), best.expected_cost()


def _with_slack(problem: Problem, seconds: int, turn: int) -> Problem:
    """Return the problem of riders who want more transfer slack, with a seed of its own.

    The decision space stays, so required connections keep the planner's slack.
    """
    settings = problem.settings
    costs = replace(settings.costs, buffer_seconds=settings.costs.buffer_seconds + seconds)
    wider = replace(settings, costs=costs, seed=settings.seed + turn, instants=None)
    return build_problem(problem.night, problem.demand, wider, problem.decisions)


def _search_wider(
    wider: Problem, selector: RobustSelector, control: RunControl, rerouting: bool
) -> None:
    start = wider.decisions.plan(selector.best.solution)
    try:
        plan = solve(wider, control, start, rerouting=rerouting).plan
    except GtfsSyncError:
        return  # this search found nothing within the rules, which the usual plan keeps
    if plan.lines and not control.stop.is_set():
        selector.offer(wider.decisions.encode(plan))


def _add_slack(problem: Problem, selector: RobustSelector, control: RunControl, seed: int) -> None:
    """Widen the connections that are missed most, for as long as that pays."""
    journeys, began = selector.best.evaluation.journeys, time.monotonic()
    size = len(journeys) + len(journeys.timetable.stop)
    most = control.effort * _TRIALS * min(1, _LARGE / size)
    for trial, _ in enumerate(_trials(problem, selector, seed), start=1):
        done = (time.monotonic() - began) / control.seconds if control.seconds else trial / most
        control.progress(min(1, done))
        if done >= 1 or control.stop.is_set():
            return


def _trials(problem: Problem, selector: RobustSelector, seed: int) -> Iterator[None]:
    """Try one move at each step, until none helps. One that helps is tried again at once."""
    helped = True
    while helped:
        helped = False
        for move in transfer_slack_moves(problem, selector.best.evaluation.journeys, seed):
            won = True
            while (
                won and (solution := apply_move(problem, selector.best.solution, move)) is not None
            ):
                won = selector.offer(solution, screen=True)
                helped |= won
                yield


def _stage_controls(control: RunControl) -> Iterator[RunControl]:
    """Give each stage its own effort, and its part of a time limit and of the progress."""
    for index, effort in enumerate(_EFFORTS):
        before, part = sum(_EFFORTS[:index]) / sum(_EFFORTS), effort / sum(_EFFORTS)

        def report(done: float, before: float = before, part: float = part) -> None:
            control.progress(before + done * part)

        seconds = control.seconds and control.seconds * part
        yield replace(control, effort=control.effort * effort, seconds=seconds, progress=report)
