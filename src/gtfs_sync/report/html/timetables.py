"""Timetables for drivers and stops: a line's old and new times at its timepoints."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gtfs_sync.analysis.blocks import Bus
from gtfs_sync.analysis.diff.lines import ADDED, LineChange
from gtfs_sync.analysis.line_summary import LineSummary, typical_trip
from gtfs_sync.feed.csv.times import BLANK
from gtfs_sync.importers.gtfs.columns import whole_numbers
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.arrays import Flags
from gtfs_sync.model.timetable import NO_BLOCK, Timetable
from gtfs_sync.model.window import clock

_MOST_STOPS = 6
_MOST_TIMEPOINTS = 8
_LONG = 30
"""In a timetable with more trips than this, unchanged ones far from any change are left out."""

StopVisit = tuple[str, int]
"""A stop id, and how often the trip has been there before."""


class TimeCell(NamedTuple):
    """A trip's time at a stop, what it ``was`` if that differs, and whether it has a new hold."""

    time: str
    was: str = ""
    held: bool = False


@dataclass(frozen=True)
class TimetableRow:
    """A trip's times and its block, or, with no times, a note on trips that are left out."""

    style: str
    note: str
    cells: tuple[TimeCell, ...] = ()
    block: str = ""
    old_block: str = ""

    @property
    def times(self) -> tuple[str, ...]:
        """The new times, or those of a removed trip."""
        return tuple(cell.time for cell in self.cells)


class TripMarks:
    """What one feed says of its trips beside their times: timepoints, and blocks.

    ``buses`` name the blocks, the inferred ones too.
    """

    def __init__(self, schedule: Schedule, buses: Sequence[Bus] = ()) -> None:
        self._schedule = schedule
        self._buses = {(trip.row, trip.start): bus.name for bus in buses for trip in bus.trips}

    def block(self, trips: Timetable, trip: int) -> str:
        """Return the name of a trip's block, if it has one."""
        block = int(trips.block[trip])
        published = "" if block == NO_BLOCK else self._schedule.blocks[block]
        return self._buses.get((int(trips.identity[trip]), int(trips.start[trip])), published)

    def timepoints(self, trips: Timetable, trip: int) -> list[int]:
        """Return the positions of a trip's timepoints; none if the feed singles out no stop."""
        exact = self._exact[self._schedule.call_rows(int(trips.identity[trip]))]
        return [] if exact.all() else np.flatnonzero(exact).tolist()

    @cached_property
    def _exact(self) -> Flags:
        table = self._schedule.feed.table("stop_times.txt")
        timed = (table.times("arrival_time") != BLANK) | (table.times("departure_time") != BLANK)
        return np.asarray(timed & (whole_numbers(table, "timepoint") != 0))


@dataclass(frozen=True)
class TimetableView:
    """The names of the stops, and the trips in order of departure, removed ones among them.

    The stops are the feed's timepoints, or else the line's main stops.
    """

    stops: list[str]
    rows: list[TimetableRow]
    by_timepoint: bool = False
    visits: tuple[StopVisit, ...] = ()

    @property
    def has_blocks(self) -> bool:
        """Whether any trip has a block."""
        return any(row.block for row in self.rows)


def timetable_view(
    line: LineChange,
    hub_stops: set[str],
    marks: tuple[TripMarks, TripMarks],
    *,
    whole: bool = False,
) -> TimetableView:
    """Return a line's times at its terminals, its holds, and its timepoints or else main stops.

    ``marks`` are those of the old and of the new feed. Unless it is wanted ``whole``, a long
    timetable leaves out the unchanged trips that are far from any change.
    """
    shown, before = line.after or line.before, line.before
    assert shown is not None
    timepoints = marks[line.after is not None].timepoints(shown.trips, typical_trip(shown.trips))
    timepoints = timepoints if len(timepoints) > 2 else []  # the terminals alone make no timetable
    held = [call for hold in line.holds for call in hold.calls]
    visits = _choose_columns(shown, held, hub_stops, timepoints)
    rows = list(_new_rows(line, visits, marks))
    if before:
        for trip in line.removed.tolist():
            cells = tuple(map(TimeCell, _times(before, trip, visits)))
            row = TimetableRow("removed", "removed", cells, marks[0].block(before.trips, trip))
            rows.append((int(before.trips.start[trip]), row))
    names = [shown.stops.names[shown.stops.index[stop_id]] or stop_id for stop_id, _ in visits]
    ordered = [row for _, row in sorted(rows, key=lambda pair: pair[0])]
    return TimetableView(
        names, ordered if whole else _shorten(ordered), bool(timepoints), tuple(visits)
    )


