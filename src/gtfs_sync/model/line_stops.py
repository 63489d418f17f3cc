"""The stops of each line, whichever stop pattern a trip has."""

import numpy as np

from gtfs_sync.model.arrays import Ints, Longs
from gtfs_sync.model.timetable import Timetable


class LineStops:
    """Numbers each line's stops as *nodes*, with a loop's second visit apart from its first.

    The nodes of line ``l`` are ``first[l]:first[l + 1]``. A plan changes no node.
    """

    def __init__(self, timetable: Timetable, lines: int) -> None:
        every_call = np.arange(len(timetable.stop))
        self._keys = np.unique(self._key(timetable, every_call))
        self.line = (self._keys >> 40).astype(np.int32)
        self.stop = (self._keys >> 12 & (1 << 28) - 1).astype(np.int32)
        self.visit = (self._keys & (1 << 12) - 1).astype(np.int32)
        self.first = np.searchsorted(self.line, np.arange(lines + 1)).astype(np.int32)

    def __len__(self) -> int:
        return len(self._keys)

    def of(self, timetable: Timetable, calls: Ints | Longs) -> Ints:
        """Return the node of each of these calls."""
        return np.searchsorted(self._keys, self._key(timetable, calls)).astype(np.int32)

    @staticmethod
    def _key(timetable: Timetable, calls: Ints | Longs) -> Longs:
        line = timetable.line[timetable.trip[calls]].astype(np.int64)
        return line << 40 | timetable.stop[calls].astype(np.int64) << 12 | timetable.visit[calls]
