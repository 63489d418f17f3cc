"""Shifting a whole plan in time, which keeps its connections."""

from collections.abc import Iterator

import numpy as np

from gtfs_sync.model.arrays import Ints
from gtfs_sync.optimizer.problem.decision_space import OFFSET, SPACING
from gtfs_sync.optimizer.problem.problem import Problem


def typical_reach(problem: Problem) -> float:
    """Return the minutes by which the median line may shift."""
    return float(np.median([line.reach for line in problem.freedom.lines]))


def shifted(problem: Problem, genes: Ints, minutes: int) -> Ints:
    """Return a plan with every line this much later, or as far as it may go."""
    moved = genes.copy()
    for row, spacings in zip(moved, problem.freedom.spacings, strict=True):
        spacing = spacings[row[SPACING]]
        highest = spacing.lowest + len(spacing.source) - 1
        row[OFFSET] = np.clip(row[OFFSET] + minutes, spacing.lowest, highest)
    return problem.lay_out(moved).genes


def drawn_back(problem: Problem, genes: Ints) -> Iterator[Ints]:
    """Yield a plan with less and less of the shift that its lines share."""
    shared = float(np.median(genes[:, OFFSET]))
    for minutes in sorted({round(shared * step / 6) for step in range(1, 7)} - {0}, key=abs):
        yield shifted(problem, genes, -minutes)
