"""Reading a demand file into sheets. Its content shows its format, and whether it is gzipped."""

import gzip
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path, PurePosixPath

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv.decoding import guess_code_page, to_utf8
from gtfs_sync.feed.csv.headers import SEPARATORS
from gtfs_sync.feed.csv.tolerant_reader import has_space_before_quote, split_rows
from gtfs_sync.importers.demand.sheets import Sheet, filled_rows, fold
from gtfs_sync.importers.demand.visum import is_visum, read_visum
from gtfs_sync.importers.demand.workbooks import read_workbook

MAX_BYTES = 256 * 2**20
"""The largest file, once unpacked: some ten million pairs."""
SAMPLE_LINES = 500
_RIDERSHIP_TABLES = (
    *("board_alight", "rider_trip", "ridership"),
    *("stop_visits", "passenger_events", "station_activities"),
)
_CODE_PAGES = (*range(1250, 1259), 437, 850, 852, 866, 874, 932, 936, 949, 950)


def read_sheets(
    path: str | Path,
    stop_names: Collection[str],
    title: str | None = None,
    lookup: str | None = None,
) -> list[Sheet]:
    """Return the sheets that are not empty. ``stop_names`` help to tell a legacy code page.

    Of an OMX file only the matrix ``title`` is read, with the zones of a ``lookup``.
    """
    name, data = str(path), _read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        sheets = _ridership_tables(data, name) or read_workbook(data, name, MAX_BYTES)
    elif data.startswith(b"\x89HDF"):
        sheets = [_read_omx(data, name, title, lookup)]
    elif data.startswith(b"\x03\x00$B"):
        raise GtfsSyncError(f"{name} is a binary Visum matrix; save it in the format V or O")
    else:
        content, _ = to_utf8(data, name, lambda: _code_page(data, stop_names))
        text = content.decode("utf-8-sig")
        sheets = [read_visum(text, name) if is_visum(text) else _read_csv(content, name)]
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


def _ridership_tables(data: bytes, name: str) -> list[Sheet]:
    """Return the tables of riders in a zip of GTFS-ride or TIDES, each titled as its file is."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            paths = {PurePosixPath(own.filename): own for own in archive.infolist()}
            wanted = {
                path: member
                for path, member in paths.items()
                if path.stem in _RIDERSHIP_TABLES and path.suffix in (".txt", ".csv")
            }
            if sum(member.file_size for member in wanted.values()) > MAX_BYTES:
                raise GtfsSyncError(
                    f"{name} unpacks to more than the limit of {MAX_BYTES >> 20} MiB"
                )
            files = {str(path): archive.read(member) for path, member in wanted.items()}
    except GtfsSyncError:
        raise
    except Exception:  # zipfile raises many kinds for a damaged file, which read_workbook names
        return []
    return [
        replace(_read_csv(to_utf8(content, f"{name}, {title}")[0], name), title=title)
        for title, content in files.items()
    ]


def _read_omx(data: bytes, name: str, title: str | None, lookup: str | None) -> Sheet:
    try:
        from gtfs_sync.importers.demand.omx import read_omx  # h5py is optional, and slow to import
    except ImportError as error:
        raise GtfsSyncError(
            f"{name} is an OMX file, which needs h5py ({error}): pip install 'gtfs-sync[omx]', or "
            "export the matrix as CSV"
        ) from None
    return read_omx(data, name, title, lookup)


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
