"""A night's plan as it is to be written, and its figures, for every command that plans."""

from dataclasses import replace
from functools import partial

from gtfs_sync.api.inputs import Inputs
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.contributions import contributions
from gtfs_sync.evaluation.evaluator import Evaluator, TimetableEvaluation
from gtfs_sync.evaluation.expected import expected_saving
from gtfs_sync.evaluation.loads import full_trips
from gtfs_sync.evaluation.reliability import compare_late
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.score import Score, share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.limits.no_worse import NoWorseLimit
from gtfs_sync.optimizer.limits.standards import plan_standards
from gtfs_sync.optimizer.limits.unserved import UnservedLimit
from gtfs_sync.optimizer.problem.problem import Problem, find_violations
from gtfs_sync.optimizer.solve import SolveResult, Task
from gtfs_sync.optimizer.timed_connections import timed_connections
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.vehicles.planner import with_inferred_blocks


def search_task(inputs: Inputs, night: Night, settings: Settings, searched: bool = True) -> Task:
    """Return the task of a night. Where its demand is a sample, a search gets one of its own.

    The paper's model has one set of riders, and only tests its plan on another.
    """
    demand = inputs.demand(night)
    unseen = searched and demand.is_sample and settings.gives_expected
    own = inputs.demand.second_sample(night) if unseen else None
    return Task(night, own or demand, settings, searched=searched, unseen=demand if own else None)


def for_writing(task: Task, solved: SolveResult) -> SolveResult:
    """Return a result with the inferred blocks and timed transfers that the settings ask for."""
    night, settings, plan = task.night, task.settings, solved.plan
    if not (settings.timed_transfers or settings.write_blocks):
        return replace(solved, with_blocks=None, connections=())
    assumptions = solved.assumptions or Assumptions.of(night, task.demand, settings)
    evaluator = Evaluator(night, task.demand, settings, None, assumptions)
    connections: tuple[tuple[int, int], ...] = ()
    if settings.timed_transfers and night.dates:
        journeys = evaluator.router.route(plan.timetable(night))
        connections = timed_connections(evaluator.night, settings, plan, journeys)
    blocks = with_inferred_blocks(evaluator.vehicles, plan) if settings.write_blocks else None
    return replace(solved, with_blocks=blocks, connections=connections)


def score_night(
    inputs: Inputs, task: Task, solved: SolveResult, written: Night, effort: float = 1.0
) -> NightResult:
    """Return the figures of a night that is ``written`` under a plan, for riders it never saw.

    Raises
    ------
    GtfsSyncError
        If the plan of a search breaks a limit as written, whatever the cause.
    """
    night, settings, plan, demand = (
        task.night,
        task.settings,
        solved.plan,
        task.unseen or task.demand,
    )
    changed = frozenset(line.line for line in plan.lines)
    judging = replace(task, demand=demand, start=plan, given=changed)
    problem = judging.problem(solved.yielded, None if task.unseen else solved.assumptions)
    budget, assumptions, before = problem.budget, problem.assumptions, problem.published
    same = solved.to_write == Plan() and not solved.connections
    evaluator = Evaluator(written, demand, settings, budget.fleets, assumptions)
    after = before if same else evaluator.evaluate(trimmed=True)
    # Limits know trips by their published rows, which move in the written feed.
    planned = replace(after, timetable=plan.timetable(night))
    standards = plan_standards(problem, plan, planned)
    applied = solved.stopped == StopReason.APPLIED or solved.kept is not None
    broken = _broken_limits(problem, task, plan, planned, applied) if night.dates else {}
    named = tuple(text for name, text in broken.items() if name not in {s.name for s in standards})
    if named and not applied:
        raise GtfsSyncError(
            f"on {night.date} the revised feed breaks {' and '.join(named)}, so it is withheld. "
            "No rule asks for that: please report it, and meanwhile try one --date at a time"
        )
    # On a sample that the search never saw, a few more riders may be unserved by chance.
    harms = [NoWorseLimit(problem), *[UnservedLimit(problem)] * (task.unseen is None)]
    price = budget.price(before.vehicles.matrix) - budget.price(after.vehicles.matrix)
    late = settings.robust and solved.stopped != StopReason.INTERRUPTED
    saving = partial(expected_saving, night, night if same else written, assumptions, settings)
    lazily = Evaluator(night, demand, settings, None, assumptions)
    return NightResult(
        night.date,
        night.dates,
        before.nominal_score,
        after.nominal_score,
        night,
        solved,
        bool(find_violations(harms, plan, planned)),
        compare_late(night, written, demand, settings) if late else None,
        full_trips(written, after.nominal_journeys, settings.capacity),
        saving if settings.gives_expected else None,
        rank_routes=partial(contributions, lazily, plan, effort),
        score_timing=partial(_timing_only, night, demand, settings, plan),
        standards=standards,
        pulses=assumptions.pulses,
        on_time=(before.score, after.score),
        unseen_saving=None if applied else _unseen_saving(inputs, task, plan, before, after),
        price_saved=price / 60 / before.score.riders if budget.rate else None,
        forced_by=tuple(own.message for own in problem.published_violations if not applied),
        broken=named,
    )


def _broken_limits(
    problem: Problem, task: Task, plan: Plan, planned: TimetableEvaluation, applied: bool
) -> dict[str, str]:
    """Return each broken limit's name, and that with its amount for a planner's own plan.

    A search has checked the lazy limits already, and those on riders say nothing of other riders.
    """
    limits = (
        own
        for own in problem.limits
        if applied or not (own.lazy or (own.on_riders and task.unseen))
    )
    found = find_violations(limits, plan, planned)
    return {own.message: own.message + own.detail * applied for own in found}


def _unseen_saving(
    inputs: Inputs, task: Task, plan: Plan, before: TimetableEvaluation, after: TimetableEvaluation
) -> float | None:
    if not (plan.lines and inputs.modelled):
        return None
    drawn = task.searched and not task.unseen and task.demand.is_sample
    if second := inputs.demand.second_sample(task.night) if drawn else None:
        other = Evaluator(task.night, second, task.settings)
        return share_saved(other.rider_minutes(), other.rider_minutes(plan.timetable(task.night)))
    return share_saved(*(own.nominal_score.cost_per_rider for own in (before, after)))


def _timing_only(night: Night, demand: Demand, settings: Settings, plan: Plan) -> Score | None:
    lines = tuple(
        own
        for own in plan.without_blocks().lines
        if own.headway is None and len(own.trips) == (night.inside.line == own.line).sum()
    )
    if len(lines) == len(plan.lines):
        return None
    return Evaluator(night, demand, settings).evaluate(Plan(lines).timetable(night)).score
