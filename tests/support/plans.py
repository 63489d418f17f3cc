"""Seeded random plans for any night, legal in every way that the exporter relies on."""

import numpy as np

from gtfs_sync.model.plan import Hold, LinePlan, Plan, PlannedTrip
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.vehicles.planner import BlockPlanner
from gtfs_sync.vehicles.usage import VehicleModel


def random_plan(night, seed, share=0.8):
    """Return shifts, holds, removals and additions for about this share of a night's lines.

    Every trip starts in the window, every pattern keeps a trip, and no trip overtakes another.
    """
    rng = np.random.default_rng(seed)
    inside = night.timetable.starts_in(night.window)
    lines = []
    for line in np.unique(night.timetable.line[inside]).tolist():
        if rng.random() < share:
            sources = np.flatnonzero(inside & (night.timetable.line == line)).tolist()
            attempts = (_random_line(night, line, sources, rng) for _ in range(4))
            if legal := next((plan for plan in attempts if not overtakes(night, plan)), None):
                lines.append(legal)
    return with_blocks(night, Plan(tuple(lines)))


def with_blocks(night, plan):
    """Return a plan with the blocks that the search would give it if no line were fixed."""
    vehicles = VehicleModel(night, Settings(window=night.window))
    return BlockPlanner(vehicles, range(len(night.network.lines))).with_blocks(plan)


def random_plans(nights, seed, share=0.8):
    """Return each night with a random plan of its own."""
    return [(night, random_plan(night, [seed, i], share)) for i, night in enumerate(nights)]


def _random_line(night, line, sources, rng):
    timetable, window = night.timetable, night.window
    offset, uneven = 60 * int(rng.integers(-8, 9)), rng.random() < 0.3
    churn = rng.choice([0, 0.25])
    trips, served = [], set()
    for source in rng.permutation(sources).tolist():
        start, pattern = int(timetable.start[source]), int(timetable.pattern[source])
        shifts = [(offset + 60 * int(rng.integers(-2, 3)) * uneven, False)]
        if pattern in served and rng.random() < churn:
            shifts = []
        if rng.random() < churn:
            shifts.append((offset + 60 * int(rng.integers(-20, 21)), True))
        served.add(pattern)
        trips += [
            PlannedTrip(source, shift if window.start <= start + shift < window.end else 0, added)
            for shift, added in shifts
        ]
    calls = timetable.calls(sources[0])
    held = {int(rng.integers(calls.start, calls.stop)) for _ in range(rng.integers(3))}
    holds = [
        Hold(int(timetable.stop[call]), 60 * int(rng.integers(1, 4)), int(timetable.visit[call]))
        for call in sorted(held)
    ]
    return LinePlan(line, tuple(trips), tuple(holds))


def overtakes(night, plan):
    """Return whether a trip of a line's plan swaps order with any trip of its pattern."""
    published, neighbours = night.timetable, night.neighbours
    planned = plan.timetable(published)
    fixed = np.flatnonzero((published.line == plan.line) & ~published.starts_in(night.window))
    near = np.flatnonzero(neighbours.line == plan.line)
    trips = Timetable.join([planned, published.take(fixed), neighbours.take(near)])
    for pattern in np.unique(planned.pattern):
        alike = trips.take(np.flatnonzero(trips.pattern == pattern))
        times = np.hstack([t.reshape(len(alike), -1) for t in (alike.arrival, alike.departure)])
        lead = times[: (planned.pattern == pattern).sum(), None] - times
        if ((lead > 0).any(axis=2) & (lead < 0).any(axis=2)).any():
            return True
    return False
