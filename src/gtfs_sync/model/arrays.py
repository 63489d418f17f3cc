"""Array types, and index arithmetic for ragged arrays."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Flags = NDArray[np.bool_]
Records: TypeAlias = Any
"""A structured array, or one of its rows. Kernels read the fields as attributes."""


def offsets(lengths: Ints | Longs) -> Ints:
    """Return where each group starts when groups of these lengths lie end to end, and the total."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)


def ranges(starts: Ints | Longs, lengths: Ints | Longs) -> Longs:
    """Return ``range(start, start + length)`` for every start and length, end to end."""
    before: Longs = np.cumsum(lengths, dtype=np.int64) - lengths
    return np.repeat(starts - before, lengths) + np.arange(lengths.sum(), dtype=np.int64)


def table(rows: Any, names: Sequence[str]) -> Records:
    """Return rows of whole numbers, of which there may be none, as a structured array."""
    columns = np.array(rows, dtype=np.int64).reshape(-1, len(names)).T
    return records(**dict(zip(names, columns, strict=True)))


def records(**columns: NDArray[Any]) -> Records:
    """Return a structured array with these fields."""
    kind = np.dtype([(name, column.dtype) for name, column in columns.items()], align=True)
    table = np.zeros(len(next(iter(columns.values()))), dtype=kind)
    for name, column in columns.items():
        table[name] = column
    return table
