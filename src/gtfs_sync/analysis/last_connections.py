"""Connections that riders used, and after whose loss nothing else comes."""

from dataclasses import dataclass

import numpy as np

from gtfs_sync.analysis.line_summary import LineName, place_name
from gtfs_sync.analysis.transfers import TransferAnalysis, TransferPair, name_in
from gtfs_sync.model.window import LOOKAHEAD, clock

BREAK = 90 * 60
"""Seconds without a departure after which a line has stopped for the night."""
_USABLE = 30 * 60
"""The most slack, in seconds, of something that riders would call a connection."""


@dataclass(frozen=True)
class LostConnection:
    """The feeder came at ``arrival`` for a ``departure``; it now comes at ``arrival_now``, or not.

    ``next_departure`` is the first that its riders can now catch, if the night has one.
    """

    place: str
    from_line: LineName
    to_line: LineName
    riders: float
    arrival: int
    departure: int
    arrival_now: int | None
    next_departure: int | None

    def to_dict(self) -> dict[str, object]:
        """Return this connection's part of the JSON."""
        times = ("arrival", "departure", "arrival_now", "next_departure")
        return {
            "place": self.place,
            "from": self.from_line.to_dict(),
            "to": self.to_line.to_dict(),
            "riders": self.riders,
        } | {name: None if (t := getattr(self, name)) is None else clock(t) for name in times}


def lost_connections(old: TransferAnalysis, new: TransferAnalysis) -> list[LostConnection]:
    """Return the used connections whose feeder now meets no onward trip for ``BREAK`` seconds."""
    timetable, stops = old.night.timetable, old.night.network.stops
    # Later than this, the night's timetable ends too soon to tell a break from its own end.
    horizon = old.night.window.end + LOOKAHEAD - BREAK - _USABLE
    lost = []
    for (alight, board), use in old.changes.items():
        comes, leaves = int(timetable.arrival[alight]), int(timetable.departure[board])
        if leaves - comes - use.need > _USABLE or comes >= horizon:
            continue
        movement = old.movement(alight, board)
        arrival, onward = _counterpart(new, movement, comes, use.need)
        if arrival is None or onward is None or onward - arrival > BREAK:
            feeder, taken = name_in([old], movement.from_line), name_in([old], movement.to_line)
            place = place_name(stops, timetable.stop[alight])
            lost.append(
                LostConnection(place, feeder, taken, use.riders, comes, leaves, arrival, onward)
            )
    return sorted(lost, key=lambda connection: -connection.riders)


def _counterpart(
    new: TransferAnalysis, movement: TransferPair, comes: int, need: int
) -> tuple[int | None, int | None]:
    """Return the feeder's arrival nearest to its old one, and the departure that it reaches."""
    timetable = new.night.timetable
    arrivals = timetable.arrival[new.arrivals(movement.from_line, movement.from_stop)]
    if len(arrivals) == 0 or np.abs(arrivals - comes).min() > BREAK:
        return None, None
    arrival = int(arrivals[np.abs(arrivals - comes).argmin()])
    leaves = timetable.departure[new.departures(movement.to_line, movement.to_stop)]
    later = leaves[leaves >= arrival + need]
    return arrival, int(later[0]) if len(later) else None
