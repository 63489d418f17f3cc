"""Blocks for a plan from a file: those that it has, or new ones if those no longer work."""

from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import NO_BLOCK
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.vehicles.blocks import block_links
from gtfs_sync.vehicles.planner import BlockPlanner


def runnable_plan(problem: Problem, times: Plan, stored: Plan | None) -> Plan:
    """Return the plan with its ``stored`` blocks, or its ``times`` chained anew.

    They are chained anew if there are no such blocks, if those leave an added trip without a bus
    or give a bus two trips at once, or if that mends a layover and passes no further cap.
    """
    faults = _faults(problem, stored) if stored else None
    if stored and faults and faults[:2] == (0, 0):
        return stored
    lines = sorted({*problem.decisions.movable, *(line.line for line in times.lines)})
    chained = BlockPlanner(problem.evaluator.vehicles, lines).with_blocks(times)
    if stored and faults and not faults[0]:
        _, tight, caps = _faults(problem, chained)
        return chained if tight < faults[1] and caps <= faults[2] else stored
    return chained


def _faults(problem: Problem, plan: Plan) -> tuple[int, int, int]:
    """Count the trips that no bus can run, the layovers that are too short, and the caps passed."""
    night, vehicles = problem.night, problem.evaluator.vehicles
    timetable = plan.timetable(night)
    usage = vehicles.usage(timetable)
    today, now = (
        int((block_links(trips).gap < 0).sum()) for trips in (night.vehicle_trips(), usage.trips)
    )
    without_bus = sum(
        trip.added
        and trip.block in (None, NO_BLOCK)
        and night.timetable.block[trip.source] != NO_BLOCK
        for line in plan.lines
        for trip in line.trips
    )
    caps = sum(problem.budget.excess(usage.matrix, cap) > 0 for cap in problem.budget.caps)
    return max(0, now - today) + int(without_bus), vehicles.layover.broken_links(usage.trips), caps
