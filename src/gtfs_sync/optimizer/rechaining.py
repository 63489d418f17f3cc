"""Blocks for a planner's own plan: those that it has, or new ones if those no longer work."""

from collections.abc import Sequence

import numpy as np

from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import NO_BLOCK
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.vehicles.blocks import block_links
from gtfs_sync.vehicles.planner import BlockPlanner


def chained_changes(problem: Problem, plan: Plan) -> Plan:
    """Return a plan of a planner's changes with blocks, in which other routes keep their buses.

    Chaining those too can save hours that have nothing to do with the changes. A line with a new
    headway is always chained anew, as its old blocks may work but leave buses standing.
    """
    night, name = problem.night, problem.night.network.line_name
    named = [own.line for own in plan.lines] + [night.timetable.line[t] for t, _ in plan.reassigned]
    lines = np.unique(night.inside.line[np.isin(name[night.inside.line], name[named])]).tolist()
    spaced = any(own.headway and own.trips[0].block is None for own in plan.lines)
    return runnable_plan(problem, plan.without_blocks(), None if spaced else plan, lines)


def runnable_plan(
    problem: Problem, times: Plan, stored: Plan | None, lines: Sequence[int] = ()
) -> Plan:
    """Return the plan with its ``stored`` blocks, or its ``times`` chained anew.

    They are chained anew if there are no such blocks, if those leave an added trip without a bus
    or give a bus two trips at once, or if that mends a layover and passes no further cap. Only
    trips of these ``lines`` then change bus; by default, of all that may be retimed.
    """
    short = _short_layovers(problem, stored) if stored else None
    if stored and short == 0:
        return stored
    lines = lines or sorted({*problem.decisions.movable, *(line.line for line in times.lines)})
    chained = BlockPlanner(problem.evaluator.vehicles, lines).with_blocks(times)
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
