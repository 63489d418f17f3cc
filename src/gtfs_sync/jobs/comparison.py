"""What comparing two feeds gives."""

import datetime
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field

from gtfs_sync.jobs.changes.content import Version
from gtfs_sync.jobs.changes.files import FileChange
from gtfs_sync.jobs.changes.lines import LineChange
from gtfs_sync.jobs.inputs import Inputs
from gtfs_sync.jobs.lateness import LateComparison
from gtfs_sync.jobs.riders.impact import Impact
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import Window


@dataclass(frozen=True, eq=False)
class NightChange:
    """Dates that are alike in each feed, seen on ``date``.

    The old feed is seen on ``old_date``, which is another only if the calendars do not overlap.
    With a window, ``lines`` has every line and ``impact`` is there if the old feed has riders to
    carry. For whole days, ``lines`` has only those that differ.
    """

    date: datetime.date
    old_date: datetime.date = field(repr=False)
    dates: tuple[datetime.date, ...] = field(repr=False)
    lines: tuple[LineChange, ...] = field(repr=False)
    impact: Impact | None = field(default=None, repr=False)
    late: LateComparison | None = field(default=None, repr=False)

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
            **(self.impact.to_dict() if self.impact else {}),
            **({"late": self.late.to_dict()} if self.late else {}),
            "lines": [line.to_dict() for line in self.changed_lines],
        }


@dataclass(frozen=True)
class Elsewhere:
    """The dates, and the ids of the routes, that differ outside the window or date asked for."""

    dates: tuple[datetime.date, ...]
    routes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Comparison:
    """How two feeds differ. ``inputs`` are the old feed's, where both were scored.

    ``only_old`` and ``only_new`` are dates of service beyond the other feed's calendar.
    """

    old: Version = field(repr=False)
    new: Version = field(repr=False)
    window: Window
    nights: tuple[NightChange, ...]
    elsewhere: Elsewhere
    only_old: tuple[datetime.date, ...] = field(repr=False)
    only_new: tuple[datetime.date, ...] = field(repr=False)
    files: tuple[FileChange, ...]
    settings: Settings = field(repr=False)
    inputs: Inputs | None = field(default=None, repr=False)

    @property
    def featured(self) -> list[NightChange]:
        """The kinds that change, or else the commonest. Only these have hubs."""
        return [night for night in self.nights if night.changed_lines] or list(self.nights[:1])

    @property
    def service_changed(self) -> bool:
        """Whether any trip differs on any date, at any hour."""
        beyond = self.elsewhere.dates or self.only_old or self.only_new
        return bool(beyond or any(night.changed_lines for night in self.nights))

    @property
    def changed(self) -> bool:
        """Whether anything differs."""
        return self.service_changed or bool(self.files)

    def to_dict(self) -> dict[str, object]:
        """Return the JSON of ``gtfs-sync diff``."""
        scored = self.inputs.describe() if self.inputs else {"window": None}
        return {
            "old": self.old.schedule.feed.name,
            "new": self.new.schedule.feed.name,
            "changed": self.changed,
            "service_changed": self.service_changed,
            **{key: value for key, value in scored.items() if key not in ("feed", "warnings")},
            "nights": [night.to_dict() for night in self.nights],
            "elsewhere": {
                "dates": _iso(self.elsewhere.dates),
                "route_ids": list(self.elsewhere.routes),
            },
            "dates_only_in_old": _iso(self.only_old),
            "dates_only_in_new": _iso(self.only_new),
            "files": [asdict(change) for change in self.files],
            "warnings": {
                "old": list(self.old.schedule.warnings),
                "new": list(self.new.schedule.warnings),
            },
        }


def _iso(dates: Iterable[datetime.date]) -> list[str]:
    return [date.isoformat() for date in dates]
