"""A list of pairs: origin, destination, riders, and perhaps start and end."""

from collections.abc import Mapping

from gtfs_sync.importers.demand.columns import Records, find_records
from gtfs_sync.importers.demand.counts import CountReader
from gtfs_sync.importers.demand.entries import Entry
from gtfs_sync.importers.demand.periods import TIME_ROLES, read_periods
from gtfs_sync.importers.demand.places import Gazetteer
from gtfs_sync.importers.demand.remarks import data_rows
from gtfs_sync.importers.demand.sheets import Sheet


def find_pairs(sheet: Sheet, named: Mapping[str, str]) -> Records | None:
    """Return the sheet's list of pairs, if it has one."""
    return find_records(sheet, ("origin", "destination", "riders"), TIME_ROLES, named)


def read_pairs(records: Records, places: Gazetteer) -> list[Entry]:
    """Return one entry for each row."""
    rows = data_rows(records, places, ("origin", "destination"))
    counts = CountReader(records.sheet, (records.cell(row, "riders") for row in rows))
    return [
        Entry(
            row,
            records.cell(row, "origin"),
            records.cell(row, "destination"),
            counts.read(row, records.cell(row, "riders"), "riders"),
            period,
        )
        for row, period in zip(rows, read_periods(records, rows), strict=True)
    ]
