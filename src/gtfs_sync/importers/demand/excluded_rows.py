"""Reporting the rows of a demand file that are excluded from the model."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

EXAMPLES = 5
REASONS = {
    "unmatched": "name a place that the feed does not have",
    "same_place": "start and end at the same place",
    "outside_window": "lie outside the window",
    "untimed": "have no time, nor a trip that the feed has",
    "unserved": "are at stops that no trip starting in the window serves",
}


@dataclass(frozen=True)
class ExcludedRows:
    """Rows of a file, or cells of a matrix, that were not used for one of ``REASONS``.

    Attributes
    ----------
    share
        Their riders, as a share of all riders in the file.
    examples
        The places or times at fault, most riders first.
    """

    reason: str
    rows: int
    riders: float
    share: float
    examples: tuple[str, ...]

    def __str__(self) -> str:
        return (
            f"{self.rows:,} {'row' if self.rows == 1 else 'rows'} with {self.share:.1%} of the "
            f"riders excluded: they {REASONS[self.reason]}, such as "
            + ", ".join(map(repr, self.examples))
        )


class ExclusionCounter:
    """Collects the rows that are excluded from a file with ``total`` riders."""

    def __init__(self, total: float) -> None:
        self._total = total
        self._riders: dict[str, dict[str, list[float]]] = {r: defaultdict(list) for r in REASONS}

    def add(self, reason: str, example: str, riders: float) -> None:
        """Count one row. A row without riders loses nothing, and is not counted."""
        if riders > 0:
            self._riders[reason][example].append(riders)

    def summary(self) -> tuple[ExcludedRows, ...]:
        """Return one entry for each reason that occurred."""
        return tuple(self._entry(reason) for reason in REASONS if self._riders[reason])

    def _entry(self, reason: str) -> ExcludedRows:
        rows = self._riders[reason]
        sums = {example: math.fsum(riders) for example, riders in rows.items()}
        examples = sorted(sums, key=lambda example: (-sums[example], example))[:EXAMPLES]
        riders = math.fsum(sums.values())
        count = sum(map(len, rows.values()))
        return ExcludedRows(reason, count, riders, riders / self._total, tuple(examples))


def warn(name: str, excluded: Iterable[ExcludedRows]) -> None:
    """Log one warning for each reason."""
    for entry in excluded:
        logging.getLogger(__name__).warning("%s: %s", name, entry)


def nothing_usable(name: str, excluded: Iterable[ExcludedRows]) -> str:
    """Return the message for a file in which no rider is left."""
    causes = "; ".join(map(str, excluded)) or "it has no row with riders"
    return f"{name} gives no demand: {causes}"
