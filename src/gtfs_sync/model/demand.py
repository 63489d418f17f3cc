"""Who travels from where to where."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, ranges
from gtfs_sync.model.profiles import TimeProfiles

_COLUMNS = "origin", "destination", "riders", "start", "end", "has_hours", "inclusion"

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
    inclusion
        For a sample, two columns: the chance that the row's destination was drawn, and the chance
        that the row was then. By default both are 1.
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
    inclusion: Floats = field(default_factory=lambda: np.ones((0, 2)))

    def __post_init__(self) -> None:
        if not len(self.has_hours):
            object.__setattr__(self, "has_hours", np.zeros(len(self), dtype=bool))
        if not len(self.inclusion):
            object.__setattr__(self, "inclusion", np.ones((len(self), 2)))

    def __len__(self) -> int:
        return len(self.riders)

    @property
    def profile(self) -> Ints:
        """The row of ``profiles`` by which each row's riders come, or ``EVEN``."""
        even = self.has_hours | (self.profiles is None)
        return np.where(even, EVEN, self.origin).astype(np.int32)

    @property
    def is_sample(self) -> bool:
        """Whether another draw would give other rows."""
        return bool((self.inclusion < 1).any())

    @cached_property
    def pair(self) -> Longs:
        """The number of each row's pair of places, counted in the order of origins."""
        keys = self.origin.astype(np.int64) << 32 | self.destination
        return np.unique(keys, return_inverse=True)[1]

    @cached_property
    def mass(self) -> Floats:
        """The integral of each row's time profile over its hours: their seconds, if it is even."""
        return self._mass(np.arange(len(self)), self.start.astype(float), self.end.astype(float))

    def riders_between(self, row: Ints | Longs, since: Floats, until: Floats) -> Floats:
        """Return the riders of these rows who come between two times within their hours."""
        whole, instant = self.mass[row], (self.end == self.start)[row]
        share = np.divide(self._mass(row, since, until), whole, out=1.0 * instant, where=whole > 0)
        return np.asarray(self.riders[row] * share)

    def _mass(self, row: Ints | Longs, since: Floats, until: Floats) -> Floats:
        seconds = until - since
        if self.profiles is not None:
            uneven = np.flatnonzero(~self.has_hours[row])
            origin = self.origin[row[uneven]]
            seconds[uneven] = self.profiles.between(origin, since[uneven], until[uneven])
        return seconds

    def parts(self, row: Ints | Longs, since: Ints | Longs, until: Ints | Longs) -> "Demand":
        """Return a row for the riders of each of these rows between two times within its hours."""
        riders = self.riders_between(row, since.astype(float), until.astype(float))
        start, end = since.astype(np.int32), until.astype(np.int32)
        return replace(self.take(row), riders=riders, start=start, end=end)

    def by_slot(self) -> "Demand":
        """Return the same riders with no profiles: a row with hours for each slot that has any."""
        if self.profiles is None:
            return self
        edges = self.profiles.edges
        since = np.maximum(self.start[:, None], edges[:-1])
        until = np.minimum(self.end[:, None], edges[1:])
        row, slot = np.nonzero((since < until) & (self.profiles.density > 0)[self.origin])
        parts = self.parts(row, since[row, slot], until[row, slot])
        return replace(parts, has_hours=np.ones(len(row), dtype=bool), profiles=None)

    def take(self, rows: Ints | Longs) -> "Demand":
        """Return these rows in this order."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    def followed_by(self, other: "Demand") -> "Demand":
        """Return these rows, then those of another demand between the same places."""
        both: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _COLUMNS
        }
        return replace(self, **both)

    def at_instants(self, step: int) -> "Demand":
        """Return the riders of each ``step`` seconds of a row gathered at their start."""
        seconds = self.end - self.start
        counts = np.maximum(1, -(-seconds // step))
        row = np.repeat(np.arange(len(self)), counts)
        time = (self.start[row] + step * ranges(np.zeros_like(counts), counts)).astype(np.int32)
        parts = self.parts(row, time, np.minimum(time + step, self.end[row]))
        return replace(parts, end=time, has_hours=np.ones(len(row), dtype=bool))
