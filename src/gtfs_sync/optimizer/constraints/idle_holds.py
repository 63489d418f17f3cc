"""Buses hold only at stops where riders transfer."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.model.arrays import Flags
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution


@dataclass(frozen=True, eq=False)
class IdleHoldConstraint(Constraint):
    """Each hold is at a required connection, or where riders transfer today or as planned.

    The annealer needs no penalty: it draws holds from these stops, and idle ones are removed. The
    written feed is exempt, because riders may settle a tie between two stops the other way on it.

    Attributes
    ----------
    always
        The stops where a hold is allowed whatever riders do under the plan.
    """

    decisions: DecisionSpace
    always: Flags
    lazy = True
    written_tolerance = None

    @classmethod
    def of(cls, problem: Problem) -> "IdleHoldConstraint":
        """Return the constraint, which always applies."""
        return cls(
            problem.decisions,
            _connection_stops(problem) | _transfer_stops(problem.decisions, problem.published),
        )

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the minutes of holding at other stops."""
        useful = self.held_only_at(solution, self.holding_stops(evaluation))
        if minutes := int(solution.holds.sum() - useful.holds.sum()):
            yield Violation(minutes, "the rule that buses hold only where riders transfer")

    def holding_stops(self, *planned: TimetableEvaluation) -> Flags:
        """Return the stops at which one of these plans may hold."""
        stops = self.always.copy()
        for evaluation in planned:
            stops |= _transfer_stops(self.decisions, evaluation)
        return stops

    def held_only_at(self, solution: Solution, stops: Flags) -> Solution:
        """Return a solution less its holds at all other stops."""
        nodes, solution = self.decisions.nodes, solution.copy()
        line, column = np.nonzero(solution.holds)
        elsewhere = ~stops[nodes.stop[nodes.first[self.decisions.movable][line] + column]]
        solution.holds[line[elsewhere], column[elsewhere]] = 0
        return solution


class PaperIdleHoldConstraint(IdleHoldConstraint):
    """The same without today's transfers: the paper's method knows only its present routes."""

    @classmethod
    def of(cls, problem: Problem) -> "PaperIdleHoldConstraint":
        """Return the constraint, which always applies."""
        return cls(problem.decisions, _connection_stops(problem))


def without_idle_holds(
    problem: Problem, solution: Solution
) -> tuple[Solution, TimetableEvaluation]:
    """Return a solution less its idle holds, with its exact evaluation."""
    rule, evaluation = problem.constraint(IdleHoldConstraint), problem.evaluate(solution)
    while any(rule.violations(solution, evaluation)):
        solution = rule.held_only_at(solution, rule.holding_stops(evaluation))
        evaluation = problem.evaluate(solution)
    return solution, evaluation


def _connection_stops(problem: Problem) -> Flags:
    stops = np.zeros(len(problem.night.network.stops), dtype=bool)
    stops[problem.night.timetable.stop[problem.decisions.connection_calls]] = True
    return stops


def _transfer_stops(decisions: DecisionSpace, evaluation: TimetableEvaluation) -> Flags:
    timetable, transfers = evaluation.journeys.timetable, evaluation.journeys.transfers
    stops = np.zeros(len(decisions.night.network.stops), dtype=bool)
    stops[timetable.stop[transfers.alight]] = stops[timetable.stop[transfers.board]] = True
    return stops
