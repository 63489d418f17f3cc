"""Solving one night: a method's candidates, the repair, and the task that can run anywhere."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.hours import HoursBudget
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.score import share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer import limits
from gtfs_sync.optimizer.infeasibility import CutTooDeep, infeasible, only_over_hours
from gtfs_sync.optimizer.limits.unserved import UnservedLimit
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.movable import RouteKeys
from gtfs_sync.optimizer.problem.problem import Candidate, Limit, Problem, Violation
from gtfs_sync.optimizer.repair import checked_in_full, repair
from gtfs_sync.optimizer.search.params import PARAMS, SearchParams
from gtfs_sync.optimizer.search.search import search, usual_work
from gtfs_sync.optimizer.statistics import WORK, Statistics
from gtfs_sync.parallel.control import RunControl, StopReason
from gtfs_sync.parallel.runner import Job


@dataclass(frozen=True)
class SolveResult:
    """The best plan found that keeps every limit, and why the method stopped.

    Attributes
    ----------
    objective
        In ride-seconds: what the plan was chosen for.
    details
        Whatever else the method reports, as JSON values.
    refused, lifted_by
        The limit that a cheaper plan broke, if one did, and the setting that lifts it.
    cut_short
        Whether a time limit left less than the usual amount of search.
    yielded, assumptions
        The last limit that gave way to the planner's rules, or 0; and the riders planned for.
    with_blocks, connections
        What else is to be written: the plan with inferred blocks, and for timed transfers the
        arriving and departing calls of its timetable.
    kept
        The planner's own plan, where the search has retimed the other routes around one.
    """

    plan: Plan
    stopped: StopReason
    objective: float = 0.0
    details: dict[str, object] = field(default_factory=dict)
    refused: str | None = None
    cut_short: bool = False
    statistics: Statistics = field(default_factory=Statistics, repr=False, compare=False)
    yielded: int = 0
    assumptions: Assumptions | None = field(default=None, repr=False)
    with_blocks: Plan | None = None
    connections: tuple[tuple[int, int], ...] = ()
    kept: Plan | None = None
    lifted_by: str | None = None

    @property
    def to_write(self) -> Plan:
        """The plan, with its inferred blocks if those are to be written."""
        return self.with_blocks or self.plan


SHARED_TIMES, UNSERVED_CAP, STANDARDS = range(1, 4)
"""What yields, in this order, to rules for which no plan is found."""


@dataclass(frozen=True, eq=False)
class Task:
    """One search of one night. It holds all that it needs, so it can run on any machine.

    Attributes
    ----------
    start, given, chosen
        As for a ``DecisionSpace``.
    searched
        If false the start is only checked and repaired, unless a rule forces a change.
    rerouting
        Whether the search lets riders change routes.
    restart
        Tasks that differ in this search with independent seeds.
    unseen
        Where ``demand`` is a sample, the independent one from which every figure comes.
    published
        Where ``night`` has a planner's changes already, the night whose riders and pulses count.
    """

    night: Night
    demand: Demand
    settings: Settings
    start: Plan | None = None
    given: frozenset[int] = frozenset()
    chosen: RouteKeys | None = None
    searched: bool = True
    rerouting: bool = True
    restart: int = 0
    unseen: Demand | None = None
    published: Night | None = None

    def as_job(self, effort: float, share: float, after: int | None = None) -> Job[SolveResult]:
        """Return the job of this task and its restarts, with a multiple of the settings' effort."""
        restarts = range(self.settings.restarts if self.searched else 1)
        tasks = [replace(self, restart=restart) for restart in restarts]
        return Job(tasks, self.settings.effort * effort, share, after)

    def starting_from(self, earlier: SolveResult) -> "Task":
        """Return the task with another plan of its night as its start."""
        return replace(self, start=earlier.plan)

    def problem(self, yielded: int = 0, assumptions: Assumptions | None = None) -> Problem:
        """Return the problem, less the limits that have ``yielded``."""
        settings = self.settings
        if self.restart:
            seed = np.random.SeedSequence([settings.seed, self.restart]).generate_state(1)[0]
            settings = replace(settings, seed=int(seed))
        if yielded >= STANDARDS:
            settings = replace(settings, standards=False)
        decisions = DecisionSpace(self.night, settings, self.chosen, self.start, self.given)
        lifted = [UnservedLimit] * (yielded >= UNSERVED_CAP)
        assumptions = assumptions or Assumptions.of(
            self.published or self.night, self.demand, settings
        )
        return build_problem(self.night, self.demand, settings, decisions, assumptions, lifted)

    def run(self, control: RunControl) -> SolveResult:
        """Optimize the night. If the planner's rules leave no plan, other limits yield in turn."""
        task, problem, yielded = self, self.problem(), 0
        turns = [SHARED_TIMES] * bool(self.given)
        if not only_over_hours(problem):  # then the nearest budget is the answer
            turns += [UNSERVED_CAP] + [STANDARDS] * self.settings.standards
        while True:
            try:
                searched = self.searched or problem.published_violations
                own = control if searched else replace(control, effort=0)
                found = solve(problem, own, rerouting=self.rerouting)
                return replace(found, yielded=yielded, assumptions=problem.assumptions)
            except GtfsSyncError as error:
                if control.stop.is_set():
                    raise GtfsSyncError(str(error)) from None
                if isinstance(error, CutTooDeep) and not (turns or self.published):
                    search_within = partial(task._solve_within, control, problem.assumptions)
                    raise error.with_nearest(search_within) from None
                if not turns:
                    raise
                task, yielded = replace(task, given=frozenset()), turns.pop(0)
                problem = task.problem(yielded, problem.assumptions)

    def _solve_within(self, control: RunControl, riders: Assumptions, hours: HoursBudget) -> None:
        task = replace(self, settings=replace(self.settings, hours=str(hours)))
        solve(task.problem(0, riders), replace(control, progress=lambda done: None))


