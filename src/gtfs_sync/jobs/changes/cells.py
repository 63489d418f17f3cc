"""Cells of a table as hashes of what they mean."""

from collections.abc import Iterable, Mapping

import numpy as np

from gtfs_sync.feed import schema
from gtfs_sync.feed.table import Table
from gtfs_sync.importers import fingerprints
from gtfs_sync.importers.fingerprints import Hashes

_BLANK_MEANS = {
    "timepoint": "1",
    "continuous_pickup": "1",
    "continuous_drop_off": "1",
} | dict.fromkeys(
    (
        *("pickup_type", "drop_off_type", "location_type", "transfer_type", "exact_times"),
        *("wheelchair_boarding", "wheelchair_accessible", "bikes_allowed", "cars_allowed"),
    ),
    "0",
)


def cell_hashes(table: Table, column: str, aliases: Mapping[str, str] | None = None) -> Hashes:
    """Return a hash a row. Ids in ``aliases`` are replaced, and a default equals a blank."""
    codes, texts = table.codes(column)
    if aliases:
        texts = [aliases.get(text, text) for text in texts]
    elif column in schema.DECIMAL_COLUMNS:
        texts = [_number(text) for text in texts]
    elif column in schema.TIME_COLUMNS:
        texts = [text.zfill(8) if text else "" for text in texts]
    default = _BLANK_MEANS.get(column, "")
    return fingerprints.of_texts(text or default for text in texts)[codes]


def row_hashes(table: Table, columns: Iterable[str]) -> Hashes:
    """Return a hash of each row's cells in these columns."""
    zero = np.zeros(len(table), dtype=np.uint64)
    return fingerprints.of_rows(zero, *(cell_hashes(table, column) for column in columns))


def columns_of(old: Table, new: Table, without: Iterable[str] = ()) -> list[str]:
    """Return the columns that either table has."""
    return sorted({*old.columns, *new.columns}.difference(without))


def _number(text: str) -> str:
    try:
        return repr(float(text))
    except ValueError:
        return text
