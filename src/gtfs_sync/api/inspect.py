"""``inspect``: what gtfs-sync sees in a feed, before anything is changed."""

import datetime
import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from gtfs_sync.analysis.geometry import Shapes
from gtfs_sync.analysis.hubs import Hub, find_hubs
from gtfs_sync.analysis.line_summary import LineName, LineSummary, name_line
from gtfs_sync.analysis.service_statistics import ServiceStatistics
from gtfs_sync.analysis.transfers import TransferAnalysis
from gtfs_sync.api.inputs import (
    DemandLike,
    Inputs,
    demand_source,
    describe_night,
    describe_window,
    schedule_of,
)
from gtfs_sync.api.plan_file import write_plan_file
from gtfs_sync.api.tables.frames import Displayed, frame, geo_frame, points
from gtfs_sync.api.validation import check_names
from gtfs_sync.changes.names import Names
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.pulses import Pulse, find_pulses
from gtfs_sync.feed.reading import FeedLike, read_feed
from gtfs_sync.importers.demand.loading import open_demand
from gtfs_sync.importers.gtfs.hours import describe_hours, suggest_window, window_option
from gtfs_sync.importers.gtfs.night_hours import night_hours
from gtfs_sync.importers.gtfs.nights import day_type_hashes, find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import Window
from gtfs_sync.optimizer.problem.movable import fixed_reasons
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.vehicles.usage import VehicleModel

if TYPE_CHECKING:
    import geopandas
    import pandas

log = logging.getLogger(__name__)

_MOST_HUBS = 50


@dataclass(frozen=True, eq=False)
class LineInspection:
    """A line, the buses of its whole route, and why it may not be retimed, if it may not."""

    name: LineName
    mode: str
    summary: LineSummary
    buses: int
    fixed_reason: str | None
    assumed_phase: bool

    def to_dict(self) -> dict[str, object]:
        """Return this line's part of the JSON and GeoJSON."""
        return (self.name.to_dict() | {"mode": self.mode} | self.summary.to_dict()) | {
            "route_buses": self.buses,
            "movable": self.fixed_reason is None,
            "why_not": self.fixed_reason,
            "assumed_phase": self.assumed_phase,
        }


@dataclass(frozen=True, eq=False)
class NightInspection:
    """A day type with its lines, its buses, its busiest hubs, its pulses and its service."""

    night: Night
    lines: tuple[LineInspection, ...]
    buses: int
    hubs: tuple[Hub, ...]
    pulses: tuple[Pulse, ...]
    service: ServiceStatistics

    @property
    def movable(self) -> int:
        """The number of lines that may be retimed."""
        return sum(line.fixed_reason is None for line in self.lines)

    def to_dict(self) -> dict[str, object]:
        """Return this night's part of the JSON."""
        return describe_night(self.night) | {
            "buses": self.buses,
            "lines": [line.to_dict() for line in self.lines],
            "pulses": [pulse.to_dict() for pulse in self.pulses],
            "hubs": [describe_hub(hub) | _near_misses(hub) for hub in self.hubs],
            "service": self.service.to_dict(),
        }


@dataclass(frozen=True, eq=False)
class Inspection(Displayed):
    """A feed's day types, most dates first. With no service there are no ``inputs``."""

    schedule: Schedule = field(repr=False)
    window: Window
    nights: tuple[NightInspection, ...]
    suggestion: Window | None
    warnings: tuple[str, ...]
    inputs: Inputs | None = field(default=None, repr=False)
    date: datetime.date | None = field(default=None, repr=False)
    settings: Settings = field(default_factory=Settings, repr=False)

    @property
    def main_night(self) -> NightInspection | None:
        """The day type with most lines to retime over all its dates, or else the commonest."""
        return max(self.nights, key=lambda own: own.movable * len(own.night.dates), default=None)

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync inspect``."""
        schedule, span = self.schedule, self.schedule.date_range
        return (self.inputs.describe() if self.inputs else {}) | {
            "feed": schedule.feed.name,
            "window": describe_window(self.window),
            "first_date": span and span[0].isoformat(),
            "last_date": span and span[1].isoformat(),
            "routes": len(schedule.routes),
            "stops": len(schedule.stops),
            "trips": len(schedule.trips),
            "service_hours": describe_hours(schedule),
            "suggested_window": self.suggestion and describe_window(self.suggestion),
            "suggested_option": self.suggestion and window_option(self.suggestion),
            "night_hours": self.night_hours and describe_window(self.night_hours),
            "warnings": list(self.warnings),
            "nights": [night.to_dict() for night in self.nights],
        }

    def write_plan(self, path: str | os.PathLike[str]) -> None:
        """Write today's timetable in the window as a plan file, to edit and ``apply``."""
        nights = [own.night for own in self.nights if own.night.dates]
        if not (nights and self.inputs):
            other = f"; try {window_option(self.suggestion)}" if self.suggestion else ""
            raise GtfsSyncError(f"there is no timetable to write for {self.window}{other}")
        today = [(own, Plan(tuple(Names(own).published.values())), ()) for own in nights]
        write_plan_file(path, self.inputs, self.settings, today)

    @cached_property
    def night_hours(self) -> Window | None:
        """The hours of the night network, which ``--window auto`` takes, if there is one."""
        return night_hours(self.schedule, self.date)

    @cached_property
    def lines(self) -> "geopandas.GeoDataFrame":
        """Each day type's lines with their paths, and why one may not be retimed."""
        each = [(own, line) for own in self.nights for line in own.lines]
        paths = (own.service.shapes.geometry(line.summary.trips) for own, line in each)
        return geo_frame(frame(_dated(own) | line.to_dict() for own, line in each), paths)

    @cached_property
    def hubs(self) -> "geopandas.GeoDataFrame":
        """Each day type's busiest transfer points."""
        rows = [
            _dated(own) | vars(hub) | describe_hub(hub) for own in self.nights for hub in own.hubs
        ]
        return points(rows, "date dates stop_id name riders wait_minutes made just_missed")

    @cached_property
    def routes(self) -> "pandas.DataFrame":
        """Each day type's routes: trips, kilometres, hours, speed, and most trips under way."""
        each = ((own, own.service.routes.to_dict("records")) for own in self.nights)
        return frame(_dated(own) | row for own, rows in each for row in rows)

    @cached_property
    def time_series(self) -> "pandas.DataFrame":
        """Each day type's departures, trips under way and kilometres, minute by minute."""
        return frame(
            _dated(own) | {"time": _local_time(own.night.date, second)} | row
            for own in self.nights
            for second, row in own.service.minutes.to_dict("index").items()
        )

    def _summary_rows(self) -> Iterator[dict[str, object]]:
        for own in self.nights:
            figures = {"lines": len(own.lines), "retimable": own.movable, "buses": own.buses}
            yield _dated(own) | figures | {"pulses": len(own.pulses)}

    def _caption(self) -> tuple[Sequence[str], Sequence[str]]:
        lines = [f"{self.schedule.feed.name}, {self.window}"]
        lines.append(f"Trips start {describe_hours(self.schedule)}.")
        lines += [f"Suggested window: {self.suggestion}."] * bool(self.suggestion)
        return lines, [f"Warning: {text.removesuffix('.')}." for text in self.warnings]


