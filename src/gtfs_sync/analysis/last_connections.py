"""Lost last connections, named for the planner."""

from dataclasses import dataclass

import numpy as np

from gtfs_sync.analysis.line_summary import LineName, place_name
from gtfs_sync.analysis.transfers import TransferAnalysis, name_in
from gtfs_sync.evaluation.last_connections import NO_TIME, UsedConnections
from gtfs_sync.model.window import clock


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
    """Return the used connections whose feeder now meets no onward trip, the busiest first."""
    timetable, stops = old.night.timetable, old.night.network.stops
    used = UsedConnections(old.journeys, old.night.window)
    lines = np.full(len(new.night.network.lines), -1)
    lines[list(new.lines.values())] = [old.lines.get(key, -1) for key in new.lines]
    same_stops = np.array([stops.index.get(own, len(stops)) for own in new.night.network.stops.ids])
    now = used.outcomes(new.night.timetable, lines, same_stops)
    lost = []
    for index in np.flatnonzero(now.lost).tolist():
        alight, board = int(used.alight[index]), int(used.board[index])
        pair = old.transfer_pair(alight, board)
        arrival, onward = (None if own[index] == NO_TIME else int(own[index]) for own in now[:2])
        lost.append(
            LostConnection(
                place_name(stops, timetable.stop[alight]),
                name_in([old], pair.from_line),
                name_in([old], pair.to_line),
                float(used.riders[index]),
                int(timetable.arrival[alight]),
                int(timetable.departure[board]),
                arrival,
                onward,
            )
        )
    return sorted(lost, key=lambda connection: -connection.riders)
