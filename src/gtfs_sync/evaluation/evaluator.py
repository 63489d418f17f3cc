"""The one evaluator that scores every timetable."""

from dataclasses import dataclass

from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.score import Score
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.router import Router
from gtfs_sync.vehicles.fleet import BUSES, BUSES_NO_LAYOVER, CYCLE_TIME, RUNNING_TIME, route_usage

ROUNDING = 1e-6
"""The share by which two scores of one timetable may differ: the router is single precision."""


@dataclass(frozen=True, eq=False)
class TimetableEvaluation:
    """A timetable's score, its journeys, and each route's usage (see ``vehicles.fleet``)."""

    score: Score
    journeys: Journeys
    usage: Floats


class Evaluator:
    """Scores timetables of one night for one demand."""

    def __init__(self, night: Night, demand: Demand, settings: Settings) -> None:
        if settings.instants:
            demand = demand.at_instants(60 * settings.instants)
        self.night, self.demand, self.settings = night, demand, settings
        self.router = Router(night.network, demand, settings.costs)

    def evaluate(self, timetable: Timetable | None = None) -> TimetableEvaluation:
        """Score a timetable; by default, the published one."""
        return self.score(
            self.router.route(self.night.timetable if timetable is None else timetable)
        )

    def score(self, journeys: Journeys) -> TimetableEvaluation:
        """Score the timetable on which this demand makes these journeys."""
        night, settings, timetable = self.night, self.settings, journeys.timetable
        usage = route_usage(night.network, timetable, night.window, settings.layover_seconds)
        used = usage.sum(axis=0)
        riders = float(self.demand.riders.sum())
        parts = {
            name: _dot(journeys.riders, cost) / riders for name, cost in journeys.parts.items()
        }
        transfers = journeys.transfers
        changes = float(transfers.riders.sum())
        waited = _dot(transfers.riders, transfers.wait / 60)
        whole = settings.fleet == "whole"
        bus_seconds = used[BUSES] * night.window.seconds if whole else used[CYCLE_TIME]
        score = Score(
            cost_per_rider=sum(parts.values()),
            stranded_share=float(journeys.riders[journeys.stranded].sum()) / riders,
            wait_per_transfer=waited / changes if changes else 0.0,
            transfers_per_rider=changes / riders,
            riders=riders,
            buses=int(used[BUSES]),
            buses_no_layover=int(used[BUSES_NO_LAYOVER]),
            driving_minutes=float(used[RUNNING_TIME]) / 60,
            trips_in_window=int(timetable.starts_in(night.window).sum()),
            operation=float(bus_seconds) / 60 * settings.costs.bus / riders,
            **parts,
        )
        return TimetableEvaluation(score, journeys, usage)


def _dot(a: Floats, b: Floats) -> float:
    """Return the inner product without BLAS, whose sums depend on the number of cores."""
    return float((a * b).sum())
