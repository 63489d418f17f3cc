"""Trip instances: the departures of several service days, placed on one date's clock."""

from dataclasses import dataclass, fields

import numpy as np

from gtfs_sync.importers.gtfs.fingerprints import Hashes
from gtfs_sync.model.arrays import Flags, Ints, Longs
from gtfs_sync.model.window import Window


@dataclass(frozen=True, eq=False)
class TripInstances:
    """Trip instances as parallel arrays, ordered by line, start and content.

    An instance is one departure of a trip on one service day.

    Attributes
    ----------
    trip_row, trip
        Its row of trips.txt, and its position in ``Schedule.trips``.
    day
        Its service day is this many days after the date.
    midnight
        When that service day begins, in seconds from the date's midnight.
    ahead
        It runs on the dates when the local clock is so many seconds ahead of the feed's.
    frequency_row
        The row of frequencies.txt that gives it, or -1 for an explicit trip.
    start, end
        Seconds from the date's midnight.
    content
        A hash of its route, direction, stops, boarding rules and times.
    assumed
        It comes from a bare headway (exact_times is not 1).
    """

    trip_row: Ints
    trip: Ints
    day: Ints
    midnight: Ints
    ahead: Ints
    frequency_row: Ints
    start: Ints
    end: Ints
    content: Hashes
    assumed: Flags

    def __len__(self) -> int:
        return len(self.trip)

    def __getitem__(self, chosen: Flags | Longs) -> "TripInstances":
        return TripInstances(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def start_in(self, window: Window) -> Flags:
        """Return which instances start in the window."""
        return np.asarray((self.start >= window.start) & (self.start < window.end))
