"""The prices on the budget from which a search sets out."""

import numpy as np

from gtfs_sync.model.arrays import Floats
from gtfs_sync.optimizer.chain import BREACHES, HARM, STRANDED
from gtfs_sync.optimizer.problem import Problem

DRIFT = 0.25
"""How far prices move in one round of all routes, as a logarithm."""

CREDIT = 0.9
"""The share of its price that is paid out for what stays under a cap."""

# What all buses (counted twice) and all driving are worth, as shares of the riders' cost. They
# start on the high side: service that was bought too cheaply is hard to give back.
_WORTH = np.array([0.075, 0.075, 0.45, 0.0])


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
