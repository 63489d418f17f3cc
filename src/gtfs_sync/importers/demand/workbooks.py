"""Reading an xlsx workbook into sheets."""

import datetime
import io
import math
import warnings
import zipfile
from typing import Any

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.importers.demand.sheets import Number, Sheet, UnsavedFormula, filled_rows


def read_workbook(data: bytes, name: str, max_bytes: int) -> list[Sheet]:
    """Return every sheet. A formula gives the value that was saved with it."""
    # Only workbooks need openpyxl, which is slow to import.
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size <= max_bytes:
            with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter
                saved, written = (
                    openpyxl.load_workbook(
                        io.BytesIO(data), read_only=True, data_only=values
                    ).worksheets
                    for values in (True, False)
                )
                return [_read_sheet(a, b, name) for a, b in zip(saved, written, strict=True)]
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise GtfsSyncError(
            f"{name} is not a readable xlsx workbook ({error}); save it as xlsx or CSV"
        ) from None
    raise GtfsSyncError(f"{name} unpacks to more than the limit of {max_bytes >> 20} MiB")


def _read_sheet(sheet: Any, formulas: Any, name: str) -> Sheet:
    """Read a sheet's saved values. ``formulas`` is the same sheet with those in their place."""
    for own in sheet, formulas:
        own.reset_dimensions()  # some programs record a wrong size, which would hide cells
    rows = (map(_cell, *both) for both in zip(sheet.rows, formulas.rows, strict=True))
    return Sheet(name, filled_rows(enumerate(rows, 1)), title=sheet.title)


def _cell(saved: Any, written: Any) -> str:
    # A formula that gives empty text is saved as text.
    if written.data_type == "f" and saved.value is None and saved.data_type == "n":
        return UnsavedFormula(written.coordinate)
    return cell_text(saved.value)


def cell_text(value: object) -> str:
    """Return a typed value as text that reads the same in any locale."""
    match value:
        case None:
            return ""
        case bool():
            return str(value)
        case int() | float() if math.isfinite(value):
            return Number(repr(value).removesuffix(".0"))
        case datetime.time():
            return format_time(value.hour * 3600 + value.minute * 60 + value.second)
        case datetime.timedelta() if value.days >= 0:
            return format_time(round(value.total_seconds()))
        case datetime.datetime() if value.year <= 1900:  # how 24:30 is kept in a cell for times
            return cell_text(value.time())
    return str(value)
