"""Reading a square origin-destination matrix as published, with titles, captions and totals."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gtfs_sync.importers.demand.columns import is_total, plain
from gtfs_sync.importers.demand.counts import CountReader, readings
from gtfs_sync.importers.demand.pairs import OdEntry
from gtfs_sync.importers.demand.places import PlaceIndex
from gtfs_sync.importers.demand.sheets import TITLE_ROWS, Sheet, SheetRow, fold
from gtfs_sync.model.arrays import Floats

LABEL_COLUMNS = 5
"""The labels of the rows are in one of the first few columns."""
NO_RIDERS = ("", "-", "–", "—")
TOTAL_TOLERANCE = 0.02
"""Published totals may differ by this share from the sum of cells that were rounded."""

_NOUN = "(?:_(?:station|stop|zone|id|code|name)s?)*"
_ORIGIN, _DESTINATION = "origins?|from|entry|boarding", "destinations?|to|exit|alighting"
_CAPTION = re.compile(
    f"(?:(?P<origin>{_ORIGIN})|{_DESTINATION}){_NOUN}"
    f"(?P<second>_(?:{_ORIGIN}|{_DESTINATION}){_NOUN})?"
)


@dataclass(frozen=True)
class Matrix:
    """Where a matrix lies: the position of its header among the sheet's rows, and its labels."""

    sheet: Sheet
    header: int
    label_column: int


def find_matrix(sheet: Sheet) -> Matrix | None:
    """Return the first row whose cells mostly come again down one column, if there is one."""
    for position, header in enumerate(sheet.rows[:TITLE_ROWS]):
        for column in range(min(LABEL_COLUMNS, len(header.cells) - 2)):
            across = [fold(cell) for cell in header.cells[column + 1 :] if cell]
            below = sheet.rows[position + 1 : position + 1 + 2 * len(across) + TITLE_ROWS]
            down = {fold(row.cell(column)) for row in below} - {""}
            if len(across) < 4 and fold(header.cells[column]) in down:
                continue  # a row of a list, whose first cell is a place like those below it
            shared = len(down.intersection(across))
            if shared >= max(2, len(across) / 2, len(down) / 3) and _has_counts(below, column):
                return Matrix(sheet, position, column)
    return None


def read_matrix(matrix: Matrix, places: PlaceIndex, rows_are: str | None) -> list[OdEntry]:
    """Return one entry for each cell with riders. ``rows_are`` overrides the captions."""
    sheet, header = matrix.sheet, matrix.sheet.rows[matrix.header]
    rows, columns = _body(matrix)
    down = [(row, row.cell(matrix.label_column)) for row in rows]
    across = [(header, header.cell(column)) for column in columns]
    riders = _counts(sheet, header, rows, columns)
    keep_rows = _without_totals(down, riders, sheet, places)
    keep_columns = _without_totals(across, riders.T, sheet, places)
    transposed = (rows_are or _rows_by_captions(matrix)) == "destinations"
    entries = []
    for i in keep_rows:
        for j in keep_columns:
            if riders[i, j] > 0:
                ends = down[i][1], across[j][1]
                origin, destination = reversed(ends) if transposed else ends
                entries.append(OdEntry(rows[i], origin, destination, float(riders[i, j])))
    return entries


def _has_counts(rows: Sequence[SheetRow], label_column: int) -> bool:
    return any(readings(cell) for row in rows for cell in row.cells[label_column + 1 :])


def _body(matrix: Matrix) -> tuple[list[SheetRow], list[int]]:
    """Return the rows and columns of counts, without those that only hold names or notes."""
    header, *below = matrix.sheet.rows[matrix.header :]
    at = matrix.label_column
    across = set(map(fold, header.cells[at + 1 :])) - {""}
    labels = across.intersection(fold(row.cell(at)) for row in below)
    rows = [row for row in below if fold(row.cell(at)) in labels or _has_counts([row], at)]
    columns = [
        column
        for column in range(at + 1, max(len(row.cells) for row in rows))
        if fold(header.cell(column)) in labels or any(readings(row.cell(column)) for row in rows)
    ]
    return rows, columns


def _counts(
    sheet: Sheet, header: SheetRow, rows: Sequence[SheetRow], columns: Sequence[int]
) -> Floats:
    reader = CountReader(sheet, (row.cell(column) for row in rows for column in columns))
    riders = np.zeros((len(rows), len(columns)))
    for i, row in enumerate(rows):
        if sheet.delimiter == "," and len(row.cells) > len(header.cells) + 1:
            raise sheet.error(row, "more cells than the header; a number with a comma needs quotes")
        for j, column in enumerate(columns):
            if row.cell(column) not in NO_RIDERS:
                riders[i, j] = reader.read(row, row.cell(column), f"column {header.cell(column)!r}")
    return riders


def _without_totals(
    labels: Sequence[tuple[SheetRow, str]], riders: Floats, sheet: Sheet, places: PlaceIndex
) -> list[int]:
    """Return which rows of ``riders`` are places. A total is named so, or is the others' sum."""
    kept: dict[str, int] = {}
    for i, (row, label) in enumerate(labels):
        at_edge = i in (0, len(labels) - 1) and len(labels) > 2
        total = is_total(label) or (at_edge and _is_sum_of_others(riders, i))
        if total and places.find(label, sheet, row) is None:
            continue
        if not label:
            raise sheet.error(row, "the matrix has counts in a row or column without a label")
        if label in kept:
            raise sheet.error(row, f"{label!r} comes twice; a sheet may hold only one matrix")
        kept[label] = i
    return list(kept.values())


def _is_sum_of_others(riders: Floats, row: int) -> bool:
    others = riders.sum(axis=0) - riders[row]
    return bool(np.abs(riders[row] - others).sum() <= TOTAL_TOLERANCE * others.sum())


def _rows_by_captions(matrix: Matrix) -> str:
    """Return what the rows are, going by captions such as "Exit stations" or "From/To"."""
    sheet = matrix.sheet
    verdicts = {}
    for row in sheet.rows[: matrix.header + 2]:
        for column, cell in enumerate(row.cells):
            if caption := _CAPTION.fullmatch(plain(cell)):
                # A caption with two parts names the rows first, wherever it stands.
                beside = column > matrix.label_column or cell.endswith((">", "→"))
                names_columns = beside and not caption["second"]
                rows_are_origins = bool(caption["origin"]) != names_columns
                verdicts["origins" if rows_are_origins else "destinations"] = cell
    if len(verdicts) > 1:
        raise sheet.error(
            sheet.rows[matrix.header],
            f"the captions {verdicts['origins']!r} and {verdicts['destinations']!r} leave it "
            "unclear whether the rows are origins or destinations; say which",
        )
    if "destinations" not in verdicts:
        return "origins"
    logging.getLogger(__name__).warning(
        "%s: rows read as destinations, going by the caption %r",
        sheet.name,
        verdicts["destinations"],
    )
    return "destinations"
