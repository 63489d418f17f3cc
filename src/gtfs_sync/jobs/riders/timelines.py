"""The vehicles of a hub's busiest flows, call by call."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gtfs_sync.jobs.riders.hubs import Flow, Hub
from gtfs_sync.jobs.riders.interchange import Interchange
from gtfs_sync.jobs.service import LineName

_MOST_LINES = 8
_MOST_FLOWS = 8


class Visit(NamedTuple):
    """A vehicle at a stop, and whether riders can get off and on."""

    arrival: int
    departure: int
    sets_down: bool
    picks_up: bool


@dataclass(frozen=True)
class Timeline:
    """The ``flows`` that are shown, and the visits of their lines in each version of the feed."""

    hub: Hub
    flows: tuple[Flow, ...]
    visits: dict[LineName, tuple[list[Visit], ...]]


def timeline_of(hub: Hub, sides: Sequence[Interchange]) -> Timeline:
    """Return as many of a hub's busiest flows as one picture can hold."""
    stops: dict[LineName, set[str]] = {}
    flows: list[Flow] = []
    for flow in hub.flows:
        if len(flows) < _MOST_FLOWS and len({*stops, flow.from_line, flow.to_line}) <= _MOST_LINES:
            flows.append(flow)
            stops.setdefault(flow.from_line, set()).add(flow.movement.from_stop)
            stops.setdefault(flow.to_line, set()).add(flow.movement.to_stop)
    visits = {
        line: tuple(_visits(side, line, own) for side in sides) for line, own in stops.items()
    }
    return Timeline(hub, tuple(flows), visits)


def _visits(side: Interchange, line: LineName, stop_ids: set[str]) -> list[Visit]:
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
    )
