"""Trips that are no service of their own, and move with a trip that is."""

from enum import Enum
from typing import NamedTuple

from gtfs_sync.model.datesets import DateSet


class Attached(Enum):
    """How a trip depends on its host."""

    DUPLICATE = "is the same trip, listed again"
    BEFORE = "is a deadhead to its first stop"
    AFTER = "is a deadhead from its last stop"


class Attachment(NamedTuple):
    """A ``trip`` that moves with its ``host``. Both are indices of a schedule's trips.

    It applies on these service ``dates`` of the host. The trip's own are so many ``days`` later.
    """

    trip: int
    host: int
    kind: Attached
    dates: DateSet
    days: int = 0
