"""Clock times in a demand file, placed on the window's clock."""

import datetime
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.columns import HeadedTable
from gtfs_sync.importers.demand.sheets import SheetRow
from gtfs_sync.importers.demand.timestamps import parse_timestamp
from gtfs_sync.model.window import DAY, Window, clock, parse_clock

TIME_ROLES = ("start", "end", "time")
BOARDED = "boarded"
"""The role of the time at which riders got on a bus, which only the standards' tables have."""
LONGEST_SLOT_SECONDS = 3600
BEFORE_BOARDING_SECONDS = 1800
"""Riders who were counted on a bus came evenly over so long before it. Had they come just as it
left, its published time would be the best that it could have."""
UNTIMED = (-1, -1)
"""The period of a boarding whose time is unknown, among others whose time is known."""


class Piece(NamedTuple):
    """The part of a period that lies in the window, and its share of the period."""

    start: int
    end: int
    share: float


class Clock(NamedTuple):
    """The window, and the time ``zone`` of its clock if the feed gives one."""

    window: Window
    zone: datetime.tzinfo | None = None


def read_periods(
    records: HeadedTable, rows: Sequence[SheetRow], local: Clock
) -> list[tuple[int, int] | None]:
    """Return each row's start and end in seconds, or None where it has no time.

    A lone time begins a slot as long as the file's shortest step, and an hour at most.
    """
    texts = [tuple(records.cell(row, role) for role in (*TIME_ROLES, BOARDED)) for row in rows]
    parsed: dict[tuple[str, ...], tuple[int, int | None]] = {}
    for row, text in zip(rows, texts, strict=True):
        if any(text) and text not in parsed:
            start, end, time, boarded = text
            try:
                parsed[text] = (
                    _before(_parse_time(boarded, local), local.window)
                    if boarded
                    else _parse_times(start, end, time, local)
                )
            except GtfsSyncError as error:
                raise records.sheet.error(row, str(error)) from None
    starts = sorted({start % DAY for start, _ in parsed.values()})
    step = min([LONGEST_SLOT_SECONDS, *(b - a for a, b in pairwise(starts))])
    periods = {text: (a, a + step if b is None else b) for text, (a, b) in parsed.items()}
    return [periods.get(text, UNTIMED if BOARDED in records.columns else None) for text in texts]


def _before(boarding: int, window: Window) -> tuple[int, int]:
    """Return when riders came for a bus: wholly in the window if they boarded in it."""
    end = window.start + (boarding - window.start) % DAY
    return max(window.start, end - BEFORE_BOARDING_SECONDS) if end < window.end else end, end


def _parse_times(start: str, end: str, time: str, local: Clock) -> tuple[int, int | None]:
    """Read a start and an end, or else a time such as ``01:30``, ``01:30-02:00`` or the hour."""
    if start or end:
        return _parse_period(start, end, local)
    if re.fullmatch("[0-3]?[0-9]", time):
        return int(time) * 3600, None
    if both := re.fullmatch(r"([^-–]+)[-–]([^-–]+)", time):
        return _parse_period(both[1].strip(), both[2].strip(), local)
    return _parse_time(time, local), None


def _parse_time(text: str, local: Clock) -> int:
    """Return the seconds in ``0:30``, ``24:30:00``, ``12:30 AM`` or a timestamp."""
    if not re.match("[0-9]", text) or not (time := parse_timestamp(text)):
        return parse_clock(text)  # which names the fault
    return time.on_clock_of(local.zone)


def _has_date(text: str) -> bool:
    return bool((time := parse_timestamp(text)) and time.date)


def _parse_period(start: str, end: str, local: Clock) -> tuple[int, int]:
    """Return a period in seconds. An end before the start is on the next day."""
    if not (start and end):
        raise GtfsSyncError("give both start and end, or neither")
    first, last = _parse_time(start, local), _parse_time(end, local)
    if first == last and start != end and all(map(_has_date, (start, end))):
        return first, first + DAY
    if last - first > DAY:
        raise GtfsSyncError(f"{start} to {end} is longer than a day")
    return first, last if last >= first else first + (last - first) % DAY


def in_window(start: int, end: int, window: Window) -> list[Piece]:
    """Return the parts of a daily period that lie in the window.

    There are two when the period covers both ends of the window but not its middle. A period whose
    start equals its end is an instant.
    """
    if (start, end) == UNTIMED:
        return []
    first = window.start + (start - window.start) % DAY
    length = end - start
    if length == 0:
        return [Piece(first, first, 1.0)] if first < window.end else []
    spans = [(max(at, window.start), min(at + length, window.end)) for at in (first - DAY, first)]
    return [Piece(a, b, (b - a) / length) for a, b in spans if a < b]


def why_outside(start: int, end: int, row: SheetRow) -> tuple[str, str]:
    """Return the reason to exclude a period with no part in the window, and an example."""
    if (start, end) == UNTIMED:
        return "untimed", f"row {row.number}"
    return "outside_window", clock(start) if start == end else f"{clock(start)}–{clock(end)}"
