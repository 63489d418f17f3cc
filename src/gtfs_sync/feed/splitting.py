"""Cutting lines of CSV into rows of cells, where a quote may have been left open."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from gtfs_sync.errors import GtfsSyncError

_SEARCHED_BYTES = 2**20


def has_space_before_quote(content: bytes, separator: str) -> bool:
    """Tell whether cells are written like ``a, "b"``, where strict CSV sees no quoting."""
    mark = re.escape(separator.encode())
    pattern = mark + rb' +"[^"\r\n]*" *(?:' + mark + rb"|\r|\n|$)"
    return re.search(pattern, content[:_SEARCHED_BYTES]) is not None


def split_rows(
    lines: Iterable[str], separator: str, spaced: bool, place: str, first: int = 1
) -> Iterator[tuple[int, list[str], list[str]]]:
    """Yield each row's first line number, its cells and its lines. A blank row comes last.

    Parameters
    ----------
    lines, first
        Lines with their endings, and the number of the first.
    spaced
        Whether spaces may come before an opening quote.
    place
        What comes before the number in a message, such as ``"stops.txt, line"``.
    """
    taken: list[str] = []

    def take() -> Iterator[str]:
        for line in chain(lines, "\n"):  # so that a quote left open in the last line spans two
            taken.append(line)
            yield line

    reader, number = csv.reader(take(), delimiter=separator, skipinitialspace=spaced), first
    try:
        for cells in reader:
            if len(taken) > 1:
                # A stray quote would swallow the rows after it, so such a row must be exact.
                next(csv.reader(taken, reader.dialect, strict=True))
            yield number, cells, taken
            number += len(taken)
            taken = []
    except csv.Error:
        cause = "a double quote is never closed" if '"' in taken[0] else "a cell is too long"
        raise GtfsSyncError(f"{place} {number}: {cause}") from None
