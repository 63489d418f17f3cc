"""Lost last connections: those that riders used, and that now have no onward trip."""

from dataclasses import dataclass

import numpy as np

from gtfs_sync.analysis.line_summary import LineName, place_name
from gtfs_sync.analysis.transfers import TransferAnalysis, TransferPair, name_in
from gtfs_sync.model.window import LOOKAHEAD, clock

SERVICE_BREAK = 90 * 60
"""Seconds without a departure after which a line has stopped for the night."""
_MAX_SLACK = 30 * 60
"""The most slack, in seconds, of something that riders would call a connection."""


@dataclass(frozen=True)
class LostConnection:
    """A last connection that the new feed no longer offers.

    The feeder came at ``arrival`` for a ``departure``. It now comes at ``arrival_now``, if at all,
    and ``next_departure`` is the first that its riders can catch, if the night has one.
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
    """Return the used connections whose feeder now meets no onward trip for ``SERVICE_BREAK``."""
    timetable, stops = old.night.timetable, old.night.network.stops
    # Later than this, the night's timetable ends too soon to tell a break from its own end.
    horizon = old.night.window.end + LOOKAHEAD - SERVICE_BREAK - _MAX_SLACK
    lost = []
    for (alight, board), volume in old.volumes_by_calls.items():
        old_arrival, old_departure = int(timetable.arrival[alight]), int(timetable.departure[board])
        if (
            old_departure - old_arrival - volume.min_transfer_time > _MAX_SLACK
            or old_arrival >= horizon
        ):
            continue
        pair = old.transfer_pair(alight, board)
        arrival, onward = _counterpart(new, pair, old_arrival, volume.min_transfer_time)
        if arrival is None or onward is None or onward - arrival > SERVICE_BREAK:
            feeder, taken = name_in([old], pair.from_line), name_in([old], pair.to_line)
            place = place_name(stops, timetable.stop[alight])
            lost.append(
                LostConnection(
                    place, feeder, taken, volume.riders, old_arrival, old_departure, arrival, onward
                )
            )
    return sorted(lost, key=lambda connection: -connection.riders)


def _counterpart(
    new: TransferAnalysis, pair: TransferPair, old_arrival: int, min_transfer_time: int
) -> tuple[int | None, int | None]:
    """Return the feeder's arrival nearest to its old one, and the departure that it reaches."""
    timetable = new.night.timetable
    arrivals = timetable.arrival[new.arrivals(pair.from_line, pair.from_stop)]
    if len(arrivals) == 0 or np.abs(arrivals - old_arrival).min() > SERVICE_BREAK:
        return None, None
    arrival = int(arrivals[np.abs(arrivals - old_arrival).argmin()])
    departures = timetable.departure[new.departures(pair.to_line, pair.to_stop)]
    later = departures[departures >= arrival + min_transfer_time]
    return arrival, int(later[0]) if len(later) else None
