"""Where benchmarks find their data, and how they print."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path


def data_folder() -> Path:
    """Return the folder of real data, or end the program with the reason for skipping."""
    folder = os.environ.get("GTFS_SYNC_DATA")
    if not folder:
        print("Skipped: set GTFS_SYNC_DATA to the folder with feeds/, demand/ and timpasslib/.")
        sys.exit(0)
    if not Path(folder, "feeds").is_dir():
        sys.exit(f"GTFS_SYNC_DATA is {folder}, which has no feeds/ folder.")
    return Path(folder).resolve()


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Return a Markdown table with a column of names and columns of figures."""
    names = list(header)
    lines = [names, ["---", *["--:"] * (len(names) - 1)], *rows]
    cells = ([str(cell).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
