"""What a plan file has that is not applied as written, each with its line."""

import datetime
from collections import defaultdict
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError


class Kind(IntEnum):
    """How much a finding weighs. All but a remark are mistakes on the plan's own feed."""

    CONFLICT = 0
    """No feed could give it, so it is a mistake on any."""
    MISSING = 1
    """The feed lacks it, and on a later feed it is left out."""
    DOUBT = 2
    """Its names disagree with the feed, and on a later feed it is applied with a warning."""
    REMARK = 3
    """It may not do what was meant, and gets a warning."""


class Finding(NamedTuple):
    """Something on a ``line`` of a plan file, about a ``route`` if it names one."""

    line: int
    route: str
    cause: str
    kind: Kind = Kind.MISSING


class Findings:
    """Collects the findings of the file ``source``, and raises those that are mistakes.

    ``same_feed`` is whether the plan was made for this very feed.
    """

    def __init__(self, source: str, same_feed: bool) -> None:
        self._source, self.same_feed = source, same_feed
        self._dates: dict[Finding, set[datetime.date]] = defaultdict(set)

    def add(self, finding: Finding, dates: Iterable[datetime.date] = ()) -> None:
        """Note a finding that holds on these dates, or raise it."""
        if finding.kind == Kind.CONFLICT:
            raise self.mistake(finding.line, _about(finding))
        if self.same_feed and finding.kind != Kind.REMARK:
            raise self.mistake(finding.line, _about(finding, min(dates, default=None)))
        self._dates[finding].update(dates)

    def remark(self, line: int, cause: str, route: str = "") -> None:
        """Note a warning."""
        self.add(Finding(line, route, cause, Kind.REMARK))

    def mistake(self, line: int, cause: str) -> GtfsSyncError:
        """Return the error for a line of the file."""
        return GtfsSyncError(f"{self._source}, line {line}: {cause}")

    @property
    def missing(self) -> list[tuple[Finding, set[datetime.date]]]:
        """What is left out, with its dates, in the order of the file."""
        return [own for own in sorted(self._dates.items()) if own[0].kind == Kind.MISSING]

    @property
    def warnings(self) -> list[str]:
        """A message for each other finding, in the order of the file."""
        others = (own for own in sorted(self._dates) if own.kind != Kind.MISSING)
        return [str(self.mistake(own.line, _about(own))) for own in others]


def _about(finding: Finding, date: datetime.date | None = None) -> str:
    if not finding.route:
        return finding.cause
    return f"route {finding.route}{f' on {date}' if date else ''}: {finding.cause}"
