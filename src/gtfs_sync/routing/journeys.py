"""The journeys that riders take on a timetable, and what they cost."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs
from gtfs_sync.model.costs import Costs
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.routing.choice import DepartureIntervals
from gtfs_sync.routing.cost_parts import (
    CallTimes,
    CostTotals,
    Transfers,
    cost_journeys,
    list_transfers,
)
from gtfs_sync.routing.totals import Riders
from gtfs_sync.routing.weights import Weights

_COLUMNS = *DepartureIntervals._fields, "riders", "egress"


@dataclass(frozen=True, eq=False)
class Journeys:
    """Each demand row's hours, cut into intervals in which all its riders travel alike.

    Attributes
    ----------
    row, start, end, riders
        The demand row, when the riders reach their origin, and how many they are. Intervals are
        sorted by row and time.
    board, alight
        Calls of ``timetable``, a column a leg, and -1 past the last leg. Unserved riders have
        no leg.
    walk, buffer
        Seconds before each leg. At a pulse the bus waits for the walk: the buffer is minus that.
    seated
        The legs for which riders stay on board from the one before.
    egress
        Seconds on foot after the last leg.
    """

    timetable: Timetable
    demand: Demand
    costs: Costs
    row: Ints
    start: Floats
    end: Floats
    riders: Floats
    board: Ints
    alight: Ints
    walk: Ints
    buffer: Ints
    seated: Flags
    egress: Ints

    def __len__(self) -> int:
        return len(self.row)

    def of_rows(self, first: int, end: int) -> "Journeys":
        """Return the intervals of the demand's rows ``first:end``."""
        return self._take(slice(*np.searchsorted(self.row, [first, end])))

    def cut(self, interval: Longs, start: Floats, end: Floats) -> "Journeys":
        """Return the riders of these intervals who come between two times within them."""
        chosen = self._take(interval)
        riders = self.demand.riders_between(chosen.row, start, end)
        return replace(chosen, start=start, end=end, riders=riders)

    def _take(self, intervals: slice | Longs) -> "Journeys":
        return replace(self, **{name: getattr(self, name)[intervals] for name in _COLUMNS})

    def stretches(self, chosen: Flags) -> tuple[Ints, Longs, Longs]:
        """Return the row of each unbroken run of ``chosen`` intervals, and its whole seconds."""
        joined = np.append(chosen[:-1] & chosen[1:] & (np.diff(self.row) == 0), False)
        first, last = chosen & ~np.roll(joined, 1), chosen & ~joined
        start, end = np.ceil(self.start[first]), np.floor(self.end[last])
        return self.row[first], start.astype(np.int64), np.maximum(start, end).astype(np.int64)

    @property
    def time_on_foot(self) -> Ints:
        """The seconds that the walk before each leg takes out of the time until its departure."""
        return self.walk + np.minimum(self.buffer, 0)

    @cached_property
    def stranded(self) -> Flags:
        """Which intervals have no journey under the cost of being unserved."""
        return self.board[:, 0] < 0

    @property
    def transfers(self) -> Transfers:
        """Every transfer. They are listed anew each time, as keeping them takes much memory."""
        size = np.count_nonzero(self.board >= 0) - np.count_nonzero(self.seated)
        size -= np.count_nonzero(~self.stranded)
        alight, board, *seconds = np.empty((6, size), dtype=np.int32)
        found = Transfers(np.empty(size, dtype=np.int64), alight, board, np.empty(size), *seconds)
        list_transfers(self._times, self._intervals, self.riders, found)
        return found

    @property
    def cost(self) -> Floats:
        """The mean ride-minutes of each interval's riders."""
        return self._costed[0]

    @property
    def totals(self) -> CostTotals:
        """What all riders pay, part by part."""
        return self._costed[1]

    @cached_property
    def _costed(self) -> tuple[Floats, CostTotals]:
        cost, totals = np.empty(len(self)), np.zeros(len(CostTotals._fields))
        weights, demand = Weights.of(self.costs), Riders.of(self.demand, 0)
        cost_journeys(
            self._times, self._intervals, self.egress, weights, demand, self.riders, cost, totals
        )
        return cost, CostTotals(*totals.tolist())

    @property
    def _times(self) -> CallTimes:
        return CallTimes._make(getattr(self.timetable, name) for name in CallTimes._fields)

    @property
    def _intervals(self) -> DepartureIntervals:
        return DepartureIntervals._make(getattr(self, name) for name in DepartureIntervals._fields)
