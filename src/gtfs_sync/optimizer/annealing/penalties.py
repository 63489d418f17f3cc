"""The prices on the budget from which a search sets out."""

import numpy as np

from gtfs_sync.model.arrays import Floats
from gtfs_sync.optimizer.annealing.state import BREACHES, HARM, STRANDED
from gtfs_sync.optimizer.problem.problem import Problem

DRIFT = 0.25
"""How far prices move in one round of all routes, as a logarithm."""

CREDIT = 0.9
"""The share of its price that is paid out for what stays under a cap."""

# What all buses (counted twice) and all driving are worth, as shares of the riders' cost. They
# start on the high side: service that was bought too cheaply is hard to give back.
_WORTH = np.array([0.075, 0.075, 0.45, 0.0])
_LEAST, _MOST, _PROHIBITIVE = 0.03, 100, 1e4  # times the first price
_MOST_FOR_HARM = 1.0


def first_prices(problem: Problem) -> Floats:
    """Return a price for each cap, then those on stranded riders, harm and broken rules."""
    space, unit = problem.space, problem.cost_per_line
    used = np.maximum(1, problem.published.usage[space.routes["route"]].sum(axis=0))
    prices = np.zeros((len(space.caps) + 1, len(_WORTH)))
    prices[:-1] = _WORTH * unit * len(space.lines) / used
    prices[-1, STRANDED] = 45 * problem.settings.costs.stranded
    prices[-1, HARM] = 1.0
    prices[-1, BREACHES] = unit
    return prices


def price_range(first: Floats, hard: bool) -> tuple[Floats, Floats]:
    """Return the least and the most that prices may drift to; with ``hard``, caps are limits.

    A hot plan is worse than published and so always does harm. A high price on that would only
    multiply the riders' cost, and freeze the plan.
    """
    if hard:
        return first * _PROHIBITIVE, first * _PROHIBITIVE
    most = first * _MOST
    most[-1, HARM] = _MOST_FOR_HARM
    return first * _LEAST, most
