"""Skipping the totals and footnotes among the rows of a table."""

import logging

from gtfs_sync.importers.demand.columns import HeadedTable, is_total
from gtfs_sync.importers.demand.places import PlaceIndex
from gtfs_sync.importers.demand.sheets import SheetRow


def data_rows(records: HeadedTable, places: PlaceIndex, roles: tuple[str, ...]) -> list[SheetRow]:
    """Return the rows that are neither totals nor footnotes. ``roles`` are the place columns."""

    def is_total_or_note(row: SheetRow, label: str) -> bool:
        note = len(row.cells) == 1 and (" " in label or label.startswith("#"))
        return (note or is_total(label)) and places.find(label, records.sheet, row) is None

    rows: list[SheetRow] = []
    skipped: list[SheetRow] = []
    for row in records.rows:
        labels = [row.cells[0], *(records.cell(row, role) for role in roles)]
        (skipped if any(is_total_or_note(row, label) for label in labels) else rows).append(row)
    if skipped:
        logging.getLogger(__name__).warning(
            "%s: rows skipped as totals or notes: %d, such as row %d",
            records.sheet.name,
            len(skipped),
            skipped[0].number,
        )
    return rows
