"""GTFS times: seconds from the start of the service day, which may pass 24 hours."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gtfs_sync.model.arrays import Ints

BLANK = -1
"""Stands for an empty cell."""

INVALID = -2
"""Stands for a cell that holds something other than a time."""

VALID_TIME = r"^[0-9]{1,3}:[0-5][0-9]:[0-5][0-9]$"
_READABLE_TIME = r"^(?P<h>[0-9]{1,3}):(?P<m>[0-5][0-9])(?::(?P<s>[0-5][0-9])(?:[.,]0+)?)?$"


def parse_times(texts: pa.Array) -> Ints:
    """Return the seconds in each trimmed ``H:MM:SS`` or ``H:MM``, or else BLANK or INVALID."""
    parts = pc.extract_regex(texts, _READABLE_TIME)
    hours, minutes, seconds = (
        pc.utf8_lpad(part, 1, "0").cast(pa.int32()).fill_null(0).to_numpy()
        for part in parts.flatten()
    )
    result: Ints = (hours * 3600 + minutes * 60 + seconds).astype(np.int32)
    result[parts.is_null().to_numpy(zero_copy_only=False)] = INVALID
    result[pc.equal(texts, "").to_numpy(zero_copy_only=False)] = BLANK
    return result


def format_time(seconds: int) -> str:
    """Return ``HH:MM:SS``. Hours may pass 24; GTFS has no way to write a negative time."""
    if seconds < 0:
        raise ValueError(f"GTFS cannot express a time of {seconds} s")
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"
