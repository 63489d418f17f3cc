"""Totals and footnotes among the rows of a table."""

import logging

from gtfs_sync.importers.demand.columns import HeadedTable, is_total
from gtfs_sync.importers.demand.places import Gazetteer
from gtfs_sync.importers.demand.sheets import Row


def data_rows(records: HeadedTable, places: Gazetteer, roles: tuple[str, ...]) -> list[Row]:
    """Return the rows that are neither totals nor footnotes. ``roles`` are the place columns."""

    def is_remark(row: Row, label: str) -> bool:
        note = len(row.cells) == 1 and (" " in label or label.startswith("#"))
        return (note or is_total(label)) and places.find(label, records.sheet, row) is None

    rows: list[Row] = []
    remarks: list[Row] = []
    for row in records.rows:
        labels = [row.cells[0], *(records.cell(row, role) for role in roles)]
        (remarks if any(is_remark(row, label) for label in labels) else rows).append(row)
    if remarks:
        logging.getLogger(__name__).warning(
            "%s: rows skipped as totals or notes: %d, such as row %d",
            records.sheet.name,
            len(remarks),
            remarks[0].number,
        )
    return rows
