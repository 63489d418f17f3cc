"""Timetable views: a line's new times at a few of its stops, which need not be timepoints."""

from dataclasses import dataclass

import numpy as np

from gtfs_sync.analysis.diff.lines import ADDED, LineChange
from gtfs_sync.analysis.line_summary import LineSummary, typical_trip
from gtfs_sync.model.window import clock

_MOST_STOPS = 6
_LONG = 30
"""In a timetable with more trips than this, unchanged ones far from any change are left out."""

StopVisit = tuple[str, int]
"""A stop id, and how often the trip has been there before."""


@dataclass(frozen=True)
class TimetableRow:
    """A trip's times, or, with no times, a note on trips that are left out."""

    style: str
    note: str
    times: tuple[str, ...] = ()


@dataclass(frozen=True)
class TimetableView:
    """The names of the stops, and the trips in order of departure, removed ones among them."""

    stops: list[str]
    rows: list[TimetableRow]


def timetable_view(line: LineChange, hub_stops: set[str]) -> TimetableView:
    """Return a line's times at its terminals, its holds, the hubs and then evenly spaced stops."""
    shown = line.after or line.before
    assert shown is not None
    visits = _choose_columns(shown, {hold.stop_id for hold in line.holds}, hub_stops)
    rows: list[tuple[int, TimetableRow]] = []
    if after := line.after:
        for trip, origin in enumerate(line.origin.tolist()):
            start, style, note = int(after.trips.start[trip]), "same", ""
            if origin == ADDED:
                style, note = "added", "added"
            elif line.before and not line.identical[trip]:
                was = int(line.before.trips.start[origin])
                style, note = "moved", f"was {clock(was)}" if was != start else "same start"
            rows.append((start, TimetableRow(style, note, _times(after, trip, visits))))
    if before := line.before:
        for trip in line.removed.tolist():
            row = TimetableRow("removed", "removed", _times(before, trip, visits))
            rows.append((int(before.trips.start[trip]), row))
    stops = shown.stops
    names = [stops.names[stops.index[stop_id]] or stop_id for stop_id, _ in visits]
    return TimetableView(
        names, _shorten([row for _, row in sorted(rows, key=lambda pair: pair[0])])
    )


def _stop_visits(summary: LineSummary, trip: int) -> list[StopVisit]:
    calls = summary.trips.calls(trip)
    ids = [summary.stops.ids[stop] for stop in summary.trips.stop[calls].tolist()]
    return list(zip(ids, summary.trips.visit[calls].tolist(), strict=True))


def _choose_columns(summary: LineSummary, held: set[str], hubs: set[str]) -> list[StopVisit]:
    trips = summary.trips
    visits = _stop_visits(summary, typical_trip(trips))
    wanted = [0, len(visits) - 1]
    for stop_ids in held, hubs:
        wanted += [index for index, visit in enumerate(visits) if visit[0] in stop_ids]
    chosen = list(dict.fromkeys(wanted))[:_MOST_STOPS]
    while len(chosen) < min(_MOST_STOPS - 1, len(visits)):
        chosen.append(int(np.abs(np.arange(len(visits))[:, None] - chosen).min(axis=1).argmax()))
    columns = [visits[index] for index in sorted(chosen)]
    # A trip of another pattern must still show where it starts and ends.
    for trip in np.unique(trips.pattern, return_index=True)[1].tolist():
        own = _stop_visits(summary, trip)
        if own[0] not in columns:
            onward = visits[visits.index(own[0]) :] if own[0] in visits else own
            columns.insert(min(_among(columns, onward), default=0), own[0])
        if own[-1] not in columns:
            passed = visits[: visits.index(own[-1])] if own[-1] in visits else visits + own
            columns.insert(max(_among(columns, passed), default=-1) + 1, own[-1])
    return columns


def _among(columns: list[StopVisit], visits: list[StopVisit]) -> list[int]:
    return [index for index, visit in enumerate(columns) if visit in visits]


def _times(summary: LineSummary, trip: int, visits: list[StopVisit]) -> tuple[str, ...]:
    """Return the departures, with the arrival too where the vehicle dwells a minute or more."""
    calls = summary.trips.calls(trip)
    arrives = summary.trips.arrival[calls].tolist()
    departs = summary.trips.departure[calls].tolist()
    departs[-1] = arrives[-1]
    position = {visit: index for index, visit in enumerate(_stop_visits(summary, trip))}

    def time(index: int) -> str:
        if departs[index] - arrives[index] >= 60:
            return f"{clock(arrives[index])}–{clock(departs[index])}"
        return clock(departs[index])

    return tuple(time(position[visit]) if visit in position else "·" for visit in visits)


def _shorten(rows: list[TimetableRow]) -> list[TimetableRow]:
    if len(rows) <= _LONG:
        return rows
    kept = {0, len(rows) - 1}
    for index, row in enumerate(rows):
        if row.style != "same":
            kept.update(range(max(0, index - 1), min(len(rows), index + 2)))
    short, previous = [], -1
    for index in sorted(kept):
        skipped = rows[previous + 1 : index]
        gap = TimetableRow("gap", f"{len(skipped)} trips as before")
        short += [gap] if len(skipped) > 1 else skipped
        short.append(rows[index])
        previous = index
    return short
