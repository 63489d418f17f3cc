"""Choosing the routes to put back as published, on a night that no descent makes feasible."""

import math

import numpy as np

from gtfs_sync.evaluation.contributions import route_shares
from gtfs_sync.evaluation.rider_standards import row_costs
from gtfs_sync.model.route_timetables import RouteTimetable
from gtfs_sync.optimizer.annealing.rider_model import Scored
from gtfs_sync.optimizer.annealing.rollback import rolled_back
from gtfs_sync.optimizer.joint.problem import JointProblem


def routes_to_blame(
    joint: JointProblem, night: int, scored: Scored, share: float
) -> list[RouteTimetable]:
    """Return the routes that pass a cap, or else this share of the changed ones, at least one.

    Those are the routes whose riders lose most, for each date that would give the route up.
    """
    problem, (solution, evaluation) = joint.problems[night], scored
    if over_cap := joint.timetables(night, solution.differs_from(rolled_back(problem, solution))):
        return over_cap
    changed = joint.timetables(night, solution.changed)
    route_of_line, dates = np.full(len(problem.night.network.lines), -1), np.zeros(len(changed))
    for line, (shared, _) in zip(problem.decisions.movable, joint.shared[night], strict=True):
        if shared.timetable in changed:
            route_of_line[line] = changed.index(shared.timetable)
            dates[route_of_line[line]] = joint.weights[[at.night for at in shared.places]].sum()
    before, after = problem.published.journeys, evaluation.journeys
    lost = row_costs(after, len(problem.demand)) - row_costs(before, len(problem.demand))
    shares = route_shares(before, after, route_of_line.astype(np.int32))
    harm = (shares * np.maximum(lost, 0)[:, None]).sum(axis=0) / np.sqrt(dates)
    worst = np.argsort(-harm, kind="stable")[: math.ceil(share * len(changed))]
    return [changed[index] for index in worst.tolist()]
