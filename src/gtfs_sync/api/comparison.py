"""The result of ``diff``: how two feeds differ on each day type."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property

from gtfs_sync.analysis.diff.content import (
    FeedSide,
)
from gtfs_sync.analysis.diff.files import FileChange, compare_files
from gtfs_sync.analysis.diff.lines import LineChange
from gtfs_sync.analysis.geometry import Shapes
from gtfs_sync.analysis.impact import Impact
from gtfs_sync.api.headline import Outcome, depot_line, riders_line
from gtfs_sync.api.inputs import Inputs, describe_lateness
from gtfs_sync.api.spending import Spending, spending_line
from gtfs_sync.api.tables.change_frames import ChangeFrames, summary_figures
from gtfs_sync.api.tables.changes import Row
from gtfs_sync.evaluation.expected import ExpectedSaving
from gtfs_sync.evaluation.reliability import LateComparison
from gtfs_sync.evaluation.standards import Standard
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import Window


@dataclass(frozen=True, eq=False)
class NightChange:
    """The changes on one day type: dates that are alike in each feed, compared on ``date``.

    The old feed is seen on ``old_date``, which is another only if the calendars do not overlap.
    With a window, ``lines`` has every line and ``impact`` is there if the old feed has riders to
    carry. For whole days, ``lines`` has only those that differ, and ``other_directions`` has the
    unchanged lines of their routes.
    """

    date: datetime.date
    old_date: datetime.date = field(repr=False)
    dates: tuple[datetime.date, ...] = field(repr=False)
    lines: tuple[LineChange, ...] = field(repr=False)
    impact: Impact | None = field(default=None, repr=False)
    late: LateComparison | None = field(default=None, repr=False)
    simulate: Callable[[], ExpectedSaving | None] | None = field(default=None, repr=False)
    spending: Spending | None = field(default=None, repr=False)
    other_directions: tuple[LineChange, ...] = field(default=(), repr=False)

    @cached_property
    def expected(self) -> ExpectedSaving | None:
        """Both feeds with delays and under each reading, by the old feed's assumptions."""
        return self.simulate() if self.simulate else None

    @property
    def changed_lines(self) -> list[LineChange]:
        """The lines that differ."""
        return [line for line in self.lines if line.changed]

    def to_dict(self) -> dict[str, object]:
        """Return this night's part of the JSON."""
        return {
            "date": self.date.isoformat(),
            "old_date": self.old_date.isoformat(),
            "dates": _iso(self.dates),
            "changed": bool(self.changed_lines),
            **(self.expected.to_dict() if self.expected else {}),
            **(self.impact.to_dict() if self.impact else {}),
            **({"hours": self.spending.to_dict()} if self.spending else {}),
            **({"late": self.late.to_dict()} if self.late else {}),
            "lines": [line.to_dict() for line in self.changed_lines],
        }


@dataclass(frozen=True)
class OutOfScopeChanges:
    """The dates, and the ids of the routes, that differ outside the window or date asked for."""

    dates: tuple[datetime.date, ...]
    routes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Comparison(ChangeFrames):
    """How two feeds differ. ``inputs`` are the old feed's, where both were scored.

    ``only_old`` and ``only_new`` are dates of service beyond the other feed's calendar.
    """

    old: FeedSide = field(repr=False)
    new: FeedSide = field(repr=False)
    window: Window
    nights: tuple[NightChange, ...]
    out_of_scope: OutOfScopeChanges
    only_old: tuple[datetime.date, ...] = field(repr=False)
    only_new: tuple[datetime.date, ...] = field(repr=False)
    settings: Settings = field(repr=False)
    inputs: Inputs | None = field(default=None, repr=False)
    one_timetable: Standard | None = field(default=None, repr=False)

    @cached_property
    def files(self) -> tuple[FileChange, ...]:
        """What differs besides the stops and times of trips, file by file."""
        lines = (line for night in self.nights for line in night.lines)
        return tuple(compare_files(self.old, self.new, lines))

    @property
    def featured(self) -> list[NightChange]:
        """The day types that change, or else the commonest. Only these have hubs."""
        return [night for night in self.nights if night.changed_lines] or list(self.nights[:1])

    @property
    def spending_line(self) -> str:
        """What the changed day types mean in hours and money, if the settings ask about either."""
        return spending_line(
            [own.spending for own in self.nights if own.spending and own.changed_lines]
        )

    @property
    def service_changed(self) -> bool:
        """Whether any trip differs on any date, at any hour."""
        beyond = self.out_of_scope.dates or self.only_old or self.only_new
        return bool(beyond or any(night.changed_lines for night in self.nights))

    @property
    def changed(self) -> bool:
        """Whether anything differs."""
        return self.service_changed or bool(self.files)

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync diff``."""
        scored = self.inputs.describe() if self.inputs else {"window": None}
        scored |= describe_lateness(self.settings) if self.inputs else {}
        scored |= {"one_timetable": self.one_timetable.to_dict()} if self.one_timetable else {}
        return {
            "old": self.old.schedule.feed.name,
            "new": self.new.schedule.feed.name,
            "changed": self.changed,
            "service_changed": self.service_changed,
            **{key: value for key, value in scored.items() if key not in ("feed", "warnings")},
            "nights": [night.to_dict() for night in self.nights],
            "elsewhere": {
                "dates": _iso(self.out_of_scope.dates),
                "route_ids": list(self.out_of_scope.routes),
            },
            "dates_only_in_old": _iso(self.only_old),
            "dates_only_in_new": _iso(self.only_new),
            "files": [asdict(change) for change in self.files],
            "warnings": {
                "old": list(self.old.schedule.warnings),
                "new": list(self.new.schedule.warnings),
            },
        }

    @cached_property
    def shapes(self) -> tuple[Shapes, Shapes]:
        """The paths of the old feed's trips, and of the new one's."""
        return Shapes(self.old.schedule), Shapes(self.new.schedule)

    @property
    def _comparison(self) -> "Comparison":
        return self

    def _summary_rows(self) -> Iterator[Row]:
        for own in self.featured:
            row: Row = {"date": own.date, "dates": len(own.dates)}
            row["lines_changed"] = len(own.changed_lines)
            impact = own.impact
            row |= summary_figures(impact.before, impact.after, own.expected) if impact else {}
            yield row | (own.spending.columns() if own.spending else {})

    def _caption(self) -> tuple[Sequence[str], Sequence[str]]:
        names = f"{self.old.schedule.feed.name} → {self.new.schedule.feed.name}"
        lines = [f"{names}, {self.window if self.inputs else 'whole days'}"]
        outcomes = [
            Outcome(own.dates, own.impact.before, own.impact.after, own.expected)
            for own in self.nights
            if own.impact and own.changed_lines
        ]
        if self.inputs and outcomes:
            lines += riders_line(outcomes, self.inputs.estimated), depot_line(outcomes)
            lines += filter(None, [self.spending_line])
        elif not self.service_changed:
            lines.append("The service is the same.")
        if self.out_of_scope.dates or self.only_old or self.only_new:
            lines.append("Service also differs at other hours or on other dates.")
        lines += (f"{own.file}: {own.detail or own.status}" for own in self.files)
        return lines, self.inputs.notes(self.settings) if self.inputs else ()


def _iso(dates: Iterable[datetime.date]) -> list[str]:
    return [date.isoformat() for date in dates]
