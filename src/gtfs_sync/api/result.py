"""The result of ``optimize``: the revised feed, and each day type before and after."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from gtfs_sync.api.comparison import Comparison
from gtfs_sync.api.diagnosis import Diagnosis
from gtfs_sync.api.diff import compare_nights
from gtfs_sync.api.exceptions import DayException, find_exceptions
from gtfs_sync.api.headline import Outcome, depot_line, riders_line
from gtfs_sync.api.inputs import (
    Inputs,
    describe_lateness,
)
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.api.plan_file import write_plan_file
from gtfs_sync.api.spending import Spending, spending_line
from gtfs_sync.api.tables.change_frames import ChangeFrames, summary_figures
from gtfs_sync.api.tables.changes import Row
from gtfs_sync.api.validation import main_night, settings_by_night
from gtfs_sync.evaluation.standards import Standard, one_timetable_standard
from gtfs_sync.exporters.verify.revision import check_revision
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.feed.writing import write_feed
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import Settings
from gtfs_sync.parallel.control import StopReason

if TYPE_CHECKING:
    import gtfs_kit
    import partridge.gtfs

_NOT_DIAGNOSED = StopReason.APPLIED, StopReason.INTERRUPTED


@dataclass(frozen=True, eq=False)
class Result(ChangeFrames):
    """What ``optimize`` returns.

    Attributes
    ----------
    nights
        Each day type before and after, most dates first.
    feed
        The revised feed, which any function takes as its ``feed``.
    warnings
        About the revised feed, such as a crew file that it leaves out of date.
    changes
        The planner's own changes that it has.
    """

    nights: tuple[NightResult, ...]
    feed: Feed = field(repr=False)
    settings: Settings = field(repr=False)
    inputs: Inputs = field(repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    changes: tuple[str, ...] = field(default=(), repr=False, kw_only=True)

    @property
    def changed(self) -> bool:
        """Whether any line or block changes."""
        return any(night.plan != Plan() for night in self.nights)

    @cached_property
    def one_timetable(self) -> Standard:
        """The standard that spans day types: how many new timetables replace a published one."""
        changed = [(own.night, own.plan) for own in self.nights if own.plan.lines]
        both = ((night, night.with_timetable(plan.timetable(night))) for night, plan in changed)
        standard = one_timetable_standard(both, self.settings)
        forced = standard.excess and any(night.forced_by for night in self.nights)
        return replace(standard, lifted=True) if forced else standard

    @cached_property
    def exceptions(self) -> tuple[DayException, ...]:
        """The day types on which routes keep published times that change on other dates."""
        return () if self.one_timetable.lifted else tuple(find_exceptions(self.nights))

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """Where a whole search has left the feed alone: why, and what to try. Otherwise None."""
        if self.changed or any(night.stopped in _NOT_DIAGNOSED for night in self.nights):
            return None
        night = main_night([own.night for own in self.nights], self.settings)
        result = next(own for own in self.nights if own.night is night)
        if not night.dates or result.planned.cut_short:
            return None
        return Diagnosis.of(self.inputs, settings_by_night([night], self.settings)[0], result)

    def headline(self) -> tuple[str, str]:
        """Return a sentence on what riders gain, and one on what that asks of the depot."""
        changed = [own for own in self.nights if own.plan != Plan()]
        if not changed:
            return self._why_unchanged(), "The depot runs the same buses as today."
        outcomes = [Outcome(own.dates, own.before, own.after, own.expected) for own in changed]
        depot = depot_line(outcomes), spending_line([self.spending(own) for own in changed])
        return riders_line(outcomes, self.inputs.estimated), " ".join(depot).strip()

    def spending(self, night: NightResult) -> Spending:
        """Return what one of the ``nights`` changes in bus-hours, and what that costs."""
        planned = (date for own in self.nights for date in own.dates)
        return Spending.of(night.before, night.after, night.dates, planned, self.settings)

    def to_gtfs_kit(self) -> "gtfs_kit.Feed":
        """Return the revised feed as a ``gtfs_kit.Feed``. Only ``write`` keeps it intact."""
        return self.feed.to_gtfs_kit()

    def to_partridge(self) -> "partridge.gtfs.Feed":
        """Return the revised feed as a partridge feed. Only ``write`` keeps it intact."""
        return self.feed.to_partridge()

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the revised feed as a zip, after reading it back and checking it.

        Raises
        ------
        GtfsSyncError
            If the path is the input or cannot be written, or the check fails. Nothing is written.
        """
        plans = [(night.night, night.plan) for night in self.nights]

        def check(written: Path) -> None:
            revised = self.inputs.schedule_of(read_feed(written, like=self.feed), self.settings)
            check_revision(self.inputs.schedule, revised, plans)

        write_feed(self.feed, Path(path), check)

    def write_plan(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as a TOML file, which a planner may edit and ``apply`` reads."""
        plans = [(own.night, own.plan, own.planned.connections) for own in self.nights]
        write_plan_file(path, self.inputs, self.settings, plans, self.changes)

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync optimize``."""
        return self.inputs.describe(self.warnings) | {
            "method": self.settings.method,
            "seed": self.settings.seed,
            "changed": self.changed,
            "changes": list(self.changes),
            "one_timetable": self.one_timetable.to_dict(),
            "exceptions": [own.to_dict() for own in self.exceptions],
            "diagnosis": self.diagnosis and self.diagnosis.to_dict(),
            **describe_lateness(self.settings),
            "nights": [
                self._describe_night(own) | {"hours": self.spending(own).to_dict()}
                for own in self.nights
            ],
        }

    def _describe_night(self, night: NightResult) -> dict[str, object]:
        return night.to_dict()

    def _why_unchanged(self) -> str:
        if any(night.planned.cut_short for night in self.nights):
            return "Riders gain nothing yet: the search had too little time."
        if all(night.stopped == StopReason.CLOCK_CHANGE for night in self.nights):
            return "Nothing changes: a night when the clocks change is never retimed."
        if all(night.stopped == StopReason.NO_MOVABLE_LINE for night in self.nights):
            return "Riders gain nothing: no line may be retimed in these hours."
        return "Riders gain nothing: no plan was found that is surely better and keeps the limits."

    @cached_property
    def _comparison(self) -> Comparison:
        return compare_nights(self.inputs, self.feed, self.settings, every_hub=True, result=self)

    def _summary_rows(self) -> Iterator[Row]:
        for own in self.nights:
            about = {
                "date": own.date,
                "dates": len(own.dates),
                "lines_changed": len(own.plan.lines),
            }
            figures = summary_figures(own.before, own.after, own.expected)
            yield about | figures | {"left_alone": own.left_alone} | self.spending(own).columns()

    def _caption(self) -> tuple[Sequence[str], Sequence[str]]:
        broken = [
            f"On {night.date} the plan breaks {'; '.join(night.limits_broken)}."
            for night in self.nights
            if night.limits_broken
        ]
        return [self.inputs.title, *self.headline(), *broken], self.inputs.notes(self.settings)
