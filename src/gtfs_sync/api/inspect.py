"""``inspect``: what gtfs-sync sees in a feed, before anything is changed."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from gtfs_sync.analysis.hubs import Hub, find_hubs
from gtfs_sync.analysis.line_summary import LineName, LineSummary, name_line
from gtfs_sync.analysis.transfers import TransferAnalysis
from gtfs_sync.api.inputs import (
    FeedLike,
    Inputs,
    as_feed,
    describe_night,
    describe_window,
    schedule_of,
)
from gtfs_sync.api.validation import check_names
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.pulses import Pulse, find_pulses
from gtfs_sync.importers.demand.loading import open_demand
from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.importers.gtfs.hours import describe_hours, suggest_window, window_option
from gtfs_sync.importers.gtfs.nights import day_type_hashes, find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import Window
from gtfs_sync.optimizer.problem.movable import fixed_reasons
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.vehicles.usage import VehicleModel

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
    """A day type with its lines, its buses, its busiest hubs and its pulses."""

    night: Night
    lines: tuple[LineInspection, ...]
    buses: int
    hubs: tuple[Hub, ...]
    pulses: tuple[Pulse, ...]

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
        }


@dataclass(frozen=True, eq=False)
class Inspection:
    """A feed's day types, most dates first. With no service there are no ``inputs``."""

    schedule: Schedule = field(repr=False)
    window: Window
    nights: tuple[NightInspection, ...]
    suggestion: Window | None
    warnings: tuple[str, ...]
    inputs: Inputs | None = field(default=None, repr=False)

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
            "warnings": list(self.warnings),
            "nights": [night.to_dict() for night in self.nights],
        }


def inspect(
    feed: FeedLike,
    settings: Settings,
    demand: DemandSource | None = None,
    other_feeds: Sequence[FeedLike] = (),
) -> Inspection:
    """Describe a feed. A window with no service is reported, and is not an error."""
    schedule, window = schedule_of(as_feed(feed), settings, other_feeds), settings.window
    check_names(schedule.network, settings)
    suggestion, warnings = suggest_window(schedule), list(schedule.warnings)
    warnings += [
        f"{name} is not valid GTFS text ({', '.join(repairs)}); it is read all the same"
        for name in schedule.feed.file_names
        if (repairs := schedule.feed.repairs(name))
    ]
    if not day_type_hashes(schedule, window):
        return Inspection(schedule, window, (), suggestion, tuple(warnings))
    nights = tuple(find_nights(schedule, window, settings.date))
    inputs = Inputs(
        schedule, nights, open_demand(demand, schedule.network.stops, window, settings.seed)
    )
    warnings += inputs.night_warnings
    inspections = tuple(_inspect_night(night, inputs, settings) for night in nights)
    return Inspection(schedule, window, inspections, suggestion, tuple(warnings), inputs)


def describe_hub(hub: Hub) -> dict[str, object]:
    """Return a hub's figures for JSON and GeoJSON."""
    return {"stop_id": hub.stop_id, "name": hub.name} | hub.stats[0].to_dict()


def _inspect_night(night: Night, inputs: Inputs, settings: Settings) -> NightInspection:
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
    return NightInspection(night, lines, vehicles.usage().buses, hubs, pulses)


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
