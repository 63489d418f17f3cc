"""A feed's tables as data frames, and data frames as GTFS text."""

import datetime
import logging
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed import schema
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.feed.csv.values import format_date

log = logging.getLogger(__name__)

TableReader = Callable[[str], Table]
"""Gives the table of a file, as ``Feed.table`` does."""


def text_frame(read: TableReader, name: str) -> pd.DataFrame:
    """Return a file's tidied text, with NaN for blanks only. A missing file has no columns."""
    try:
        table = read(name)
    except GtfsSyncError as error:
        log.warning("%s. The file is left out.", error)
        return pd.DataFrame()
    frame = pd.DataFrame({key: table.column(key).to_pandas() for key in table.columns if key})
    return frame.where(frame != "")


def typed(text: pd.Series, values: pd.Series) -> pd.Series:
    """Return a column's converted values, and warn of the text that gave none."""
    lost = text[text.notna() & values.isna()]
    if len(lost):
        cause = "%s: %d value(s) such as %r are not valid, and are missing in the frame"
        log.warning(cause, text.name, len(lost), lost.iloc[0][:60])
    return values


def numbers(text: pd.Series, dtype: str | None = None) -> pd.Series:
    """Return a column as numbers, missing where it has none. A whole ``dtype`` widens to fit."""
    values = pd.to_numeric(text, errors="coerce")
    if dtype and dtype.startswith("Int"):
        values = values.where((values % 1 == 0) & (values.abs() < 2**62))
        dtype = "Int64" if (values.abs() > np.iinfo(dtype.lower()).max).any() else dtype
    return typed(text, values.astype(dtype) if dtype else values)


def gtfs_files(frames: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    """Return the text of each frame that has rows. Times may be seconds, and dates objects."""
    return {
        name: pd.DataFrame({key: _text(frame[key]) for key in frame})
        .to_csv(index=False, lineterminator="\n")
        .encode()
        for name, frame in frames.items()
        if len(frame)
    }


def _text(column: pd.Series) -> pd.Series:
    def spell(value: object) -> str:
        if isinstance(value, datetime.date):
            return format_date(value)
        if not isinstance(value, float | int | np.number):
            return str(value)
        if column.name in schema.TIME_COLUMNS and 0 <= float(value) < np.inf:
            return format_time(round(float(value)))
        return (
            np.format_float_positional(value, trim="-") if isinstance(value, float) else str(value)
        )

    codes, values = pd.factorize(column)
    return pd.Series(np.array([*map(spell, values), ""], dtype=object)[codes], dtype=object)
