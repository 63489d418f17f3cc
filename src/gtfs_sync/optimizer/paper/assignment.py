"""Step 3: every rider takes the cheapest route that uses no line twice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gtfs_sync.evaluation.readings import WIDE_MARGIN
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, Records, records
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.line_stops import LineStops
from gtfs_sync.optimizer.paper.fixed_routes import FixedRouteEvaluator
from gtfs_sync.optimizer.paper.riding import COST
from gtfs_sync.routing.journeys import Journeys

NO_LINE = -1
_MINOR = 0.4  # of the riders on their pair's main route
_LEG = np.dtype([(name, np.int32) for name in ("line", "board", "alight", "walk", "buffer")])


@dataclass(frozen=True, eq=False)
class Assignment:
    """The paper's w: groups of riders who come between two times and share a route.

    Attributes
    ----------
    groups
        ``start`` and ``end`` in seconds, ``riders``, the number of ``legs``, and ``fixed_cost``:
        the ride-seconds of walking and transfers in (1).
    legs
        A row a group and a column a leg: the ``line`` (or ``NO_LINE``), its nodes to ``board`` and
        ``alight`` at, counted from its first, and the seconds of ``walk`` and ``buffer`` before.
    row
        The demand row of each group.
    unserved
        The riders who have no route at any hour.
    """

    groups: Records
    legs: Records
    row: Ints
    unserved: float

    @cached_property
    def riders(self) -> Floats:
        """The riders of each leg; 0 past a route's last."""
        return np.asarray(self.groups["riders"][:, None] * (self.legs["line"] != NO_LINE))

    def as_shares(self, demand: Demand) -> "Assignment":
        """Return each route's riders spread over all the hours of their demand row.

        In continuous time a route's riders come just before its present trips, which ties those
        trips to where they are. Shares do not, but their cost is only an estimate.
        """
        columns = [self.row, *(self.legs[name] for name in _LEG.names or ())]
        _, first, route = np.unique(
            np.column_stack(columns), axis=0, return_index=True, return_inverse=True
        )
        groups, row = self.groups[first], self.row[first]
        groups["start"], groups["end"] = demand.start[row], demand.end[row]
        groups["riders"] = np.bincount(route, self.groups["riders"], len(first))
        # Routes that suit only a moment, such as by a last train, say little of the other hours.
        most = np.zeros(len(demand))
        np.maximum.at(most, row, groups["riders"])
        main = groups["riders"] >= _MINOR * most[row]
        kept = np.bincount(row, groups["riders"] * main, len(demand))[row]
        groups["riders"] *= np.bincount(row, groups["riders"])[row] / np.maximum(kept, 1e-300)
        return Assignment(groups[main], self.legs[first[main]], row[main], self.unserved)

    def same_as(self, other: "Assignment") -> bool:
        """Return whether every rider has the same route in both."""
        return np.array_equal(self.legs, other.legs) and np.array_equal(self.groups, other.groups)


def assign(evaluator: FixedRouteEvaluator, journeys: Journeys, demand: Demand) -> Assignment:
    """Return the routes of the router's journeys on the evaluator's timetable.

    Unserved riders get the route that their pair has just after or before them, so that step 4
    sees what would rescue them. A journey that uses a line twice gives way to the cheapest of
    those two routes and of staying on that line.
    """
    legs = _legs_of(journeys, evaluator.decisions.nodes)
    evaluator.make_room(legs.shape[1])
    if evaluator.decisions.settings.plans_for_delays:  # its model has no delays, so it leaves room
        legs["buffer"] = np.maximum(legs["buffer"], WIDE_MARGIN * (legs["buffer"] > 0))
    egress = journeys.egress.copy()
    proper = ~journeys.stranded & ~_repeats_a_line(legs)
    needy = np.flatnonzero(~proper)
    pair = demand.pair[journeys.row]
    offers = [(legs[near], egress[near], proper[near]) for near in _beside(pair, proper, needy)]
    direct = _stay_on(legs[needy])
    offers.append((direct, egress[needy], ~journeys.stranded[needy] & ~_repeats_a_line(direct)))
    least, served = np.full(len(needy), np.inf), proper.copy()
    for offered, walk, valid in offers:
        cost = np.full(len(needy), np.inf)
        groups = _groups(journeys, needy[valid], offered[valid], walk[valid])
        cost[valid] = evaluator.cost(groups, offered[valid])[:, COST]
        better = cost < least - 1e-6
        least[better], served[needy[better]] = cost[better], True
        legs[needy[better]], egress[needy[better]] = offered[better], walk[better]
    kept = np.flatnonzero(served)
    groups = _groups(journeys, kept, legs[kept], egress[kept])
    merged = _merge(groups, legs[kept], journeys.row[kept])
    return Assignment(*merged, float(journeys.riders[~served].sum()))


