"""Who travels from where to where."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Longs, ranges

_COLUMNS = "origin", "destination", "riders", "start", "end"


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
    """

    places: tuple[Place, ...]
    origin: Ints
    destination: Ints
    riders: Floats
    start: Ints
    end: Ints
    estimated: bool = False

    def __len__(self) -> int:
        return len(self.riders)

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
        gathered = np.maximum(1, np.minimum(step, self.end[row] - time))
        return replace(
            self,
            origin=self.origin[row],
            destination=self.destination[row],
            riders=self.riders[row] * gathered / np.maximum(1, seconds[row]),
            start=time,
            end=time,
        )
