"""Minutes on the clock: how long riders travel and wait, with no weights."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.score import RIDER_PARTS
from gtfs_sync.routing.journeys import Journeys

_ROW_SECONDS = 2**19  # more than any time on a night's clock


class ClockMinutes(NamedTuple):
    """Means for a rider. A journey runs from setting out to arriving, and includes both waits."""

    journey_minutes: float
    first_wait_minutes: float
    transfer_wait_minutes: float


def clock_minutes(nights: Iterable[tuple[Journeys, Journeys]]) -> tuple[ClockMinutes, ClockMinutes]:
    """Return the means before and after, over the riders who arrive in both on the same night."""
    sums = np.sum([[_sums(side) for side in _arriving_in_both(*both)] for both in nights], axis=0)
    before, after = (ClockMinutes(*(own[1:] / (own[0] or 1)).tolist()) for own in sums)
    return before, after


def _arriving_in_both(before: Journeys, after: Journeys) -> tuple[Journeys, Journeys]:
    """Cut the journeys of one demand at the same moments, and keep those that arrive in both."""
    ends = [side.row * float(_ROW_SECONDS) + side.end for side in (before, after)]
    i, j = (np.searchsorted(own, np.union1d(*ends)) for own in ends)
    start = np.maximum(before.start[i], after.start[j])
    end = np.minimum(before.end[i], after.end[j])
    arrives = [~side.stranded & (side.cost < side.costs.stranded) for side in (before, after)]
    kept = arrives[0][i] & arrives[1][j]
    return before.cut(i[kept], start[kept], end[kept]), after.cut(j[kept], start[kept], end[kept])


def _sums(journeys: Journeys) -> Floats:
    """Return the riders, and then all their ``ClockMinutes``."""
    unweighted = replace(
        journeys.costs, ride=1, stand=1, wait=1, walk=1, first_wait_share=1, transfer=0
    )
    totals = replace(journeys, costs=unweighted).totals
    waived = journeys.riders @ (journeys.walk - journeys.time_on_foot).sum(axis=1) / 60
    whole = sum(getattr(totals, part) for part in RIDER_PARTS) - waived
    return np.array([journeys.riders.sum(), whole, totals.first_wait, totals.transfer_wait])