def build_problem(
    night: Night,
    demand: Demand,
    settings: Settings,
    decisions: DecisionSpace | None = None,
    assumptions: Assumptions | None = None,
    lifted: Sequence[type[Limit]] = (),
) -> Problem:
    """Return the problem of a night, by default over the decision space that the settings give."""
    assumptions = assumptions or Assumptions.of(night, demand, settings)
    return Problem(
        decisions or DecisionSpace(night, settings),
        Evaluator(night, demand, settings, assumptions=assumptions),
        [kind for kind in limits.every_kind() if kind not in lifted],
    )


def solve(
    problem: Problem,
    control: RunControl,
    *,
    rerouting: bool = True,
    params: SearchParams = PARAMS,
) -> SolveResult:
    """Return the best plan found that keeps every limit. At an effort of 0, nothing is searched.

    Without ``rerouting`` the plan is made for the routes that riders take today, which only the
    paper's method can do.

    Raises
    ------
    GtfsSyncError
        If there is none, which needs rules that the published timetable breaks.
    """
    statistics, details, began = Statistics(), dict[str, object](), time.monotonic()
    stopped, cut_short = _reason_not_to_search(problem, control), False
    if not problem.night.dates:  # no date takes this plan, so no rule applies to it
        return SolveResult(Plan(), StopReason.CLOCK_CHANGE, problem.unchanged.cost)
    if stopped or not control.effort or not problem.decisions.free.any():
        starts = problem.decisions.lines and problem.decisions.start.lines
        candidates = [problem.check(problem.start)] if starts else []
    elif problem.settings.method == "paper" or not rerouting:
        from gtfs_sync.optimizer.paper.heuristic import solve_as_paper  # Pyomo is slow to import

        candidates, details = solve_as_paper(problem, control, rerouting=rerouting)
    else:
        candidates = search(problem, control, statistics, params)
        cut_short = statistics.moves[:, WORK].sum() < usual_work(problem, params) / 2
    if not stopped:
        late = control.seconds is not None and time.monotonic() - began >= control.seconds
        stopped = StopReason.TIME_LIMIT if late else None
        stopped = StopReason.INTERRUPTED if control.stop.is_set() else stopped
    with statistics.timed("checking and repairing"):
        best, refused = _best_of(problem, candidates, statistics)
    return SolveResult(
        best.plan,
        stopped or StopReason.WORK_DONE,
        problem.objective(best.evaluation),
        details,
        refused.message if refused else None,
        bool(cut_short) and stopped == StopReason.TIME_LIMIT,
        statistics,
        lifted_by=refused.lifted_by if refused else None,
    )


def _reason_not_to_search(problem: Problem, control: RunControl) -> StopReason | None:
    if not problem.decisions.lines:
        return StopReason.NO_MOVABLE_LINE
    if problem.published.score.stranded_share > 1 - 1e-9:
        return StopReason.NO_RIDER_SERVED
    return StopReason.INTERRUPTED if control.stop.is_set() else None


def _best_of(
    problem: Problem, candidates: Sequence[Candidate], statistics: Statistics
) -> tuple[Candidate, Violation | None]:
    """Return the cheapest candidate after its repair, and the limit that a cheaper one broke."""
    best, refused = problem.unchanged, None
    # Times that other day types have are kept even where they save nothing, as long as they hold.
    shared = bool(problem.decisions.given) and problem.start.changed.any()
    for candidate in sorted(dict.fromkeys(candidates), key=lambda own: own.cost):
        to_beat = np.inf if best.violations or (shared and not best.plan.lines) else best.cost
        if candidate.cost >= to_beat:
            break
        checked = checked_in_full(problem, candidate)
        refused = refused or next(iter(checked.violations), None)
        repaired = repair(problem, checked, statistics, to_beat)
        if not repaired.violations and repaired.cost < to_beat:
            best = repaired
    if best.violations:
        raise infeasible(problem, [best, *candidates])
    # A search that has learnt to keep a limit ends with no plan that breaks it.
    saving = share_saved(problem.unchanged.cost, best.cost)
    earlier = (own for own in reversed(statistics.epochs) if own.broken and own.saving > saving)
    return best, refused or next((own.broken[0] for own in earlier), None)
