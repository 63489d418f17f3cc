"""A line's new timetable at a few of its stops."""

from dataclasses import dataclass

import numpy as np

from gtfs_sync.analysis.diff.lines import ADDED, LineChange
from gtfs_sync.analysis.line_summary import LineSummary, typical_trip
from gtfs_sync.model.window import clock

_MOST_STOPS = 6
_LONG = 30
"""In a timetable with more trips than this, unchanged ones far from any change are left out."""

Place = tuple[str, int]
"""A stop id, and how often the trip has been there before."""


@dataclass(frozen=True)
class Row:
    """A trip's times, or, with no times, a note on trips that are left out."""

    style: str
    note: str
    times: tuple[str, ...] = ()


@dataclass(frozen=True)
class TimetableView:
    """The names of the stops, and the trips in order of departure, removed ones among them."""

    stops: list[str]
    rows: list[Row]


def booklet_of(line: LineChange, hub_stops: set[str]) -> TimetableView:
    """Lay out a line at its ends, its holds, the hubs and then evenly spaced stops."""
    shown = line.after or line.before
    assert shown is not None
    places = _choose_places(shown, {hold.stop_id for hold in line.holds}, hub_stops)
    rows: list[tuple[int, Row]] = []
    if after := line.after:
        for trip, origin in enumerate(line.origin.tolist()):
            start, style, note = int(after.trips.start[trip]), "same", ""
            if origin == ADDED:
                style, note = "added", "added"
            elif line.before and not line.identical[trip]:
                was = int(line.before.trips.start[origin])
                style, note = "moved", f"was {clock(was)}" if was != start else "same start"
            rows.append((start, Row(style, note, _times(after, trip, places))))
    if before := line.before:
        for trip in line.removed.tolist():
            row = Row("removed", "removed", _times(before, trip, places))
            rows.append((int(before.trips.start[trip]), row))
    stops = shown.stops
    names = [stops.names[stops.index[stop_id]] or stop_id for stop_id, _ in places]
    return TimetableView(
        names, _shorten([row for _, row in sorted(rows, key=lambda pair: pair[0])])
    )


def _places(service: LineSummary, trip: int) -> list[Place]:
    calls = service.trips.calls(trip)
    ids = [service.stops.ids[stop] for stop in service.trips.stop[calls].tolist()]
    return list(zip(ids, service.trips.visit[calls].tolist(), strict=True))


def _choose_places(service: LineSummary, held: set[str], hubs: set[str]) -> list[Place]:
    trips = service.trips
    places = _places(service, typical_trip(trips))
    wanted = [0, len(places) - 1]
    for stop_ids in held, hubs:
        wanted += [index for index, place in enumerate(places) if place[0] in stop_ids]
    chosen = list(dict.fromkeys(wanted))[:_MOST_STOPS]
    while len(chosen) < min(_MOST_STOPS - 1, len(places)):
        chosen.append(int(np.abs(np.arange(len(places))[:, None] - chosen).min(axis=1).argmax()))
    columns = [places[index] for index in sorted(chosen)]
    # A trip of another pattern must still show where it starts and ends.
    for trip in np.unique(trips.pattern, return_index=True)[1].tolist():
        own = _places(service, trip)
        if own[0] not in columns:
            onward = places[places.index(own[0]) :] if own[0] in places else own
            columns.insert(min(_among(columns, onward), default=0), own[0])
        if own[-1] not in columns:
            passed = places[: places.index(own[-1])] if own[-1] in places else places + own
            columns.insert(max(_among(columns, passed), default=-1) + 1, own[-1])
    return columns


def _among(columns: list[Place], places: list[Place]) -> list[int]:
    return [index for index, place in enumerate(columns) if place in places]


def _times(service: LineSummary, trip: int, places: list[Place]) -> tuple[str, ...]:
    """Return the departures, with the arrival too where the vehicle stands a minute or more."""
    calls = service.trips.calls(trip)
    comes, leaves = service.trips.arrival[calls].tolist(), service.trips.departure[calls].tolist()
    leaves[-1] = comes[-1]
    position = {place: index for index, place in enumerate(_places(service, trip))}

    def time(index: int) -> str:
        if leaves[index] - comes[index] >= 60:
            return f"{clock(comes[index])}–{clock(leaves[index])}"
        return clock(leaves[index])

    return tuple(time(position[place]) if place in position else "·" for place in places)


def _shorten(rows: list[Row]) -> list[Row]:
    if len(rows) <= _LONG:
        return rows
    kept = {0, len(rows) - 1}
    for index, row in enumerate(rows):
        if row.style != "same":
            kept.update(range(max(0, index - 1), min(len(rows), index + 2)))
    short, previous = [], -1
    for index in sorted(kept):
        skipped = rows[previous + 1 : index]
        short += [Row("gap", f"{len(skipped)} trips as before")] if len(skipped) > 1 else skipped
        short.append(rows[index])
        previous = index
    return short
