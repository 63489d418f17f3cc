"""Sets of dates as the bits of an integer.

A union, an intersection or a move by a day is then one operation, even on a calendar of decades.
"""

import datetime
from collections.abc import Collection, Iterable, Mapping
from typing import TypeAlias

import numpy as np

DateSet: TypeAlias = int

_MARGIN = 8
"""Days of room before the first service date. A window may lie up to three days after its date."""


def later(dates: DateSet, days: int) -> DateSet:
    """Return the dates that lie ``days`` after these, or before them if it is negative."""
    return dates << days if days >= 0 else dates >> -days


class DateAxis:
    """Which bit stands for which date, for a feed with these services."""

    def __init__(self, services: Mapping[str, Collection[datetime.date]]) -> None:
        first = min((min(dates) for dates in services.values() if dates), default=datetime.date.min)
        self._origin = first.toordinal() - _MARGIN

    def pack(self, dates: Iterable[datetime.date]) -> DateSet:
        """Return the set of these dates."""
        days = np.fromiter(map(datetime.date.toordinal, dates), dtype=np.int64) - self._origin
        bits = np.bincount(days[days >= 0]) > 0
        return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")

    def unpack(self, dates: DateSet) -> list[datetime.date]:
        """Return the dates of a set in order."""
        octets = np.frombuffer(dates.to_bytes(dates.bit_length() // 8 + 1, "little"), np.uint8)
        days = np.flatnonzero(np.unpackbits(octets, bitorder="little")) + self._origin
        return list(map(datetime.date.fromordinal, days.tolist()))

    def first(self, dates: DateSet) -> datetime.date:
        """Return the earliest date of a set that is not empty."""
        return datetime.date.fromordinal(self._origin + (dates & -dates).bit_length() - 1)
