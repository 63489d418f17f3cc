"""Dictionary-encoded columns of regular comma-separated UTF-8."""

from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

_BLOCK_BYTES = 2**21  # small enough for a block's dictionaries to stay in the cache


class Coded(NamedTuple):
    """A dictionary-encoded column, in which row ``i`` holds ``values[codes[i]]``.

    Values are trimmed and in order of first appearance.
    """

    codes: NDArray[np.unsignedinteger[Any]]
    values: pa.Array


class Columns:
    """The cells below the header, by column position.

    Parameters
    ----------
    content
        Comma-separated UTF-8 that begins with its header.
    width
        Cells in a row. A row of another length raises ``pyarrow.ArrowInvalid``.
    deferred
        Positions of columns to parse only on demand, because they are costly and seldom read.
    """

    def __init__(self, content: bytes, width: int, deferred: Collection[int] = ()) -> None:
        self._content = content
        self._width = width
        self._parsed: dict[int, Coded] = {}
        self.rows = 0
        if width:
            self._parse([0, *(index for index in range(1, width) if index not in deferred)])

    def __getitem__(self, index: int) -> Coded:
        if index not in self._parsed:
            self._parse([other for other in range(self._width) if other not in self._parsed])
        return self._parsed[index]

    def has_blank_row(self) -> bool:
        """Tell whether some row has separators and nothing else."""
        blank = np.ones(self.rows, bool)
        for index in range(self._width):
            codes, values = self[index]
            code = pc.index(values, "").as_py()
            if code < 0 or not (blank := blank & (codes == code)).any():
                return False
        return True

    def _parse(self, indices: Sequence[int]) -> None:
        names = [str(index) for index in range(self._width)]
        wanted = [names[index] for index in indices]
        content = self._content
        if b"\n" not in content:  # pyarrow cannot skip a header that has no line ending
            content += b"\n"
        table = csv.read_csv(
            pa.BufferReader(content),
            csv.ReadOptions(column_names=names, skip_rows=1, block_size=_BLOCK_BYTES),
            csv.ParseOptions(newlines_in_values=b'"' in content),
            csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, pa.dictionary(pa.int32(), pa.string())),
                include_columns=wanted,
                check_utf8=False,
            ),
        )
        self.rows = table.num_rows
        with ThreadPoolExecutor(pa.cpu_count() if len(content) > _BLOCK_BYTES else 1) as pool:
            self._parsed.update(zip(indices, pool.map(_coded, table.columns), strict=True))
        del table
        pa.default_memory_pool().release_unused()


def _coded(column: pa.ChunkedArray) -> Coded:
    """Trim and merge the dictionaries of a column's chunks. Codes take the fewest bytes."""
    texts = pa.concat_arrays([pa.array([], pa.string()), *(c.dictionary for c in column.chunks)])
    merged = texts.dictionary_encode()
    trimmed = pc.utf8_trim_whitespace(merged.dictionary).dictionary_encode()
    narrow = trimmed.indices.to_numpy().astype(np.min_scalar_type(len(trimmed.dictionary)))
    renumbered = narrow.take(merged.indices.to_numpy())
    codes = np.empty(len(column), renumbered.dtype)
    row = first = 0
    for chunk in column.chunks:
        codes[row : row + len(chunk)] = renumbered[first:].take(chunk.indices.to_numpy())
        row += len(chunk)
        first += len(chunk.dictionary)
    return Coded(codes, trimmed.dictionary)
