"""What riders lose at connections today: in all, and at the worst of them."""

from dataclasses import dataclass

import numpy as np

from gtfs_sync.analysis.line_summary import LineName, name_line, place_name
from gtfs_sync.analysis.transfers import NEAR
from gtfs_sync.model.arrays import Flags, Floats
from gtfs_sync.model.night import Night
from gtfs_sync.model.window import clock
from gtfs_sync.routing.journeys import Journeys

_TIMES = 3


@dataclass(frozen=True)
class PoorConnection:
    """A change from one line to another at which riders wait longer than they need to.

    Attributes
    ----------
    stop
        Where they get off.
    riders, wait_minutes
        How many wait long there in a night, and their mean time from arrival to departure.
    share
        The share of all riders' cost that a perfect connection would save.
    times
        The arrivals and departures at which they lose most, in seconds, the worst first.
    """

    stop: str
    from_line: LineName
    to_line: LineName
    riders: float
    wait_minutes: float
    share: float
    times: tuple[tuple[int, int], ...]

    def to_dict(self) -> dict[str, object]:
        """Return its part of the JSON."""
        return {
            "stop": self.stop,
            "from": self.from_line.to_dict(),
            "to": self.to_line.to_dict(),
            "riders": self.riders,
            "wait_minutes": self.wait_minutes,
            "share": self.share,
            "times": [{"arrives": clock(a), "leaves": clock(b)} for a, b in self.times],
        }


class Headroom:
    """What these journeys would save if each onward bus left just as its riders could board it.

    That bounds what retiming can do for the connections that riders make today, with buses on time.
    """

    def __init__(self, night: Night, journeys: Journeys) -> None:
        self._night, self._timetable, costs = night, journeys.timetable, journeys.costs
        self._transfers = transfers = journeys.transfers
        paid = costs.wait * transfers.wait + costs.stand * transfers.dwell
        needless = transfers.slack.clip(0) / np.maximum(1, transfers.wait + transfers.dwell)
        total = 60 * float(journeys.riders @ journeys.cost)
        self._lost: Floats = transfers.riders * paid * needless / (total or 1)

    @property
    def share(self) -> float:
        """The share of all riders' cost."""
        return float(self._lost.sum())

    def worst(self, count: int) -> list[PoorConnection]:
        """Return the connections at which riders together lose most.

        A scheduler would call neither a wait of a few minutes a loss, nor a route's own turn at its
        terminus a connection, so those are left out.
        """
        timetable, transfers = self._timetable, self._transfers
        line = timetable.line[timetable.trip]
        keys = [line[transfers.alight], line[transfers.board], timetable.stop[transfers.alight]]
        pairs, group = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
        route = self._night.network.line_name
        poor = (route[keys[0]] != route[keys[1]]) & (transfers.slack > NEAR)
        lost = np.bincount(group.ravel(), self._lost * poor, len(pairs))
        order = np.argsort(-lost, kind="stable")[: min(count, np.count_nonzero(lost > 0))]
        return [
            self._connection((group.ravel() == own) & poor, *pairs[own].tolist()) for own in order
        ]

    def _connection(self, own: Flags, one: int, other: int, stop: int) -> PoorConnection:
        timetable, transfers, night = self._timetable, self._transfers, self._night
        arrives, leaves = timetable.arrival[transfers.alight], timetable.departure[transfers.board]
        times, group = np.unique(
            np.column_stack([arrives, leaves])[own], axis=0, return_inverse=True
        )
        lost = np.bincount(group.ravel(), self._lost[own])
        worst = times[np.argsort(-lost, kind="stable")[:_TIMES]]
        return PoorConnection(
            place_name(night.network.stops, stop),
            name_line(night, one),
            name_line(night, other),
            float(transfers.riders[own].sum()),
            float(np.average((leaves - arrives)[own], weights=transfers.riders[own])) / 60,
            float(lost.sum()),
            tuple(map(tuple, worst.tolist())),
        )
