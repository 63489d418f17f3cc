"""Reading a CSV file: a fast path for regular text, and the tolerant reader for the rest."""

from collections.abc import Callable, Collection

import pyarrow as pa

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv import limits, records
from gtfs_sync.feed.csv.columns import Columns
from gtfs_sync.feed.csv.decoding import to_utf8
from gtfs_sync.feed.csv.headers import Header, find_header
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.csv.tolerant_reader import has_space_before_quote, header_repairs, repair_csv


def read_table(
    data: bytes,
    name: str,
    expect: Collection[str],
    *,
    deferred: Collection[str] = (),
    code_page: Callable[[], str] | None = None,
) -> Table:
    """Read a table, whatever its encoding, separator and line endings.

    Parameters
    ----------
    data, name
        The file's bytes, and its name for messages.
    expect
        Lower-case column names that tell the header from a title above it. None is required;
        use `Table.require` for that.
    deferred
        Columns to parse only if they are asked for.
    code_page
        Names the code page, should the file not be Unicode. By default it is guessed.

    Raises
    ------
    GtfsSyncError
        If the file is not text, is too long, or has a row that can be read in more than one way.
    """
    content, encoding = to_utf8(data, name, code_page)
    _check_length(content, name)
    repairs = (f"{encoding} text",) if encoding else ()
    header = find_header(content, name, expect)
    if header is None:
        return Table(name, (), content, Columns(b"", 0), repairs)
    deferred_indices = [index for index, column in enumerate(header.names) if column in deferred]
    if not header_repairs(header, expect) and (
        cells := _regular_cells(content, header, deferred_indices)
    ):
        return Table(name, header.names, content, cells, repairs)
    repaired = repair_csv(content, name, header, expect)
    try:
        cells = Columns(repaired.content, len(repaired.names), deferred_indices)
    except pa.ArrowInvalid as error:
        raise GtfsSyncError(f"{name} cannot be read as CSV: {str(error)[:200]!r}") from None
    return Table(
        name,
        repaired.names,
        repaired.content if repaired.repairs else content,
        cells,
        repairs + repaired.repairs,
        decimal_comma=header.separator != ",",
        source_lines=repaired.lines,
    )


def _check_length(content: bytes, name: str) -> None:
    if len(content) > limits.MAX_ROWS:
        ending = b"\n" if b"\n" in content else b"\r"
        if content.count(ending) > limits.MAX_ROWS:
            raise GtfsSyncError(f"{name} has more than the limit of {limits.MAX_ROWS:,} rows")


def _regular_cells(content: bytes, header: Header, deferred: Collection[int]) -> Columns | None:
    """Parse at full speed if each line is one full row. Otherwise return None."""
    quotes = b'"' in content
    if records.has_bare_return(content) or (quotes and has_space_before_quote(content, ",")):
        return None
    try:
        cells = Columns(content, len(header.names), deferred)
    except pa.ArrowInvalid:
        return None
    if quotes:
        # pyarrow lets an open quote swallow the rest of the file without complaint.
        starts, ends = records.line_spans(content)
        if len(starts) != cells.rows + 1 or content.count(b'"', starts[-1], ends[-1]) % 2:
            return None
    return None if cells.has_blank_row() else cells
