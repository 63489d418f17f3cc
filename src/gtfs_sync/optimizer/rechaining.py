"""Blocks for a plan from a file: those that it has, or new ones if those no longer work."""

from typing import NamedTuple

from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import NO_BLOCK
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.vehicles.blocks import block_links
from gtfs_sync.vehicles.planner import BlockPlanner


class _Faults(NamedTuple):
    """How many trips no bus can run, layovers are too short, and caps are passed."""

    unrunnable: int
    layovers: int
    caps: int


def runnable_plan(problem: Problem, times: Plan, stored: Plan | None) -> Plan:
    """Return the plan with its ``stored`` blocks, or its ``times`` chained anew.

    They are chained anew if there are no such blocks, if those leave an added trip without a bus
    or give a bus two trips at once, or if that mends a layover and passes no further cap.
    """
    faults = _faults(problem, stored) if stored else None
    if stored and faults and not faults.unrunnable and not faults.layovers:
        return stored
    lines = sorted({*problem.decisions.movable, *(line.line for line in times.lines)})
    chained = BlockPlanner(problem.evaluator.vehicles, lines).with_blocks(times)
    if stored and faults and not faults.unrunnable:
        anew = _faults(problem, chained)
        return chained if anew.layovers < faults.layovers and anew.caps <= faults.caps else stored
    return chained


def _faults(problem: Problem, plan: Plan) -> _Faults:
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
    unrunnable = max(0, now - today) + int(without_bus)
    return _Faults(unrunnable, vehicles.layover.broken_links(usage.trips), caps)
