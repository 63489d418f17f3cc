"""A table of text that keeps the bytes it was read from."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv import records
from gtfs_sync.feed.csv.columns import Coded, Columns
from gtfs_sync.feed.csv.times import INVALID, parse_times
from gtfs_sync.feed.csv.values import date_parser, decimal_normalizer, parse_integer
from gtfs_sync.model.arrays import Floats, Ints, Longs

_Value = TypeVar("_Value")
_Scalar = TypeVar("_Scalar", bound=np.generic)
_NO_NUMBER = ("na", "n/a", "#n/a", "nan", "null", "none")
_TWELVE_HOUR = r"(?i)^[0-9]{1,2}:[0-9:]+\s*[ap]\.?m\.?$"


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of text under a header. Only an empty cell is missing: ``NA`` and ``007`` are text.

    Blank lines are not rows. A column that the table lacks reads as all blank.

    Attributes
    ----------
    name
        The file's name, for messages.
    columns
        The header's names, trimmed and in lower case.
    content
        The table as comma-separated UTF-8: the file's own bytes unless there are `repairs`.
    repairs
        What kept the file from being valid GTFS text, such as ``"semicolons"``.
    decimal_comma
        Whether the file's separator suggests that ``1,234`` is a fraction.
    source_lines
        Each row's line in the file, where that is not its line in `content`.
    """

    name: str
    columns: tuple[str, ...]
    content: bytes = field(repr=False)
    cells: Columns = field(repr=False)
    repairs: tuple[str, ...] = ()
    decimal_comma: bool = False
    source_lines: Longs | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return self.cells.rows

    @cached_property
    def lines(self) -> Longs:
        """The line of the file, counted from 1, on which each row begins."""
        if self.source_lines is not None:
            return self.source_lines
        return records.line_numbers(self.content, len(self)) if len(self) else np.empty(0, np.int64)

    def line_number(self, row: int) -> int:
        """Return the line of the file, counted from 1, on which a row begins."""
        return int(self.lines[row])

    def error(self, row: int, cause: str) -> GtfsSyncError:
        """Return an error that names the file, the row's line and the cause."""
        return GtfsSyncError(f"{self.name}, line {self.line_number(row)}: {cause}")

    def require(self, names: Iterable[str]) -> None:
        """Raise an error if any of these columns is absent."""
        if missing := [name for name in names if name not in self.columns]:
            found = ", ".join(repr(name[:40]) for name in self.columns[:20]) or "nothing"
            raise GtfsSyncError(
                f"{self.name} has no column {', '.join(missing)}; its header has {found}"
            )

    def column(self, name: str) -> pa.Array:
        """Return a column's trimmed text, which is never null."""
        codes, values = self._coded(name)
        return values.take(codes)

    def distinct(self, name: str) -> pa.Array:
        """Return a column's distinct texts in order of first appearance."""
        return self._coded(name).values

    def codes(self, name: str) -> tuple[Ints, list[str]]:
        """Return ``codes, values`` such that row ``i`` holds ``values[codes[i]]``.

        This is the cheapest way to read a long column. The values are those of `distinct`.
        """
        codes, values = self._coded(name)
        return codes.astype(np.int32), values.to_pylist()

    def strings(self, name: str) -> list[str]:
        """Return a column's trimmed text."""
        codes, values = self._coded(name)
        texts: list[str] = np.array(values.to_pylist(), object)[codes].tolist()
        return texts

    def integers(self, name: str, default: int | None = None) -> Longs:
        """Return a column of whole numbers. A blank is `default`, or an error without one."""
        numbers = self._parse(name, lambda _: parse_integer, default)
        return self._by_row(name, np.array(numbers, np.int64))

    def floats(self, name: str) -> Floats:
        """Return a column of numbers, with decimal points or commas. A blank or NA is NaN."""

        def parser(texts: Sequence[str]) -> Callable[[str], float]:
            spell = decimal_normalizer(texts, self.decimal_comma)
            return lambda text: math.nan if text.lower() in _NO_NUMBER else float(spell(text))

        return self._by_row(name, np.array(self._parse(name, parser, math.nan), np.float64))

    def dates(self, name: str) -> NDArray[np.datetime64]:
        """Return a column of dates. A blank is an error."""
        days = self._parse(name, date_parser, None)
        return self._by_row(name, np.array(days, "datetime64[D]"))

    def times(self, name: str) -> Ints:
        """Return a column of times in seconds, with ``times.BLANK`` and ``times.INVALID``."""
        values = self.distinct(name)
        seconds = parse_times(values)
        if (seconds == INVALID).any():
            code = pc.index(pc.match_substring_regex(values, _TWELVE_HOUR), True).as_py()
            if code >= 0:
                cause = "does not say which service day it is on; write 00:30:00 or 24:30:00"
                raise self.value_error(name, code, cause)
        return self._by_row(name, seconds)

    def _by_row(self, name: str, by_code: NDArray[_Scalar]) -> NDArray[_Scalar]:
        return by_code.take(self._coded(name).codes)

    def _coded(self, name: str) -> Coded:
        if name in self.columns:
            return self.cells[self.columns.index(name)]
        blank = pa.array([""] if len(self) else [], pa.string())
        return Coded(np.zeros(len(self), np.uint8), blank)

    def _parse(
        self,
        name: str,
        parser: Callable[[Sequence[str]], Callable[[str], _Value]],
        blank: _Value | None,
    ) -> list[_Value]:
        """Parse each distinct text once, with the function that `parser` makes for the column."""
        texts = self.distinct(name).to_pylist()
        parse = parser(texts)
        parsed = []
        for code, text in enumerate(texts):
            try:
                parsed.append(blank if not text and blank is not None else parse(text))
            except ValueError as error:
                raise self.value_error(name, code, str(error)) from None
        return parsed

    def value_error(self, name: str, code: int, cause: str) -> GtfsSyncError:
        """Return an error at the first row that holds ``distinct(name)[code]``."""
        codes, values = self._coded(name)
        text = values[code].as_py()
        row = int(np.argmax(codes == code))
        return self.error(row, f"{name} {text[:60]!r} {cause}" if text else f"{name} is blank")
