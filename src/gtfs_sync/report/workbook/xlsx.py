"""Sheets of cells as an Excel file, in which text stays text."""

import datetime
import io
import itertools
import re
import textwrap
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break
from openpyxl.writer.excel import ExcelWriter

from gtfs_sync.feed.writing import pack_zip
from gtfs_sync.model.window import exact_clock
from gtfs_sync.report.text import plain

MOST_ROWS = 2**20
"""Of a sheet in Excel."""
_LONGEST_NAME = 31
_LINE_POINTS, _MOST_LINES = 15, 6
_NOT_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_TEXT = "text"
_NO_DATE = datetime.datetime(1980, 1, 1)  # so that the same cells give the same bytes


class Style(Flag):
    """How a cell looks. Each mark has a font of its own, which a print without colour keeps."""

    PLAIN = 0
    TITLE = auto()
    HEADING = auto()
    COLUMN = auto()
    CENTRED = auto()
    MUTED = auto()
    CHANGED = auto()
    ADDED = auto()
    REMOVED = auto()
    HELD = auto()
    RULE_ABOVE = auto()


class Time(NamedTuple):
    """Seconds from a date's midnight, shown as 25:10 or, ``exact``, as 25:10:30."""

    seconds: int
    exact: bool = False


class Cell(NamedTuple):
    """A value and its look."""

    value: str | float | Time | None = None
    style: Style = Style.PLAIN


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, and the ``widths`` of their columns in letters.

    ``header`` is the number of the row, from 1, that stays in view and filters the rows below it.
    A printed page ends after each of the rows ``page_ends``.
    """

    name: str
    rows: Sequence[Sequence[Cell]]
    widths: Sequence[float]
    header: int | None = None
    page_ends: Sequence[int] = ()


_FILLS = {Style.COLUMN: "E8ECF0", Style.CHANGED: "FFF2CC", Style.ADDED: "DDEBF7"}


def workbook_bytes(sheets: Sequence[Sheet]) -> bytes:
    """Return the file. A sheet whose name Excel would refuse gets one like it."""
    book = Workbook(write_only=True)
    book.properties.creator = "gtfs-sync"
    book.properties.created = book.properties.modified = _NO_DATE
    # The last sheet, that of the blocks, keeps its name whatever the routes are called.
    last, *names = sheet_names(sheet.name for sheet in (sheets[-1], *sheets[:-1]))
    for sheet, name in zip(sheets, [*names, last], strict=True):
        _fill(book.create_sheet(name), sheet)
    data = io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(data, "w")).save()
    with zipfile.ZipFile(data) as archive:
        return pack_zip((name, archive.read(name)) for name in archive.namelist())


def sheet_names(wanted: Iterable[str]) -> Iterator[str]:
    """Yield names that are short enough, have no forbidden sign, and differ in more than case."""
    taken = {"history"}  # Excel keeps this name for itself
    for text in wanted:
        text = re.sub(r"[\[\]:*?/\\]|_(?=x[0-9A-Fa-f]{4}_)", "-", _visible(text))
        for ending in itertools.chain([""], (f" ({number})" for number in itertools.count(2))):
            units = text.strip("' ").encode("utf-16-le")[: 2 * (_LONGEST_NAME - len(ending))]
            name = (units.decode("utf-16-le", "ignore").rstrip("' ") or "Route") + ending
            if name.upper().casefold() not in taken:
                break
        taken.add(name.upper().casefold())
        yield name


def _fill(page: Any, sheet: Sheet) -> None:
    for column, width in enumerate(sheet.widths, 1):
        page.column_dimensions[get_column_letter(column)].width = width
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_margins.left = page.page_margins.right = page.page_margins.top = 0.4
    page.oddFooter.center.text = "&A, page &P of &N"
    page.row_breaks.brk = [Break(row) for row in sheet.page_ends]
    if row := sheet.header:
        page.freeze_panes, page.print_title_rows = f"A{row + 1}", f"{row}:{row}"
        page.auto_filter.ref = f"A{row}:{get_column_letter(len(sheet.widths))}{len(sheet.rows)}"
    looks: dict[tuple[Style, str], Any] = {}

    def written(cell: Cell) -> Any:
        value, form = _value(cell.value)
        if (cell.style, form) not in looks:
            looks[cell.style, form] = _styled(WriteOnlyCell(page), cell.style, form)
        own = copy(looks[cell.style, form])
        own.value = value
        if isinstance(value, str):
            own.data_type = "s"  # and neither a formula nor an error such as #N/A
        return own

    for number, cells in enumerate(sheet.rows, 1):
        if (lines := _lines(cells, sheet.widths)) > 1:
            page.row_dimensions[number].height = _LINE_POINTS * lines
        page.append([None if cell == Cell() else written(cell) for cell in cells])


def _lines(cells: Sequence[Cell], widths: Sequence[float]) -> int:
    """Return the lines that a row's column titles wrap to. Not every program works that out."""
    titles = (own for own in zip(cells, widths, strict=False) if Style.COLUMN in own[0].style)
    wrapped = (textwrap.wrap(str(cell.value), int(width) - 1) for cell, width in titles)
    return min(max(map(len, wrapped), default=1), _MOST_LINES)


def _value(value: str | float | Time | None) -> tuple[object, str]:
    """Return a value as it is stored, and its number format."""
    if isinstance(value, Time):
        if value.seconds < 0:  # Excel shows no negative time
            return f"{exact_clock(value.seconds)} the day before", _TEXT
        return datetime.timedelta(seconds=value.seconds), "[hh]:mm" + ":ss" * value.exact
    if isinstance(value, str):
        # Excel would read _x0041_ as an A.
        text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", _visible(value))
        return text or None, _TEXT
    return value, "General"


def _visible(text: str) -> str:
    return _NOT_XML.sub("\ufffd", plain(text).plain)


def _styled(cell: Any, style: Style, form: str) -> Any:
    bold = Style.TITLE | Style.HEADING | Style.COLUMN | Style.CHANGED | Style.HELD
    cell.font = Font(
        name="Calibri",
        size=14 if Style.TITLE in style else 11,
        bold=bool(style & bold),
        italic=Style.ADDED in style,
        strike=Style.REMOVED in style,
        color="566270" if style & (Style.MUTED | Style.REMOVED) else "000000",
    )
    for mark, colour in _FILLS.items():
        if mark in style:
            cell.fill = PatternFill("solid", start_color=colour)
    line = Side("thin")
    if Style.HELD in style:
        cell.border = Border(line, line, line, line)
    elif Style.RULE_ABOVE in style:
        cell.border = Border(top=line)
    across = "center" if Style.CENTRED in style else None
    cell.alignment = Alignment(horizontal=across, wrap_text=Style.COLUMN in style)
    # With the prefix, text that starts with = is still text after someone has edited its cell.
    cell.quotePrefix = form == _TEXT
    cell.number_format = "General" if form == _TEXT else form
    return cell
