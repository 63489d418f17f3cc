"""What each changed route contributes to a plan's saving on time."""

from dataclasses import dataclass, replace

import numpy as np

from gtfs_sync.evaluation.evaluator import ROUNDING, Evaluator
from gtfs_sync.evaluation.rider_standards import row_costs
from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.score import share_saved
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.journeys import Journeys

_MOST_WORK = 5e8  # routings times calls times destinations, which bounds the routes tried alone
_FEWEST_TRIED = 3
_PARTNERS = 2
_PARTNER_SHARE = 0.5  # of what the first partner shares with a route, for another to be named


@dataclass(frozen=True)
class Contribution:
    """A changed route's part of the saving on time. Shares are of the published cost.

    Attributes
    ----------
    saving
        Each rider's gain or loss, divided equally among the changed routes that they ride before
        or after. These add up to the plan's saving.
    alone
        The saving if no other route changed; None where a large night has no time to try it.
    only_with
        If it adds to the saving but saves nothing alone, the routes with which it shares the gain.
    """

    route: str
    saving: float
    alone: float | None = None
    only_with: tuple[str, ...] = ()


def route_shares(before: Journeys, after: Journeys, route_of_line: Ints) -> Floats:
    """Return each route's share in the change of each demand row: a column for each route.

    ``route_of_line`` numbers the changed routes from 0, and is -1 on other lines.
    """
    ridden = np.zeros((len(before.demand), route_of_line.max() + 1), dtype=np.float64)
    for journeys in before, after:
        interval, leg = np.nonzero(journeys.board >= 0)
        trips = journeys.timetable.trip[journeys.board[interval, leg]]
        route = route_of_line[journeys.timetable.line[trips]]
        own = interval[route >= 0]
        np.add.at(ridden, (journeys.row[own], route[route >= 0]), journeys.riders[own])
    return np.asarray(ridden / np.maximum(ridden.sum(axis=1, keepdims=True), 1e-300))


def contributions(evaluator: Evaluator, plan: Plan, effort: float = 1.0) -> list[Contribution]:
    """Return the routes that a plan retimes, the one that contributes most first.

    The first are also tried alone: all of them, but in a large city or at a low ``effort``.
    """
    if not plan.lines:
        return []
    night, demand = evaluator.night, evaluator.demand
    network, changed = night.network, [line.line for line in plan.lines]
    numbers, first = np.unique(network.line_name[changed], return_index=True)
    names = [network.route_of(changed[index]).name for index in first]
    known = np.isin(network.line_name, numbers)
    route_of_line = np.where(known, np.searchsorted(numbers, network.line_name), -1)

    def timetable(own: Plan) -> Timetable:
        return evaluator.assumptions.trimmed(night, own.timetable(night))

    before, after = (evaluator.router.route(timetable(own)) for own in (Plan(), plan))
    today = row_costs(before, len(demand))
    total = today.sum() or 1
    shares = route_shares(before, after, route_of_line.astype(np.int32))
    gains = shares * ((today - row_costs(after, len(demand))) / total)[:, None]
    work = len(night.timetable.stop) * len(np.unique(demand.destination))
    found, published = [], evaluator.rider_minutes(before.timetable)
    for rank, route in enumerate(np.argsort(-gains.sum(axis=0), kind="stable").tolist()):
        own = Contribution(names[route], float(gains[:, route].sum()))
        if rank < max(_FEWEST_TRIED, effort * _MOST_WORK / work):
            lines = tuple(line for line in plan.lines if route_of_line[line.line] == route)
            alone = share_saved(published, evaluator.rider_minutes(timetable(Plan(lines))))
            needs_others = alone <= ROUNDING < own.saving
            partners = _partners(gains, shares, route) if needs_others else []
            own = replace(own, alone=alone, only_with=tuple(names[other] for other in partners))
        found.append(own)
    return found


def _partners(gains: Floats, shares: Floats, route: int) -> list[int]:
    """Return the other routes on which a route's riders gain most."""
    shared = (shares * gains[:, [route]]).sum(axis=0)
    shared[route] = 0
    order = np.argsort(-shared, kind="stable")[:_PARTNERS].tolist()
    return [other for other in order if shared[other] > max(0, _PARTNER_SHARE * shared.max())]
