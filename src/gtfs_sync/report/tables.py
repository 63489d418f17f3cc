"""CSV output: the tables behind the report, and the row writer that ``scenarios`` uses too."""

import csv
import io
import itertools
import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from gtfs_sync.api.comparison import Comparison
from gtfs_sync.api.tables.changes import (
    COLUMNS,
    rows_of,
)
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.importers.demand.sheets import escape
from gtfs_sync.report.folders import make_folder

FILES = {f"{'od_pairs' if name == 'pairs' else name}.csv": name for name in COLUMNS}
"""The table in each file."""


def write_tables(comparison: Comparison, folder: Path) -> None:
    """Write ``FILES`` into a folder. With no window, those about riders and buses have no rows."""
    make_folder(folder)
    for file, name in FILES.items():
        rows = (
            {
                key: ("no", "yes")[cell] if isinstance(cell, bool) else cell
                for key, cell in row.items()
            }
            for row in rows_of(comparison, name)
        )
        write_rows(folder / file, COLUMNS[name], rows)


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Mapping[str, object]]) -> Path:
    """Write the cells that the header names, blank where a row has none. No text is a formula.

    Returns the path written. That is a new one beside ``path`` if the file there cannot be
    replaced, as when it was opened in Excel during a search.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    for row in rows:
        cells = (row.get(column) for column in header)
        writer.writerow(escape(cell) if isinstance(cell, str) else cell for cell in cells)
    # Without the byte-order mark, Excel reads names in the machine's code page.
    return write_or_beside(path, text.getvalue().encode("utf-8-sig"))


def write_or_beside(path: Path, data: bytes) -> Path:
    """Write a file, under a numbered name if the one at ``path`` cannot be replaced."""
    try:
        write_atomically(path, data)
    except GtfsSyncError as error:
        if not path.is_file():
            raise
        numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
        path = next(own for own in numbered if not os.path.lexists(own))
        write_atomically(path, data)
        logging.getLogger(__name__).warning("%s. The table is in %s instead", error, path)
    return path
