"""The problems of some day types, tied together by the lines that they share."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gtfs_sync.model.arrays import Flags, Floats
from gtfs_sync.model.route_timetables import RouteTimetable
from gtfs_sync.optimizer.annealing.rider_model import Scored
from gtfs_sync.optimizer.constraints.idle_holds import IdleHoldConstraint
from gtfs_sync.optimizer.joint.sharing import LinePlace, SharedLine
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.warm_starts import warm_start_sources


@dataclass(frozen=True, eq=False)
class JointProblem:
    """Minimize the nights' costs, weighted by their dates, within every limit of each night.

    A *joint solution* is a solution for each night, with equal variables on shared lines.

    Attributes
    ----------
    hold_at
        The stops where riders transfer today on any of the nights. New holds go there.
    """

    problems: tuple[Problem, ...]
    lines: tuple[SharedLine, ...]
    hold_at: Flags

    @classmethod
    def of(cls, problems: Sequence[Problem], lines: Sequence[SharedLine]) -> "JointProblem":
        """Return the joint problem of nights whose decision spaces share these lines."""
        rules = [problem.constraint(IdleHoldConstraint) for problem in problems]
        hold_at = np.logical_or.reduce([rule.always for rule in rules])
        # A hold may serve any of the nights, so no single one judges it.
        each, anywhere = zip(problems, rules, strict=True), np.ones_like(hold_at)
        alike = tuple(problem.replacing(replace(rule, always=anywhere)) for problem, rule in each)
        return cls(alike, tuple(lines), hold_at)

    @cached_property
    def weights(self) -> Floats:
        """Each night's share of the dates."""
        dates = np.array([len(problem.night.dates) for problem in self.problems])
        return np.asarray(dates / dates.sum())

    @cached_property
    def shared(self) -> list[list[tuple[SharedLine, LinePlace]]]:
        """For each night, each movable line as it is shared, and its place there."""
        found = {(at.night, at.line): (line, at) for line in self.lines for at in line.places}
        return [
            [found[night, index] for index in range(len(problem.decisions.lines))]
            for night, problem in enumerate(self.problems)
        ]

    def from_owners(self, own: Sequence[Solution | None]) -> list[Solution]:
        """Return the joint solution that has each line as its owner's own search left it.

        An owner that had no search follows the most similar night. A plan that gives trips to some
        routes takes them from others, so a night that took only part of it could pass its caps.
        """
        spaces = [problem.decisions for problem in self.problems]
        solutions = [space.published() for space in spaces]
        sources = warm_start_sources([s.night for s in spaces], [s.movable for s in spaces])
        for night, (found, source) in enumerate(zip(own, sources, strict=True)):
            if found is None and source is not None:
                found = spaces[night].encode(spaces[source].plan(solutions[source]), exact=False)
            for line, here in self.shared[night]:
                if found is not None and line.places[0] is here and not line.restricted:
                    variables = found.matrix[here.line, here.columns]
                    for at in line.places:
                        solutions[at.night].matrix[at.line, at.columns] = variables
        return self.within_bounds(solutions)

    def without_idle_holds(self, scored: Sequence[Scored]) -> list[Solution]:
        """Return a joint solution less its holds at stops where no night's riders transfer."""
        rules = [IdleHoldConstraint(own.decisions, self.hold_at) for own in self.problems]
        each = list(zip(rules, scored, strict=True))
        stops = np.logical_or.reduce([rule.holding_stops(own[1]) for rule, own in each])
        return [rule.held_only_at(own[0], stops) for rule, own in each]

    def within_bounds(self, solutions: Sequence[Solution]) -> list[Solution]:
        """Return a joint solution less each route that is outside its bounds on some night."""
        outside = {
            timetable
            for night, (problem, own) in enumerate(zip(self.problems, solutions, strict=True))
            for timetable in self.timetables(night, own.differs_from(problem.within_bounds(own)))
        }
        return self.put_back(solutions, outside)

    def timetables(self, night: int, lines: Flags) -> list[RouteTimetable]:
        """Return the route timetables of some of a night's movable lines."""
        return list(
            dict.fromkeys(self.shared[night][i][0].timetable for i in np.flatnonzero(lines))
        )

    def put_back(
        self, solutions: Sequence[Solution], timetables: Collection[RouteTimetable]
    ) -> list[Solution]:
        """Return a joint solution with these routes as published, on all nights that share them."""
        kept = [solution.copy() for solution in solutions]
        for line in (line for line in self.lines if line.timetable in timetables):
            for at in line.places:
                kept[at.night].matrix[at.line] = 0
        return kept
