"""The calls at which a plan must keep a pulse: its departure minutes, and arrivals in time."""

import numpy as np

from gtfs_sync.evaluation.pulses import find_pulses
from gtfs_sync.model.arrays import Longs
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.line_bounds import LineBounds
from gtfs_sync.optimizer.problem.required_connections import RequiredConnection


def pulse_calls(
    night: Night, settings: Settings, lines: list[LineBounds], connections: list[RequiredConnection]
) -> list[Longs]:
    """Return the published calls of each movable line that take part in a pulse.

    A line has none if a planner's rule, which the published timetable breaks, asks it to move.
    """
    timetable = night.timetable
    pulses = () if settings.move_pulses else find_pulses(night, settings)
    calls = np.array([call for pulse in pulses for call in pulse.calls], dtype=np.int64)
    ends = [
        call
        for connection in connections
        if not _holds_as_published(night, connection)
        for call in (connection.arrival, *(call for call, _ in connection.departures))
    ]
    asked = set(timetable.line[timetable.trip[ends]].tolist())
    asked |= {line.line for line in lines if not line.keeps_headway_rule}
    routes = {night.network.lines[line].route for line in asked}
    return [
        calls[:0]
        if night.network.lines[line.line].route in routes
        else calls[np.isin(timetable.trip[calls], line.trips)]
        for line in lines
    ]


def _holds_as_published(night: Night, connection: RequiredConnection) -> bool:
    timetable = night.timetable
    if not connection.any_trip:
        return True
    line = timetable.line[timetable.trip]
    for call, gap in connection.departures:
        alike = (line == line[call]) & (timetable.stop == timetable.stop[call])
        wait = timetable.departure[alike] - timetable.arrival[connection.arrival] - gap
        if ((wait >= 0) & (wait <= connection.longest_wait)).any():
            return True
    return False
