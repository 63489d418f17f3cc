"""Array types, and index arithmetic for ragged arrays."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Flags = NDArray[np.bool_]


def offsets(lengths: Ints | Longs) -> Ints:
    """Return where each group starts when groups of these lengths lie end to end, and the total."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)


def ranges(starts: Ints | Longs, lengths: Ints | Longs) -> Longs:
    """Return ``range(start, start + length)`` for every start and length, end to end."""
    before = np.cumsum(lengths) - lengths
    return np.repeat(starts - before, lengths) + np.arange(lengths.sum(), dtype=np.int64)
