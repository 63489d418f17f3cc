"""The readings: a timetable's cost on time, under each of several views of riders and pulses."""

from dataclasses import replace

from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.router import Router

READINGS = {
    "on_time": "with buses on time",
    "no_margin": "with no transfer slack",
    "four_minute_margin": "with four minutes of transfer slack",
    "riders_who_plan": "where riders plan their departure",
    "no_bus_waits": "with no bus waiting at a pulse",
}
"""Each reading's key in the JSON, and the words that follow "riders gain" or "riders lose"."""

WIDE_MARGIN = 4 * 60
MARGINS = {"no_margin": 0, "four_minute_margin": WIDE_MARGIN}
"""The minimum transfer slack of the readings that differ in it alone."""

_PLANNED_WAIT = 0.5  # the weight of the initial wait for riders who plan


class Readings:
    """Costs timetables of one night under every reading."""

    def __init__(self, night: Night, assumptions: Assumptions, settings: Settings) -> None:
        self._night, self._assumptions, costs = night, assumptions, settings.costs
        demand = assumptions.demand
        self._demand = demand.at_instants(60 * settings.instants) if settings.instants else demand
        waiting = assumptions.on(night).network
        planning = min(costs.first_wait_share, _PLANNED_WAIT / costs.wait)
        self._views = {
            "on_time": (waiting, costs),
            **{key: (waiting, replace(costs, buffer_seconds=s)) for key, s in MARGINS.items()},
            "riders_who_plan": (waiting, replace(costs, first_wait_share=planning)),
            "no_bus_waits": (waiting.nominal(), costs),
        }

    @property
    def distinct(self) -> list[str]:
        """The readings that differ on this night from all before them."""
        views = list(self._views.values())
        return [
            name for at, (name, view) in enumerate(self._views.items()) if views.index(view) == at
        ]

    def router(self, name: str) -> Router:
        """Return the router of today's riders under a reading."""
        network, costs = self._views[name]
        return Router(network, self._demand, costs)

    def costs(self, timetable: Timetable) -> dict[str, float]:
        """Return the generalized cost per rider under each reading."""
        timetable, riders = self._assumptions.trimmed(self._night, timetable), self._demand.riders
        minutes = {
            self._views[name]: self.router(name).rider_minutes(timetable) for name in self.distinct
        }
        return {name: minutes[view] / float(riders.sum()) for name, view in self._views.items()}
