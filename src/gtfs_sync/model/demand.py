"""Who travels from where to where."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, ranges
from gtfs_sync.model.profiles import TimeProfiles

_COLUMNS = "origin", "destination", "riders", "start", "end", "has_hours"

EVEN = -1
"""The time profile of a row whose riders come evenly."""


@dataclass(frozen=True)
class Place:
    """A stop, a station or a zone. Riders start or end at whichever of its stops suits them.

    ``stops`` holds ids, so one demand serves two versions of a feed. A station stands for its
    platforms.
    """

    id: str
    stops: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Demand:
    """Rows of riders between two of ``places``.

    A row's riders reach their origin evenly between ``start`` and ``end``, in seconds on the
    window's clock; where the two are equal, all come at that instant.

    Attributes
    ----------
    has_hours
        Which rows were given hours of their own. By default, none.
    profiles
        If there are any, the riders of the other rows come by the profile of their origin instead.
    """

    places: tuple[Place, ...]
    origin: Ints
    destination: Ints
    riders: Floats
    start: Ints
    end: Ints
    estimated: bool = False
    has_hours: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    profiles: TimeProfiles | None = None

    def __post_init__(self) -> None:
        if not len(self.has_hours):
            object.__setattr__(self, "has_hours", np.zeros(len(self), dtype=bool))

    def __len__(self) -> int:
        return len(self.riders)

    @property
    def profile(self) -> Ints:
        """The row of ``profiles`` by which each row's riders come, or ``EVEN``."""
        even = self.has_hours | (self.profiles is None)
        return np.where(even, EVEN, self.origin).astype(np.int32)

    def riders_between(self, row: Ints | Longs, since: Floats, until: Floats) -> Floats:
        """Return the riders of these rows who come between two times within their hours."""
        seconds, hours = until - since, (self.end - self.start)[row]
        if self.profiles is not None:
            uneven = np.flatnonzero(~self.has_hours[row])
            origin = self.origin[row[uneven]]
            seconds[uneven] = self.profiles.between(origin, since[uneven], until[uneven])[0]
        share = np.divide(seconds, hours, out=np.ones(len(row)), where=hours > 0)
        return np.asarray(self.riders[row] * share)

    def take(self, rows: Longs) -> "Demand":
        """Return these rows in this order."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    def followed_by(self, other: "Demand") -> "Demand":
        """Return these rows, then those of another demand between the same places."""
        both: dict[str, Any] = {
            name: np.append(getattr(self, name), getattr(other, name)) for name in _COLUMNS
        }
        return replace(self, **both)

    def at_instants(self, step: int) -> "Demand":
        """Return the riders of each ``step`` seconds of a row gathered at their start."""
        seconds = self.end - self.start
        counts = np.maximum(1, -(-seconds // step))
        row = np.repeat(np.arange(len(self)), counts)
        time = (self.start[row] + step * ranges(np.zeros_like(counts), counts)).astype(np.int32)
        until = np.minimum(time + step, self.end[row])
        return replace(
            self,
            origin=self.origin[row],
            destination=self.destination[row],
            riders=self.riders_between(row, time.astype(float), until.astype(float)),
            start=time,
            end=time,
            has_hours=np.ones(len(row), dtype=bool),
        )
