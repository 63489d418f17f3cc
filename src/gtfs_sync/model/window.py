"""The hours in which riders are counted and trips may move."""

import re
from dataclasses import dataclass

from gtfs_sync.errors import GtfsSyncError

DAY = 86_400
LOOKAHEAD = 3 * 3600
"""Trips that start up to this many seconds after the window still carry its riders."""

NEIGHBOURHOOD = 2 * 3600
"""Seconds before and after a window in which a trip is a neighbour."""
BLOCK_HORIZON = 6 * 3600
"""Pull-outs and bus-hours are counted for this many seconds either side of the window."""
SHOULDER = 3600
"""The length of the shoulder hours before and after the window, in which spillover is counted."""
LONGEST_IDLE = 90 * 60
"""A bus that is idle for more seconds than this has gone back to the depot."""


def parse_clock(text: str) -> int:
    """Return the seconds in ``H:MM`` or ``H:MM:SS``. Hours may pass 24."""
    match = re.fullmatch(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?", text.strip())
    if not match:
        raise GtfsSyncError(f"{text!r} is not a time such as 00:30 or 24:30")
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def clock(seconds: float) -> str:
    """Return the time of day as ``HH:MM``."""
    return f"{int(seconds // 3600) % 24:02d}:{int(seconds // 60) % 60:02d}"


def exact_clock(seconds: int) -> str:
    """Return the time of day as ``HH:MM``, or as ``HH:MM:SS`` if it is not a whole minute."""
    return f"{clock(seconds)}:{seconds % 60:02d}".removesuffix(":00")


@dataclass(frozen=True)
class Window:
    """Seconds from a date's midnight: ``start`` is included and ``end`` is not."""

    start: int
    end: int

    def __post_init__(self) -> None:
        if not (0 <= self.start < self.end <= min(self.start + DAY, 3 * DAY)):
            raise GtfsSyncError("a window must last up to 24 hours and lie within 00:00–72:00")

    @classmethod
    def parse(cls, text: str) -> "Window":
        """Read ``21:30-23:00``. Both ``23:00-04:00`` and ``23:00-28:00`` cross midnight."""
        parts = re.split("[-–]", text)
        if len(parts) != 2:
            raise GtfsSyncError(f"{text!r} is not a window such as 21:30-23:00")
        start, end = map(parse_clock, parts)
        if start == end:
            raise GtfsSyncError(f"the window {text!r} is empty")
        return cls(start, end + DAY if end < start else end)

    @property
    def seconds(self) -> int:
        """The length."""
        return self.end - self.start

    @property
    def core(self) -> "Window":
        """The middle half, which the last and first trips of day service do not reach."""
        return Window(self.start + self.seconds // 4, self.end - self.seconds // 4)

    body = core  # the name that it was first released under

    def __str__(self) -> str:
        return f"{clock(self.start)}–{clock(self.end)}"


NIGHT = Window(DAY + 30 * 60, DAY + 270 * 60)
"""00:30–04:30, counted from the date on whose evening the night begins."""
