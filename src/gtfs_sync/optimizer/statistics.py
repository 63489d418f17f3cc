"""What a search did: the time of each stage, the gain of each move, and each epoch's result."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.score import share_saved
from gtfs_sync.optimizer.problem.problem import Candidate, Problem, Violation

_KICKS = "long shift", "new headway"
MOVES = "shift", "cluster shift", "hold", "trip shift", "put back", "round trip", *_KICKS
SHIFT, CLUSTER_SHIFT, HOLD, TRIP_SHIFT, PUT_BACK, ROUND_TRIP, LONG_SHIFT, NEW_HEADWAY = range(8)
TRIED, KEPT, WORK, GAIN = range(4)
"""The columns of ``Statistics.moves``. The gain is in ride-seconds, with penalties."""


class Epoch(NamedTuple):
    """A routed solution: the ``stage`` that made it, its saving, and what it breaks."""

    stage: str
    saving: float
    broken: list[Violation]


@dataclass(eq=False)
class Statistics:
    """The record of one search. ``seconds`` adds up what threads spend side by side."""

    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    moves: Floats = field(default_factory=lambda: np.zeros((len(MOVES), GAIN + 1)))
    epochs: list[Epoch] = field(default_factory=list)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        """Add the time of a block to a stage."""
        began = time.monotonic()
        yield
        self.seconds[stage] += time.monotonic() - began

    def record(self, stage: str, problem: Problem, candidate: Candidate) -> None:
        """Note what a stage has ended with."""
        saving = share_saved(problem.unchanged.cost, candidate.cost)
        self.epochs.append(Epoch(stage, saving, candidate.violations))

    def __str__(self) -> str:
        work = self.moves[:, WORK].sum() or 1
        lines = [", ".join(f"{stage} {own:.1f} s" for stage, own in self.seconds.items())]
        lines += [
            f"{name}: {own[KEPT]:,.0f} kept of {own[TRIED]:,.0f}, {own[WORK] / work:.0%} of the "
            f"work, gain {own[GAIN] / 60:,.0f} min"
            for name, own in zip(MOVES, self.moves, strict=True)
        ]
        for own in self.epochs:
            broken = "; ".join(f"{limit.message} ({limit.amount:.2g})" for limit in own.broken)
            lines.append(f"{own.stage}: {own.saving:.2%} {broken}")
        return "\n".join(lines)
