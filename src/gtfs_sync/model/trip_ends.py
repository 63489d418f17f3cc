"""Trips as a bus sees them: where and when each starts and ends, and in which block."""

from dataclasses import dataclass, fields

import numpy as np

from gtfs_sync.model.arrays import Flags, Ints, Longs
from gtfs_sync.model.network import Network
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import LONGEST_IDLE, Window

UNKNOWN = -1
"""The route of a trip that is not modelled, or a stop that is not known."""

_NO_LINK = LONGEST_IDLE + 1


@dataclass(frozen=True, eq=False)
class TripEnds:
    """One value a trip. Times are seconds from the night's date's midnight.

    Attributes
    ----------
    start, end
        When it leaves its ``origin`` and reaches its ``destination``, which are stops.
    lead, trail
        Its dwell at those two stops. Next to a deadhead that the feed lists it is so long that only
        the published link, if any, can be made.
    route, block, identity
        As in a ``Timetable``. An ignored or defective trip has no route, but occupies its bus.
    """

    start: Ints
    end: Ints
    lead: Ints
    trail: Ints
    origin: Ints
    destination: Ints
    route: Ints
    block: Ints
    identity: Ints

    @classmethod
    def of(cls, timetable: Timetable, network: Network) -> "TripEnds":
        """Return the ends of a timetable's trips."""
        first, last = timetable.first_call[:-1], timetable.first_call[1:] - 1
        brought, taken = (
            np.isin(timetable.identity, list(own))
            for own in (network.after_deadhead, network.before_deadhead)
        )
        return cls(
            start=timetable.start,
            end=timetable.end,
            lead=np.where(brought, _NO_LINK, timetable.start - timetable.arrival[first]),
            trail=np.where(taken, _NO_LINK, timetable.departure[last] - timetable.end),
            origin=timetable.stop[first],
            destination=timetable.stop[last],
            route=np.where(timetable.of_other_feed, UNKNOWN, network.line_route[timetable.line]),
            block=timetable.block,
            identity=timetable.identity,
        )

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, chosen: Flags | Ints | Longs) -> "TripEnds":
        return TripEnds(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def __add__(self, other: "TripEnds") -> "TripEnds":
        names = [column.name for column in fields(self)]
        return TripEnds(*(np.append(getattr(self, name), getattr(other, name)) for name in names))

    def starts_in(self, window: Window, margin: int = 0) -> Flags:
        """Return which modelled trips start in the window, or within ``margin`` seconds of it."""
        inside = (self.start >= window.start - margin) & (self.start < window.end + margin)
        return np.asarray(inside & (self.route != UNKNOWN))
