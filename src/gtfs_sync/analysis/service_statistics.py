"""How much service runs in a window, by route and by minute, as gtfs-kit counts it.

gtfs-kit goes by service day, and a night spans two. So it is handed the night's trips as we read
them: on one clock, with frequencies expanded, and with no duplicates or deadheads.
"""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gtfs_sync.analysis.geometry import Shapes
from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.model.window import Window, clock

if TYPE_CHECKING:
    import pandas as pd

ROUTE_FIGURES = {
    "num_trips": "trips",
    "service_distance": "kilometres",
    "service_duration": "hours",
    "service_speed": "speed_kmh",
    "peak_num_trips": "most_under_way",
}
"""gtfs-kit's name for each figure of a route, and ours."""


@dataclass(frozen=True, eq=False)
class ServiceStatistics:
    """The service of one feed on one date. Nothing is worked out until it is asked for."""

    shapes: Shapes
    date: datetime.date
    window: Window

    @cached_property
    def routes(self) -> "pd.DataFrame":
        """``route_id``, ``route`` and ``ROUTE_FIGURES``, for the trips that start in the window."""
        import gtfs_kit

        found = gtfs_kit.compute_route_stats_0(self._trips[self._trips["in_window"]])
        names = {"route_id": "route_id", "route_short_name": "route"} | ROUTE_FIGURES
        kinds = {name: int if "num_" in name else float for name in ROUTE_FIGURES}
        return found[list(names)].astype(kinds).rename(columns=names).round(2)

    @cached_property
    def minutes(self) -> "pd.DataFrame":
        """``departures``, trips ``under_way`` and ``kilometres``, by each minute's first second.

        Trips that set out before the window count for their part in it.
        """
        import gtfs_kit

        series = gtfs_kit.compute_route_time_series_0(
            self._trips.assign(route_id="all"), freq="Min"
        )
        names = {"num_trip_starts": "departures", "num_trips": "under_way"}
        names["service_distance"] = "kilometres"
        series = series[list(names)].astype(float).rename(columns=names)
        series.index = self._zero + 60 * np.arange(len(series))
        seconds = range(self.window.start, self.window.end, 60)
        return series.reindex(seconds, fill_value=0).astype({"departures": int, "under_way": int})

    @property
    def straight_share(self) -> float:
        """The share of the routes' kilometres that go from stop to stop, for want of a shape."""
        own = self._trips[self._trips["in_window"]]
        return float(own["distance"][~own["on_shape"]].sum() / (own["distance"].sum() or 1))

    def hours(self) -> list[dict[str, object]]:
        """Return the figures of each hour from the window's start."""
        hours = self.minutes.groupby((self.minutes.index - self.window.start) // 3600)
        return [
            {
                "start": clock(own.index[0]),
                "departures": int(own["departures"].sum()),
                "most_under_way": int(own["under_way"].max()),
                "kilometres": round(float(own["kilometres"].sum()), 2),
            }
            for _, own in hours
        ]

    def to_dict(self) -> dict[str, object]:
        """Return a night's ``service`` in the JSON."""
        return {
            "routes": self.routes.to_dict("records"),
            "hours": self.hours(),
            "straight_line_share": round(self.straight_share, 4),
        }

    @property
    def _zero(self) -> int:
        """A whole number of minutes before the window, and before any trip that runs in it."""
        return self.window.start - 60 * (self.shapes.schedule.longest_trip // 60 + 1)

    @cached_property
    def _trips(self) -> "pd.DataFrame":
        """The trips that are under way in the window, in the form of gtfs-kit's trip stats."""
        import pandas as pd

        schedule, window = self.shapes.schedule, self.window
        clock_change = self.date if schedule.time_zone.changes_during(window, self.date) else None
        trips = schedule.possible_instances(self._zero, window.end, clock_change)
        trips = trips[schedule.running(trips, self.date) & (trips.end > window.start)]
        routes = [schedule.routes[route] for route in schedule.trip_route[trips.trip].tolist()]
        lengths = np.array([self.shapes.length(trip) for trip in trips.trip.tolist()]).reshape(
            -1, 2
        )
        return pd.DataFrame(
            {
                "route_id": [route.id for route in routes],
                "route_short_name": [route.name for route in routes],
                "route_type": [route.mode for route in routes],
                "direction_id": 0,  # only gtfs-kit's headways need it, and they mix terminals
                "is_loop": 0,
                "stop_pattern_name": schedule.trips.pattern[trips.trip],
                "start_time": [format_time(time) for time in trips.start - self._zero],
                "end_time": [format_time(time) for time in trips.end - self._zero],
                "duration": (trips.end - trips.start) / 3600,
                "distance": lengths[:, 0] / 1000,
                "on_shape": lengths[:, 1] > 0,
                "in_window": trips.start_in(window),
            }
        )
