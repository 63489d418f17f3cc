"""The sheets of an xlsx workbook."""

import datetime
import io
import math
import warnings
import zipfile
from typing import Any

import openpyxl

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.times import format_time
from gtfs_sync.importers.demand.sheets import Number, Sheet, filled_rows


def read_workbook(data: bytes, name: str, max_bytes: int) -> list[Sheet]:
    """Return every sheet. A formula gives the value that was saved with it."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size <= max_bytes:
            with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                return [_read_sheet(sheet, name) for sheet in book.worksheets]
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise GtfsSyncError(
            f"{name} is not a readable xlsx workbook ({error}); save it as xlsx or CSV"
        ) from None
    raise GtfsSyncError(f"{name} unpacks to more than the limit of {max_bytes >> 20} MiB")


def _read_sheet(sheet: Any, name: str) -> Sheet:
    sheet.reset_dimensions()  # some programs record a wrong size, which would hide cells
    rows = filled_rows(enumerate((map(_text, row) for row in sheet.values), 1))
    return Sheet(name, rows, title=sheet.title)


def _text(value: object) -> str:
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
            return _text(value.time())
    return str(value)
