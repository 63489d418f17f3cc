"""The service that a plan gives up: longer headways and dropped trips."""

from dataclasses import dataclass

import numpy as np

from gtfs_sync.analysis.line_summary import LineName, LineSummary, in_minutes, name_line
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import clock


@dataclass(frozen=True)
class ServiceCut:
    """A line that has fewer trips under a plan. Times are seconds.

    It runs at a new ``headway``, or else keeps its other trips and loses those ``dropped``.
    """

    name: LineName
    published_headway: int | None
    headway: int | None
    trips: tuple[int, int]
    dropped: tuple[int, ...]

    def to_dict(self) -> dict[str, object]:
        """Return its part of the JSON."""
        return self.name.to_dict() | {
            "headway_minutes_before": in_minutes(self.published_headway),
            "headway_minutes_after": in_minutes(self.headway),
            "trips_before": self.trips[0],
            "trips_after": self.trips[1],
            "dropped": [clock(start) for start in self.dropped],
        }


def service_cuts(night: Night, plan: Plan) -> list[ServiceCut]:
    """Return the lines that a plan leaves with fewer trips."""
    cuts, starts = [], night.timetable.start
    for line in plan.lines:
        today = LineSummary.of(night, line.line)
        if len(line.trips) < len(today.trips):
            kept = starts[[trip.source for trip in line.trips]]
            dropped = () if line.headway else tuple(np.setdiff1d(today.trips.start, kept).tolist())
            trips = len(today.trips), len(line.trips)
            cuts.append(
                ServiceCut(name_line(night, line.line), today.headway, line.headway, trips, dropped)
            )
    return cuts
