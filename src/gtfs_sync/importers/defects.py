"""Faults that a feed already has, counted so that each kind gets one warning."""

from collections.abc import Sequence

import numpy as np

from gtfs_sync.feed.table import Table
from gtfs_sync.model.arrays import Ints, Longs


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
        outcome: str = "left out of the model",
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