def _new_rows(
    line: LineChange, visits: list[StopVisit], marks: tuple[TripMarks, TripMarks]
) -> Iterator[tuple[int, TimetableRow]]:
    """Yield the start and the row of each trip of the new feed."""
    before, after = line.before, line.after
    held = {call for hold in line.holds if hold.seconds > 0 for call in hold.calls}
    for trip, origin in enumerate(line.origin.tolist()):
        assert after is not None
        new, block = _times(after, trip, visits), marks[1].block(after.trips, trip)
        old, old_block, style = new, block, "added"
        if before and origin != ADDED:
            old, style = _times(before, origin, visits), "same" if line.identical[trip] else "moved"
            if before.trips.block[origin] != NO_BLOCK:  # inferred blocks are numbered anew
                old_block = marks[0].block(before.trips, origin)
        calls = enumerate(_stop_visits(after, trip), int(after.trips.first_call[trip]))
        holds = {visit for call, visit in calls if call in held}
        cells = tuple(
            TimeCell(now, "" if was == now else was, visit in holds)
            for now, was, visit in zip(new, old, visits, strict=True)
        )
        note, was_in = "added" * (style == "added"), "" if old_block == block else old_block
        yield int(after.trips.start[trip]), TimetableRow(style, note, cells, block, was_in)


def _stop_visits(summary: LineSummary, trip: int) -> list[StopVisit]:
    calls = summary.trips.calls(trip)
    ids = [summary.stops.ids[stop] for stop in summary.trips.stop[calls].tolist()]
    return list(zip(ids, summary.trips.visit[calls].tolist(), strict=True))


def _choose_columns(
    summary: LineSummary, held: list[int], hubs: set[str], timepoints: list[int]
) -> list[StopVisit]:
    """Return the terminals and the stops of the ``held`` calls, and others while there is room."""
    trips, ids = summary.trips, summary.stops.ids
    holds = {(ids[trips.stop[call]], int(trips.visit[call])) for call in held}
    visits = _stop_visits(summary, typical_trip(trips))
    needed = {0, len(visits) - 1, *(index for index, own in enumerate(visits) if own in holds)}
    at_hubs = [] if timepoints else [index for index, own in enumerate(visits) if own[0] in hubs]
    chosen = list(dict.fromkeys([*needed, *at_hubs]))[: max(len(needed), _MOST_STOPS)]
    others = np.array(timepoints or range(len(visits)))
    while len(chosen) < (_MOST_TIMEPOINTS if timepoints else _MOST_STOPS - 1):
        distance = np.abs(others[:, None] - chosen).min(axis=1)
        if not distance.any():
            break
        chosen.append(int(others[distance.argmax()]))
    columns = [visits[index] for index in sorted(chosen)]
    # A trip of another pattern must still show where it starts, ends and holds.
    for trip in np.unique(trips.pattern, return_index=True)[1].tolist():
        own = _stop_visits(summary, trip)
        if own[0] not in columns:
            onward = visits[visits.index(own[0]) :] if own[0] in visits else own
            columns.insert(min(_among(columns, onward), default=0), own[0])
        if own[-1] not in columns:
            passed = visits[: visits.index(own[-1])] if own[-1] in visits else visits + own
            columns.insert(max(_among(columns, passed), default=-1) + 1, own[-1])
        for index, visit in enumerate(own):
            if visit in holds and visit not in columns:
                columns.insert(max(_among(columns, own[:index])) + 1, visit)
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
        if row.style != "same" or row.old_block:
            kept.update(range(max(0, index - 1), min(len(rows), index + 2)))
    short, previous = [], -1
    for index in sorted(kept):
        skipped = rows[previous + 1 : index]
        gap = TimetableRow("gap", f"{len(skipped)} trips as before")
        short += [gap] if len(skipped) > 1 else skipped
        short.append(rows[index])
        previous = index
    return short
