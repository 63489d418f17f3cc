"""Lost last connections: those that riders used, and that now have no onward trip."""

from typing import NamedTuple

import numpy as np

from gtfs_sync.evaluation.gaps import SERVICE_BREAK, LinkDepartures
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import LOOKAHEAD, Window
from gtfs_sync.routing.journeys import Journeys

NO_TIME = -1
_MAX_SLACK = 30 * 60  # seconds: with more, riders would not call it a connection
_SOON, _LONG_GAP = 45 * 60, 70 * 60  # a connection is at risk if so long a gap begins so soon after


class Outcomes(NamedTuple):
    """For each used connection: the feeder's new ``arrival``, and the ``departure`` it reaches.

    Either may be ``NO_TIME``. A connection is ``lost`` if no trip goes on within ``SERVICE_BREAK``.
    """

    arrival: Longs
    departure: Longs
    lost: Flags


class UsedConnections:
    """The connections that riders make on a published timetable.

    Attributes
    ----------
    alight, board, riders, needed
        The arriving and the departing call, their riders, and the minimum transfer time in seconds.
    """

    def __init__(self, journeys: Journeys, window: Window) -> None:
        transfers, timetable = journeys.transfers, journeys.timetable
        # Later than this, the night's timetable ends too soon to tell a break from its own end.
        horizon = window.end + LOOKAHEAD - SERVICE_BREAK - _MAX_SLACK
        soon = timetable.arrival[transfers.alight] < horizon
        used = np.flatnonzero(soon & (transfers.slack <= _MAX_SLACK) & (transfers.riders > 0))
        keys = (transfers.alight[used].astype(np.int64) << 32) + transfers.board[used]
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        self.alight: Ints = transfers.alight[used[first]]
        self.board: Ints = transfers.board[used[first]]
        self.riders: Floats = np.bincount(group, transfers.riders[used]).astype(np.float64)
        self._arrival = timetable.arrival[self.alight].astype(np.int64)
        self._departure = timetable.departure[self.board].astype(np.int64)
        self.needed: Longs = self._departure - self._arrival - transfers.slack[used[first]]
        places = _places(timetable.line[timetable.trip], timetable.stop)
        self._from, self._to = places[self.alight], places[self.board]

    def at_risk(self, published: Timetable) -> Longs:
        """Return the connections that a retiming could lose: those to one of the last trips."""
        known, departures = self._calls(published, None, None, arriving=False)
        onward = np.searchsorted(known, self._to)
        latest = departures.nearest(onward, self._departure + _SOON, later=False)
        gap = departures.nearest(onward, latest + 1, later=True) - latest
        return np.flatnonzero(gap > _LONG_GAP)

    def outcomes(
        self, new: Timetable, lines: Longs | None = None, stops: Longs | None = None
    ) -> Outcomes:
        """Return what becomes of each, from the feeder's arrival nearest to its old one.

        If ``new`` is of another feed, ``lines`` and ``stops`` give the old indices of its own.
        """
        known, arrivals = self._calls(new, lines, stops, arriving=True)
        _, departures = self._calls(new, lines, stops, arriving=False)
        feeder, onward = np.searchsorted(known, self._from), np.searchsorted(known, self._to)
        early, late = (arrivals.nearest(feeder, self._arrival, later) for later in (False, True))
        arrival = np.where(self._arrival - early <= late - self._arrival, early, late)
        index = departures.first_from(onward, arrival + self.needed)
        comes = np.abs(arrival - self._arrival) <= SERVICE_BREAK
        goes = comes & (np.append(departures.link, -1)[index] == onward)
        departure = np.where(goes, np.append(departures.time, 0)[index], NO_TIME)
        lost = ~goes | (departure - arrival > SERVICE_BREAK)
        return Outcomes(np.where(comes, arrival, NO_TIME), departure, lost)

    def _calls(
        self, trips: Timetable, lines: Longs | None, stops: Longs | None, arriving: bool
    ) -> tuple[Longs, LinkDepartures]:
        """Return the line stops of the connections, and the arrivals or departures at each."""
        line, known = trips.line[trips.trip], np.union1d(self._from, self._to)
        places = _places(
            line if lines is None else lines[line],
            trips.stop if stops is None else stops[trips.stop],
        )
        served = (trips.can_alight if arriving else trips.can_board) & np.isin(places, known)
        served[trips.first_call[:-1] if arriving else trips.first_call[1:] - 1] = False
        place = np.where(served, np.searchsorted(known, places), -1)
        return known, LinkDepartures(place, trips.arrival if arriving else trips.departure)


def _places(line: Ints | Longs, stop: Ints | Longs) -> Longs:
    return (line.astype(np.int64) << 32) + stop
