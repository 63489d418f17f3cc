"""An even headway for one line that keeps as many of its present departures as it can."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from gtfs_sync.model.arrays import Longs
from gtfs_sync.model.headways import Passing
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import LinePlan, PlannedTrip


def evenly_spaced(
    night: Night,
    line: LinePlan,
    headway: int,
    hours: tuple[int, int] | None,
    preferred: Collection[PlannedTrip] = (),
) -> list[PlannedTrip]:
    """Return a line's trips with an even headway, in seconds, between two times or throughout.

    The headway is even at the first stop that most trips share. Of the minutes that it could run
    at, those win that keep most trips where they are, the ``preferred`` ones counting twice, and
    then those that keep the later trips.

    A trip that misses that stop stays as it is, and so does one whose stops no other has, such as a
    short trip from the depot. The second kind stands in for a new trip near its time.
    """
    copies = line.timetable(night.timetable)
    start, (passing, calls) = copies.start.astype(np.int64), Passing.of(copies)
    since, until = hours or _span(night, line.line, start, headway)
    regular = calls & (np.bincount(copies.pattern)[copies.pattern] > 1)
    regular = regular if regular.any() else calls
    inside = calls & (since <= start) & (start <= until)
    weight = (1.0 + np.array([trip in preferred for trip in line.trips])) * inside
    weight += start / max(1, start.max()) / len(start) / 2  # under one trip's worth in all
    on_time = np.abs((passing[:, None] - passing + headway / 2) % headway - headway / 2) < 30
    anchor = int(passing[np.where(regular, on_time @ weight, -1).argmax()])
    latest = until + (passing - start).max()
    first, last = ((time - anchor) // headway for time in (since - 60, latest + 60))
    away = anchor + headway * np.arange(first, last + 1)[:, None] - passing

    later = 60 * np.rint(away / 60).astype(np.int64)
    fits = (since <= start + later) & (start + later <= until)
    moves, distance = regular & inside, np.where(fits, np.abs(away), np.inf)
    # Each trip goes to the nearest new time, and of several that do, the nearest runs.
    claimed = {
        int(distance[:, trip].argmin()): trip
        for trip in np.argsort(-distance.min(axis=0), kind="stable").tolist()
        if moves[trip] and distance[:, trip].min() <= headway / 2
    }
    served = ((np.abs(away) < headway / 2) & inside & ~regular).any(axis=1)
    models = np.where(regular, np.abs(away), np.inf).argmin(axis=1)
    trips = [trip for trip, own in zip(line.trips, moves.tolist(), strict=True) if not own]
    for slot, model in enumerate(models.tolist()):
        if slot in claimed or (fits[slot, model] and not served[slot]):
            trip = line.trips[model := claimed.get(slot, model)]
            added = trip.added or slot not in claimed
            trips.append(replace(trip, shift=trip.shift + int(later[slot, model]), added=added))
    return [replace(trip, block=None) for trip in trips]


def _span(night: Night, line: int, start: Longs, headway: int) -> tuple[int, int]:
    """Return the hours from a line's first trip to its last, or on to those beside the window."""
    around, window = night.around[0], night.window
    outside = around.start[around.line == line].tolist()
    first, last, gap = int(start.min()), int(start.max()), int(np.diff(start).max(initial=0))
    slack = (min(headway, gap) - 1) // 2
    before = [time + headway // 2 + 1 for time in outside if 0 < first - time <= gap]
    after = [time - headway // 2 - 1 for time in outside if 0 < time - last <= gap]
    since = min(first - slack, max(before, default=first))
    until = max(last + slack, min(after, default=last))
    return max(since, window.start), min(until, window.end - 1)
