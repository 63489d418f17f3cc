"""Choosing between a search's best plans by simulation, on common random numbers."""

from collections.abc import Iterable
from dataclasses import replace

from gtfs_sync.evaluation.delays import TRAINING
from gtfs_sync.evaluation.expected import FEWEST_NIGHTS, Simulator
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.solution import Solution

_MOST_RIVALS = 3
_NIGHTS_FOR_A_RIVAL = 32  # of the most that the night's size allows
_SHARE_OF_NIGHTS = 0.12  # of that most, simulated for each plan at an effort of 1
_DISTINCT = 0.2  # the share of the lines on which a rival differs from each plan before it


def better_in_simulation(
    problem: Problem, best: Solution, others: Iterable[Solution], effort: float
) -> list[Solution]:
    """Return those of a few ``others``, unlike each other, that beat the ``best``: the best first.

    The nights are not those that are reported. A large city has no time for this, and needs it
    least: its many transfers even out the errors of ``transfer_risk``.
    """
    plans = [best]
    for other in others:
        if all(other.differs_from(plan).mean() >= _DISTINCT for plan in plans):
            plans.append(other)
    if len(plans) == 1:
        return []
    most = _simulator(problem, best).most_nights
    plans = plans[: 1 + min(_MOST_RIVALS, most // _NIGHTS_FOR_A_RIVAL)]
    nights = max(FEWEST_NIGHTS, round(most * min(1, _SHARE_OF_NIGHTS * effort)))
    costs = [_penalized_cost(problem, plan, nights) for plan in plans] if plans[1:] else [0.0]
    order = sorted(range(len(plans)), key=costs.__getitem__)
    return [plans[index] for index in order[: order.index(0)]]


def _simulator(problem: Problem, solution: Solution) -> Simulator:
    night = replace(problem.night, timetable=problem.plan(solution).timetable(problem.night))
    return Simulator(night, problem.assumptions, problem.settings, TRAINING)


def _penalized_cost(problem: Problem, solution: Solution, nights: int) -> float:
    """Return ``Problem.penalized_cost`` with the riders' part from simulated nights."""
    riders = 60 * _simulator(problem, solution).score(nights).cost_per_rider
    changes = float(problem.change_costs.of_rows(solution.matrix).sum())
    price = problem.budget.price(problem.decode(solution).totals)
    return riders * problem.published.score.riders + changes + price
