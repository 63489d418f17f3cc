"""Blocks for a planner's own plan: those that it has, or new ones if those no longer work."""

from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import NO_BLOCK
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.vehicles.blocks import block_links
from gtfs_sync.vehicles.planner import BlockPlanner


def chained_changes(problem: Problem, times: Plan) -> Plan:
    """Return a plan with blocks: the published ones, if it has today's trips and they fit.

    Where trips are dropped the old blocks would still work, but with idle buses.
    """
    today = problem.night.inside.line
    same = all(
        len(own.trips) == (today == own.line).sum() and not any(trip.added for trip in own.trips)
        for own in times.lines
    )
    return runnable_plan(problem, times, times if same else None)


def runnable_plan(problem: Problem, times: Plan, stored: Plan | None) -> Plan:
    """Return the plan with its ``stored`` blocks, or its ``times`` chained anew.

    They are chained anew if there are no such blocks, if those leave an added trip without a bus
    or give a bus two trips at once, or if that mends a layover and passes no further cap.
    """
    short = _short_layovers(problem, stored) if stored else None
    if stored and short == 0:
        return stored
    lines = sorted({*problem.decisions.movable, *(line.line for line in times.lines)})
    others = len(lines) > len(problem.decisions.movable)
    planner = BlockPlanner(problem.evaluator.vehicles, lines) if others else problem.planner
    chained = planner.with_blocks(times)
    if stored and short:
        mends = _short_layovers(problem, chained) in range(short)
        if not mends or _caps_passed(problem, chained) > _caps_passed(problem, stored):
            return stored
    return chained


def _short_layovers(problem: Problem, plan: Plan) -> int | None:
    """Return how many layovers are too short, or None if there is a trip that no bus can run."""
    night = problem.night
    trips = night.vehicle_trips(plan.timetable(night))
    today, now = (int((block_links(own).gap < 0).sum()) for own in (night.vehicle_trips(), trips))
    without_bus = any(
        trip.added
        and trip.block in (None, NO_BLOCK)
        and night.timetable.block[trip.source] != NO_BLOCK
        for line in plan.lines
        for trip in line.trips
    )
    if now > today or without_bus:
        return None
    return problem.evaluator.vehicles.layover.broken_links(trips)


def _caps_passed(problem: Problem, plan: Plan) -> int:
    matrix = problem.evaluator.vehicles.usage(plan.timetable(problem.night)).matrix
    return sum(problem.budget.excess(matrix, cap) > 0 for cap in problem.budget.caps)
