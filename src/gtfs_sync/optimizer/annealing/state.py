"""The state of one annealing run: a decoded solution and its running totals."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined
from gtfs_sync.kernels.rng import RngState
from gtfs_sync.model.arrays import Floats, Ints, Records
from gtfs_sync.optimizer.annealing.archive import EliteArchive
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import DeltaEvaluator, RiderCost
from gtfs_sync.optimizer.annealing.paths.time_matrix import TimeMatrix
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution

_FIGURES = "cost", "penalty_cost", "max_gain", "first", "best", "present", "added"
_EXCESSES = *RiderCost._fields[1:], "violation_amount"
_TOTALS = np.dtype(
    [(name, np.float64) for name in _FIGURES + _EXCESSES]
    + [(name, np.int64) for name in ("dirty", "filled")]
)


class AnnealingState(NamedTuple):
    """All that one thread changes while it anneals.

    Attributes
    ----------
    decoded, times
        The present solution, and its times as the surrogate reads them.
    kept, kept_usage
        The variables and usage after the last accepted move.
    saved, best
        The variables at the start of the visit, and those of the best feasible solution.
    over, penalty_weights
        The excess over each cap and its weight. After the budget's caps come those that
        ``penalties`` names.
    totals
        One record: the riders' ``cost``, the ``penalty_cost``, the ``max_gain`` that a move may
        hope for, the ``first``, the ``best`` and the ``present`` cost with the agency's, what the
        last visit ``added`` with penalties, the riders' excesses, the mask of the lines that are
        ``dirty`` in ``times`` after a rejected move, and whether all this is ``filled`` in.
    """

    decoded: DecodedSolution
    times: TimeMatrix
    delta: DeltaEvaluator
    kept: Ints
    kept_usage: Floats
    saved: Ints
    best: Ints
    change_costs: Floats
    over: Floats
    penalty_weights: Floats
    totals: Records
    rng: RngState
    archive: EliteArchive


def make_state(
    decoded: DecodedSolution,
    times: TimeMatrix,
    delta: DeltaEvaluator,
    penalty_weights: Floats,
    rng: RngState,
    archive: EliteArchive,
) -> AnnealingState:
    """Return the state at a decoded solution. ``anneal`` fills in its totals."""
    return AnnealingState(
        decoded=decoded,
        times=times,
        delta=delta,
        kept=decoded.variables.copy(),
        kept_usage=decoded.usage.copy(),
        saved=decoded.variables.copy(),
        best=decoded.variables.copy(),
        change_costs=np.zeros(len(decoded.variables)),
        over=np.zeros_like(penalty_weights),
        penalty_weights=penalty_weights,
        totals=np.zeros(1, dtype=_TOTALS),
        rng=rng,
        archive=archive,
    )


@inlined
def add_riders(totals: Records, change: RiderCost, share: float) -> None:
    """Add a change in the riders' cost to the totals, and this share of it to the excesses."""
    totals.cost += change.cost
    totals.stranded += share * change.stranded
    totals.spillover_cost += share * change.spillover_cost
    totals.losers += share * change.losers
    totals.cut_off += share * change.cut_off
    totals.no_margin_cost += share * change.no_margin_cost
    totals.wide_margin_cost += share * change.wide_margin_cost
    totals.no_waits_cost += share * change.no_waits_cost
