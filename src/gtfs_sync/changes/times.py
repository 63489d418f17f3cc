"""The times of a change on a window's clock, and the window that holds one outside it."""

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.gtfs.hours import window_option
from gtfs_sync.model.changes import Change
from gtfs_sync.model.window import DAY, Window, clock

_ROUND_WINDOW = 15 * 60


def is_inside(time: int, window: Window) -> bool:
    """Return whether a trip that starts then starts in the window."""
    return window.start <= time < window.end


def on_clock(time: int | None, window: Window) -> int:
    """Return a time of day on a window's clock: inside it, or else as near as can be."""
    middle = (window.start + window.end) // 2
    return ((time or 0) - middle + DAY // 2) % DAY + middle - DAY // 2


def hours_of(change: Change, window: Window) -> tuple[int, int] | None:
    """Return the first and the last second of a headway's hours, if it has any."""
    if change.until is None:
        return None
    since, until = on_clock(change.time, window), on_clock(change.until - 1, window) + 1
    if until <= since:
        raise change.mistake(f"{clock(until)} is not after {clock(since)}")
    if since < window.start or until > window.end:
        what = clock(since if since < window.start else until)
        raise outside(change, window, what, since, until - 1)
    return since, min(until + 59, window.end - 1)


def outside(change: Change, window: Window, what: str, *times: int) -> GtfsSyncError:
    """Return the error for a change that needs these times, of which ``what`` is outside."""
    return change.mistake(f"{what} is outside the window, {window}. {wider(window, *times)}")


def wider(window: Window, *times: int) -> str:
    """Name the window, in quarters of an hour, that holds these times too."""
    start = min(window.start, min(times) // _ROUND_WINDOW * _ROUND_WINDOW)
    end = max(window.end, (max(times) // _ROUND_WINDOW + 1) * _ROUND_WINDOW)
    if start < 0:  # the evening before, which is another date's
        start, end = start + DAY, end + DAY
    return f"{window_option(Window(start, min(end, start + DAY)))} would hold it"
