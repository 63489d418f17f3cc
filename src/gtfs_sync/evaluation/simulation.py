"""``late``: what delays cost riders who keep to their plan, and see no actual departure."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gtfs_sync.evaluation.delays import Delays, night_keys
from gtfs_sync.evaluation.evaluator import Evaluator, TimetableEvaluation
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, offsets
from gtfs_sync.model.demand import Demand, Place
from gtfs_sync.model.lateness import LateScore
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.router import Router

MAX_REPLANS = 3
"""How often a rider plans anew. The last such plan is taken to work."""

_BATCH = 24_000_000  # calls and intervals of the nights that share one pass of the router


class _Ride(NamedTuple):
    """What becomes of each interval's riders, until they arrive or miss a bus.

    Attributes
    ----------
    cost, missed
        What those who catch their first bus pay, and whether they then miss a connection.
    left_behind, cost_behind
        The share who come after their first bus has left early, and what they pay until it is due.
    stop, time, destination
        Where and when riders plan anew: those who are ``missed``, then those left behind.
    """

    cost: Floats
    missed: Flags
    left_behind: Floats
    cost_behind: Floats
    stop: Ints
    time: Ints
    destination: Ints


def simulate(
    evaluator: Evaluator,
    evaluation: TimetableEvaluation,
    seed: int,
    runs: int | None = None,
) -> LateScore:
    """Return how an assessed timetable fares over the first ``runs`` nights of this seed."""
    settings, journeys = evaluator.settings, evaluation.journeys
    timetable = journeys.timetable
    delays = Delays(evaluator.vehicles, timetable)
    riders = _Riders(evaluator, journeys)
    keys = night_keys(seed, runs or settings.lateness.runs)
    size = max(1, _BATCH // (len(timetable.stop) + len(journeys)))
    inside, nights, delay = timetable.starts_in(evaluator.night.window), [], 0.0
    for first in range(0, len(keys), size):
        actuals = [delays.draw(key) for key in keys[first : first + size]]
        nights += riders.travel(actuals)
        delay += sum(float((actual.end - timetable.end)[inside].sum()) for actual in actuals)
    cost, stranded, missed = np.array(nights).T
    total = evaluation.score.riders
    changing = journeys.riders[np.unique(journeys.transfers.journey)]
    return LateScore(
        on_time_cost_per_rider=evaluation.score.cost_per_rider,
        expected_cost_per_rider=float(cost.mean()) / total,
        standard_error=float(cost.std(ddof=1)) / len(keys) ** 0.5 / total,
        missed_connections=float(missed.mean()),
        missed_share=float(missed.mean() / (changing.sum() or 1)),
        stranded_share=float(stranded.mean()) / total,
        mean_delay_minutes=delay / 60 / len(keys) / max(1, int(inside.sum())),
        costs=tuple((cost / total).tolist()),
    )


class _Riders:
    """Follows planned journeys through the actual times of simulated nights."""

    def __init__(self, evaluator: Evaluator, journeys: Journeys) -> None:
        self._network, self._demand = evaluator.night.network, evaluator.demand
        self._journeys, self._costs = journeys, journeys.costs
        # The first rider of an interval pays most, by this much more than the mean.
        self._spread = np.maximum(0, replace(journeys, end=journeys.start).cost - journeys.cost)

    def travel(self, actuals: Sequence[Timetable]) -> list[tuple[float, float, float]]:
        """Return each night's ride-minutes, unserved riders and riders who miss a connection."""
        journeys, totals = self._journeys, []
        destination = self._demand.destination[journeys.row]
        rides = [_ride(journeys, actual, destination) for actual in actuals]
        for ride, cost in zip(rides, self._finish(rides, actuals, MAX_REPLANS), strict=True):
            shares = np.stack([1 - ride.left_behind, ride.left_behind])
            capped, over = (
                (shares * part).sum(axis=0)
                for part in _cap(cost, shares * self._spread, self._costs.stranded)
            )
            columns = capped, np.maximum(over, journeys.stranded), ride.missed * shares[0]
            spent, stranded, missed = (float((journeys.riders * c).sum()) for c in columns)
            totals.append((spent, stranded, missed))
        return totals

    def _finish(
        self, rides: Sequence[_Ride], actuals: Sequence[Timetable], plans: int
    ) -> list[Floats]:
        """Return two rows: the whole cost of those who catch their first bus, and of the others.

        Riders who miss a bus go on by the next way.
        """
        if not any(len(ride.stop) for ride in rides):
            return [np.stack([ride.cost, ride.cost_behind]) for ride in rides]
        alike = [_alike(ride) for ride in rides]
        first = offsets(np.array([len(queries) for queries, _ in alike]))
        stop, time, destination = np.concatenate([queries for queries, _ in alike]).T
        found = self._replan(stop, time, destination)
        onward = [found.of_rows(first[i], first[i + 1]) for i in range(len(rides))]
        later = [
            _ride(own, actual if plans > 1 else own.timetable, destination[own.row])
            for own, actual in zip(onward, actuals, strict=True)
        ]
        costs = []
        for i, rest in enumerate(self._finish(later, actuals, plans - 1)):
            ride, mean = rides[i], rest[0] + later[i].left_behind * (rest[1] - rest[0])
            by_query = np.bincount(onward[i].row - first[i], onward[i].riders * mean)
            cost = np.stack([ride.cost, ride.cost_behind])
            cost[np.stack([ride.missed, ride.left_behind > 0])] += by_query[alike[i][1]]
            cost[0, ride.missed] += self._costs.transfer
            costs.append(cost)
        return costs

    def _replan(self, stop: Ints, time: Ints, destination: Ints) -> Journeys:
        """Return the cheapest journeys on the timetable for riders who stand at a stop."""
        stops, origin = np.unique(stop, return_inverse=True)
        ids, places = self._network.stops.ids, self._demand.places
        queries = Demand(
            (*places, *(Place(ids[own], (ids[own],)) for own in stops)),
            (len(places) + origin).astype(np.int32),
            destination,
            np.ones(len(stop)),
            time,
            time,
        )
        router = Router(self._network, queries, replace(self._costs, first_wait_share=1.0))
        return router.route(self._journeys.timetable)


