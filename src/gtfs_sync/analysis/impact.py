"""The impact of a timetable change on one night's riders."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace

import numpy as np

from gtfs_sync.analysis.blocks import Bus, list_buses
from gtfs_sync.analysis.hubs import Hub, find_hubs
from gtfs_sync.analysis.last_connections import LostConnection, lost_connections
from gtfs_sync.analysis.pairs import (
    OdCosts,
    WorseOffPair,
    compare_pairs,
    losing_routes,
    worst_hit,
    worst_pairs,
)
from gtfs_sync.analysis.resources import Resources, count_resources, own_routes
from gtfs_sync.analysis.timelines import Timeline, timeline_of
from gtfs_sync.analysis.transfers import TransferAnalysis
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.loads import FullTrip, full_trips
from gtfs_sync.evaluation.pulses import Pulse
from gtfs_sync.evaluation.rider_standards import loser_standard
from gtfs_sync.evaluation.standards import Standard, Versions, measure_standards
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.score import Score, share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.vehicles.usage import Fleets

WAIT_BOUNDS = (5, 10, 15, 20, 30)
"""The minutes between classes of transfer waits. A wait on a bound is in the class above."""

MAIN_HUBS, NAMED_HUBS = 6, 24
"""How many hubs get a timeline, and at how many the routes that meet are named."""
_WORST_HIT = 6


@dataclass(frozen=True, eq=False)
class Impact:
    """The effect of a timetable change on riders, for one demand.

    Attributes
    ----------
    before, after, nominal_pairs
        The nominal scores, and their parts by pair. All else is on time under the assumptions.
    waits
        The share of transfers in each class of ``WAIT_BOUNDS``: a row before and a row after.
    hubs, timelines
        The hubs asked for, the busiest first, and the timelines of the main ones.
    assumed_phase
        The number of lines that either feed gives as a bare headway.
    full_trips
        The new feed's trips whose load passes the capacity, if one is set.
    buses
        What each bus does, before and after.
    standards
        The service standards, with the new feed's worst values on this date.
    resources
        The buses and pull-outs of the window's own routes, before and after.
    losing_routes
        The names of the routes that the worse-off riders take today, the greatest loss first.
    """

    before: Score
    after: Score
    waits: Floats
    pulses: tuple[Pulse, ...]
    pairs: OdCosts
    nominal_pairs: OdCosts
    worse_off_pairs: list[WorseOffPair]
    lost: list[LostConnection]
    hubs: list[Hub]
    timelines: list[Timeline]
    assumed_phase: int
    full_trips: tuple[FullTrip, ...]
    buses: tuple[list[Bus], list[Bus]]
    standards: tuple[Standard, ...]
    resources: tuple[Resources, Resources]
    losing_routes: list[str]

    @property
    def saving(self) -> float:
        """The share of the riders' nominal cost that is saved."""
        return share_saved(self.before.cost_per_rider, self.after.cost_per_rider)

    def to_dict(self) -> dict[str, object]:
        """Return what riders add to a night's JSON."""
        pairs = self.nominal_pairs
        return {
            "before": asdict(self.before),
            "after": asdict(self.after),
            "saving": self.saving,
            "lines_with_assumed_phase": self.assumed_phase,
            "pulses": [pulse.to_dict() for pulse in self.pulses],
            "better_off_share": pairs.better_off,
            "worse_off_share": pairs.worse_off,
            "on_time": {
                "better_off_share": self.pairs.better_off,
                "worse_off_share": self.pairs.worse_off,
            },
            "worst_hit": [
                {
                    "origin": pairs.ids[pair][0],
                    "destination": pairs.ids[pair][1],
                    "riders": float(pairs.riders[pair]),
                    "cost_before": float(pairs.cost[0, pair]),
                    "cost_after": float(pairs.cost[1, pair]),
                }
                for pair in worst_pairs(pairs, _WORST_HIT)
            ],
            "over_capacity": [asdict(trip) for trip in self.full_trips],
            "last_connections_lost": [connection.to_dict() for connection in self.lost],
            "standards": [standard.to_dict() for standard in self.standards],
        }


def measure_impact(
    old: Night,
    new: Night,
    demand: Demand,
    assumptions: Assumptions,
    settings: Settings,
    flipped: frozenset[str],
    *,
    most_hubs: int | None,
    further_standards: Callable[[Versions], Iterable[Standard]],
) -> Impact:
    """Route the same riders through both nights.

    ``flipped`` names the routes whose directions the new feed numbers the other way. With
    ``most_hubs`` None, every hub is described.
    """
    if Fleets.of(old, settings).by_blocks != Fleets.of(new, settings).by_blocks:
        settings = replace(settings, follow_blocks=False)  # so that both are counted alike
    evaluator, revised = (Evaluator(own, demand, settings, None, assumptions) for own in (old, new))
    before, after = evaluator.evaluate(), revised.evaluate()
    sides = TransferAnalysis(old, before.journeys), TransferAnalysis(new, after.journeys, flipped)
    pairs = compare_pairs(old.network.stops, before.journeys, after.journeys)
    hubs = [] if most_hubs == 0 else find_hubs(sides, most_hubs)
    assumed = {side.name(line).key for side in sides for line in side.night.assumed_phase}
    lost, limits = lost_connections(*sides), settings.service
    cut_off = sum(connection.riders for connection in lost) / before.score.riders
    riders = (
        Standard("last_connections", cut_off, limits.lost_connection_share),
        loser_standard(pairs.riders, pairs.cost[0], pairs.cost[1], limits),
    )
    further = further_standards(Versions(old, new, before.vehicles, after.vehicles, settings))
    routes = own_routes([old, new])
    return Impact(
        before.nominal_score,
        after.nominal_score,
        np.array([_wait_shares(side.journeys) for side in sides]),
        assumptions.pulses,
        pairs,
        compare_pairs(old.network.stops, before.nominal_journeys, after.nominal_journeys),
        worst_hit(pairs, *sides, most=_WORST_HIT),
        lost,
        hubs,
        [timeline_of(hub, sides) for hub in hubs[:MAIN_HUBS]],
        len(assumed),
        full_trips(new, after.nominal_journeys, settings.capacity),
        (list_buses(evaluator.vehicles), list_buses(revised.vehicles)),
        measure_standards(old, new, settings, [*riders, *further]),
        (
            count_resources(evaluator.vehicles, routes, before.score.buses),
            count_resources(revised.vehicles, routes, after.score.buses),
        ),
        losing_routes(pairs, sides[0]),
    )


def _wait_shares(journeys: Journeys) -> Floats:
    transfers = journeys.transfers
    classes = np.searchsorted(WAIT_BOUNDS, transfers.wait / 60, side="right")
    riders = np.bincount(classes, transfers.riders, len(WAIT_BOUNDS) + 1)
    return np.asarray(riders / (riders.sum() or 1))
