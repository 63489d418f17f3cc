"""Finding the header of a table, and the column that plays each role."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.sheets import TITLE_ROWS, Sheet, SheetRow

_KIND = "(_?(stop|station|zone))?"
_PLACES = {
    "origin": f"(origin|from){_KIND}",
    "destination": f"(destination|to){_KIND}",
    "stop": "(stop|station)",
    "zone": "zone",
}
# For each role, the names it goes by. A name in an earlier pattern beats one in a later pattern.
NAMES = {
    **{
        role: (role, f"{place}(_?id)?", f"{place}_?code", f"{place}_?name")
        for role, place in _PLACES.items()
    },
    "riders": ("riders", "trips|passengers|journeys|ridership|demand|flow|count"),
    "start": ("start", "start_?time"),
    "end": ("end", "end_?time"),
    "boardings": ("boardings?", "ons|entries"),
    "alightings": ("alightings?", "offs|exits"),
    "time": ("time", "time_of_day|hour"),
    "code": ("code",),
}
_TOTAL = re.compile(r"(grand |row |column )?(totals?|sum)\b.*|all", re.IGNORECASE)


@dataclass(frozen=True)
class HeadedTable:
    """The rows below a header, with the position of each role that the header has."""

    sheet: Sheet
    columns: Mapping[str, int]
    rows: Sequence[SheetRow]
    header: SheetRow

    def cell(self, row: SheetRow, role: str) -> str:
        """Return a row's text for a role, or "" if there is no such column."""
        return row.cell(self.columns[role]) if role in self.columns else ""

    @property
    def used_columns(self) -> set[int]:
        """The columns that are read."""
        return set(self.columns.values())

    def name(self, role: str) -> str:
        """Return the name of a role's column, or "" if there is none."""
        return self.cell(self.header, role)


def find_records(
    sheet: Sheet, needed: Sequence[str], optional: Sequence[str], named: Mapping[str, str]
) -> HeadedTable | None:
    """Return the table whose header has the ``needed`` roles, or None if no row is such a header.

    ``named`` holds the names that the user gave to roles.
    """
    for position, header in enumerate(sheet.rows[:TITLE_ROWS]):
        found = {role: _candidates(header, role, named) for role in (*needed, *optional)}
        if not all(found[role] for role in needed):
            continue
        for role, columns in found.items():
            if len(columns) > 1:
                names = " and ".join(repr(header.cells[column]) for column in columns)
                raise sheet.error(header, f"{names} could each be the {role} column; name one")
            if not columns and role in named:
                raise sheet.error(header, f"there is no column {named[role]!r} for {role}")
        rows = [row for row in sheet.rows[position + 1 :] if row.cells != header.cells]
        require_width(sheet, header, rows)
        return HeadedTable(sheet, {role: at[0] for role, at in found.items() if at}, rows, header)
    return None


def require_records(sheets: Sequence[Sheet], key: str, named: Mapping[str, str]) -> HeadedTable:
    """Return the first table with a ``key`` column and a stop column."""
    own = {role: name for role, name in named.items() if role == key}
    for sheet in sheets:
        if records := find_records(sheet, (key, "stop"), (), own):
            return records
    raise GtfsSyncError(
        f"{sheets[0].name}: no header with the columns {own.get(key, key)} and stop_id"
    )


def is_total(label: str) -> bool:
    """Return whether a label announces a sum of other rows."""
    return _TOTAL.fullmatch(label) is not None


def plain(name: str) -> str:
    """Return a column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def _candidates(header: SheetRow, role: str, named: Mapping[str, str]) -> list[int]:
    names = [plain(cell) for cell in header.cells]
    for pattern in (re.escape(plain(named[role])),) if role in named else NAMES[role]:
        if columns := [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]:
            return columns
    return []


def require_width(sheet: Sheet, header: SheetRow, rows: Sequence[SheetRow]) -> None:
    """Refuse rows that spill over, as 1,234 or 1,5 does between unquoted commas."""
    if sheet.delimiter is None:
        return
    for row in rows:
        if len(row.cells) > len(header.cells):
            raise sheet.error(
                row,
                f"{len(row.cells)} cells under a header of {len(header.cells)}; a name or number "
                f"that contains {sheet.delimiter!r} needs quotes",
            )
