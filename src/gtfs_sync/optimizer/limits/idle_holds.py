"""Buses hold only at stops where riders transfer."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.model.arrays import Flags
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.problem.problem import Candidate, Limit, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution


class IdleHoldLimit(Limit):
    """Each hold is at a required connection, or where riders transfer today or as planned.

    The annealer needs no penalty: it draws holds from these stops, and idle ones are removed. A
    line whose times are given keeps its holds, which may serve another day type.
    """

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield the minutes of holding at other stops."""
        held = [own for own in plan.lines if own.holds and own.line not in self._given]
        stops = self.holding_stops(evaluation if held else None)
        for line in held:
            if seconds := sum(hold.seconds for hold in line.holds if not stops[hold.stop]):
                message = "the rule that buses hold only where riders transfer"
                yield Violation(seconds / 60, message, (line.line,))

    def holding_stops(self, planned: TimetableEvaluation | None = None) -> Flags:
        """Return the stops at which a plan may hold, or by default any plan."""
        return self._always | self._transfer_stops(planned) if planned else self._always

    def held_only_at(self, solution: Solution, stops: Flags) -> Solution:
        """Return a solution less its holds at all other stops."""
        decisions, solution = self.problem.decisions, solution.copy()
        line, column = np.nonzero(solution.holds * decisions.free[:, None])
        nodes = decisions.nodes.first[decisions.movable][line] + column
        elsewhere = ~stops[decisions.nodes.stop[nodes]]
        solution.holds[line[elsewhere], column[elsewhere]] = 0
        return self.problem.within_bounds(solution)

    @property
    def _given(self) -> frozenset[int]:
        return self.problem.decisions.given

    @cached_property
    def _always(self) -> Flags:
        stops = self._transfer_stops(self.problem.published)
        stops[self.problem.night.timetable.stop[self.problem.decisions.connection_calls]] = True
        return stops

    def _transfer_stops(self, evaluation: TimetableEvaluation) -> Flags:
        timetable, transfers = evaluation.journeys.timetable, evaluation.journeys.transfers
        stops = np.zeros(len(self.problem.night.network.stops), dtype=bool)
        stops[timetable.stop[transfers.alight]] = stops[timetable.stop[transfers.board]] = True
        return stops


def without_idle_holds(problem: Problem, candidate: Candidate) -> Candidate:
    """Return a candidate less its idle holds, routed again if it had any."""
    for limit in problem.limits_of(IdleHoldLimit):
        while any(limit.violations(candidate.plan, candidate.evaluation)):
            stops = limit.holding_stops(candidate.evaluation)
            candidate = problem.check(limit.held_only_at(candidate.solution, stops))
    return candidate