def inspect(
    feed: FeedLike,
    settings: Settings | None = None,
    *,
    demand: DemandLike = None,
    other_feeds: Sequence[FeedLike] = (),
) -> Inspection:
    """Describe a feed. A window with no service is reported, and is not an error.

    The parameters are those of ``optimize``.
    """
    settings = settings or Settings()
    schedule, window = schedule_of(read_feed(feed), settings, other_feeds), settings.window
    check_names(schedule.network, settings)
    suggestion, warnings = suggest_window(schedule), list(schedule.warnings)
    warnings += [
        f"{name} is not valid GTFS text ({', '.join(repairs)}); it is read all the same"
        for name in schedule.feed.file_names
        if (repairs := schedule.feed.repairs(name))
    ]
    if not day_type_hashes(schedule, window):
        return Inspection(schedule, window, (), suggestion, tuple(warnings))
    nights = tuple(find_nights(schedule, window, settings.date, settings.weekdays))
    provider = open_demand(
        demand_source(demand), schedule.network.stops, window, settings.seed, schedule
    )
    inputs, shapes = Inputs(schedule, nights, provider), Shapes(schedule)
    warnings += inputs.night_warnings
    inspections = tuple(_inspect_night(night, inputs, settings, shapes) for night in nights)
    return Inspection(
        schedule, window, inspections, suggestion, tuple(warnings), inputs, settings.date, settings
    )


def describe_hub(hub: Hub) -> dict[str, object]:
    """Return a hub's figures for JSON and GeoJSON."""
    return {"stop_id": hub.stop_id, "name": hub.name} | hub.stats[0].to_dict()


def _inspect_night(
    night: Night, inputs: Inputs, settings: Settings, shapes: Shapes
) -> NightInspection:
    network = night.network
    vehicles = VehicleModel(night, settings)
    trips = vehicles.with_buses(night.vehicle_trips())
    trips, name = trips[trips.starts_in(night.window)], vehicles.terminals.name
    lines = tuple(
        LineInspection(
            name_line(night, line),
            network.route_of(line).mode,
            LineSummary.of(night, line),
            len(set(trips.block[name[trips.route] == name[network.lines[line].route]])),
            reason if night.dates else StopReason.CLOCK_CHANGE.value,
            line in night.assumed_phase,
        )
        for line, reason in fixed_reasons(night, settings).items()
    )
    hubs, pulses = _hubs(night, inputs, settings), find_pulses(night, settings)
    service = ServiceStatistics(shapes, night.date, night.window)
    return NightInspection(night, lines, vehicles.usage().buses, hubs, pulses, service)


def _dated(own: NightInspection) -> dict[str, object]:
    return {"date": own.night.date, "dates": len(own.night.dates)}


def _local_time(date: datetime.date, seconds: int) -> datetime.datetime:
    return datetime.datetime.combine(date, datetime.time()) + datetime.timedelta(seconds=seconds)


def _hubs(night: Night, inputs: Inputs, settings: Settings) -> tuple[Hub, ...]:
    try:
        demand = inputs.demand(night)
    except GtfsSyncError as error:
        log.warning("No transfer points are shown where %s", error)
        return ()
    # Buses wait at pulses, but riders come evenly: a near miss at a quiet hour is still shown.
    even = replace(settings, riders_follow_service=False, robust=False, expected=False)
    assumptions = Assumptions.of(night, demand, even)
    journeys = Evaluator(night, demand, settings, None, assumptions).router.route(night.timetable)
    return tuple(find_hubs([TransferAnalysis(night, journeys)], _MOST_HUBS))


def _near_misses(hub: Hub) -> dict[str, object]:
    flows = [
        {"from": flow.from_line.to_dict(), "to": flow.to_line.to_dict()} | flow.stats[0].to_dict()
        for flow in hub.flows
        if flow.stats[0].missed
    ]
    return {"near_misses": flows}
