"""Reading a demand file into sheets. Its content shows whether it is CSV or xlsx, and gzipped."""

import datetime
import gzip
import io
import math
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv.decoding import guess_code_page, to_utf8
from gtfs_sync.feed.csv.headers import SEPARATORS
from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.feed.csv.tolerant_reader import has_space_before_quote, split_rows
from gtfs_sync.importers.demand.sheets import Number, Sheet, filled_rows, fold

MAX_BYTES = 256 * 2**20
"""The largest file, once unpacked: some ten million pairs."""
SAMPLE_LINES = 500
_CODE_PAGES = (*range(1250, 1259), 437, 850, 852, 866, 874, 932, 936, 949, 950)


def read_sheets(path: str | Path, stop_names: Collection[str]) -> list[Sheet]:
    """Return the sheets that are not empty. ``stop_names`` help to tell a legacy code page."""
    name, data = str(path), _read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        sheets = _read_workbook(data, name, MAX_BYTES)
    else:
        content, _ = to_utf8(data, name, lambda: _code_page(data, stop_names))
        sheets = [_read_csv(content, name)]
    if not any(sheet.rows for sheet in sheets):
        raise GtfsSyncError(f"{name} is empty")
    return [sheet for sheet in sheets if sheet.rows]


def read_json_text(path: str | Path) -> str | None:
    """Return the text of a file that begins like a JSON object, or else None."""
    data = _read_bytes(path)
    if not data.lstrip(b"\xef\xbb\xbf\xfe\xff\0 \t\r\n").startswith(b"{"):
        return None
    return to_utf8(data, str(path))[0].decode("utf-8-sig")


def _read_bytes(path: str | Path) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise GtfsSyncError(f"cannot read {path}: {error.strerror or error}") from None
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise GtfsSyncError(f"{path} is a damaged gzip file: {error}") from None
    if len(data) > MAX_BYTES:
        raise GtfsSyncError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MiB")
    return data


def _code_page(data: bytes, stop_names: Collection[str]) -> str:
    """Return the code page in which the file spells the most stop names, or else the likeliest."""
    names = set(map(fold, stop_names))
    cells = {cell for cell in re.split(rb'[,;\t\r\n"]', data[: 2**20]) if not cell.isascii()}
    pages = [guess_code_page([data]), *(f"cp{number}" for number in _CODE_PAGES), "mac_roman"]
    return max(pages, key=lambda page: sum(fold(c.decode(page, "replace")) in names for c in cells))


def _read_csv(content: bytes, name: str) -> Sheet:
    lines = io.StringIO(content.decode("utf-8-sig"), newline="").readlines()
    delimiter = max(reversed(SEPARATORS), key=lambda mark: _regularity(lines[:SAMPLE_LINES], mark))
    rows = split_rows(lines, delimiter, has_space_before_quote(content, delimiter), f"{name}, row")
    return Sheet(name, filled_rows((number, cells) for number, cells, _ in rows), delimiter)


def _regularity(lines: list[str], delimiter: str) -> int:
    """Score a delimiter by the lines that it cuts into equally many cells.

    Three cells count for more than two, so that decimal commas lose to semicolons.
    """
    widths = Counter(re.sub('"[^"]*"', "", line).count(delimiter) + 1 for line in lines)
    return max((n * min(width, 3) for width, n in widths.items() if width > 1), default=0)


def _read_workbook(data: bytes, name: str, max_bytes: int) -> list[Sheet]:
    """Return every sheet. A formula gives the value that was saved with it."""
    # Only workbooks need openpyxl, which is slow to import.
    import openpyxl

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
