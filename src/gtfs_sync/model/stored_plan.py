"""A plan in a scheduler's terms, as a plan file holds it: by names and times, not by indices.

Times are seconds on the window's clock. Each ``line`` field is a line number of the file, for
messages.
"""

import datetime
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import DAY

PLAN_VERSION = 1
"""The newest format. Every release reads all earlier ones."""
OF_THE_SEARCH = "effort", "time_limit", "restarts", "method", "max_changes", "changes"
"""The settings that only say how a plan is found, which a file does not hold."""


@dataclass(frozen=True)
class Dates:
    """Some weekdays from one date to another, with exceptions, as in calendar.txt.

    A date that is both ``extra`` and ``without`` is left out.
    """

    first: datetime.date
    last: datetime.date
    weekdays: tuple[int, ...]
    without: tuple[datetime.date, ...] = ()
    extra: tuple[datetime.date, ...] = ()

    @classmethod
    def of(cls, dates: Collection[datetime.date]) -> "Dates":
        """Return these dates. A weekday counts if it is half as common as the commonest."""
        first, last, own = min(dates), max(dates), set(dates)
        span = [first + datetime.timedelta(day) for day in range((last - first).days + 1)]
        possible, present = (Counter(date.weekday() for date in some) for some in (span, own))
        least = max(present[day] / possible[day] for day in present) / 2
        weekdays = tuple(sorted(day for day in present if present[day] >= least * possible[day]))
        usual = {date for date in span if date.weekday() in weekdays}
        return cls(first, last, weekdays, tuple(sorted(usual - own)), tuple(sorted(own - usual)))

    def __contains__(self, date: datetime.date) -> bool:
        usual = self.first <= date <= self.last and date.weekday() in self.weekdays
        return (usual or date in self.extra) and date not in self.without


@dataclass(frozen=True)
class StoredTrip:
    """What becomes of the trip that is ``published`` at a time: it ``departs`` anew, or not at all.

    An ``added`` trip is a further copy of that one. Where several start together, ``origin`` and
    ``destination`` name their stops, and ``nth`` counts those that are alike in that too.
    """

    published: int
    departs: int | None
    added: bool = False
    origin: str | None = None
    destination: str | None = None
    nth: int = 1
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class StoredHold:
    """A hold at a stop, which is found by its id or else its name. ``visit`` counts from 1."""

    stop: str
    stop_id: str | None
    seconds: int
    visit: int = 1
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class StoredLine:
    """One direction of a route, most of whose trips start at the stop named ``origin``."""

    direction: int
    origin: str | None
    trips: tuple[StoredTrip, ...]
    holds: tuple[StoredHold, ...] = ()
    route_id: str | None = None
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class StoredRoute:
    """A route's new timetable on some dates. ``agency`` tells routes of one name apart."""

    name: str
    agency: str | None
    dates: Dates
    lines: tuple[StoredLine, ...]
    line: int = field(default=0, compare=False)


class TripName(NamedTuple):
    """A trip of a new timetable: the ``nth`` of a route and direction that ``departs`` then."""

    route: str
    direction: int
    departs: int
    nth: int = 1


class CallName(NamedTuple):
    """A trip's ``visit`` to a stop, counted from 1."""

    trip: TripName
    stop_id: str
    visit: int = 1
    line: int = 0


class BlockMove(NamedTuple):
    """A trip that changes bus: to a block of the feed by its id, or to a new one by a number."""

    trip: TripName
    block: str | int
    line: int = 0


@dataclass(frozen=True)
class StoredDayType:
    """The block moves and the timed transfers of the day type that has this ``date``."""

    date: datetime.date
    blocks: tuple[BlockMove, ...] = ()
    timed_transfers: tuple[tuple[CallName, CallName], ...] = ()
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class StoredPlan:
    """The contents of a plan file.

    Attributes
    ----------
    settings
        Those that it was made under, with its window.
    calendar, feed_digest
        The first and last night of the feed that it was made for, and a digest of that feed.
    demand, other_feeds
        The names of the demand file and of the other feeds that it was made with.
    changes
        The planner's changes that its times have already.
    source
        The file's name.
    idle_settings
        The keys under ``[settings]`` that cannot change what is applied, each with its line.
    """

    settings: Settings
    routes: tuple[StoredRoute, ...]
    day_types: tuple[StoredDayType, ...] = ()
    calendar: tuple[datetime.date, datetime.date] | None = None
    feed_digest: str | None = None
    demand: str | None = None
    other_feeds: tuple[str, ...] = ()
    source: str = field(default="the plan", compare=False)
    idle_settings: tuple[tuple[str, int], ...] = field(default=(), compare=False)
    changes: tuple[str, ...] = ()


def trip_names(night: Night, trips: Timetable) -> Iterator[TripName]:
    """Yield the name of each trip of one of a night's timetables. Its time is that of day."""
    seen: Counter[TripName] = Counter()
    for line, start in zip(trips.line.tolist(), trips.start.tolist(), strict=True):
        network = night.network
        name = TripName(
            network.route_of(line).name.strip(), network.lines[line].direction, start % DAY
        )
        seen[name] += 1
        yield name._replace(nth=seen[name])
