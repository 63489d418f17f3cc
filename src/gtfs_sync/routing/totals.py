"""What riders pay in all, read from the labels without tracing a journey."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import as_int64, inlined, kernel
from gtfs_sync.kernels.simd import WIDTH
from gtfs_sync.model.arrays import Floats, Ints, Singles
from gtfs_sync.model.demand import EVEN, Demand
from gtfs_sync.routing.choice import (
    NONE,
    FirstBoardings,
    Queries,
    Scratch,
    choose_boarding,
    cost_boardings,
)
from gtfs_sync.routing.weights import Weights


class Riders(NamedTuple):
    """Each demand row's riders and time profile, with ``TimeProfiles.moments`` and their slots."""

    riders: Floats
    profile: Ints
    moments: Floats
    start: float
    step: float

    @classmethod
    def of(cls, demand: Demand, zero: int) -> "Riders":
        """Return the riders of a demand, with times counted from ``zero``."""
        profiles = demand.profiles
        if profiles is None:
            return cls(demand.riders, demand.profile, np.zeros((1, 1, 3)), 0.0, 1.0)
        start, step = float(profiles.start - zero), float(profiles.step)
        return cls(demand.riders, demand.profile, profiles.moments, start, step)


@inlined
def profile_integrals(
    riders: Riders, profile: int, since: float, until: float
) -> tuple[float, float]:
    """Return the integrals of a profile's density, and of that times the time after ``since``."""
    if profile == EVEN:
        return until - since, (until - since) ** 2 / 2
    mass = moment = 0.0
    for time, sign in ((since - riders.start, -1.0), (until - riders.start, 1.0)):
        slot = min(int(time / riders.step), riders.moments.shape[1] - 1)
        density = riders.moments[profile, slot, 0]
        mass += sign * (riders.moments[profile, slot, 1] + density * time)
        moment += sign * (riders.moments[profile, slot, 2] + density * time**2 / 2)
    return mass, moment - (since - riders.start) * mass


@kernel
def add_up(
    weights: Weights,
    promised: Singles,
    realized: Singles,
    boardings: FirstBoardings,
    queries: Queries,
    riders: Riders,
    scratch: Scratch,
    totals: Floats,
) -> None:
    """Write the ride-seconds and the unserved riders of these demand rows in their ``totals``.

    Riders choose their first bus by the ``promised`` labels, and pay the ``realized`` ones.
    """
    for query in range(len(queries.row)):
        origin, lane, row = queries.origin[query], queries.lane[query], queries.row[query]
        cost_boardings(boardings, origin, weights, promised, lane, scratch)
        coming, last = as_int64(boardings.first[origin]), boardings.first[origin + 1]
        now, end, saved, served = queries.start[query], queries.end[query], 0.0, 0.0
        while now < end:
            while coming < last and boardings.arrival[coming] <= now:
                coming += 1
            start, until = choose_boarding(boardings, origin, coming, weights, scratch, now, end)
            if start != NONE:
                waiting = max(0.0, boardings.arrival[start] - now)
                dwell = boardings.departure[start] - now - waiting
                slope = weights.first_wait_share * (weights.wait if waiting else weights.stand)
                # What the rider who comes now pays less than an unserved one. Later ones gain more.
                gain = weights.stranded - realized[boardings.call[start] * WIDTH + lane]
                gain -= weights.walk * boardings.walk[start]
                gain -= weights.first_wait_share * (weights.wait * waiting + weights.stand * dwell)
                if gain + slope * (until - now) > 0:
                    since = now - gain / slope if gain < 0 else now
                    mass, moment = profile_integrals(riders, riders.profile[row], since, until)
                    saved, served = saved + max(gain, 0.0) * mass + slope * moment, served + mass
            now = until
        mass = profile_integrals(riders, riders.profile[row], queries.start[query], end)[0]
        totals[row, 0] = riders.riders[row] * (weights.stranded - saved / mass)
        totals[row, 1] = riders.riders[row] * max(0.0, 1 - served / mass)
