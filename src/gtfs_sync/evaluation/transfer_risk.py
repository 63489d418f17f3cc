"""What delays add to a transfer: its odds of a miss times the wait for the next bus.

A rider may also catch a late bus that the timetable does not offer, which counts against that.
The search ranks plans by this estimate, which takes no simulation.
"""

from typing import Any

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Longs
from gtfs_sync.model.network import Network
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.journeys import Journeys

SPREADS = 5.0
"""The odds of a miss go from 0 to 1 over this many standard deviations of slack."""
RECOVERED = 0.2
"""The share of the wait for a line's next bus that riders spare themselves by another way."""


def odds(x: Any) -> Any:
    """Return a smooth step from 0 to 1 over ``x`` from 0 to 1, close to the normal distribution.

    It takes numbers, arrays and SIMD lanes.
    """
    return x * x * x * ((x * 6 - 15) * x + 10)


def delay_moments(
    network: Network, timetable: Timetable, calls: Ints | Longs, settings: Settings
) -> tuple[Floats, Floats]:
    """Return the mean and the variance of the delay at these calls, in seconds."""
    lateness, trip = settings.lateness, timetable.trip[calls]
    varies = np.array([route.mode not in lateness.punctual_modes for route in network.routes])
    varies = varies[network.line_route[timetable.line[trip]]]
    elapsed = np.maximum(0.0, timetable.arrival[calls] - timetable.start[trip])
    return lateness.start[0] * varies, lateness.variance(elapsed) * varies


def transfer_risk(network: Network, journeys: Journeys, settings: Settings) -> float:
    """Return the ride-seconds that delays are expected to add to all transfers."""
    timetable, transfers, costs = journeys.timetable, journeys.transfers, settings.costs
    late, variance = delay_moments(network, timetable, np.arange(len(timetable.stop)), settings)
    width = SPREADS * np.sqrt(variance[transfers.alight] + variance[transfers.board]) + 1e-9
    spare = transfers.wait + transfers.dwell + late[transfers.board] - late[transfers.alight] + 0.5
    waits = (transfers.buffer == 0) & (costs.buffer_seconds > 0)
    before, after = (gap[transfers.board] for gap in _gaps(timetable))
    missed = odds(np.clip(0.5 - (spare + 60 * settings.pulse_wait * waits) / width, 0, 1))
    caught = odds(np.clip(0.5 + (spare - before) / width, 0, 1))
    most = 60 * (costs.stranded - journeys.cost[transfers.journey])
    loss = (1 - RECOVERED) * np.minimum(costs.wait * after, most)
    gain = (1 - RECOVERED) * costs.wait * np.minimum(before, 60 * costs.stranded)
    # A bus that could be caught on time, and is let go, is of no use to this rider.
    gain *= before > transfers.slack
    return float((transfers.riders * (missed * loss - caught * gain)).sum())


def _gaps(timetable: Timetable) -> tuple[Floats, Floats]:
    """Return the seconds from each call back to its line's last at that stop, and to its next."""
    place = timetable.line[timetable.trip].astype(np.int64) << 24 | timetable.stop
    order = np.argsort(place << 20 | timetable.departure - timetable.departure.min(initial=0))
    gap = np.where(np.diff(place[order]) == 0, np.diff(timetable.departure[order]), np.inf)
    before, after = np.full((2, len(order)), np.inf)
    before[order[1:]] = after[order[:-1]] = gap
    return before, after
