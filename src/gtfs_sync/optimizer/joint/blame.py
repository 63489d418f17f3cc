"""Choosing the routes to put back as published, on a night that no descent makes feasible."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gtfs_sync.evaluation.contributions import route_shares
from gtfs_sync.evaluation.rider_standards import row_costs
from gtfs_sync.model.arrays import Flags, Floats
from gtfs_sync.model.route_timetables import RouteTimetable
from gtfs_sync.optimizer.annealing.params import DEFAULT_PARAMS
from gtfs_sync.optimizer.annealing.penalties import initial_penalty_weights
from gtfs_sync.optimizer.annealing.rider_model import Scored
from gtfs_sync.optimizer.joint.problem import JointProblem
from gtfs_sync.optimizer.problem.problem import Problem

_Excess = Callable[[Sequence[int]], float]


def routes_to_blame(
    joint: JointProblem, night: int, scored: Scored, share: float
) -> list[RouteTimetable]:
    """Return the routes that pass a cap, or else this share of the changed ones, at least one.

    Those are the routes whose riders lose most, and last any whose published trips would pass a
    cap. Both kinds are ranked for each date that would give the route up, so that a rare night
    costs the common ones little.
    """
    problem, shared = joint.problems[night], [line for line, _ in joint.shared[night]]
    changed = joint.timetables(night, scored[0].changed)
    lines = [np.array([line.timetable == own for line in shared]) for own in changed]
    places = (shared[own.argmax()].places for own in lines)
    dates = np.array([joint.weights[[at.night for at in own]].sum() for own in places])
    excess = _cap_excess(problem, scored, lines)
    if not (blamed := _over_caps(excess, dates)):
        harm = _harm(problem, scored, lines) / dates
        passes_cap = np.array([excess([route]) > 0 for route in range(len(changed))])
        blamed = np.lexsort((dates, -harm, passes_cap))[: math.ceil(share * len(changed))].tolist()
    return [changed[route] for route in blamed]


def _cap_excess(problem: Problem, scored: Scored, lines: Sequence[Flags]) -> _Excess:
    """Return a function for the weighted excess over the caps, with some routes put back."""
    (solution, evaluation), budget = scored, problem.budget
    weights = initial_penalty_weights(problem, DEFAULT_PARAMS)[: len(budget.caps)]
    understated = evaluation.vehicles.matrix - problem.decode(solution).totals

    def excess(routes: Sequence[int]) -> float:
        kept = solution.copy()
        for route in routes:
            kept.matrix[lines[route]] = 0
        totals = problem.decode(kept).totals + understated
        return float(weights @ np.maximum(0, [budget.excess(totals, cap) for cap in budget.caps]))

    return excess


def _over_caps(excess: _Excess, dates: Floats) -> list[int]:
    """Return routes that, put back in turn, each lower the excess most for their ``dates``."""
    blamed: list[int] = []
    while (left := excess(blamed)) > 0:
        gains = np.array([left - excess([*blamed, route]) for route in range(len(dates))]) / dates
        if gains.max() <= 0:
            break
        blamed.append(int(gains.argmax()))
    return blamed


def _harm(problem: Problem, scored: Scored, lines: Sequence[Flags]) -> Floats:
    """Return each route's part of what the demand rows that lose, lose."""
    route_of_line = np.full(len(problem.night.network.lines), -1, dtype=np.int32)
    for route, own in enumerate(lines):
        route_of_line[np.array(problem.decisions.movable)[own]] = route
    before, after = problem.published.journeys, scored[1].journeys
    lost = row_costs(after, len(problem.demand)) - row_costs(before, len(problem.demand))
    shares = route_shares(before, after, route_of_line)
    return np.asarray((shares * np.maximum(lost, 0)[:, None]).sum(axis=0))
