"""The columns of a table that play no role, such as a day type: filtering by them, or warning."""

import logging
from collections.abc import Mapping
from dataclasses import replace

from gtfs_sync.importers.demand.columns import HeadedTable, plain
from gtfs_sync.importers.demand.counts import readings
from gtfs_sync.importers.demand.sheets import SheetRow, fold
from gtfs_sync.model.wording import listed

_COUNTS = ("riders", "boardings", "alightings")
_NAMED = 4


def filtered(table: HeadedTable, wanted: Mapping[str, str]) -> HeadedTable:
    """Return the rows that have, in each named column, one of the values between bars."""
    names = [plain(cell) for cell in table.header.cells]
    for name, values in wanted.items():
        if plain(name) not in names:
            columns = listed(list(map(repr, table.header.cells)), 12)
            raise table.sheet.error(table.header, f"there is no column {name!r}, only {columns}")
        column, allowed = names.index(plain(name)), set(map(_value, values.split("|")))
        cells = sorted({row.cell(column) for row in table.rows})
        if not (kept := {cell for cell in cells if _value(cell) in allowed}) and cells:
            found = listed(list(map(repr, cells)), 12)
            raise table.sheet.error(table.header, f"no row has {name} {values!r}, only {found}")
        table = replace(table, rows=[row for row in table.rows if row.cell(column) in kept])
    return table


def _value(text: str) -> str | float:
    return readings(text).get(".", fold(text))


def warn_of_unused_columns(table: HeadedTable, filters: Mapping[str, str]) -> None:
    """Name the unused columns that tell apart rows which are added up."""
    keys = [column for role, column in table.columns.items() if role not in _COUNTS]
    unused = [
        column
        for column, name in enumerate(table.header.cells)
        if column not in table.columns.values() and plain(name) not in map(plain, filters)
    ]
    first: dict[tuple[str, ...], SheetRow] = {}
    differing: dict[int, dict[str, None]] = {}
    for row in table.rows if unused else ():
        other = first.setdefault(tuple(map(row.cell, keys)), row)
        for column in (own for own in unused if row.cell(own) != other.cell(own)):
            differing.setdefault(column, {}).update(
                {other.cell(column): None, row.cell(column): None}
            )
    if differing:
        columns = (
            f"{table.header.cells[column]} ({listed(list(values), _NAMED)})"
            for column, values in sorted(differing.items())
        )
        logging.getLogger(__name__).warning(
            "%s: rows for the same places are added up, but they differ in %s. Name a column of "
            "hours with --demand-column time=NAME, and choose rows with --demand-filter NAME=VALUE",
            table.sheet.name,
            listed(list(columns), _NAMED),
        )
