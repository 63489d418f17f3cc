"""Finding the table of stop visits in a file."""

from pathlib import Path
from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.columns import plain, require_width
from gtfs_sync.importers.demand.formats import read_sheets
from gtfs_sync.importers.demand.sheets import TITLE_ROWS, Sheet, SheetRow, is_missing

LIST = ("trip_id", "minutes_into_trip", "delay_seconds")
TIDES_TRIP = "trip_id_performed"
DEPARTURE = ("schedule_departure_time", "actual_departure_time")
ARRIVAL = ("schedule_arrival_time", "actual_arrival_time")


class VisitTable(NamedTuple):
    """The rows below a header, and the column that has their trips."""

    sheet: Sheet
    columns: dict[str, int]
    rows: list[SheetRow]
    trip_column: str

    def written(self, row: SheetRow, name: str) -> str:
        """Return a cell, or "" if there is no such column."""
        return row.cell(self.columns[name]) if name in self.columns else ""

    def cell(self, row: SheetRow, name: str) -> str:
        """Return a cell, or "" if it says that its value is missing."""
        return "" if is_missing(text := self.written(row, name)) else text

    def trip(self, row: SheetRow) -> tuple[str, str]:
        """Return a row's service date, if it has one, and its trip."""
        if not (trip := self.cell(row, self.trip_column)):
            raise self.sheet.error(row, f"{self.trip_column} is empty")
        return self.cell(row, "service_date") or self.cell(row, "date"), trip


def find_table(path: str | Path) -> VisitTable:
    """Return the first table of visits, less the rows whose trip is marked as missing."""
    formats = [LIST, (TIDES_TRIP, *DEPARTURE), (TIDES_TRIP, *ARRIVAL)]
    for sheet in read_sheets(path, ()):
        for position, header in enumerate(sheet.rows[:TITLE_ROWS]):
            columns = {plain(cell): index for index, cell in enumerate(header.cells)}
            if own := next((names for names in formats if columns.keys() >= set(names)), None):
                rows = [row for row in sheet.rows[position + 1 :] if row.cells != header.cells]
                require_width(sheet, header, rows)
                known = [row for row in rows if not is_missing(row.cell(columns[own[0]]))]
                return VisitTable(sheet, columns, known, own[0])
    raise GtfsSyncError(
        f"{path} has no header of stop visits. It needs the columns {', '.join(LIST)}; or, as in "
        f"TIDES, {TIDES_TRIP} with {' and '.join(DEPARTURE)}, or the same for arrivals"
    )
