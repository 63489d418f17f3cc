"""What ``--timed-transfers`` publishes: the pulses, and a plan's tight transfers."""

from dataclasses import replace

import numpy as np

from gtfs_sync.evaluation.waits import DUE_SECONDS, list_waits
from gtfs_sync.model.arrays import Longs
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.movable import booked_lines, locked_routes
from gtfs_sync.routing.journeys import Journeys


def timed_connections(
    night: Night, settings: Settings, plan: Plan, journeys: Journeys
) -> tuple[tuple[int, int], ...]:
    """Return the arriving and departing calls of the timetable that riders have under a plan.

    Each is between two routes, and asks only a vehicle to wait that the settings let be retimed.
    """
    network, timetable = night.network, journeys.timetable
    planned = replace(night, timetable=timetable)
    calls = np.concatenate([_at_pulses(planned), _tight_transfers(night, plan, journeys)])
    lines = timetable.line[timetable.trip[calls]]
    ours = np.array([route.mode in settings.modes for route in network.routes])
    ours[list(locked_routes(network, settings))] = False
    routes = network.line_name[lines]
    kept = (routes[:, 0] != routes[:, 1]) & ours[network.line_route[lines[:, 1]]]
    kept &= ~timetable.of_other_feed[timetable.trip[calls]].any(axis=1)  # a row cannot name those
    kept &= ~np.isin(lines[:, 1], list(booked_lines(night)))
    return tuple((a, b) for a, b in np.unique(calls[kept], axis=0).tolist())


def _at_pulses(planned: Night) -> Longs:
    """Return the waits at pulses of the buses that are under way in the window."""
    timetable, window = planned.timetable, planned.window
    calls = np.stack(list_waits(planned)[:2], axis=1)
    kept = np.isin(timetable.stop[calls], planned.network.pulse_stops).all(axis=1)
    kept &= timetable.departure[calls[:, 1]] >= window.start
    return np.asarray(calls[kept & (timetable.start[timetable.trip[calls[:, 1]]] < window.end)])


def _tight_transfers(night: Night, plan: Plan, journeys: Journeys) -> Longs:
    """Return the transfers with little slack that riders make to or from a changed trip."""
    timetable, transfers = journeys.timetable, journeys.transfers
    calls = np.stack([transfers.alight, transfers.board], axis=1).astype(np.int64)
    changed = np.isin(timetable.line, [line.line for line in plan.lines])
    changed &= timetable.starts_in(night.window)
    tight = (transfers.slack <= DUE_SECONDS) & (transfers.riders > 0)
    return np.asarray(calls[tight & changed[timetable.trip[calls]].any(axis=1)])
