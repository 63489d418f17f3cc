"""The delays in the ``stop_visits`` table of TIDES."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gtfs_sync.importers.delays.table import ARRIVAL, DEPARTURE, VisitTable
from gtfs_sync.importers.demand.sheets import SheetRow
from gtfs_sync.importers.demand.timestamps import Timestamp, midnights, parse_timestamp
from gtfs_sync.model.window import DAY

_SHORTEST_LAYOVER = 120  # seconds


class _Event(NamedTuple):
    """When an arrival or a departure is ``due``, in seconds, and its ``delay`` if measured."""

    due: float
    delay: float | None


class _Visit(NamedTuple):
    departure: _Event | None
    arrival: _Event | None

    @property
    def due(self) -> float:
        return next(event.due for event in self if event)


def tides_visits(table: VisitTable) -> Iterator[tuple[object, float, float]]:
    """Yield each measured visit's trip, and its seconds into that trip and late.

    A bus lays over at its terminals, so at a trip's first stop only the departure counts, and at
    its last only the arrival. Where a file measures only one of the two, its trips may be cut
    short of their terminals, so that one counts unless it shows a layover.
    """
    trips = _trips(table)
    departures, arrivals = (
        any(_is_measured(visit[kind]) for visits in trips.values() for visit in visits)
        for kind in range(2)
    )
    at_terminals = departures == arrivals or _shows_layovers(trips.values(), departures)
    for trip, visits in trips.items():
        first, last = visits[0].due, visits[-1].due
        for visit in visits:
            events: Sequence[_Event | None] = visit
            if at_terminals and visit.due == first and departures:
                events = [visit.departure]
            elif at_terminals and visit.due == last and arrivals:
                events = [visit.arrival]
            elif at_terminals and visit.due in (first, last):
                continue
            for event in [own for own in events if own and _is_measured(own)][:1]:
                yield trip, max(0.0, _nearest(event.due - first)), event.delay or 0.0


def _shows_layovers(trips: Iterable[list[_Visit]], at_end: bool) -> bool:
    """Return whether delays jump at one end of the trips, far more than one stop further in."""
    steps = []
    for visits in trips:
        delays = [own.delay for visit in visits for own in visit if own and own.delay is not None]
        if len(delays) > 2:
            steps.append(np.abs(np.diff(delays[:-4:-1] if at_end else delays[:3])))
    outer, inner = np.median(steps, axis=0) if steps else (0, 0)
    return bool(outer > max(_SHORTEST_LAYOVER, 3 * inner))


def _is_measured(event: _Event | None) -> bool:
    return event is not None and event.delay is not None


def _trips(table: VisitTable) -> dict[object, list[_Visit]]:
    """Return each trip's scheduled visits in order. Their own dates stand in for a service date."""
    times = [[_times(table, row, names) for names in (DEPARTURE, ARRIVAL)] for row in table.rows]
    midnight = midnights({time.date for row in times for own in row for time in own} - {""})

    def event(own: Sequence[Timestamp]) -> _Event | None:
        if not own:
            return None
        due, *actual = (t.seconds - (t.offset or 0) + midnight.get(t.date, 0) for t in own)
        if not actual:
            return _Event(due, None)
        # Exports put the service date before a time after midnight, so a day's slip is no delay.
        far_off = all(time.date for time in own) and abs(actual[0] - due) > 1.5 * DAY
        return _Event(due, actual[0] - due if far_off else _nearest(actual[0] - due))

    trips: dict[object, list[_Visit]] = defaultdict(list)
    first_seen: dict[str, float] = {}
    for row, own in zip(table.rows, times, strict=True):
        if any(own):
            visit, (date, trip) = _Visit(*map(event, own)), table.trip(row)
            days_on = round((visit.due - first_seen.setdefault(trip, visit.due)) / DAY)
            trips[date or days_on, trip].append(visit)
    return {
        trip: sorted(visits, key=lambda visit: _nearest(visit.due - visits[0].due))
        for trip, visits in trips.items()
    }


def _times(table: VisitTable, row: SheetRow, names: Sequence[str]) -> list[Timestamp]:
    """Return the scheduled time and then the actual one, as far as the row has them."""
    times = []
    for name in names:
        if not (cell := table.cell(row, name)):
            break
        if not (time := parse_timestamp(cell)):
            cause = f"{name}: {cell!r} is not a time such as 2026-07-14T01:30:05"
            raise table.sheet.error(row, cause)
        times.append(time)
    if len({time.offset is None for time in times}) > 1:
        cause = "only one of the scheduled and the actual time has a time zone"
        raise table.sheet.error(row, cause)
    return times


def _nearest(seconds: float) -> float:
    """Return the difference of two times of day, across midnight if that is shorter."""
    return (seconds + DAY / 2) % DAY - DAY / 2
