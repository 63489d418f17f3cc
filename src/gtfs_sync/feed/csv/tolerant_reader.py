"""The tolerant reader, which turns irregular CSV into regular comma-separated UTF-8 row by row.

Demand files use its row splitting too.
"""

import csv
import io
import re
from array import array
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv.headers import SEPARATORS, Header
from gtfs_sync.feed.csv.records import written_cell
from gtfs_sync.model.arrays import Longs

_END_OF_FILE = "\x1a"  # as DOS programs write it
_SEARCHED_BYTES = 2**20


class RepairedCsv(NamedTuple):
    """Regular CSV text, with its column names, each row's line in the file and the repairs made."""

    content: bytes
    names: tuple[str, ...]
    lines: Longs
    repairs: tuple[str, ...]


def header_repairs(header: Header, expect: Collection[str]) -> list[str]:
    """Return what keeps a header from being valid GTFS. Spaces around a name do not."""
    faults = {
        SEPARATORS[header.separator]: header.separator != ",",
        "lines above the header": header.line > 1,
        "header spelling": any(
            name in expect and cell.strip() != name
            for cell, name in zip(header.cells, header.names, strict=True)
        ),
        "trailing separators": not header.names[-1],
    }
    return [fault for fault, found in faults.items() if found]


def repair_csv(content: bytes, name: str, header: Header, expect: Collection[str]) -> RepairedCsv:
    """Rewrite UTF-8 text with commas and rows of one length. Every cell keeps its text."""
    repairs = dict.fromkeys(header_repairs(header, expect))
    width = max(index + 1 for index, column in enumerate(header.names) if column or not index)
    titles = [n if n in expect else c for c, n in zip(header.cells, header.names, strict=True)]
    output = io.BytesIO()
    output.write(_record(titles[:width]))
    lines = array("q")
    for line, cells in _rows(content, name, header, repairs):
        if len(cells) > width:
            if surplus := next((cell for cell in cells[width:] if cell.strip()), None):
                raise GtfsSyncError(
                    f"{name}, line {line}: {surplus[:60]!r} lies beyond the header's {width} "
                    f"columns; put a value that contains {header.separator!r} in double quotes"
                )
            repairs["trailing separators"] = None
        elif len(cells) < width:
            repairs["short rows"] = None
        output.write(_record(cells[:width] + [""] * (width - len(cells))))
        lines.append(line)
    return RepairedCsv(
        output.getvalue(), header.names[:width], np.array(lines, np.int64), (*repairs,)
    )


def has_space_before_quote(content: bytes, separator: str) -> bool:
    """Tell whether cells are written like ``a, "b"``, where strict CSV sees no quoting."""
    mark = re.escape(separator.encode())
    pattern = mark + rb' +"[^"\r\n]*" *(?:' + mark + rb"|\r|\n|$)"
    return re.search(pattern, content[:_SEARCHED_BYTES]) is not None


def split_rows(
    lines: Iterable[str], separator: str, spaced: bool, place: str, first: int = 1
) -> Iterator[tuple[int, list[str], list[str]]]:
    """Yield each row's first line number, its cells and its lines. A blank row comes last.

    Parameters
    ----------
    lines, first
        Lines with their endings, and the number of the first.
    spaced
        Whether spaces may come before an opening quote.
    place
        What comes before the number in a message, such as ``"stops.txt, line"``.
    """
    taken: list[str] = []

    def take() -> Iterator[str]:
        for line in chain(lines, "\n"):  # so that a quote left open in the last line spans two
            taken.append(line)
            yield line

    reader, number = csv.reader(take(), delimiter=separator, skipinitialspace=spaced), first
    try:
        for cells in reader:
            if len(taken) > 1:
                # A stray quote would swallow the rows after it, so such a row must be exact.
                next(csv.reader(taken, reader.dialect, strict=True))
            yield number, cells, taken
            number += len(taken)
            taken = []
    except csv.Error:
        cause = "a double quote is never closed" if '"' in taken[0] else "a cell is too long"
        raise GtfsSyncError(f"{place} {number}: {cause}") from None


def _rows(
    content: bytes, name: str, header: Header, repairs: dict[str, None]
) -> Iterator[tuple[int, list[str]]]:
    """Yield the first line and the cells of each row below the header, noting `repairs`."""
    spaced = has_space_before_quote(content, header.separator)
    if spaced:
        repairs["spaces before quotes"] = None
    text = io.TextIOWrapper(io.BytesIO(content), "utf-8-sig", newline="")
    head = list(islice(text, header.line))
    if any(line.endswith("\r") for line in head):
        repairs["CR line endings"] = None
    rows = split_rows(text, header.separator, spaced, f"{name}, line", header.line + 1)
    for number, cells, lines in rows:
        if lines[-1].endswith("\r"):
            repairs["CR line endings"] = None
        if "".join(cells).strip() not in ("", _END_OF_FILE):
            yield number, cells
        elif lines[0].strip(" \t\r\n"):
            repairs["rows of empty cells"] = None


def _record(cells: list[str]) -> bytes:
    plain = ",".join(cells)
    if '"' in plain or "\n" in plain or "\r" in plain or plain.count(",") >= len(cells):
        return b",".join(map(written_cell, cells)) + b"\n"
    return plain.encode() + b"\n"