def _ride(planned: Journeys, actual: Timetable, destination: Ints) -> _Ride:
    """Cut each journey at its first missed connection, and cost it at the actual times."""
    board, alight, walk = planned.board, planned.alight, planned.walk
    there = actual.arrival[alight[:, :-1]] + walk[:, 1:]
    fails = np.zeros(board.shape, dtype=bool)
    fails[:, 1:] = (board[:, 1:] >= 0) & (there > actual.departure[board[:, 1:]])
    lost = np.logical_or.accumulate(fails, axis=1)
    missed = lost[:, -1]
    leg = fails[missed].argmax(axis=1)
    egress = planned.egress.copy()
    egress[missed] = walk[missed, leg]
    caught_until, behind, cost_behind = _left_behind(planned, actual)
    ridden = replace(
        planned,
        timetable=actual,
        start=np.minimum(planned.start, caught_until),
        end=caught_until,
        board=np.where(lost, -1, board),
        alight=np.where(lost, -1, alight),
        walk=np.where(lost, 0, walk),
        egress=egress,
    )
    first = board[behind > 0, 0]
    return _Ride(
        ridden.cost,
        missed,
        behind,
        cost_behind,
        actual.stop[np.append(board[missed, leg], first)],
        np.append(there[missed, leg - 1], planned.timetable.departure[first] + 1),
        np.append(destination[missed], destination[behind > 0]),
    )


def _left_behind(planned: Journeys, actual: Timetable) -> tuple[Floats, Floats, Floats]:
    """Return until when riders catch their first bus, the share who come later, and their cost.

    They cannot know that it has gone, so they wait until it is due.
    """
    call, walk, costs = planned.board[:, 0], planned.walk[:, 0], planned.costs
    until = np.where(
        planned.stranded, planned.end, np.minimum(planned.end, actual.departure[call] - walk)
    )
    since, seconds = np.maximum(planned.start, until), planned.end - planned.start
    share = np.divide(planned.end - since, seconds, out=1.0 * (until < since), where=seconds > 0)
    wait = planned.timetable.departure[call] - walk - (since + planned.end) / 2
    return until, share, (costs.walk * walk + costs.first_wait_share * costs.wait * wait) / 60


def _alike(ride: _Ride) -> tuple[Ints, Longs]:
    """Return the distinct rows of stop, time and destination, and which one each miss has."""
    rows = np.stack([ride.stop, ride.time, ride.destination], axis=1).astype(np.int32)
    queries, index = np.unique(rows, axis=0, return_inverse=True)
    return queries, index.ravel()


def _cap(mean: Floats, spread: Floats, most: float) -> tuple[Floats, Floats]:
    """Return the mean of costs spread evenly about ``mean``, capped; and the share capped."""
    excess = mean + spread - most
    over = np.clip(np.divide(excess, 2 * spread, out=1.0 * (excess >= 0), where=spread > 0), 0, 1)
    return mean - over * (excess - over * spread), over
