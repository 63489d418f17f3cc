"""The inputs that every command needs: the feed's schedule, its day types and their demand."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

from gtfs_sync.analysis.blocks import impossible_blocks
from gtfs_sync.api.validation import check_names
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.reading import FeedLike, read_feed
from gtfs_sync.importers.demand.excluded_rows import ExcludedRows
from gtfs_sync.importers.demand.loading import open_demand
from gtfs_sync.importers.demand.provider import DemandProvider
from gtfs_sync.importers.demand.source import DemandSource, Frame
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.other_feeds import JointSchedule, labelled, others_of
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import Window
from gtfs_sync.model.wording import counted, share

log = logging.getLogger(__name__)

DemandLike: TypeAlias = "DemandSource | str | os.PathLike[str] | Frame | None"


def demand_source(demand: DemandLike) -> DemandSource | None:
    """Return a path or a frame as a source with no options."""
    if demand is None or isinstance(demand, DemandSource):
        return demand
    return DemandSource(demand if isinstance(demand, Frame) else os.fspath(demand))


def schedule_of(feed: Feed, settings: Settings, others: Sequence[FeedLike] = ()) -> Schedule:
    """Return a feed's schedule as the settings see it, beside some other feeds."""
    ignored = _ignored(settings)
    if isinstance(others, str | os.PathLike):
        others = [others]
    if not others:
        return Schedule(feed, settings.walking, ignored)
    routes = feed.table("routes.txt")
    foreign = ignored - {*routes.strings("route_id"), *routes.strings("route_short_name")}
    schedules = {
        label: Schedule(other, settings.walking, [n.removeprefix(f"{label}:") for n in foreign])
        for label, other in labelled(map(read_feed, others), feed).items()
    }
    return JointSchedule(feed, settings.walking, ignored, schedules)


def _ignored(settings: Settings) -> set[str]:
    return {rule.route for rule in settings.routes if rule.ignored}


@dataclass(frozen=True, eq=False)
class Inputs:
    """A feed with its day types, most dates first, and the riders of each."""

    schedule: Schedule
    nights: tuple[Night, ...]
    demand: DemandProvider
    demand_file: str | None = None

    @classmethod
    def open(
        cls, feed: FeedLike, settings: Settings, demand: DemandLike, others: Sequence[FeedLike] = ()
    ) -> "Inputs":
        """Read everything, and log what the feed has that the model leaves out."""
        return cls.of(schedule_of(read_feed(feed), settings, others), settings, demand)

    @classmethod
    def of(
        cls,
        schedule: Schedule,
        settings: Settings,
        demand: DemandLike,
        nights: Sequence[Night] = (),
    ) -> "Inputs":
        """Do the same for a schedule, and for these nights if any are given."""
        for warning in schedule.warnings:
            log.warning("%s", warning)
        check_names(schedule.network, settings)
        nights = nights or find_nights(schedule, settings.window, settings.date, settings.weekdays)
        source = demand_source(demand)
        stops = schedule.network.stops
        provider = open_demand(source, stops, settings.window, settings.seed, schedule)
        inputs = cls(schedule, tuple(nights), provider, Path(source.name).name if source else None)
        for warning in inputs.night_warnings:
            log.warning("%s", warning)
        return inputs

    @cached_property
    def night_warnings(self) -> list[str]:
        """What is impossible in these nights' published blocks, and amiss with other feeds."""
        others = (
            text for other in others_of(self.schedule) for text in other.warnings(self.nights)
        )
        return [*impossible_blocks(self.nights), *others]

    @property
    def other_feeds(self) -> tuple[str, ...]:
        """The names of the other feeds that riders use."""
        return tuple(other.schedule.feed.name for other in others_of(self.schedule))

    def schedule_of(self, version: Feed, settings: Settings) -> Schedule:
        """Return the schedule of another version of the feed, read alike and beside the same."""
        read = version, settings.walking, _ignored(settings)
        if others := {other.label: other.schedule for other in others_of(self.schedule)}:
            return JointSchedule(*read, others, like=self.schedule)
        return Schedule(*read, like=self.schedule)

    @property
    def estimated(self) -> bool:
        """Whether there is no demand file."""
        return self.demand.kind == "estimated"

    @property
    def demand_origin(self) -> str:
        """``"estimated"`` or ``"file"``, as every JSON and CSV says it."""
        return "estimated" if self.estimated else "file"

    @property
    def modelled(self) -> bool:
        """Whether the journeys come from the gravity model, fitted to counts or not."""
        return self.demand.kind in ("estimated", "boardings")

    @cached_property
    def left_out(self) -> tuple[ExcludedRows, ...]:
        """The rows of the demand file that the commonest night's figures do not hold."""
        try:
            return self.demand.excluded_rows(self.nights[0])
        except GtfsSyncError:  # no row is usable: inspect warns of that, and other commands fail
            return ()

    @property
    def title(self) -> str:
        """The feed's name and the window."""
        return f"{self.schedule.feed.name}, {self.nights[0].window}"

    def assumptions(self) -> Iterator[str]:
        """Yield what the figures assume of demand and timetable, a sentence each."""
        if self.estimated:
            yield "Demand is estimated (a gravity model), not counted; give yours with --demand."
        elif self.demand.kind == "boardings":
            yield "Demand is a gravity model fitted to the boardings in your file."
        else:
            yield "Demand is from your file."
        if self.other_feeds:
            yield f"Riders also use {', '.join(self.other_feeds)}, as published."
        if omitted := sum(rows.share for rows in self.left_out):
            yield f"The figures leave out {share(omitted)} of the file's riders."
        if lines := len(frozenset().union(*(night.assumed_phase for night in self.nights))):
            yield (
                f"The feed gives only a headway for {counted(lines, 'line')} (exact_times=0): "
                "today's departure minutes are assumed."
            )

    def notes(self, settings: Settings) -> list[str]:
        """Return the assumptions as a notebook shows them."""
        own = (text.replace("--demand", "the argument demand") for text in self.assumptions())
        simulated = "Expected figures are with simulated delays, and nominal ones without."
        return [*own, *[simulated] * settings.gives_expected, "Crews are not scheduled."]

    def describe(self, warnings: Sequence[str] = ()) -> dict[str, object]:
        """Return the keys that the JSON of every command shares, with further warnings."""
        return {
            "feed": self.schedule.feed.name,
            "other_feeds": list(self.other_feeds),
            "window": describe_window(self.nights[0].window),
            "demand": self.demand_origin,
            "demand_kind": self.demand.kind,
            "demand_left_out": [asdict(rows) for rows in self.left_out],
            "warnings": [*self.schedule.warnings, *self.night_warnings, *warnings],
        }


def describe_window(window: Window) -> str:
    """Return a window as JSON has it, with a plain hyphen."""
    return str(window).replace("–", "-")


def describe_night(night: Night) -> dict[str, object]:
    """Return the keys that every night in a command's JSON has."""
    return {
        "date": night.date.isoformat(),
        "dates": [date.isoformat() for date in night.dates],
        "lines_with_assumed_phase": len(night.assumed_phase),
    }


def describe_lateness(settings: Settings, late: bool = False) -> dict[str, object]:
    """Return the delay model for the JSON, if it is in use, with the start's defaults filled in."""
    mean, spread = settings.lateness.start
    start = {"start_delay_seconds": mean, "start_spread_seconds": spread}
    return {"lateness": vars(settings.lateness) | start} if late or settings.gives_expected else {}
