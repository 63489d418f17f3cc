"""Planned connections, written as timed transfers between two trips."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import product
from typing import TypeAlias

import numpy as np

from gtfs_sync.exporters.datesets import DateSet, later
from gtfs_sync.exporters.draft import Draft, Version
from gtfs_sync.importers.clock_changes import is_clock_change
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import DAY, Window

log = logging.getLogger(__name__)

Timed: TypeAlias = tuple[Night, Plan, Iterable[tuple[int, int]]]
"""A night, its plan, and (arriving call, departing call) pairs of ``plan.timetable(night)``."""

FILE = "transfers.txt"
_KEY = ("from_stop_id", "to_stop_id", "from_trip_id", "to_trip_id")
_REPEATED = "use a frequency-based trip, and a row cannot name one of its runs"
_UNTRUE = "would not hold at every call or on every date that a row covers"


def write_timed_transfers(draft: Draft, timed: Sequence[Timed]) -> None:
    """Add a type 1 row for each pair of feed trips behind each connection.

    Call it when the published rows have followed their trips: those have the last word.
    """
    table = draft.feed.edited({FILE: draft.edits[FILE]} if FILE in draft.edits else {}).table(FILE)
    taken = set(zip(*map(table.strings, _KEY), strict=True))
    finder, stop_ids = _Finder(draft), draft.schedule.stops.ids
    skipped: Counter[str] = Counter()
    for night, plan, connections in timed:
        timetable, dates = plan.timetable(night), draft.axis.pack(night.dates)
        behind: dict[int, list[tuple[Version, int]]] = {}
        for arriving, departing in connections:
            ends = timetable.trip[[arriving, departing]].tolist()
            for trip in set(ends) - behind.keys():
                behind[trip] = finder.find(night, timetable, trip)
            if not (behind[ends[0]] and behind[ends[1]]):
                skipped[_REPEATED] += 1
                continue
            if not _holds_on_loops(timetable, arriving, departing):
                skipped[_UNTRUE] += 1
                continue
            stops = stop_ids[timetable.stop[arriving]], stop_ids[timetable.stop[departing]]
            for (a, a_day), (b, b_day) in product(behind[ends[0]], behind[ends[1]]):
                shared = later(a.dates, -a_day) & later(b.dates, -b_day)
                key, stopless = (*stops, a.id, b.id), ("", "", a.id, b.id)
                if a.id == b.id or not shared & dates or key in taken or stopless in taken:
                    continue
                taken.add(key)
                if a_day != b_day and finder.clock_changes(night.window, shared):
                    skipped[_UNTRUE] += 1
                else:
                    draft.edit(FILE).add(dict(zip(_KEY, key, strict=True), transfer_type="1"))
    for reason, count in skipped.items():
        log.warning("%d planned connections are not written as timed: they %s", count, reason)


def _holds_on_loops(timetable: Timetable, arriving: int, departing: int) -> bool:
    """Return whether the connection works between the calls that a router takes a row to mean.

    Those are the feeder's last chance to alight at the stop, and the other's first to board.
    """
    feeder, onward = (timetable.calls(int(timetable.trip[call])) for call in (arriving, departing))
    alights = (timetable.stop[feeder] == timetable.stop[arriving]) & timetable.can_alight[feeder]
    boards = (timetable.stop[onward] == timetable.stop[departing]) & timetable.can_board[onward]
    arrivals, departures = timetable.arrival[feeder][alights], timetable.departure[onward][boards]
    return bool(len(arrivals) and len(departures) and arrivals[-1] <= departures[0])


class _Finder:
    """Finds the explicit trips of the revised feed by their route, stops and times."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self.clock_changes = cache(self._clock_changes)
        self._by_start: dict[tuple[str, int], list[Version]] = defaultdict(list)
        for trip, start in enumerate(draft.schedule.trips.start.tolist()):
            if trip not in draft.templates:
                for version in draft.versions(trip):
                    self._by_start[draft.routes[trip], (start + version.shift) % DAY].append(
                        version
                    )

    def find(self, night: Night, timetable: Timetable, trip: int) -> list[tuple[Version, int]]:
        """Return the versions that spell a trip, each with its service day after the night's."""
        calls, start = timetable.calls(trip), int(timetable.start[trip])
        route = night.network.route_of(int(timetable.line[trip])).id
        wanted = timetable.stop[calls], timetable.arrival[calls], timetable.departure[calls]
        found = []
        for version in self._by_start.get((route, start % DAY), ()):
            arrival, departure = self._draft.times(version)
            day = (start - int(departure[0])) // DAY
            have = self._draft.stops(version.trip), arrival + day * DAY, departure + day * DAY
            if all(map(np.array_equal, have, wanted)):
                found.append((version, day))
        return found

    def _clock_changes(self, window: Window, dates: DateSet) -> bool:
        """Return whether two service days are an hour out of step on any of these nights."""
        schedule = self._draft.schedule
        return any(is_clock_change(schedule, window, d) for d in self._draft.axis.unpack(dates))
