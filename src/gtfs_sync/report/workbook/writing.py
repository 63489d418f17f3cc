"""Writing the workbook."""

import os
from pathlib import Path

from gtfs_sync.api.comparison import Comparison
from gtfs_sync.api.result import Result
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.writing import require_writable
from gtfs_sync.report.tables import write_or_beside
from gtfs_sync.report.workbook.blocks import block_sheet
from gtfs_sync.report.workbook.timetables import route_sheets
from gtfs_sync.report.workbook.xlsx import workbook_bytes


def write_workbook(result: Result | Comparison, path: str | os.PathLike[str]) -> Path:
    """Write an Excel workbook with a sheet for each changed route's timetable, and one of blocks.

    ``result`` is what ``optimize``, ``apply`` or ``diff`` returned. The file appears whole or not
    at all. Returns its path, which is a new one beside ``path`` if that file is open in Excel.
    """
    comparison, path = result._comparison, workbook_path(path)
    for side in comparison.old, comparison.new:
        require_writable(side.schedule.feed, path)
    sheets = [*route_sheets(comparison), block_sheet(comparison)]
    return write_or_beside(path, workbook_bytes(sheets))


def workbook_path(path: str | os.PathLike[str]) -> Path:
    """Return the path, unless Excel would refuse to open a workbook of that name."""
    if Path(path).suffix.lower() != ".xlsx":
        raise GtfsSyncError(f"cannot write {path}: the name of a workbook must end in .xlsx")
    return Path(path)
