"""What a change to a line must save riders to be worth a service change."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.compiled import inlined, kernel
from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.solution import HEADWAY, HOLDS, OFFSET

LINE_CHANGE_COST = 1e-3
"""The cost of changing a line, as a share of the riders' cost for each movable line.

A new headway costs as much again.
"""
HOLD_CHANGE_COST = 2e-4
"""The cost of each hold and each trip shift, in the same unit."""


class ChangeCosts(NamedTuple):
    """The ride-seconds for a changed line, a hold or trip shift, and a trip on another bus."""

    line: float
    hold: float
    bus_change: float

    @classmethod
    def of(cls, cost_per_line: float, settings: Settings) -> "ChangeCosts":
        """Return the charges for a night whose riders' cost is this much a movable line."""
        hold = HOLD_CHANGE_COST * cost_per_line
        bus_change = hold * settings.service.bus_change_price * settings.standards
        return cls(LINE_CHANGE_COST * cost_per_line, hold, bus_change)

    def of_rows(self, rows: Ints) -> Floats:
        """Return the change cost of each of these rows of a solution."""
        costs = np.zeros(len(rows))
        _fill(rows, self, costs)
        return costs


@inlined
def change_cost(variables: Ints, costs: ChangeCosts) -> float:
    """Return the change cost of one line's variables."""
    holds = 0
    for column in range(HOLDS, len(variables)):
        holds += variables[column] != 0
    changes = bool(holds or variables[HEADWAY] or variables[OFFSET]) + bool(variables[HEADWAY])
    return costs.line * changes + costs.hold * holds


@kernel
def _fill(rows: Ints, costs: ChangeCosts, out: Floats) -> None:
    for row in range(len(rows)):
        out[row] = change_cost(rows[row], costs)
