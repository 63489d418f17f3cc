"""CSV files as a spreadsheet wants them."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.importers.demand.labels import escape


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Write the cells that the header names, blank where a row has none. No text is a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    for row in rows:
        cells = (row.get(column) for column in header)
        writer.writerow(escape(cell) if isinstance(cell, str) else cell for cell in cells)
    # Without the byte-order mark, Excel reads names in the machine's code page.
    write_atomically(path, text.getvalue().encode("utf-8-sig"))
