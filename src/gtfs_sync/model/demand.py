"""Who travels from where to where."""

from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, ranges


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
