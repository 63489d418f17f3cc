"""A rough gain for a change in a millisecond: today's riders keep to their lines and stops.

It overstates a loss, as nobody finds another way. It only chooses what is worth routing.
"""

import numpy as np

from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.journeys import Journeys

_RIDERS = (
    40_000  # drawn at even steps through all journeys, each with the minute at which it starts
)
_TIME_BITS = 20
_NEVER = (1 << _TIME_BITS) - 1


class Screen:
    """Replays a sample of a night's published journeys on other timetables."""

    def __init__(self, night: Night, journeys: Journeys) -> None:
        self._night, self._timetable, self._costs = night, journeys.timetable, journeys.costs
        served = np.flatnonzero(~journeys.stranded & (journeys.riders > 0))
        edges = np.append(0, np.cumsum(journeys.riders[served]))
        places = np.interp(
            (np.arange(_RIDERS) + 0.5) * edges[-1] / _RIDERS, edges, range(len(edges))
        )
        at, part = (
            served[places.astype(np.int64)] if len(served) else served,
            places[: _RIDERS * bool(len(served))] % 1,
        )
        self._start = (journeys.start[at] + part * (journeys.end - journeys.start)[at]).astype(
            np.int64
        )
        self._board, self._alight = journeys.board[at], journeys.alight[at]
        self._access = (journeys.walk + journeys.buffer)[at] * ~journeys.seated[at]
        self._most = 60 * (self._costs.stranded - journeys.cost[at])
        lines = self._timetable.line[self._timetable.trip]
        self._line = np.where(self._board >= 0, lines[self._board], -1)
        self._published = _departures(self._timetable)
        everyone = np.arange(len(at))
        self._today = self._replay(everyone, Plan(), self._published)

    def riders(self, line: int) -> int:
        """Return how many of the sample take a line."""
        return int((self._line == line).sum())

    def gain(self, plan: Plan) -> float:
        """Return the ride-seconds that a plan saves the average rider who is served today."""
        timetable, lines = self._timetable, [own.line for own in plan.lines]
        riders = np.flatnonzero(np.isin(self._line, lines).any(axis=1))
        outside = np.isin(timetable.line, lines) & ~timetable.starts_in(self._night.window)
        planned = [own.timetable(self._night.timetable) for own in plan.lines]
        departures = _departures(
            Timetable.join([timetable.take(np.flatnonzero(outside)), *planned])
        )
        loss = self._replay(riders, plan, departures) - self._today[riders]
        return -float(np.minimum(loss, self._most[riders]).sum()) / _RIDERS

    def _replay(self, riders: Longs, plan: Plan, departures: Longs) -> Floats:
        """Return what these riders pay for waiting and holding, if each takes the next bus."""
        timetable, costs, lines = self._timetable, self._costs, [own.line for own in plan.lines]
        time, cost = self._start[riders], np.zeros(len(riders))
        for leg in range(self._line.shape[1]):
            on = np.flatnonzero(self._line[riders, leg] >= 0)
            line, board, alight = (
                own[riders[on], leg] for own in (self._line, self._board, self._alight)
            )
            ready = np.minimum(time[on] + self._access[riders[on], leg], _NEVER)
            keys, changed = _keys(line, timetable.stop[board], ready), np.isin(line, lines)
            leaves = np.where(changed, _next(departures, keys), _next(self._published, keys))
            held = self._held(plan, line, board, alight, changed)
            weight = costs.wait * (1 if leg else costs.first_wait_share)
            cost[on] += weight * (leaves - ready) + costs.stand * held
            time[on] = leaves + timetable.arrival[alight] - timetable.departure[board] + held
        return cost

    def _held(self, plan: Plan, line: Ints, board: Ints, alight: Ints, changed: Flags) -> Longs:
        """Return the seconds of new holding between these calls."""
        held, stop = np.zeros(len(line), dtype=np.int64), self._timetable.stop
        for own in plan.lines:
            for hold in own.holds:
                calls = np.flatnonzero(stop == hold.stop)
                passes = np.searchsorted(calls, alight) > np.searchsorted(calls, board, "right")
                held += hold.seconds * (passes & changed & (line == own.line))
        return held


def _keys(line: Ints, stop: Ints, time: Ints | Longs) -> Longs:
    return np.asarray((line.astype(np.int64) << 22 | stop) << _TIME_BITS | time)


def _departures(timetable: Timetable) -> Longs:
    """Return the sorted keys of all departures, and one after them all."""
    leaves = timetable.can_board & (timetable.departure >= 0)
    leaves[timetable.first_call[1:] - 1] = False
    keys = _keys(timetable.line[timetable.trip], timetable.stop, timetable.departure)[leaves]
    return np.append(np.sort(keys), np.iinfo(np.int64).max)


def _next(departures: Longs, keys: Longs) -> Longs:
    """Return when the next bus of each key's line leaves its stop."""
    found = departures[np.searchsorted(departures, keys)]
    return np.where(found >> _TIME_BITS == keys >> _TIME_BITS, found & _NEVER, _NEVER)
