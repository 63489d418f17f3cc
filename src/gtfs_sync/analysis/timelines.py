"""Hub timelines: the arrivals and departures of a hub's busiest flows at their busiest time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gtfs_sync.analysis.hubs import Hub, TransferFlow
from gtfs_sync.analysis.line_summary import LineName
from gtfs_sync.analysis.transfers import ConnectionEvent, TransferAnalysis, min_transfer_time_of

_MOST_LINES = 8
_MOST_FLOWS = 8
_SPAN = 75 * 60
"""Seconds. Over a longer span, a few minutes between two buses cannot be seen."""
_STEP = 5 * 60
"""A span starts on a multiple of this many seconds."""


class StopEvent(NamedTuple):
    """A vehicle's arrival and departure at a stop, and whether riders can alight and board."""

    arrival: int
    departure: int
    can_alight: bool
    can_board: bool


class HubSnapshot(NamedTuple):
    """A hub on one side: each line's stop events and each flow's connection events."""

    stop_events: dict[LineName, list[StopEvent]]
    connections: list[tuple[TransferFlow, ConnectionEvent]]


@dataclass(frozen=True)
class Timeline:
    """Some ``flows`` of a hub between the seconds of ``span``, with a snapshot for each side."""

    hub: Hub
    flows: tuple[TransferFlow, ...]
    span: range
    snapshots: tuple[HubSnapshot, ...]


def timeline_of(hub: Hub, sides: Sequence[TransferAnalysis]) -> Timeline:
    """Return the timeline of as many of a hub's busiest flows as one chart can hold."""
    stops: dict[LineName, set[str]] = {}
    flows: list[TransferFlow] = []
    for flow in hub.flows:
        if len(flows) < _MOST_FLOWS and len({*stops, flow.from_line, flow.to_line}) <= _MOST_LINES:
            flows.append(flow)
            stops.setdefault(flow.from_line, set()).add(flow.main_pair.from_stop)
            stops.setdefault(flow.to_line, set()).add(flow.main_pair.to_stop)
    span = _busiest_span(flows, sides)
    snapshots = []
    for side in sides:
        stop_events = {line: _stop_events(side, line, own, span) for line, own in stops.items()}
        connections = [
            (flow, event)
            for flow in flows
            for event in side.connection_events(
                flow.main_pair, min_transfer_time_of(flow.main_pair, side, sides), span
            )
            if event.departure in span
        ]
        snapshots.append(HubSnapshot(stop_events, connections))
    return Timeline(hub, tuple(flows), span, tuple(snapshots))


def _busiest_span(flows: Sequence[TransferFlow], sides: Sequence[TransferAnalysis]) -> range:
    """Return when most riders transfer. For the day's first trips, that may be after the window."""
    transfers = []
    for side in sides:
        timetable = side.night.timetable
        for pair in (flow.main_pair for flow in flows):
            for alight in side.arrivals(pair.from_line, pair.from_stop).tolist():
                for board in side.departures(pair.to_line, pair.to_stop).tolist():
                    if volume := side.volumes_by_calls.get((alight, board)):
                        times = timetable.arrival[alight], timetable.departure[board]
                        transfers.append((*times, volume.riders))
    arrives, departs, riders = np.array(transfers).T
    starts = np.unique(arrives // _STEP - 1)[:, None] * _STEP
    # A wait that runs off the chart counts for less than one that it shows whole.
    shown = (arrives > starts) * (0.1 * (arrives < starts + _SPAN) + (departs < starts + _SPAN))
    start = int(starts[(shown * riders).sum(axis=1).argmax(), 0])
    return range(start, start + _SPAN + 1)


def _stop_events(
    side: TransferAnalysis, line: LineName, stop_ids: set[str], span: range
) -> list[StopEvent]:
    timetable = side.night.timetable
    return sorted(
        StopEvent(
            int(timetable.arrival[call]),
            int(timetable.departure[call]),
            bool(side.arriving[call]),
            bool(side.departing[call]),
        )
        for stop_id in stop_ids
        for call in side.calls(line.key, stop_id)
        if timetable.departure[call] >= span.start and timetable.arrival[call] < span.stop
    )
