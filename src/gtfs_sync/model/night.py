"""One kind of night, as published."""

import datetime
from dataclasses import dataclass
from functools import cached_property

from gtfs_sync.model.network import Network
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import Window


@dataclass(frozen=True, eq=False)
class Night:
    """The dates that share a timetable in the window, seen on one of them.

    Attributes
    ----------
    date, dates
        The date that is scored, and all dates that a plan for it applies to.
    timetable
        Every trip of ``date`` that is under way in the window or starts within ``LOOKAHEAD``
        after it. Those that start in the window come first, in an order that depends on their
        content alone, so such an index means the same trip on every date of the kind.
    neighbours
        Trips just outside the window that run on other dates of the kind but not on ``date``.
        They carry no riders here, but no plan may overtake them.
    assumed_phase
        Lines published as a bare headway, whose departure minutes are therefore an assumption.
    earlier
        Trips of ``date`` that end in the ``SHOULDER`` before the window.
    """

    date: datetime.date
    dates: tuple[datetime.date, ...]
    window: Window
    network: Network
    timetable: Timetable
    neighbours: Timetable
    assumed_phase: frozenset[int] = frozenset()
    earlier: Timetable | None = None

    @cached_property
    def extended(self) -> Timetable:
        """The timetable, then the earlier trips."""
        return Timetable.join([self.timetable, self.earlier]) if self.earlier else self.timetable
