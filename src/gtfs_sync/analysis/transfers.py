"""Where riders change vehicles, and how well the vehicles meet there."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gtfs_sync.analysis.line_summary import LineKey, LineName, line_key, name_line
from gtfs_sync.model.arrays import Flags, Longs
from gtfs_sync.model.night import Night
from gtfs_sync.routing.journeys import Journeys

NEAR = 5 * 60
"""Seconds. A connection is made, or just missed, by this much at most."""


class TransferPair(NamedTuple):
    """From one line at one stop id to another line at another, or the same."""

    from_line: LineKey
    from_stop: str
    to_line: LineKey
    to_stop: str


class ConnectionEvent(NamedTuple):
    """An arrival, and the departure that its riders catch or just miss."""

    arrival: int
    departure: int
    made: bool


@dataclass(frozen=True)
class Use:
    """The riders of a movement, all their seconds of waiting, and the seconds they need for it."""

    riders: float = 0.0
    waited: float = 0.0
    need: int = 0


class TransferAnalysis:
    """The transfers of one night's riders, in terms that hold for any version of the feed."""

    def __init__(
        self, night: Night, journeys: Journeys, flipped: frozenset[str] = frozenset()
    ) -> None:
        self.night, self.journeys, self._flipped = night, journeys, flipped
        network = night.network
        self._keys = [line_key(network, line, flipped) for line in range(len(network.lines))]
        self._names: dict[int, LineName] = {}

    def name(self, line: int) -> LineName:
        """Return the name of a line that runs on this night."""
        if line not in self._names:
            self._names[line] = name_line(self.night, line, self._flipped)
        return self._names[line]

    @cached_property
    def lines(self) -> dict[LineKey, int]:
        """The index of each line that runs."""
        return {self._keys[line]: line for line in np.unique(self.night.timetable.line).tolist()}

    def movement(self, alight: int, board: int) -> TransferPair:
        """Return the movement between two calls."""
        return TransferPair(*self._place(alight), *self._place(board))

    @cached_property
    def changes(self) -> dict[tuple[int, int], Use]:
        """The use of each pair of an arriving and a departing call."""
        transfers, timetable = self.journeys.transfers, self.night.timetable
        pairs = (transfers.alight.astype(np.int64) << 32) + transfers.board
        _, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
        riders = np.bincount(pair, transfers.riders)
        waited = np.bincount(pair, transfers.riders * transfers.wait)
        alight, board = transfers.alight[first], transfers.board[first]
        need = timetable.departure[board] - timetable.arrival[alight] - transfers.slack[first]
        columns = (column.tolist() for column in (alight, board, riders, waited, need))
        return {(a, b): Use(*use) for a, b, *use in zip(*columns, strict=True)}

    @cached_property
    def uses(self) -> dict[TransferPair, Use]:
        """The use of each movement."""
        uses: dict[TransferPair, Use] = {}
        for calls, use in self.changes.items():
            movement = self.movement(*calls)
            known = uses.get(movement, Use())
            uses[movement] = Use(
                known.riders + use.riders, known.waited + use.waited, max(known.need, use.need)
            )
        return uses

    def calls(self, line: LineKey, stop_id: str) -> Longs:
        """Return a line's calls at a stop."""
        order, places = self._calls_by_place
        stop = self.night.network.stops.index.get(stop_id)
        if stop is None or line not in self.lines:
            return order[:0]
        place = (self.lines[line] << 32) + stop
        return order[places.searchsorted(place) : places.searchsorted(place, "right")]

    def arrivals(self, line: LineKey, stop_id: str) -> Longs:
        """Return the calls at which riders can get off, in order of time."""
        calls = self.calls(line, stop_id)
        calls = calls[self.arriving[calls]]
        return calls[np.argsort(self.night.timetable.arrival[calls], kind="stable")]

    def departures(self, line: LineKey, stop_id: str) -> Longs:
        """Return the calls at which riders can get on, in order of time."""
        calls = self.calls(line, stop_id)
        calls = calls[self.departing[calls]]
        return calls[np.argsort(self.night.timetable.departure[calls], kind="stable")]

    def meetings(
        self, movement: TransferPair, need: int, span: range | None = None
    ) -> list[ConnectionEvent]:
        """Return the connections made and just missed by the arrivals in a span of seconds.

        By default, by those of the trips under way in the window: a shift keeps their number.

        ``need`` is the seconds of walk and buffer. A vehicle that comes soon and then stands a
        while makes the connection: its riders wait on board.
        """
        timetable = self.night.timetable
        arrivals = self.arrivals(movement.from_line, movement.from_stop)
        when, window = timetable.arrival[arrivals], self.night.window
        if span is None:
            started = timetable.start[timetable.trip[arrivals]]
            arrivals = arrivals[(when >= window.start) & (started < window.end)]
        else:
            arrivals = arrivals[(when >= span.start) & (when < span.stop)]
        calls = self.departures(movement.to_line, movement.to_stop)
        times = timetable.arrival[calls].tolist(), timetable.departure[calls].tolist()
        onward = list(zip(calls.tolist(), *times, strict=True))
        meetings = []
        for call, time in zip(arrivals.tolist(), timetable.arrival[arrivals].tolist(), strict=True):
            ready = time + need
            near = [
                # Riders on a pair of calls prove it possible: a timed transfer needs no buffer.
                ConnectionEvent(time, leaves, leaves >= ready or (call, other) in self.changes)
                for other, comes, leaves in onward
                if comes <= ready + NEAR and leaves >= ready - NEAR
            ]
            meetings += [meeting for meeting in near if meeting.made][:1] or near[-1:]
        return meetings

    @cached_property
    def arriving(self) -> Flags:
        """The calls at which riders can get off."""
        flags = self.night.timetable.can_alight.copy()
        flags[self.night.timetable.first_call[:-1]] = False
        return flags

    @cached_property
    def departing(self) -> Flags:
        """The calls at which riders can get on."""
        flags = self.night.timetable.can_board.copy()
        flags[self.night.timetable.first_call[1:] - 1] = False
        return flags

    @cached_property
    def _calls_by_place(self) -> tuple[Longs, Longs]:
        timetable = self.night.timetable
        places = (timetable.line[timetable.trip].astype(np.int64) << 32) + timetable.stop
        order = np.argsort(places, kind="stable")
        return order, places[order]

    def _place(self, call: int) -> tuple[LineKey, str]:
        timetable = self.night.timetable
        line = timetable.line[timetable.trip[call]]
        return self._keys[line], self.night.network.stops.ids[timetable.stop[call]]


def min_transfer_time_of(
    movement: TransferPair, side: TransferAnalysis, sides: Iterable[TransferAnalysis]
) -> int:
    """Return the seconds that a movement takes, from another version if nobody makes it here."""
    return next(own.uses[movement].need for own in (side, *sides) if movement in own.uses)


def name_in(sides: Iterable[TransferAnalysis], line: LineKey) -> LineName:
    """Return a line's name in the first of these versions in which it runs."""
    return next(side.name(side.lines[line]) for side in sides if line in side.lines)
