"""Reading counts of riders, in whichever number format the file's locale uses."""

import math
import re
from collections.abc import Iterable

from gtfs_sync.importers.demand.sheets import Number, Sheet, SheetRow, UnsavedFormula

MAX_RIDERS = 1e12
_SPACED_THOUSANDS = re.compile(r"(?<=[0-9])[\s'’](?=[0-9]{3}(?![0-9]))")
_NUMBER_FORMATS = {
    decimal: re.compile(
        rf"[+-]?(([0-9]+|[1-9][0-9]{{0,2}}([{group}][0-9]{{3}})+)([{decimal}][0-9]*)?"
        rf"|[{decimal}][0-9]+)([eE][+-]?[0-9]+)?"
    )
    for decimal, group in (".,", ",.")
}


def readings(cell: str) -> dict[str, float]:
    """Return the cell's value under each decimal mark that makes it a number."""
    if isinstance(cell, Number):
        return dict.fromkeys(_NUMBER_FORMATS, float(cell))
    text = _SPACED_THOUSANDS.sub("", cell).replace("−", "-")
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, number_format in _NUMBER_FORMATS.items()
        if number_format.fullmatch(text)
    }


class CountReader:
    """Reads the counts of one sheet.

    Whether ``1,234`` is about one rider or about a thousand is settled by the other ``cells``:
    ``0,5`` shows a decimal comma and ``12.25`` a decimal point. Failing that, a point in a file
    separated by commas is a decimal point, and anything else is an error.
    """

    def __init__(self, sheet: Sheet, cells: Iterable[str]) -> None:
        self._sheet = sheet
        texts = {cell for cell in cells if not isinstance(cell, Number)}
        self._readings = {text: readings(text) for text in texts}
        self._marks = {m for values in self._readings.values() if len(values) == 1 for m in values}

    def read(self, row: SheetRow, cell: str, what: str, signed: bool = False) -> float:
        """Return a count, of 0 or more unless ``signed``. ``what`` names the cell in an error."""
        if isinstance(cell, UnsavedFormula):
            raise self._sheet.error(row, cell.cause)
        values = readings(cell) if isinstance(cell, Number) else self._readings[cell]
        if not values:
            cause = f"{cell!r} is not a number" if cell else "the cell is empty"
            raise self._sheet.error(row, f"{what}: {cause}")
        value = min(values.values())
        if value != max(values.values()):
            value = values[self._decimal_mark(row, cell, what)]
        if value < 0 and not signed:
            raise self._sheet.error(row, f"{what}: {cell} is negative")
        if not math.isfinite(value) or abs(value) > MAX_RIDERS:
            raise self._sheet.error(row, f"{what}: {cell} is too large")
        return value

    def _decimal_mark(self, row: SheetRow, cell: str, what: str) -> str:
        if len(self._marks) == 1:
            return next(iter(self._marks))
        if not self._marks and self._sheet.delimiter == "," and "." in cell:
            return "."
        whole, decimal = re.sub("[.,]", "", cell), cell.replace(",", ".") + "0"
        raise self._sheet.error(
            row, f"{what}: {cell} is ambiguous; write {whole} or {decimal}, whichever is meant"
        )
