"""The service standards on what riders lose: last connections, and much of their cost."""

from functools import cached_property

import numpy as np

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.evaluation.last_connections import UsedConnections
from gtfs_sync.evaluation.standards import Standard
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.night import Night
from gtfs_sync.model.standards import ServiceStandards
from gtfs_sync.routing.journeys import Journeys


def row_costs(journeys: Journeys, rows: int) -> Floats:
    """Return the ride-minutes that all riders of each demand row pay."""
    return np.bincount(journeys.row, journeys.riders * journeys.cost, rows).astype(np.float64)


def loser_standard(
    riders: Floats, before: Floats, after: Floats, limits: ServiceStandards
) -> Standard:
    """Return the share of riders who lose much, given each pair's riders and its two costs."""
    losing = after > (1 + limits.loss_share + ROUNDING) * before
    return Standard("losers", float(riders[losing].sum() / riders.sum()), limits.loser_share)


class RiderStandards:
    """Measures the standards on last connections and on losers, against the ``published`` journeys.

    ``today`` has the ``row_costs`` of those.
    """

    def __init__(self, night: Night, published: Journeys, standards: ServiceStandards) -> None:
        self._window, self._published, self._standards = night.window, published, standards
        self._pair = published.demand.pair
        self._riders = self._by_pair(published.demand.riders)
        self.today = row_costs(published, len(published.demand))

    @cached_property
    def connections(self) -> UsedConnections:
        """The transfers of the published journeys."""
        return UsedConnections(self._published, self._window)

    def measure(self, evaluation: TimetableEvaluation) -> tuple[Standard, Standard]:
        """Return both standards for another timetable of the night."""
        return self.last_connections(evaluation), self.losers(evaluation)

    def last_connections(self, evaluation: TimetableEvaluation) -> Standard:
        """Return the standard on last connections."""
        lost = self.connections.riders[self.connections.outcomes(evaluation.timetable).lost]
        share = float(lost.sum() / self._riders.sum())
        return Standard("last_connections", share, self._standards.lost_connection_share)

    def losers(self, evaluation: TimetableEvaluation) -> Standard:
        """Return the standard on losers."""
        was, now = map(self._by_pair, (self.today, row_costs(evaluation.journeys, len(self.today))))
        return loser_standard(self._riders, was, now, self._standards)

    def _by_pair(self, rows: Floats) -> Floats:
        return np.bincount(self._pair, rows).astype(np.float64)
