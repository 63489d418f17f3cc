"""The service that a plan gives up: longer headways and dropped trips."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gtfs_sync.analysis.line_summary import LineName, LineSummary, in_minutes, name_line
from gtfs_sync.evaluation.pulses import Pulse
from gtfs_sync.evaluation.waits import missed_calls
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import LinePlan, Plan
from gtfs_sync.model.window import clock


@dataclass(frozen=True)
class ServiceCut:
    """A line that has fewer trips under a plan. Times are seconds.

    It runs at a new ``headway``, or else keeps its other trips and loses those ``dropped``. It
    ``leaves_pulses`` where it misses more meetings than those of the trips that it gives up.
    """

    name: LineName
    published_headway: int | None
    headway: int | None
    trips: tuple[int, int]
    dropped: tuple[int, ...]
    leaves_pulses: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, object]:
        """Return its part of the JSON."""
        return self.name.to_dict() | {
            "headway_minutes_before": in_minutes(self.published_headway),
            "headway_minutes_after": in_minutes(self.headway),
            "trips_before": self.trips[0],
            "trips_after": self.trips[1],
            "dropped": [clock(start) for start in self.dropped],
            "leaves_pulses": list(self.leaves_pulses),
        }


def service_cuts(night: Night, plan: Plan, pulses: Sequence[Pulse] = ()) -> list[ServiceCut]:
    """Return the lines that a plan leaves with fewer trips."""
    cuts, starts = [], night.timetable.start
    for line in plan.lines:
        today = LineSummary.of(night, line.line)
        if len(line.trips) < len(today.trips):
            kept = starts[[trip.source for trip in line.trips]]
            dropped = () if line.headway else tuple(np.setdiff1d(today.trips.start, kept).tolist())
            trips = len(today.trips), len(line.trips)
            left = tuple(own.names[0] for own in pulses if _leaves(night, line, own, trips[0]))
            name = name_line(night, line.line)
            cuts.append(ServiceCut(name, today.headway, line.headway, trips, dropped, left))
    return cuts


def _leaves(night: Night, line: LinePlan, pulse: Pulse, published_trips: int) -> bool:
    timetable, calls = night.timetable, np.array(pulse.calls, dtype=np.int64)
    own = (timetable.line == line.line) & timetable.starts_in(night.window)
    missed = missed_calls(timetable, line, calls[own[timetable.trip[calls]]])
    return len(set(timetable.trip[missed].tolist())) > published_trips - len(line.trips)
