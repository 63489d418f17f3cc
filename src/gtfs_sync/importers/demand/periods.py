"""Clock times in a demand file, placed on the window's clock."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.columns import HeadedTable
from gtfs_sync.importers.demand.sheets import SheetRow
from gtfs_sync.model.window import DAY, Window, clock, parse_clock

TIME_ROLES = ("start", "end", "time")
LONGEST_SLOT_SECONDS = 3600


class Piece(NamedTuple):
    """The part of a period that lies in the window, and its share of the period."""

    start: int
    end: int
    share: float


def read_periods(records: HeadedTable, rows: Sequence[SheetRow]) -> list[tuple[int, int] | None]:
    """Return each row's start and end in seconds, or None where it has no time.

    A lone time begins a slot as long as the file's shortest step, and an hour at most.
    """
    texts = [tuple(records.cell(row, role) for role in TIME_ROLES) for row in rows]
    parsed = {}
    for row, text in zip(rows, texts, strict=True):
        if any(text) and text not in parsed:
            try:
                parsed[text] = _parse_times(*text)
            except GtfsSyncError as error:
                raise records.sheet.error(row, str(error)) from None
    starts = sorted({start % DAY for start, _ in parsed.values()})
    step = min([LONGEST_SLOT_SECONDS, *(b - a for a, b in pairwise(starts))])
    periods = {text: (a, a + step if b is None else b) for text, (a, b) in parsed.items()}
    return [periods.get(text) for text in texts]


def _parse_times(start: str, end: str, time: str) -> tuple[int, int | None]:
    """Read a start and an end, or else a time such as ``01:30``, ``01:30-02:00`` or the hour."""
    if start or end:
        return _parse_period(start, end)
    if re.fullmatch("[0-3]?[0-9]", time):
        return int(time) * 3600, None
    if both := re.fullmatch(r"([^-–]+)[-–]([^-–]+)", time):
        return _parse_period(both[1].strip(), both[2].strip())
    return _parse_time(time), None


def _parse_time(text: str) -> int:
    """Return the seconds in ``0:30``, ``24:30:00`` or ``12:30 AM``."""
    if twelve := re.fullmatch(r"((?:0?[1-9]|1[0-2]):[0-9:]+)\s*([ap])\.?m\.?", text, re.IGNORECASE):
        return parse_clock(twelve[1]) % (DAY // 2) + (DAY // 2 if twelve[2] in "pP" else 0)
    return parse_clock(text)


def _parse_period(start: str, end: str) -> tuple[int, int]:
    """Return a period in seconds. An end before the start is on the next day."""
    if not (start and end):
        raise GtfsSyncError("give both start and end, or neither")
    first, last = _parse_time(start), _parse_time(end)
    if last - first > DAY:
        raise GtfsSyncError(f"{start} to {end} is longer than a day")
    return first, last if last >= first else first + (last - first) % DAY


def in_window(start: int, end: int, window: Window) -> list[Piece]:
    """Return the parts of a daily period that lie in the window.

    There are two when the period covers both ends of the window but not its middle. A period whose
    start equals its end is an instant.
    """
    first = window.start + (start - window.start) % DAY
    length = end - start
    if length == 0:
        return [Piece(first, first, 1.0)] if first < window.end else []
    spans = [(max(at, window.start), min(at + length, window.end)) for at in (first - DAY, first)]
    return [Piece(a, b, (b - a) / length) for a, b in spans if a < b]


def describe(start: int, end: int) -> str:
    """Return a period or an instant as people write it."""
    return clock(start) if start == end else f"{clock(start)}–{clock(end)}"
