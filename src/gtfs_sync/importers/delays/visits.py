"""Reading stop visits: a list of delays, or the ``stop_visits`` table of TIDES."""

import datetime
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.columns import plain, require_width
from gtfs_sync.importers.demand.counts import CountReader
from gtfs_sync.importers.demand.formats import read_sheets
from gtfs_sync.importers.demand.sheets import TITLE_ROWS, Sheet, SheetRow
from gtfs_sync.model.arrays import Floats, Longs
from gtfs_sync.model.window import DAY

_LIST = ("trip_id", "minutes_into_trip", "delay_seconds")
_TIDES_TRIP = "trip_id_performed"
_TIDES_TIMES = (
    ("schedule_departure_time", "actual_departure_time"),
    ("schedule_arrival_time", "actual_arrival_time"),
)
_MISSING = ("", "NA", "N/A", "NaN", "nan", "NULL", "null")
_CLOCK = re.compile(r"(?:.+ )?([0-9]{1,2}):([0-5][0-9]):([0-5][0-9]) ?([AP]M)?", re.IGNORECASE)
"""A time of day. A spreadsheet's date before it is not needed, so its order cannot be misread."""
_EPOCH = datetime.datetime(2000, 1, 1)


class StopVisits(NamedTuple):
    """For each visit: a number for its trip on its date, and its seconds along and late."""

    trip: Longs
    elapsed: Floats
    delay: Floats


class _Table(NamedTuple):
    sheet: Sheet
    columns: dict[str, int]
    rows: list[SheetRow]

    def cell(self, row: SheetRow, name: str) -> str:
        text = row.cell(self.columns[name]) if name in self.columns else ""
        return "" if text in _MISSING else text

    def trip(self, row: SheetRow, name: str) -> tuple[str, str]:
        if not self.cell(row, name):
            raise self.sheet.error(row, f"{name} is empty")
        return self.cell(row, "service_date"), self.cell(row, name)


def read_visits(path: str | Path) -> StopVisits:
    """Return the visits of a file. A row with no measured delay is passed over.

    Raises
    ------
    GtfsSyncError
        Naming the file, the row and the cause.
    """
    table = _find_table(path)
    numbers: dict[tuple[str, str], int] = {}
    rows = _tides_visits(table) if _TIDES_TRIP in table.columns else _listed_visits(table)
    found = [(numbers.setdefault(trip, len(numbers)), *times) for trip, *times in rows]
    number, elapsed, delay = np.array(found, dtype=np.float64).reshape(-1, 3).T
    trip, measured = number.astype(np.int64), ~np.isnan(delay)
    if _TIDES_TRIP in table.columns:
        first = np.full(len(numbers), np.inf)
        np.minimum.at(first, trip, elapsed)
        elapsed = elapsed - first[trip]
    return StopVisits(trip[measured], elapsed[measured], delay[measured])


def _find_table(path: str | Path) -> _Table:
    formats = [_LIST, *((_TIDES_TRIP, *times) for times in _TIDES_TIMES)]
    for sheet in read_sheets(path, ()):
        for position, header in enumerate(sheet.rows[:TITLE_ROWS]):
            columns = {plain(cell): index for index, cell in enumerate(header.cells)}
            if own := next((names for names in formats if columns.keys() >= set(names)), None):
                rows = [row for row in sheet.rows[position + 1 :] if row.cells != header.cells]
                require_width(sheet, header, rows)
                if own == _LIST:
                    columns.pop(_TIDES_TRIP, None)
                return _Table(sheet, columns, rows)
    raise GtfsSyncError(
        f"{path} has no header of stop visits. It needs the columns {', '.join(_LIST)}; or, as in "
        f"TIDES, {_TIDES_TRIP} with {' and '.join(_TIDES_TIMES[0])}, or the same for arrivals"
    )


def _listed_visits(table: _Table) -> Iterator[tuple[tuple[str, str], float, float]]:
    cells = (table.cell(row, name) for row in table.rows for name in _LIST[1:])
    numbers = CountReader(table.sheet, cells)
    for row in table.rows:
        if table.cell(row, "delay_seconds"):
            minutes, delay = (
                numbers.read(row, table.cell(row, name), name, signed=True) for name in _LIST[1:]
            )
            if not 0 <= minutes < DAY / 60:
                raise table.sheet.error(row, f"minutes_into_trip: {minutes:g} is not within a day")
            yield table.trip(row, "trip_id"), 60 * minutes, delay


def _tides_visits(table: _Table) -> Iterator[tuple[tuple[str, str], float, float]]:
    """Yield each scheduled visit's trip, time and delay, which is NaN where none was measured."""
    first: dict[tuple[str, str], float] = {}
    for row in table.rows:
        known = [
            [_moment(table, row, name) for name in names if table.cell(row, name)]
            for names in _TIDES_TIMES
            if table.cell(row, names[0])
        ]
        if known:
            (due, *actual), trip = max(known, key=len), table.trip(row, _TIDES_TRIP)
            delay = _between(table, row, due, actual[0]) if actual else np.nan
            seconds = due[0] - first.setdefault(trip, due[0])
            yield trip, _nearest(seconds) if due[1] == "clock" else seconds, delay


def _moment(table: _Table, row: SheetRow, name: str) -> tuple[float, str]:
    """Return a cell's time in seconds, and its form: a clock time, local, or with a zone."""
    cell = table.cell(row, name)
    if match := _CLOCK.fullmatch(cell):
        hour = int(match[1]) % 12 + 12 * (match[4].upper() == "PM") if match[4] else int(match[1])
        return 3600 * hour + 60 * int(match[2]) + int(match[3]), "clock"
    try:
        if ":" not in cell:
            raise ValueError
        moment = datetime.datetime.fromisoformat(cell.removesuffix(" UTC"))
    except ValueError:
        cause = f"{name}: {cell!r} is not a time such as 2026-07-14T01:30:05"
        raise table.sheet.error(row, cause) from None
    offset = moment.utcoffset()
    seconds = (moment.replace(tzinfo=None) - _EPOCH).total_seconds()
    return (seconds, "local") if offset is None else (seconds - offset.total_seconds(), "zoned")


def _between(
    table: _Table, row: SheetRow, due: tuple[float, str], actual: tuple[float, str]
) -> float:
    if due[1] != actual[1] and "zoned" in (due[1], actual[1]):
        raise table.sheet.error(
            row, "only one of the scheduled and the actual time has a time zone"
        )
    seconds = actual[0] - due[0]
    return _nearest(seconds) if "clock" in (due[1], actual[1]) else seconds


def _nearest(seconds: float) -> float:
    """Return the difference of two times of day, across midnight if that is shorter."""
    return (seconds + DAY / 2) % DAY - DAY / 2
