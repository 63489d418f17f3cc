"""Reading whole columns as indices and numbers, and collecting the defects found.

A bad cell gives a marker value rather than an error, so that the caller can warn and go on.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.csv.values import parse_integer
from gtfs_sync.model.arrays import Flags, Ints, Longs

EMPTY = -1
UNKNOWN = -2

_Id = TypeVar("_Id")


class Defects:
    """Collects one warning for each kind of fault, in the order they are found."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def note(
        self,
        table: Table,
        rows: Ints | Longs | Sequence[int],
        fault: str,
        column: str,
        outcome: str = "excluded from the model",
    ) -> None:
        """Count ``rows``, if there are any, and quote ``column`` of the first.

        ``fault`` names them in the plural, such as "trips with fewer than two stops".
        """
        if len(rows) == 0:
            return
        first = int(np.min(rows))
        example = table.column(column)[first].as_py()
        self.warnings.append(
            f"{table.name}: {fault}: {len(rows):,}, {outcome} "
            f"(first on line {table.line_number(first)}, {column} {example!r})"
        )


def index_of(ids: Sequence[_Id]) -> dict[_Id, int]:
    """Return the position of each id; of one that is repeated, the last."""
    return {name: position for position, name in enumerate(ids)}


def look_up(table: Table, column: str, index: Mapping[str, int]) -> Ints:
    """Return the index that each cell names, or else ``EMPTY`` or ``UNKNOWN``."""
    codes, values = table.codes(column)
    found = [index.get(value, UNKNOWN) if value else EMPTY for value in values]
    return np.array(found, dtype=np.int32)[codes]


def whole_numbers(table: Table, column: str) -> Ints:
    """Return the number, 0 or more, in each cell, or else ``EMPTY`` or ``UNKNOWN``."""
    codes, values = table.codes(column)
    return np.array([_whole_number(value) for value in values], dtype=np.int32)[codes]


def _whole_number(text: str) -> int:
    try:
        number = parse_integer(text)
    except ValueError:
        return UNKNOWN if text else EMPTY
    return number if 0 <= number < 2**31 else UNKNOWN


def filled(table: Table, column: str) -> Flags:
    """Return which cells are not empty."""
    if column not in table.columns:
        return np.zeros(len(table), dtype=bool)
    return np.asarray(look_up(table, column, {}) != EMPTY)


def repeated(table: Table, column: str) -> Flags:
    """Return which rows share their cell's text with another row."""
    codes, _ = table.codes(column)
    return np.asarray(np.bincount(codes)[codes] > 1)
