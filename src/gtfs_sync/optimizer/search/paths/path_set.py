"""The choice set, the paper's P_ij: the paths that each demand row's riders choose between.

A path is a sequence of lines with the nodes at which riders get on and off, but no times. Costing
a few paths is far quicker than routing, and still lets riders re-choose inside every move.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtfs_sync.kernels.simd import WIDTH
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, Records, Singles, offsets, records
from gtfs_sync.model.demand import EVEN, Demand
from gtfs_sync.model.line_stops import LineStops
from gtfs_sync.model.profiles import TimeProfiles
from gtfs_sync.optimizer.problem.rider_limits import COST
from gtfs_sync.optimizer.search.paths.leg_risks import LegRisks
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.weights import INFINITE_COST, Weights

_BOARD, _ALIGHT, _WALK, _BUFFER, _SEATED = range(5)
_LONGEST_DELAY = 3600  # how long riders who wait at home may let buses go for a better connection
_USUAL_LAYOVER = 180
_MAX_PATHS = 48  # paths remembered for each row
_DECAY = 0.7  # how much of a path's past use still counts after each addition


class PathSet(NamedTuple):
    """The choice set in the form that kernels read.

    Attributes
    ----------
    rows
        Demand rows, shuffled: their paths ``first:end``, when their riders come, the ``horizon``
        past which they let no bus go, their time ``profile``, their ``rate`` a second, their
        ``first_wait_share``, and the ``measure`` to which their cost is added. Then their
        ``demand_row``, and what ``SurrogateModel.count_losers`` fills in.
    paths
        Their legs ``first:end``, and their cost in walks and transfers.
    legs
        Rows of the time matrix at which to ``board`` and ``alight``, the ``line``, and the seconds
        of ``walk`` and ``buffer`` before the leg. Then its ``LegRisks``, and ``least_aboard``: 0,
        or far below for riders who stay seated and so are on board before the trip starts.
    profiles
        Each row's ``TimeProfiles.moments`` in ``WIDTH`` slots of length 1: three vectors.
    last_connections
        The ``connections_at_risk``.
    first_row, row
        The demand rows with a path on line ``l`` are ``row[first_row[l]:first_row[l + 1]]``.
    """

    rows: Records
    paths: Records
    legs: Records
    first_row: Ints
    row: Ints
    profiles: Singles
    last_connections: Records


class PathStore:
    """Remembers the most used paths of each row of a demand, whose cost is one ``measure``.

    Only today's riders pay for the risk of delays. The others are costed on time.
    """

    def __init__(
        self, nodes: LineStops, demand: Demand, weights: Weights, risks: LegRisks, measure: int
    ) -> None:
        self.nodes, self.demand, self.weights, self._risks = nodes, demand, weights, risks
        self._measure = measure
        self._profiles = _coarse_profiles(demand)
        self._order = np.random.default_rng(0).permutation(len(demand))
        self._place = np.argsort(self._order).astype(np.int32)
        self._row = np.zeros(0, dtype=np.int32)
        self._egress = np.zeros(0, dtype=np.int32)
        self._legs = np.zeros((0, weights.legs, 5), dtype=np.int32)
        self._use: Floats = np.zeros(0)
        self._noted: list[tuple[Ints, Ints, Ints, Floats]] = []

    def note(self, journeys: Journeys) -> None:
        """Keep the paths of these journeys for the next ``add_paths``."""
        self._noted.append(self._describe(journeys))

    def add_paths(self) -> None:
        """Add the noted paths, and forget the least used.

        A rider who has just missed a bus may catch it at a stop further on. No plan changes what
        that is worth, so paths that differ only in their first stop count as their most used one.
        """
        parts = [(self._row, self._egress, self._legs, self._use * _DECAY), *self._noted]
        self._noted = []
        most = max(part[2].shape[1] for part in parts)
        parts = [(row, egress, _padded(legs, most), use) for row, egress, legs, use in parts]
        row, egress, legs, use = map(np.concatenate, zip(*parts, strict=True))
        most_used, use = _merge(
            _fingerprint(row, *(legs[:, :, own] for own in (_ALIGHT, _BOARD, _SEATED))), use
        )
        order = np.lexsort((-use, row[most_used]))
        rows = row[most_used[order]]
        order = order[np.arange(len(order)) - np.searchsorted(rows, rows) < _MAX_PATHS]
        kept = most_used[order]
        self._row, self._egress, self._legs = row[kept], egress[kept], legs.take(kept, axis=0)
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
        used = np.zeros(len(self.nodes) + 1, dtype=bool)
        used[self._legs[:, :, _BOARD]] = used[self._legs[:, :, _ALIGHT]] = True
        return used[:-1]

    def tables(self, matrix_rows: Ints, zero: int) -> "_Tables":
        """Return the paths for a time matrix whose times count from ``zero``."""
        demand, weights = self.demand, self.weights
        path, position = np.nonzero(self._legs[:, :, _BOARD] >= 0)
        board, alight, walk, buffer, seated = self._legs[path, position].T
        line = self.nodes.line[board]
        changes, feeder = (position > 0) & (seated == 0), np.roll(alight, 1)
        # A bus waits at a pulse only for the lines that it meets today. Otherwise a plan would
        # trade connections that a trip planner offers for ones that need a bus to wait.
        at_pulse, meets = (
            own[feeder] & own[board] for own in (self._risks.at_pulse, self._risks.meets)
        )
        buffer = np.where(changes & at_pulse & ~meets, np.maximum(buffer, weights.buffer), buffer)
        risks = self._risks.columns(feeder, board, changes & (self._measure == COST), buffer <= 0)
        extra = weights.walk * walk + weights.transfer * changes
        cost = np.bincount(path, extra, len(self._row)) + weights.walk * self._egress
        first_leg = offsets(np.bincount(path, minlength=len(self._row)))
        first_path = offsets(np.bincount(self._row, minlength=len(demand)))
        # Riders of one instant come in the half second before it, when no bus can leave.
        late = demand.end[self._order]
        early = np.minimum(demand.start[self._order], late - 0.5)
        horizon = late + _LONGEST_DELAY * (weights.first_wait_share < 1)
        return _Tables(
            records(
                first=first_path[:-1],
                end=first_path[1:],
                early=(early - zero).astype(np.float32),
                late=(late - zero).astype(np.float32),
                horizon=(horizon - zero).astype(np.float32),
                rate=demand.riders[self._order] / (late - early),
                first_wait_share=np.full(len(demand), weights.first_wait_share),
                measure=np.full(len(demand), self._measure),
                profile=np.where(demand.profile[self._order] == EVEN, EVEN, np.arange(len(demand))),
                demand_row=self._order,
                **dict.fromkeys(("riders", "loses_from", "loss_scale"), np.zeros(len(demand))),
            ),
            records(first=first_leg[:-1], end=first_leg[1:], cost=cost.astype(np.float32)),
            records(
                board=matrix_rows[board],
                alight=matrix_rows[alight],
                line=line,
                walk=(walk + np.minimum(buffer, 0)).astype(np.float32),
                buffer=np.maximum(buffer, 0).astype(np.float32),
                least_aboard=(-INFINITE_COST * seated).astype(np.float32),
                **risks,
            ),
            self._profiles[self._order].ravel(),
        )

    def transfers(self) -> tuple[Ints, Ints, Floats]:
        """Return the nodes between which riders transfer, and how much each is used."""
        path, position = np.nonzero(self._legs[:, 1:, _BOARD] >= 0)
        alight, board = self._legs[path, position, _ALIGHT], self._legs[path, position + 1, _BOARD]
        return alight, board, self._use[path]

    def _describe(self, journeys: Journeys) -> tuple[Ints, Ints, Ints, Floats]:
        """Return the row, egress, legs and riders of journeys, merged over their first stops."""
        served = np.flatnonzero(~journeys.stranded)
        keys = _fingerprint(journeys.row, journeys.alight, journeys.board, journeys.seated)
        most_used, use = _merge(keys[served], journeys.riders[served])
        kept = served[most_used]
        columns = (journeys.board, journeys.alight, journeys.walk, journeys.buffer, journeys.seated)
        legs: Ints = np.stack([own.take(kept, axis=0) for own in columns], axis=2, dtype=np.int32)
        # The surrogate has no blocks: seated riders take the first trip that their bus could run.
        path, leg = np.nonzero(legs[:, :, _SEATED])
        timetable = journeys.timetable
        layover = timetable.departure[legs[path, leg, _BOARD]]
        layover -= timetable.arrival[legs[path, leg - 1, _ALIGHT]]
        legs[path, leg, _BUFFER] = np.minimum(layover, _USUAL_LAYOVER)
        node = np.append(self.nodes.of(timetable, np.arange(len(timetable.stop))), np.int32(-1))
        for end in _BOARD, _ALIGHT:
            legs[:, :, end] = node[legs[:, :, end]]
        return self._place[journeys.row[kept]], journeys.egress[kept], legs, use


class _Tables(NamedTuple):
    """The part of a ``PathSet`` that one store gives."""

    rows: Records
    paths: Records
    legs: Records
    profiles: Singles


def path_set_of(
    stores: Sequence[PathStore], matrix_rows: Ints, zero: int, last_connections: Records
) -> PathSet:
    """Return the path set of some stores, with their rows spread evenly among each other."""
    parts = [store.tables(matrix_rows, zero) for store in stores]
    before = np.cumsum([[0, 0, 0], *([len(own) for own in part[:3]] for part in parts)], axis=0)
    for part, (rows, paths, legs) in zip(parts, before.tolist(), strict=False):
        part.rows["profile"][part.rows["profile"] != EVEN] += rows
        for end in "first", "end":
            part.rows[end] += paths
            part.paths[end] += legs
    rows, paths, legs, profiles = (
        np.concatenate(own, dtype=own[0].dtype) for own in zip(*parts, strict=True)
    )
    order = np.argsort(
        np.concatenate([np.linspace(0, 1, len(own.rows)) for own in parts]), kind="stable"
    )
    row = np.repeat(np.argsort(order), rows["end"] - rows["first"])
    served = np.sort(
        legs["line"].astype(np.int64) << 32 | np.repeat(row, paths["end"] - paths["first"])
    )
    served = served[np.diff(served, prepend=-1) > 0]
    first_row = offsets(np.bincount(served >> 32, minlength=len(stores[0].nodes.first) - 1))
    of_line = (served & 0xFFFFFFFF).astype(np.int32)
    return PathSet(rows[order], paths, legs, first_row, of_line, profiles, last_connections)


def _padded(legs: Ints, most: int) -> Ints:
    """Return paths with room for this many legs."""
    if legs.shape[1] == most:
        return legs
    padded = np.zeros((len(legs), most, legs.shape[2]), dtype=np.int32)
    padded[:, :, :_WALK], padded[:, : legs.shape[1]] = -1, legs
    return padded


def _coarse_profiles(demand: Demand) -> Singles:
    """Return three vectors for each row: the moments of its profile over its own hours."""
    row = np.repeat(np.arange(len(demand)), WIDTH)
    edges = np.linspace(demand.start, demand.end, WIDTH + 1, axis=1)
    riders = demand.riders_between(row, edges[:, :-1].ravel(), edges[:, 1:].ravel())
    density = WIDTH * riders.reshape(-1, WIDTH) / np.maximum(demand.riders, 1e-300)[:, None]
    return TimeProfiles(0, 1.0, density).moments.transpose(0, 2, 1).astype(np.float32)


def _fingerprint(row: Ints, alight: Ints, board: Ints, seated: Ints | Flags) -> Longs:
    """Return a 64-bit hash of each path less its first stop, which is quick to sort."""
    mixed = row.astype(np.int64)
    for column in *alight.T, *(2 * board + seated).T[1:]:
        mixed *= 0x2545F4914F6CDD1D
        mixed += column
        mixed ^= mixed >> 29
    return mixed


def _stable_order(hashes: Longs) -> Longs:
    """Return a stable ``argsort``, several times sooner: sorting values alone is vectorized."""
    index = (1 << len(hashes).bit_length()) - 1
    nearly = np.sort(hashes & ~index | np.arange(len(hashes))) & index
    return nearly[np.argsort(hashes[nearly], kind="stable")]


def _merge(keys: Longs, use: Floats) -> tuple[Longs, Floats]:
    """Return, for each distinct key, its most used item and the use of all its items."""
    order = _stable_order(keys)
    first = np.flatnonzero(np.diff(keys[order], prepend=keys[order[:1]] - 1))
    most = np.repeat(np.maximum.reduceat(use[order], first), np.diff(first, append=len(order)))
    tops = np.flatnonzero(use[order] == most)
    return order[tops[np.searchsorted(tops, first)]], np.add.reduceat(use[order], first)
