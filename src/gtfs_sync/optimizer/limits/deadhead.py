"""Buses run hardly more empty than today, under every budget."""

from gtfs_sync.evaluation.standards import Versions
from gtfs_sync.optimizer.problem.budget import ALL_FLEETS
from gtfs_sync.optimizer.problem.standard_limits import UsageStandardLimit
from gtfs_sync.vehicles.usage import DEADHEAD


class DeadheadLimit(UsageStandardLimit):
    """Deadhead grows by at most a share of the window's bus-hours.

    That rules out a route that runs more often one way only, and whose buses return empty.
    """

    key, column, unit = "deadhead", DEADHEAD, 60

    @classmethod
    def growth(cls, versions: Versions) -> float:
        """Return the seconds of deadhead that a plan may add."""
        in_window = float(versions.before.seconds_in_window[ALL_FLEETS])
        return versions.settings.service.deadhead_share * in_window // 1
