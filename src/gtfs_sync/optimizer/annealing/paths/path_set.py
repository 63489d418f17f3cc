"""The choice set, the paper's P_ij: the paths that each demand row's riders choose between.

A path is a sequence of lines with the nodes at which riders get on and off, but no times. Costing
a few paths is far quicker than routing, and still lets riders re-choose inside every move.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, Records, offsets, records
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.line_stops import LineStops
from gtfs_sync.parallel.threads import in_parallel
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.weights import Weights

_BOARD, _ALIGHT, _WALK, _BUFFER = range(4)
_LONGEST_DELAY = 3600  # how long riders who wait at home may let buses go for a better connection
_MAX_PATHS = 48  # paths remembered for each row
_DECAY = 0.7  # how much of a path's past use still counts after each addition


class PathSet(NamedTuple):
    """The choice set in the form that kernels read.

    Attributes
    ----------
    rows
        Demand rows, shuffled: their paths ``first:end``, when their riders come, the ``horizon``
        past which they let no bus go, and their ``DemandWeights``, with a ``rate`` of riders a
        second.
    paths
        Their legs ``first:end``, and their cost in walks and transfers.
    legs
        Rows of the time matrix at which to ``board`` and ``alight``, the ``line``, and the seconds
        of ``walk`` and ``buffer`` before the leg.
    first_row, row
        The demand rows with a path on line ``l`` are ``row[first_row[l]:first_row[l + 1]]``.
    """

    rows: Records
    paths: Records
    legs: Records
    first_row: Ints
    row: Ints


class DemandWeights(NamedTuple):
    """How each demand row counts in a ``RiderCost``.

    It has its weighted ``riders``, whether it is ``inside`` the window, and its
    ``spillover_weight``.
    """

    riders: Floats
    inside: Flags
    spillover_weight: Floats


class PathStore:
    """Remembers the most used paths of each demand row."""

    def __init__(self, nodes: LineStops, demand: Demand, weights: Weights) -> None:
        self.nodes, self.demand, self.weights = nodes, demand, weights
        self._order = np.random.default_rng(0).permutation(len(demand))
        self._place = np.argsort(self._order).astype(np.int32)
        self._row = np.zeros(0, dtype=np.int32)
        self._egress = np.zeros(0, dtype=np.int32)
        self._legs = np.zeros((0, weights.legs, 4), dtype=np.int32)
        self._use: Floats = np.zeros(0)

    def add_paths(self, found: Sequence[Journeys]) -> None:
        """Add the paths of these journeys, and forget the least used.

        A rider who has just missed a bus may catch it at a stop further on. No plan changes what
        that is worth, so paths that differ only in their first stop count as their most used one.
        """
        parts = in_parallel(self._describe, found)
        known = self._row, self._egress, self._legs, self._use * _DECAY
        row, egress, legs, use = map(np.concatenate, zip(known, *parts, strict=True))
        ridden = np.concatenate([legs[:, :, _ALIGHT], legs[:, 1:, _BOARD]], axis=1)
        most_used, use = _merge(_fingerprint(row, ridden), use)
        order = np.lexsort((-use, row[most_used]))
        rows = row[most_used[order]]
        order = order[np.arange(len(order)) - np.searchsorted(rows, rows) < _MAX_PATHS]
        kept = most_used[order]
        self._row, self._egress, self._legs = row[kept], egress[kept], legs[kept]
        self._use = use[order]

    def __len__(self) -> int:
        return len(self._row)

    def subset(self, kept: Flags) -> "PathStore":
        """Return a store of only these paths."""
        other = copy.copy(self)
        other._row, other._egress = self._row[kept], self._egress[kept]
        other._legs, other._use = self._legs[kept], self._use[kept]
        return other

    def used_nodes(self) -> Flags:
        """Return the nodes at which some path boards or alights."""
        ends = self._legs[:, :, :_WALK]
        return np.bincount(ends[ends >= 0], minlength=len(self.nodes)) > 0

    def path_set(self, matrix_rows: Ints, zero: int, demand_weights: DemandWeights) -> PathSet:
        """Return the paths for a time matrix whose times count from ``zero``."""
        demand, weights = self.demand, self.weights
        path, position = np.nonzero(self._legs[:, :, _BOARD] >= 0)
        board, alight, walk, buffer = self._legs[path, position].T
        line = self.nodes.line[board]
        extra = weights.walk * walk + weights.transfer * (position > 0)
        cost = np.bincount(path, extra, len(self._row)) + weights.walk * self._egress
        first_leg = offsets(np.bincount(path, minlength=len(self._row)))
        first_path = offsets(np.bincount(self._row, minlength=len(demand)))
        # Riders of one instant come in the half second before it, when no bus can leave.
        late = demand.end[self._order]
        early = np.minimum(demand.start[self._order], late - 0.5)
        horizon = late + _LONGEST_DELAY * (weights.first_wait_share < 1)
        served = np.unique(line.astype(np.int64) << 32 | self._row[path])
        return PathSet(
            records(
                first=first_path[:-1],
                end=first_path[1:],
                early=(early - zero).astype(np.float32),
                late=(late - zero).astype(np.float32),
                horizon=(horizon - zero).astype(np.float32),
                rate=demand_weights.riders[self._order] / (late - early),
                inside=demand_weights.inside[self._order],
                spillover_weight=demand_weights.spillover_weight[self._order],
            ),
            records(first=first_leg[:-1], end=first_leg[1:], cost=cost.astype(np.float32)),
            records(
                board=matrix_rows[board],
                alight=matrix_rows[alight],
                line=line,
                walk=walk.astype(np.float32),
                buffer=buffer.astype(np.float32),
            ),
            offsets(np.bincount(served >> 32, minlength=len(self.nodes.first) - 1)),
            (served & 0xFFFFFFFF).astype(np.int32),
        )

    def transfers(self) -> tuple[Ints, Ints, Floats]:
        """Return the nodes between which riders transfer, and how much each is used."""
        path, position = np.nonzero(self._legs[:, 1:, _BOARD] >= 0)
        alight, board = self._legs[path, position, _ALIGHT], self._legs[path, position + 1, _BOARD]
        return alight, board, self._use[path]

    def _describe(self, journeys: Journeys) -> tuple[Ints, Ints, Ints, Floats]:
        """Return the row, egress, legs and riders of journeys, merged over their first stops."""
        served = np.flatnonzero(~journeys.stranded)
        ridden = np.concatenate([journeys.alight[served], journeys.board[served, 1:]], axis=1)
        most_used, use = _merge(_fingerprint(journeys.row[served], ridden), journeys.riders[served])
        kept = served[most_used]
        columns = (journeys.board, journeys.alight, journeys.walk, journeys.buffer)
        legs: Ints = np.stack([column[kept] for column in columns], axis=2)
        calls = legs[:, :, :_WALK]
        calls[calls >= 0] = self.nodes.of(journeys.timetable, calls[calls >= 0])
        return self._place[journeys.row[kept]], journeys.egress[kept], legs, use


def _fingerprint(row: Ints, columns: Ints) -> Longs:
    """Return a 64-bit hash of each row: sorting these is much quicker than sorting rows."""
    mixed = row.astype(np.int64)
    for column in columns.T:
        mixed = mixed * 0x2545F4914F6CDD1D + column
        mixed ^= mixed >> 29
    return mixed


def _merge(keys: Longs, use: Floats) -> tuple[Longs, Floats]:
    """Return, for each distinct key, its most used item and the use of all its items."""
    order = np.argsort(keys, kind="stable")
    first = np.flatnonzero(np.diff(keys[order], prepend=keys[order[:1]] - 1))
    most = np.repeat(np.maximum.reduceat(use[order], first), np.diff(first, append=len(order)))
    tops = np.flatnonzero(use[order] == most)
    return order[tops[np.searchsorted(tops, first)]], np.add.reduceat(use[order], first)