def _legs_of(journeys: Journeys, nodes: LineStops) -> Records:
    legs, ridden = np.zeros(journeys.board.shape, dtype=_LEG), journeys.board >= 0
    node = nodes.of(journeys.timetable, np.arange(len(journeys.timetable.stop)))
    line = nodes.line[node[journeys.board[ridden]]]
    legs["line"] = NO_LINE
    legs["line"][ridden] = line
    for name, calls in ("board", journeys.board), ("alight", journeys.alight):
        legs[name][ridden] = node[calls[ridden]] - nodes.first[line]
    legs["walk"][ridden] = journeys.time_on_foot[ridden]
    legs["buffer"][ridden] = np.maximum(journeys.buffer[ridden], 0)
    return legs


def _repeats_a_line(legs: Records) -> Flags:
    lines = np.sort(legs["line"], axis=1)
    return np.asarray(((lines[:, 1:] == lines[:, :-1]) & (lines[:, 1:] != NO_LINE)).any(axis=1))


def _stay_on(legs: Records) -> Records:
    """Return the routes with everything between two rides on one line left out."""
    legs, most = legs.copy(), legs.shape[1]
    for first in range(most):
        for last in range(most - 1, first, -1):
            line = legs["line"][:, first]
            again = np.flatnonzero((line == legs["line"][:, last]) & (line != NO_LINE))
            legs["alight"][again, first] = legs["alight"][again, last]
            legs[again, first + 1 : most - last + first] = legs[again, last + 1 :]
            legs[again, most - last + first :] = (NO_LINE, 0, 0, 0, 0)
    return legs


def _beside(pair: Longs, proper: Flags, needy: Longs) -> list[Longs]:
    """Return the next and the previous proper interval of the same pair; else the one itself."""
    known = np.concatenate([[0], np.flatnonzero(proper), [len(proper) - 1]])
    after = np.searchsorted(known[1:-1], needy) + 1
    return [
        np.where(pair[near] == pair[needy], near, needy)
        for near in (known[after], known[after - 1])
    ]


def _groups(journeys: Journeys, intervals: Longs, legs: Records, egress: Records) -> Records:
    costs, count = journeys.costs, (legs["line"] != NO_LINE).sum(axis=1)
    walking = costs.walk * (legs["walk"].sum(axis=1) + egress)
    return records(
        start=journeys.start[intervals].astype(np.float64),
        end=journeys.end[intervals].astype(np.float64),
        riders=journeys.riders[intervals],
        legs=count,
        fixed_cost=walking + 60.0 * costs.transfer * (count - 1),
    )


def _merge(groups: Records, legs: Records, row: Ints) -> tuple[Records, Records, Ints]:
    """Join the consecutive intervals of a row that share a route."""
    if not len(groups):
        return groups, legs, row
    goes_on = (row[1:] == row[:-1]) & (groups["start"][1:] == groups["end"][:-1])
    goes_on &= (legs[1:] == legs[:-1]).all(axis=1)
    first = np.flatnonzero(np.concatenate([[True], ~goes_on]))
    merged = groups[first]
    merged["end"] = np.maximum.reduceat(groups["end"], first)
    merged["riders"] = np.add.reduceat(groups["riders"], first)
    return merged, legs[first], row[first]
