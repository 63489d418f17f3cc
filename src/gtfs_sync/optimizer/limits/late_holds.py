"""No bus holds just before its terminus, where it would only keep its last riders waiting."""

import numpy as np

from gtfs_sync.evaluation.standards import Standard, Versions, nearly_there
from gtfs_sync.model.night import Night
from gtfs_sync.model.standards import ServiceStandards
from gtfs_sync.optimizer.problem.standard_limits import StandardLimit


class LateHoldLimit(StandardLimit):
    """A route stands no longer than today at a stop with little running time left.

    The annealer needs no penalty, as the decision space has no hold at such a stop.
    """

    lazy = True

    @classmethod
    def measure(cls, versions: Versions) -> Standard:
        """Return the number of such stops at which a route stands a minute longer, or more."""
        was, now = (_dwells(own, versions.settings.service) for own in (versions.old, versions.new))
        held = [where for key, (dwell, where) in now.items() if dwell >= was.get(key, (0,))[0] + 60]
        return Standard("late_holds", len(held), 0, min(held, default=""))


def _dwells(night: Night, standards: ServiceStandards) -> dict[object, tuple[int, str]]:
    """Return the longest dwell by route and stop near the end of a trip, and its place in words."""
    trips, network = night.inside, night.network
    dwell, found = trips.departure - trips.arrival, {}
    calls = np.flatnonzero(nearly_there(trips, standards) & (dwell > 0))
    for call in calls[np.argsort(dwell[calls], kind="stable")].tolist():
        route, stop = network.route_of(trips.line[trips.trip[call]]), trips.stop[call]
        where = f"route {route.name} at {network.stops.names[stop] or network.stops.ids[stop]}"
        found[route.key, network.stops.ids[stop]] = int(dwell[call]), where
    return dict(found.items())
