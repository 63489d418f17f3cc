"""Reading stop visits: a list of delays, or the ``stop_visits`` table of TIDES."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gtfs_sync.importers.delays.table import LIST, TIDES_TRIP, VisitTable, find_table
from gtfs_sync.importers.delays.tides import tides_visits
from gtfs_sync.importers.demand.counts import CountReader
from gtfs_sync.importers.demand.sheets import is_missing
from gtfs_sync.model.arrays import Floats, Longs
from gtfs_sync.model.window import DAY


class StopVisits(NamedTuple):
    """For each visit: a number for its trip on its date, and its seconds along and late."""

    trip: Longs
    elapsed: Floats
    delay: Floats


def read_visits(path: str | Path) -> StopVisits:
    """Return the visits of a file. A row with no measured delay is passed over.

    Raises
    ------
    GtfsSyncError
        Naming the file, the row and the cause.
    """
    table = find_table(path)
    numbers: dict[object, int] = {}
    rows = tides_visits(table) if table.trip_column == TIDES_TRIP else _listed_visits(table)
    found = [(numbers.setdefault(trip, len(numbers)), *times) for trip, *times in rows]
    number, elapsed, delay = np.array(found, dtype=np.float64).reshape(-1, 3).T
    return StopVisits(number.astype(np.int64), elapsed, delay)


def _listed_visits(table: VisitTable) -> Iterator[tuple[object, float, float]]:
    cells = (table.cell(row, name) for row in table.rows for name in LIST[1:])
    numbers = CountReader(table.sheet, cells)
    for row in table.rows:
        if table.cell(row, "delay_seconds") and not is_missing(table.written(row, LIST[1])):
            minutes, delay = (
                numbers.read(row, table.cell(row, name), name, signed=True) for name in LIST[1:]
            )
            if not 0 <= minutes < DAY / 60:
                raise table.sheet.error(row, f"minutes_into_trip: {minutes:g} is not within a day")
            yield table.trip(row), 60 * minutes, delay
