"""Finding a table's header and its separator."""

import csv
import re
from collections.abc import Collection
from dataclasses import dataclass

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv import limits

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_SEARCHED_LINES = 50
_SEARCHED_BYTES = 2**16


@dataclass(frozen=True)
class Header:
    """The header's line (from 1), its separator, its cells as written, and their column names."""

    line: int
    separator: str
    cells: tuple[str, ...]
    names: tuple[str, ...]


def find_header(content: bytes, name: str, expect: Collection[str]) -> Header | None:
    """Return the line near the top that has the most expected names, or None in a blank file.

    Where no line has any, the first line that is not blank is the header.
    """
    head = content[:_SEARCHED_BYTES].decode(errors="ignore").lstrip("\ufeff")
    lines = re.split("\r\n|\r|\n", head)
    filled = [(n, line) for n, line in enumerate(lines, 1) if line.strip(' \t,;|"\x1a')]
    if not filled:
        if re.search(rb"\w", content):
            raise GtfsSyncError(f"{name} has no header near its top")
        return None
    candidates = [
        _header(number, line, separator, expect)
        for number, line in filled[:_SEARCHED_LINES]
        for separator in SEPARATORS
    ]
    header = max(candidates, key=lambda h: (len(set(h.names) & set(expect)), -h.line, len(h.names)))
    _check(header, name, expect)
    return header


def _header(number: int, line: str, separator: str, expect: Collection[str]) -> Header:
    cells = next(csv.reader([line], delimiter=separator))
    return Header(number, separator, tuple(cells), tuple(_column_name(c, expect) for c in cells))


def _column_name(cell: str, expect: Collection[str]) -> str:
    name = cell.strip().strip('"\ufeff\u200b').strip().lower()
    joined = re.sub(r"[\s-]+", "_", name)
    return joined if joined in expect else name


def _check(header: Header, name: str, expect: Collection[str]) -> None:
    place = f"{name}, line {header.line}"
    if len(header.names) > limits.MAX_COLUMNS:
        raise GtfsSyncError(f"{place}: there are more than {limits.MAX_COLUMNS:,} columns")
    for column in header.names:
        if column in expect and header.names.count(column) > 1:
            raise GtfsSyncError(f"{place}: the header has {column} twice; remove one of them")
