"""What optimizing a feed gives."""

import datetime
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

from gtfs_sync.exporters.selfcheck import check_revision
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.feed.writing import write_feed
from gtfs_sync.jobs.inputs import Inputs, describe_night, schedule_of
from gtfs_sync.jobs.lateness import LateComparison
from gtfs_sync.jobs.planning import Planned
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import LinePlan, Plan
from gtfs_sync.model.score import Score, share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.wording import listed
from gtfs_sync.optimizer.loads import FullTrip

_NAMED = 3


@dataclass(frozen=True, eq=False)
class NightResult:
    """A kind of night before and after, scored on ``date``. ``after`` is of the revised feed.

    Attributes
    ----------
    worse_than_published
        In cost or in stranded riders. Only rules that the published timetable breaks allow it.
    late
        For a robust plan, both timetables on simulated nights that it was not chosen on.
    full_trips
        The trips of the revised feed whose load passes the capacity.
    """

    date: datetime.date
    dates: tuple[datetime.date, ...] = field(repr=False)
    before: Score
    after: Score
    night: Night = field(repr=False)
    planned: Planned = field(repr=False)
    worse_than_published: bool = False
    late: LateComparison | None = field(default=None, repr=False)
    full_trips: tuple[FullTrip, ...] = field(default=(), repr=False)

    @property
    def saving(self) -> float:
        """The share of the riders' cost that is saved."""
        return self._saving_of(self.after)

    @property
    def timing_saving(self) -> float:
        """The saving that remains with every new headway put back as published."""
        return self._saving_of(self.planned.timing_only or self.after)

    @property
    def plan(self) -> Plan:
        """The lines that change."""
        return self.planned.outcome.plan

    @property
    def stopped(self) -> str:
        """Why the search ended."""
        return self.planned.outcome.stopped

    def describe_force(self) -> str:
        """Name the rules that the published timetable breaks and the plan keeps."""
        return listed(self.planned.forced_by, _NAMED, "; ")

    def to_dict(self) -> dict[str, object]:
        """Return this night's part of the JSON."""
        return describe_night(self.night) | {
            "before": asdict(self.before),
            "after": asdict(self.after),
            "saving": self.saving,
            "saving_from_timing": self.timing_saving,
            "saving_from_headways": self.saving - self.timing_saving,
            "saving_on_unseen_demand": self.planned.unseen_saving,
            "stopped": self.stopped,
            "lines_changed": [self._describe(line) for line in self.plan.lines],
            "worse_than_published": self.worse_than_published,
            "published_breaks": list(self.planned.forced_by),
            "over_capacity": [asdict(trip) for trip in self.full_trips],
            **({"late": self.late.to_dict()} if self.late else {}),
            **self.planned.outcome.details,
        }

    def _saving_of(self, score: Score) -> float:
        return share_saved(self.before.cost_per_rider, score.cost_per_rider)

    def _describe(self, line: LinePlan) -> dict[str, object]:
        network, timetable = self.night.network, self.night.timetable
        published = (timetable.line == line.line) & timetable.starts_in(self.night.window)
        return {
            "route_id": network.route_of(line.line).id,
            "route": network.route_of(line.line).name,
            "direction": network.lines[line.line].direction,
            "headway_minutes": line.headway and line.headway / 60,
            "offset_minutes": line.offset / 60,
            "trips_before": int(published.sum()),
            "trips_after": len(line.trips),
            "holds": [
                {"stop_id": network.stops.ids[hold.stop], "minutes": hold.seconds / 60}
                for hold in line.holds
            ],
        }


@dataclass(frozen=True, eq=False)
class Result:
    """The revised ``feed``, and each kind of night before and after, most dates first."""

    nights: tuple[NightResult, ...]
    feed: Feed = field(repr=False)
    settings: Settings = field(repr=False)
    inputs: Inputs = field(repr=False)

    @property
    def changed(self) -> bool:
        """Whether any line changes."""
        return any(night.plan.lines for night in self.nights)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the revised feed as a zip, after reading it back and checking it.

        Raises
        ------
        GtfsSyncError
            If the path is the input or cannot be written, or the check fails. Nothing is written.
        """
        plans = [(night.night, night.plan) for night in self.nights]

        def check(written: Path) -> None:
            revised = schedule_of(read_feed(written, like=self.feed), self.settings)
            check_revision(self.inputs.schedule, revised, plans)

        write_feed(self.feed, Path(path), check)

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync optimize``."""
        return self.inputs.describe() | {
            "method": self.settings.method,
            "seed": self.settings.seed,
            "changed": self.changed,
            "nights": [night.to_dict() for night in self.nights],
        }
