"""The terms of ``transfer_risk`` for each leg of a path set, which no move changes."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.evaluation.transfer_risk import SPREADS, delay_moments
from gtfs_sync.model.arrays import Flags, Floats, Ints, Singles
from gtfs_sync.optimizer.problem.problem import Problem

_USUAL_JOURNEY = 0.4  # the share of the cost of being unserved that a rider who transfers pays


class LegRisks(NamedTuple):
    """What a transfer between two nodes can count on.

    Attributes
    ----------
    late, variance
        The mean and the variance of the delay at each node.
    at_pulse, meets
        The nodes at the stops of a pulse, and those that take part in its published meetings.
    wait, longest_loss
        The seconds that a bus waits for another, and the most ride-seconds that a miss costs.
    """

    late: Floats
    variance: Floats
    at_pulse: Flags
    meets: Flags
    wait: float
    longest_loss: float

    @classmethod
    def of(cls, problem: Problem) -> "LegRisks":
        """Return the risks of a night. There are none in a plan for buses on time."""
        night, settings, nodes = problem.night, problem.settings, problem.decisions.nodes
        calls = np.arange(len(night.extended.stop))
        node = nodes.of(night.extended, calls)
        late, variance = (
            np.bincount(node, own) / np.bincount(node) * settings.plans_for_delays
            for own in delay_moments(night.network, night.extended, calls, settings)
        )
        wait = 60 * settings.pulse_wait * (settings.costs.buffer_seconds > 0)
        meets = np.zeros(len(nodes), dtype=bool)
        meets[node[[call for pulse in problem.assumptions.pulses for call in pulse.calls]]] = True
        at_pulse = np.isin(nodes.stop, night.network.pulse_stops)
        longest_loss = 60 * settings.costs.stranded * (1 - _USUAL_JOURNEY)
        return cls(late, variance, at_pulse, meets, wait, longest_loss)

    def columns(
        self, feeder: Ints, onward: Ints, changes: Flags, waits: Flags
    ) -> dict[str, Singles]:
        """Return the columns for legs that board at ``onward`` after alighting at ``feeder``.

        The argument of ``odds`` is ``miss`` less ``scale`` times the seconds to spare, and for the
        bus before it is ``catch`` plus the same. Only ``changes`` of vehicle have a scale.
        """
        width = SPREADS * np.sqrt(self.variance[feeder] + self.variance[onward])
        scale = np.divide(1, width, out=np.zeros(len(width)), where=changes & (width > 0))
        lead = self.late[onward] - self.late[feeder]
        columns = {
            "scale": scale,
            "miss": 0.5 - (lead + self.wait * waits) * scale,
            "catch": 0.5 + lead * scale,
            "longest_loss": np.full(len(scale), self.longest_loss),
        }
        return {name: column.astype(np.float32) for name, column in columns.items()}
