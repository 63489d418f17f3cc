"""One day type, as published."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gtfs_sync.model.network import Network
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.trip_ends import TripEnds
from gtfs_sync.model.window import NEIGHBOURHOOD, Window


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
        content alone, so such an index means the same trip on every date of the type.
        Last come the trips of other feeds.
    neighbours
        Trips just outside the window that run on other dates of the type but not on ``date``.
        They carry no riders here, but no plan may overtake them.
    assumed_phase
        Lines published as a bare headway, whose departure minutes are therefore an assumption.
    earlier
        Trips of ``date`` that end in the ``SHOULDER`` before the window.
    other_trips
        What else occupies buses on ``date``: all trips within ``BLOCK_HORIZON`` of the window but
        those of ``timetable`` that start in it. By default, the rest of ``timetable``.
    shortest_links
        The least gap that published blocks allow between two stops, on all dates of the type. By
        default, those of ``date``.
    surroundings
        See ``around``.
    """

    date: datetime.date
    dates: tuple[datetime.date, ...]
    window: Window
    network: Network
    timetable: Timetable
    neighbours: Timetable
    assumed_phase: frozenset[int] = frozenset()
    earlier: Timetable | None = None
    other_trips: TripEnds | None = None
    shortest_links: Mapping[tuple[int, int], int] | None = None
    surroundings: tuple[Timetable, ...] = ()

    @cached_property
    def extended(self) -> Timetable:
        """The timetable, then the earlier trips."""
        return Timetable.join([self.timetable, self.earlier]) if self.earlier else self.timetable

    @cached_property
    def inside(self) -> Timetable:
        """The trips of the timetable that start in the window."""
        return self.timetable.take(np.flatnonzero(self.timetable.starts_in(self.window)))

    @cached_property
    def around(self) -> tuple[Timetable, ...]:
        """The trips within ``NEIGHBOURHOOD`` of the window, of the routes that run in it.

        First come those of ``date``, then each other set that a date of the type has.
        """
        if self.surroundings:
            return self.surroundings
        trips = self.extended
        near = ~trips.starts_in(self.window) & (trips.start < self.window.end + NEIGHBOURHOOD)
        return (trips.take(np.flatnonzero(near)),)

    def with_timetable(self, timetable: Timetable) -> "Night":
        """Return the night with a planned timetable, among the same trips ``around``."""
        return replace(self, timetable=timetable, surroundings=self.around)

    def vehicle_trips(self, timetable: Timetable | None = None) -> TripEnds:
        """Return a timetable's trips that start in the window, in order, then the other trips."""
        own = TripEnds.of(self.timetable if timetable is None else timetable, self.network)
        inside = own.starts_in(self.window)
        return own[inside] + (own[~inside] if self.other_trips is None else self.other_trips)
