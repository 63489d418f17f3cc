"""The paper's P_ij: the paths that each demand row's riders may choose between.

A path is a sequence of lines with the nodes at which riders get on and off, but no times. Pricing
a few paths is far quicker than routing, and still lets riders re-choose inside every move.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, Records, offsets, records
from gtfs_sync.model.demand import Demand
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.nodes import Nodes
from gtfs_sync.routing.weights import Weights

_BOARD, _ALIGHT, _WALK, _BUFFER = range(4)
_MEMORY = 0.7  # how much of a path's past use still counts after each harvest


class Pool(NamedTuple):
    """Paths in the form that kernels price them.

    Attributes
    ----------
    rows
        Demand rows: their paths ``first:end``, when their riders come, and riders a second.
    paths
        Their legs ``first:end``, and their cost in walks and transfers.
    legs
        Grid rows at which to ``board`` and ``alight``, the ``line``, and the seconds of ``walk``
        and ``buffer`` before the leg.
    first_row, row
        The demand rows with a path on line ``l`` are ``row[first_row[l]:first_row[l + 1]]``.
    """

    rows: Records
    paths: Records
    legs: Records
    first_row: Ints
    row: Ints


class PathStore:
    """Remembers the ``size`` most used paths of each demand row."""

    def __init__(self, nodes: Nodes, demand: Demand, weights: Weights, size: int) -> None:
        self.nodes, self.demand, self.weights, self.size = nodes, demand, weights, size
        self._row = np.zeros(0, dtype=np.int32)
        self._egress = np.zeros(0, dtype=np.int32)
        self._legs = np.zeros((0, weights.legs, 4), dtype=np.int32)
        self._use: Floats = np.zeros(0)

    def harvest(self, found: Sequence[Journeys]) -> None:
        """Add the paths of these journeys, and forget the least used."""
        rows, egresses, legs = [self._row], [self._egress], [self._legs]
        uses = [self._use * _MEMORY]
        for journeys in found:
            served = ~journeys.stranded
            rows.append(journeys.row[served])
            egresses.append(journeys.egress[served])
            legs.append(self._describe(journeys, served))
            uses.append(journeys.riders[served])
        row, egress, leg = np.concatenate(rows), np.concatenate(egresses), np.concatenate(legs)
        _, first, same = np.unique(_fingerprint(row, leg), return_index=True, return_inverse=True)
        use = np.bincount(same, np.concatenate(uses), len(first)).astype(np.float64)
        order = np.lexsort((-use, row[first]))
        rank = np.arange(len(order)) - np.searchsorted(row[first[order]], row[first[order]])
        kept = first[order[rank < self.size]]
        self._row, self._egress, self._legs = row[kept], egress[kept], leg[kept]
        self._use = use[same[kept]]

    def used_nodes(self) -> Flags:
        """Return the nodes at which some path boards or alights."""
        ends = self._legs[:, :, :_WALK]
        return np.bincount(ends[ends >= 0], minlength=len(self.nodes)) > 0

    def pool(self, grid_rows: Ints, zero: int) -> Pool:
        """Return the paths for a grid whose times count from ``zero``."""
        demand, weights = self.demand, self.weights
        path, position = np.nonzero(self._legs[:, :, _BOARD] >= 0)
        board, alight, walk, buffer = self._legs[path, position].T
        line = self.nodes.line[board]
        extra = weights.walk * walk + weights.transfer * (position > 0)
        cost = np.bincount(path, extra, len(self._row)) + weights.walk * self._egress
        first_leg = offsets(np.bincount(path, minlength=len(self._row)))
        first_path = offsets(np.bincount(self._row, minlength=len(demand)))
        # Riders of one instant come in the half second before it, when no bus can leave.
        early = np.minimum(demand.start, demand.end - 0.5)
        served = np.unique(line.astype(np.int64) << 32 | self._row[path])
        return Pool(
            records(
                first=first_path[:-1],
                end=first_path[1:],
                early=(early - zero).astype(np.float32),
                late=(demand.end - zero).astype(np.float32),
                rate=demand.riders / (demand.end - early),
            ),
            records(first=first_leg[:-1], end=first_leg[1:], cost=cost.astype(np.float32)),
            records(
                board=grid_rows[board],
                alight=grid_rows[alight],
                line=line,
                walk=walk.astype(np.float32),
                buffer=buffer.astype(np.float32),
            ),
            offsets(np.bincount(served >> 32, minlength=len(self.nodes.first) - 1)),
            (served & 0xFFFFFFFF).astype(np.int32),
        )

    def transfers(self) -> tuple[Ints, Ints, Floats]:
        """Return the nodes between which riders change vehicles, and how much each is used."""
        path, position = np.nonzero(self._legs[:, 1:, _BOARD] >= 0)
        alight, board = self._legs[path, position, _ALIGHT], self._legs[path, position + 1, _BOARD]
        return alight, board, self._use[path]

    def _describe(self, journeys: Journeys, served: Flags) -> Ints:
        columns = (journeys.board, journeys.alight, journeys.walk, journeys.buffer)
        legs: Ints = np.stack([column[served] for column in columns], axis=2)
        calls = legs[:, :, :_WALK]
        calls[calls >= 0] = self.nodes.of(journeys.timetable, calls[calls >= 0])
        return legs


def _fingerprint(row: Ints, legs: Ints) -> Longs:
    """Return a 64-bit hash of each path: sorting these is much quicker than sorting rows."""
    mixed = row.astype(np.int64)
    for column in legs.reshape(len(legs), 4 * legs.shape[1]).T:
        mixed = mixed * 0x2545F4914F6CDD1D + column
        mixed ^= mixed >> 29
    return mixed
