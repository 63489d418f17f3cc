"""The one evaluator that scores every timetable."""

from dataclasses import dataclass, field
from functools import cached_property

from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.score import RIDER_PARTS, Score
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.router import Router
from gtfs_sync.vehicles.usage import (
    BUS_SECONDS,
    CYCLE_TIME,
    PULL_OUTS,
    RUNNING_TIME,
    Fleets,
    VehicleModel,
    VehicleUsage,
)

ROUNDING = 1e-6
"""The share by which two scores of one timetable may differ: the router is single precision."""


@dataclass(frozen=True, eq=False)
class TimetableEvaluation:
    """A timetable with its score, its journeys, and what it asks of the depot.

    The *nominal* score and journeys are those with even arrivals and no bus waiting at a pulse.
    They differ from the others only where the evaluator has assumptions.
    """

    timetable: Timetable
    score: Score
    journeys: Journeys
    vehicles: VehicleUsage
    nominal_evaluator: "Evaluator | None" = field(repr=False)

    @cached_property
    def nominal_journeys(self) -> Journeys:
        """The journeys of the demand as it was given, which are routed only when asked for."""
        nominal = self.nominal_evaluator
        return nominal.router.route(self.timetable) if nominal else self.journeys

    @cached_property
    def nominal_score(self) -> Score:
        """The score of those journeys."""
        if nominal := self.nominal_evaluator:
            return nominal.figures(self.nominal_journeys, self.timetable, self.vehicles)
        return self.score


class Evaluator:
    """Scores timetables of one night for one demand, on time, and under any ``assumptions``."""

    def __init__(
        self,
        night: Night,
        demand: Demand,
        settings: Settings,
        fleets: Fleets | None = None,
        assumptions: Assumptions | None = None,
    ) -> None:
        self.assumptions = assumptions or Assumptions((), (), demand)
        self.nominal: Evaluator | None = None
        street = self.assumptions.on(night)
        if street is not night or self.assumptions.demand is not demand:
            self.nominal = Evaluator(night, demand, settings, fleets)
            night, demand = street, self.assumptions.demand
        if settings.instants:
            demand = demand.at_instants(60 * settings.instants)
        self.night, self.demand, self.settings = night, demand, settings
        self._fleets = fleets

    @cached_property
    def router(self) -> Router:
        """The router of these riders."""
        return Router(self.night.network, self.demand, self.settings.costs)

    @cached_property
    def vehicles(self) -> VehicleModel:
        """The night's buses, counted as ``fleets`` says if it was given."""
        return VehicleModel(self.night, self.settings, self._fleets)

    def rider_minutes(self, timetable: Timetable | None = None) -> float:
        """Return what all riders pay, without counting buses."""
        return self.router.rider_minutes(self.night.timetable if timetable is None else timetable)

    def evaluate(
        self, timetable: Timetable | None = None, *, trimmed: bool = False
    ) -> TimetableEvaluation:
        """Score a timetable; by default, the published one.

        The journeys of a large night are found sooner on its ``trimmed`` trips. That can overstate
        a plan's cost a little, and never understates it.
        """
        timetable = self.night.timetable if timetable is None else timetable
        offered = self.assumptions.trimmed(self.night, timetable) if trimmed else timetable
        journeys, usage = self.router.route(offered), self.vehicles.usage(timetable)
        score = self.figures(journeys, timetable, usage)
        return TimetableEvaluation(timetable, score, journeys, usage, self.nominal)

    def figures(self, journeys: Journeys, timetable: Timetable, usage: VehicleUsage) -> Score:
        """Return the score of a timetable with these journeys and this use of buses."""
        night, settings, used = self.night, self.settings, usage.matrix[-1]
        riders = float(self.demand.riders.sum())
        totals = journeys.totals
        parts = {name: getattr(totals, name) / riders for name in RIDER_PARTS}
        fractional = settings.fleet == "fractional"
        bus_seconds = used[CYCLE_TIME] if fractional else usage.buses * night.window.seconds
        return Score(
            cost_per_rider=sum(parts.values()),
            stranded_share=float(journeys.riders[journeys.stranded].sum()) / riders,
            wait_per_transfer=totals.waited / totals.transfers if totals.transfers else 0.0,
            transfers_per_rider=totals.transfers / riders,
            riders=riders,
            buses=usage.buses,
            buses_no_layover=usage.buses_no_layover,
            pull_outs=int(used[PULL_OUTS]),
            bus_hours=float(used[BUS_SECONDS]) / 3600,
            bus_hours_in_window=float(usage.seconds_in_window[-1]) / 3600,
            by_blocks=self.vehicles.fleets.by_blocks,
            driving_minutes=float(used[RUNNING_TIME]) / 60,
            trips_in_window=int(timetable.starts_in(night.window).sum()),
            operation=float(bus_seconds) / 60 * settings.costs.bus / riders,
            **parts,
        )
