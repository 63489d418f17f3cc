"""The vehicles of a hub's busiest flows, call by call, while most riders change."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gtfs_sync.analysis.hubs import Flow, Hub
from gtfs_sync.analysis.line_summary import LineName
from gtfs_sync.analysis.transfers import ConnectionEvent, TransferAnalysis, min_transfer_time_of

_MOST_LINES = 8
_MOST_FLOWS = 8
_SPAN = 75 * 60
"""Seconds. Over a longer span, a few minutes between two buses cannot be seen."""
_STEP = 5 * 60
"""A span starts on a multiple of this many seconds."""


class Visit(NamedTuple):
    """A vehicle at a stop, and whether riders can get off and on."""

    arrival: int
    departure: int
    sets_down: bool
    picks_up: bool


class HubSnapshot(NamedTuple):
    """What happens in one version of the feed: each line's visits and each flow's meetings."""

    visits: dict[LineName, list[Visit]]
    meetings: list[tuple[Flow, ConnectionEvent]]


@dataclass(frozen=True)
class Timeline:
    """Some ``flows`` of a hub between the seconds of ``span``, with a scene for each version."""

    hub: Hub
    flows: tuple[Flow, ...]
    span: range
    scenes: tuple[HubSnapshot, ...]


def timeline_of(hub: Hub, sides: Sequence[TransferAnalysis]) -> Timeline:
    """Return as many of a hub's busiest flows as one picture can hold."""
    stops: dict[LineName, set[str]] = {}
    flows: list[Flow] = []
    for flow in hub.flows:
        if len(flows) < _MOST_FLOWS and len({*stops, flow.from_line, flow.to_line}) <= _MOST_LINES:
            flows.append(flow)
            stops.setdefault(flow.from_line, set()).add(flow.movement.from_stop)
            stops.setdefault(flow.to_line, set()).add(flow.movement.to_stop)
    span = _busiest_span(flows, sides)
    scenes = []
    for side in sides:
        visits = {line: _visits(side, line, own, span) for line, own in stops.items()}
        meetings = [
            (flow, meeting)
            for flow in flows
            for meeting in side.meetings(
                flow.movement, min_transfer_time_of(flow.movement, side, sides), span
            )
            if meeting.departure in span
        ]
        scenes.append(HubSnapshot(visits, meetings))
    return Timeline(hub, tuple(flows), span, tuple(scenes))


def _busiest_span(flows: Sequence[Flow], sides: Sequence[TransferAnalysis]) -> range:
    """Return when most riders change. That may be after the window, for the first trips of day."""
    changes = []
    for side in sides:
        timetable = side.night.timetable
        for movement in (flow.movement for flow in flows):
            for alight in side.arrivals(movement.from_line, movement.from_stop).tolist():
                for board in side.departures(movement.to_line, movement.to_stop).tolist():
                    if use := side.changes.get((alight, board)):
                        times = timetable.arrival[alight], timetable.departure[board]
                        changes.append((*times, use.riders))
    comes, leaves, riders = np.array(changes).T
    starts = np.unique(comes // _STEP - 1)[:, None] * _STEP
    # A wait that runs off the picture counts for less than one that it shows whole.
    shown = (comes > starts) * (0.1 * (comes < starts + _SPAN) + (leaves < starts + _SPAN))
    start = int(starts[(shown * riders).sum(axis=1).argmax(), 0])
    return range(start, start + _SPAN + 1)


def _visits(side: TransferAnalysis, line: LineName, stop_ids: set[str], span: range) -> list[Visit]:
    timetable = side.night.timetable
    return sorted(
        Visit(
            int(timetable.arrival[call]),
            int(timetable.departure[call]),
            bool(side.arriving[call]),
            bool(side.departing[call]),
        )
        for stop_id in stop_ids
        for call in side.calls(line.key, stop_id)
        if timetable.departure[call] >= span.start and timetable.arrival[call] < span.stop
    )
