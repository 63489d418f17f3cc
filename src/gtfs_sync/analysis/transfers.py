"""Transfer analysis: where riders transfer, and which connections are made or just missed."""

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
    """A transfer from one line at a stop id to another line, at the same stop or another."""

    from_line: LineKey
    from_stop: str
    to_line: LineKey
    to_stop: str


class ConnectionEvent(NamedTuple):
    """An arrival, and the departure that its riders catch or just miss, in seconds."""

    arrival: int
    departure: int
    made: bool


@dataclass(frozen=True)
class TransferVolume:
    """The riders of a transfer, their total wait and its minimum transfer time, in seconds."""

    riders: float = 0.0
    total_wait: float = 0.0
    min_transfer_time: int = 0


class TransferAnalysis:
    """The transfers of one night's riders, keyed by ids so that two feeds can be compared."""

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

    def transfer_pair(self, alight: int, board: int) -> TransferPair:
        """Return the transfer pair that joins an arriving and a departing call."""
        return TransferPair(*self._line_stop(alight), *self._line_stop(board))

    @cached_property
    def volumes_by_calls(self) -> dict[tuple[int, int], TransferVolume]:
        """The transfer volume of each pair of an arriving and a departing call."""
        transfers, timetable = self.journeys.transfers, self.night.timetable
        keys = (transfers.alight.astype(np.int64) << 32) + transfers.board
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        riders = np.bincount(group, transfers.riders)
        total_wait = np.bincount(group, transfers.riders * transfers.wait)
        alight, board = transfers.alight[first], transfers.board[first]
        minimum = timetable.departure[board] - timetable.arrival[alight] - transfers.slack[first]
        columns = (own[riders > 0].tolist() for own in (alight, board, riders, total_wait, minimum))
        return {(a, b): TransferVolume(*volume) for a, b, *volume in zip(*columns, strict=True)}

    @cached_property
    def volumes(self) -> dict[TransferPair, TransferVolume]:
        """The transfer volume of each transfer pair."""
        volumes: dict[TransferPair, TransferVolume] = {}
        for calls, volume in self.volumes_by_calls.items():
            pair = self.transfer_pair(*calls)
            known = volumes.get(pair, TransferVolume())
            volumes[pair] = TransferVolume(
                known.riders + volume.riders,
                known.total_wait + volume.total_wait,
                max(known.min_transfer_time, volume.min_transfer_time),
            )
        return volumes

    def calls(self, line: LineKey, stop_id: str) -> Longs:
        """Return a line's calls at a stop."""
        order, keys = self._calls_by_line_stop
        stop = self.night.network.stops.index.get(stop_id)
        if stop is None or line not in self.lines:
            return order[:0]
        key = (self.lines[line] << 32) + stop
        return order[keys.searchsorted(key) : keys.searchsorted(key, "right")]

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

    def connection_events(
        self, pair: TransferPair, min_transfer_time: int, span: range | None = None
    ) -> list[ConnectionEvent]:
        """Return the connections made and just missed by the arrivals in a span of seconds.

        By default, by those of the trips under way in the window: a shift keeps their number.

        ``min_transfer_time`` is the walk plus the minimum transfer slack, in seconds. A vehicle
        that arrives soon and then dwells makes the connection: its riders wait on board.
        """
        timetable = self.night.timetable
        arrivals = self.arrivals(pair.from_line, pair.from_stop)
        when, window = timetable.arrival[arrivals], self.night.window
        if span is None:
            started = timetable.start[timetable.trip[arrivals]]
            arrivals = arrivals[(when >= window.start) & (started < window.end)]
        else:
            arrivals = arrivals[(when >= span.start) & (when < span.stop)]
        calls = self.departures(pair.to_line, pair.to_stop)
        times = timetable.arrival[calls].tolist(), timetable.departure[calls].tolist()
        onward = list(zip(calls.tolist(), *times, strict=True))
        events = []
        for call, time in zip(arrivals.tolist(), timetable.arrival[arrivals].tolist(), strict=True):
            ready = time + min_transfer_time
            near = [
                # Riders on a pair of calls prove it possible: a timed transfer needs no slack.
                ConnectionEvent(
                    time, departs, departs >= ready or (call, other) in self.volumes_by_calls
                )
                for other, arrives, departs in onward
                if arrives <= ready + NEAR and departs >= ready - NEAR
            ]
            events += [event for event in near if event.made][:1] or near[-1:]
        return events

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
    def _calls_by_line_stop(self) -> tuple[Longs, Longs]:
        timetable = self.night.timetable
        keys = (timetable.line[timetable.trip].astype(np.int64) << 32) + timetable.stop
        order = np.argsort(keys, kind="stable")
        return order, keys[order]

    def _line_stop(self, call: int) -> tuple[LineKey, str]:
        timetable = self.night.timetable
        line = timetable.line[timetable.trip[call]]
        return self._keys[line], self.night.network.stops.ids[timetable.stop[call]]


def min_transfer_time_of(
    pair: TransferPair, side: TransferAnalysis, sides: Iterable[TransferAnalysis]
) -> int:
    """Return a pair's minimum transfer time in seconds, from another side if unused on this one."""
    return next(
        own.volumes[pair].min_transfer_time for own in (side, *sides) if pair in own.volumes
    )


def name_in(sides: Iterable[TransferAnalysis], line: LineKey) -> LineName:
    """Return a line's name on the first of these sides on which it runs."""
    return next(side.name(side.lines[line]) for side in sides if line in side.lines)
