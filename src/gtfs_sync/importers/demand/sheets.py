"""Sheets of text cells, and helpers to compare and escape the labels in them.

A sheet has no header yet, because a matrix has none.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError

TITLE_ROWS = 50
"""A header is looked for among this many rows."""
MAX_CELLS = 3000**2
"""The most cells of a matrix in Visum's formats or in OMX."""
_PADDING = " \t\r\n\xa0\u202f\u3000\u200b\ufeff\x1a"
_MISSING = re.compile(
    r"#?N/?A|NaN|NaT|NULL|None|\\N|[-–—]|#(VALUE!|REF!|NUM!|NULL!|DIV/0!|NAME\?|NV|N/[BD])",
    re.IGNORECASE,
)


class Number(str):
    """A cell that a workbook stores as a number, so its text does not depend on a locale."""

    __slots__ = ()


class UnsavedFormula(str):
    """A cell of a workbook that has a formula but no value. Its text is its place, such as D2."""

    __slots__ = ()

    @property
    def cause(self) -> str:
        """What is wrong with it, and the cure."""
        return (
            f"cell {self} has a formula with no saved value; open the workbook in a spreadsheet "
            "program and save it again"
        )


class SheetRow(NamedTuple):
    """A row's number in its file, from 1, and its trimmed cells up to the last that is filled."""

    number: int
    cells: tuple[str, ...]

    def cell(self, column: int) -> str:
        """Return a cell, or "" past the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The filled rows of a CSV file, which has a ``delimiter``, or of a sheet with a ``title``."""

    file: str
    rows: Sequence[SheetRow]
    delimiter: str | None = None
    title: str = ""

    @property
    def name(self) -> str:
        """What messages call it."""
        return f"{self.file}, sheet {self.title!r}" if self.title else self.file

    def error(self, row: SheetRow, cause: str) -> GtfsSyncError:
        """Return the error for a fault in a row."""
        return GtfsSyncError(f"{self.name}, row {row.number}: {cause}")


def filled_rows(numbered: Iterable[tuple[int, Iterable[str]]]) -> list[SheetRow]:
    """Return the rows that are not blank, trimmed."""
    rows = []
    for number, raw in numbered:
        cells = [cell.strip(_PADDING) if type(cell) is str else cell for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(SheetRow(number, tuple(cells)))
    return rows


def list_of_pairs(
    file: str, rows: Sequence[SheetRow], with_hours: bool = False, title: str = ""
) -> Sheet:
    """Return rows of origin, destination, riders and perhaps start and end, under that header."""
    header = "origin", "destination", "riders", *(("start", "end") * with_hours)
    return Sheet(file, [SheetRow(0, header), *rows], title=title)


def is_missing(cell: str) -> bool:
    """Return whether a cell says that it has no value, as ``NULL`` and Excel's ``#N/A`` do."""
    return _MISSING.fullmatch(cell) is not None


def fold(name: str) -> str:
    """Return a name in a form that ignores case, spacing and the encoding of accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("’", "'").split())


def escape(label: str) -> str:
    """Return the label, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{label}" if re.match(r"'*[=+\-@]", label) else label


def unescape(cell: str) -> str:
    """Return the label that ``escape`` was given."""
    return cell[1:] if re.match(r"'+[=+\-@]", cell) else cell
