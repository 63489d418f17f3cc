"""Required connections hold: the feed's timed transfers, and those in the planner's rules."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.kernels.compiled import inlined, subroutine
from gtfs_sync.model.arrays import Longs
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution, call_times
from gtfs_sync.optimizer.problem.problem import Limit, Violation
from gtfs_sync.optimizer.problem.required_connections import RequiredConnection
from gtfs_sync.optimizer.problem.tables import ProblemTables

_LONGEST_MISS = 3600  # seconds
_WIDE_MISS = 300  # seconds by which a missed connection costs twice as much as a near miss


class ConnectionLimit(Limit):
    """After each required connection's arrival, a departure can be caught without a long wait."""

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield the seconds by which each connection is missed."""
        if not (connections := self.problem.decisions.connections):
            return
        published, new = self.problem.night.timetable, evaluation.timetable
        calls = _NewCalls(published, new)
        for own in connections:
            arrival, seconds = new.arrival[calls.same(own.arrival)], _LONGEST_MISS
            for call, gap in own.departures:
                onward = calls.at_its_stop(call) if own.any_trip else calls.same(call)
                wait = new.departure[onward][:, None] - arrival - gap
                seconds = np.maximum(-wait, wait - own.longest_wait).min(initial=seconds)
            if seconds > 0:
                trips = published.trip[[own.arrival, *(call for call, _ in own.departures)]]
                yield Violation(int(seconds), own.name, tuple(published.line[trips].tolist()))


class _NewCalls:
    """Finds what has become of published calls in a new timetable."""

    def __init__(self, published: Timetable, new: Timetable) -> None:
        self._published, self._new = published, new
        self._was, places = (
            own.line[own.trip].astype(np.int64) << 32 | own.stop for own in (published, new)
        )
        self._order = np.argsort(places, kind="stable")
        self._places = places[self._order]

    def at_its_stop(self, call: int) -> Longs:
        """Return the new calls of a published call's line at its stop."""
        first, end = np.searchsorted(self._places, [self._was[call], self._was[call] + 1])
        return self._order[first:end]

    def same(self, call: int) -> Longs:
        """Return the one new call of the same trip there, or none if that trip is gone."""
        published, new, found = self._published, self._new, self.at_its_stop(call)
        same = new.identity[new.trip[found]] == published.identity[published.trip[call]]
        found = found[same & (new.visit[found] == published.visit[call])]
        # The departures of a frequency row share one identity.
        nearest = np.argsort(np.abs(new.departure[found] - published.departure[call]))
        return np.asarray(found[nearest[:1]])


@subroutine
def missed_by(tables: ProblemTables, decoded: DecodedSolution, index: int) -> int:
    """Return by how many seconds a required connection is missed; 0 where it holds."""
    feeder, least = tables.connections[index], _LONGEST_MISS
    arrival, _ = call_times(tables, decoded, feeder.trip, feeder.node, feeder.line, feeder.slot)
    for onward in tables.departures[feeder.first : feeder.end]:
        _, departure = call_times(
            tables, decoded, onward.trip, onward.node, onward.line, onward.slot
        )
        wait = departure - arrival - onward.gap
        least = min(least, max(0, -wait, wait - feeder.longest_wait))
    return least


def miss_penalty(seconds: Any) -> Any:
    """Return 1 for a connection that is just missed, and more for a wider miss. Arrays will do."""
    return (seconds > 0) + seconds / _WIDE_MISS


_miss_penalty = inlined(miss_penalty)


@inlined
def connection_penalty(tables: ProblemTables, decoded: DecodedSolution) -> float:
    """Return the annealer's penalty for the required connections that are missed."""
    penalty = 0.0
    for index in range(len(tables.connections)):
        penalty += _miss_penalty(missed_by(tables, decoded, index))
    return penalty


def impossible_connections(decisions: DecisionSpace) -> Iterator[str]:
    """Yield a sentence for each connection that no plan can keep. None is a false alarm.

    Each call is taken to move freely within its line's bounds, so this needs no search.
    """
    timetable = decisions.night.timetable
    for connection in decisions.connections:
        if not _within_reach(decisions, connection):
            calls = [connection.arrival, *(call for call, _ in connection.departures)]
            lines = timetable.line[timetable.trip[calls]].tolist()
            limits = dict.fromkeys(_limits(decisions, line) for line in lines)
            yield (
                f"{connection.name} cannot hold with a wait of at most "
                f"{connection.longest_wait / 60:g} minutes: {', and '.join(limits)}"
            )


def _within_reach(decisions: DecisionSpace, connection: RequiredConnection) -> bool:
    timetable, arrival = decisions.night.timetable, connection.arrival
    line = timetable.line[timetable.trip]
    early, late = timetable.arrival[arrival] + _shifts(decisions, arrival, False)
    for call, gap in connection.departures:
        alike = (line == line[call]) & (timetable.stop == timetable.stop[call])
        for other in [call, *np.flatnonzero(alike).tolist()]:
            first, last = timetable.departure[other] + _shifts(decisions, other, True)
            catchable = last[:, None] >= early + gap
            if (catchable & (first[:, None] <= late + gap + connection.longest_wait)).any():
                return True
    return False


def _shifts(decisions: DecisionSpace, call: int, leaving: bool) -> Longs:
    """Return two rows: the ends of intervals that cover every way in which a call can move."""
    timetable = decisions.night.timetable
    trip = int(timetable.trip[call])
    if timetable.line[trip] not in decisions.movable:
        return np.zeros((2, 1), dtype=np.int64)
    index = decisions.movable.index(timetable.line[trip])
    line = decisions.lines[index]
    if trip not in line.trips:
        return np.zeros((2, 1), dtype=np.int64)
    copies = [
        s.shift[(s.source == trip) & s.allowed[:, None]] for s in decisions.headway_options[index]
    ]
    shifts = np.unique(np.concatenate(copies)).astype(np.int64)
    trip_shift = 2 * 60 * line.max_offset * decisions.has_single_trips(index)
    passed = np.arange(timetable.first_call[trip] + 1, call + leaving)
    held = 60 * int(decisions.hold_limit[decisions.nodes.of(timetable, passed)].sum())
    return np.stack([shifts - trip_shift, shifts + trip_shift + held])


def _limits(decisions: DecisionSpace, index: int) -> str:
    name = decisions.night.network.route_of(index).name
    if index not in decisions.movable:
        return f"route {name} may not be retimed"
    line = decisions.lines[decisions.movable.index(index)]
    fixed = [end for end in ("first", "last") if getattr(line.rule, f"fix_{end}")]
    if fixed:
        return f"route {name} has its {' and '.join(fixed)} trip fixed"
    return f"route {name} may shift by {line.max_offset} minutes at most"
