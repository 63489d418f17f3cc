"""How long a search may run, how it reports progress, and why it stopped."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from threading import Event

from gtfs_sync.errors import GtfsSyncError


class ClusterError(GtfsSyncError):
    """A job could not be run, whatever its answer would have been."""


@dataclass(frozen=True)
class RunControl:
    """How long a search may run, how it is stopped, and where it reports progress.

    Attributes
    ----------
    effort, seconds
        A multiple of the usual count of work; or, instead, seconds of the clock.
    stop
        Once set, the method ends with the best plan so far.
    progress
        Called with the share done.
    """

    effort: float = 1.0
    seconds: float | None = None
    stop: Event = field(default_factory=Event)
    progress: Callable[[float], None] = lambda done: None


class StopReason(StrEnum):
    """Why a search ended, or never began. The values are those of ``stopped`` in the JSON."""

    WORK_DONE = "work done"
    TIME_LIMIT = "time limit"
    INTERRUPTED = "interrupted"
    CLOCK_CHANGE = "the clocks change"
    NO_MOVABLE_LINE = "no line may move"
    NO_RIDER_SERVED = "no rider has a journey"
    APPLIED = "applied from a plan file"
