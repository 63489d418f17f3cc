"""Trips that a feed lists twice: under two services, two route ids or two agencies."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.attachments import Attached, Attachment
from gtfs_sync.model.arrays import Flags, Ints, Longs
from gtfs_sync.model.datesets import DateSet, later
from gtfs_sync.model.network import Route, Stops
from gtfs_sync.model.timetable import NO_BLOCK, Timetable
from gtfs_sync.model.window import DAY

_OWN_WORK, _ONLY_DUPLICATES, _NO_BLOCK = range(3)  # of a trip's block; the least is the host


def find_duplicates(
    trips: Timetable,
    stops: Stops,
    routes: Sequence[Route],
    route: Ints,
    service: Ints,
    dates: Sequence[DateSet],
    candidates: Flags,
) -> Iterator[Attachment]:
    """Yield the trips that call at the same places and times as another, on some of its dates.

    Two routes of one agency are not the same trip.
    Nor are two blocks that each have other work, or two blocks of one route and one ``service``:
    that is a relief bus.
    """
    days = (trips.start // DAY).tolist()

    def real_dates(trip: int) -> DateSet:
        return later(dates[trip], days[trip])

    groups = [own for own in _alike(stops, trips, candidates) if _overlap(map(real_dates, own))]
    single = candidates.copy()
    single[[trip for own in groups for trip in own]] = False
    rank = np.where(np.isin(trips.block, trips.block[single]), _OWN_WORK, _ONLY_DUPLICATES)
    rank[trips.block == NO_BLOCK] = _NO_BLOCK
    for own in groups:
        own.sort(key=lambda trip: (rank[trip], route[trip], trips.block[trip], trip))
        free = {trip: real_dates(trip) for trip in own}
        for host, trip in combinations(own, 2):
            a, b = routes[route[host]], routes[route[trip]]
            one_route = a.mode == b.mode and (a.key == b.key or a.agency != b.agency)
            together = route[trip] == route[host] and service[trip] == service[host]
            relief = rank[trip] == _OWN_WORK or (together and rank[trip] != _NO_BLOCK)
            one_bus = not relief or trips.block[trip] == trips.block[host]
            if one_route and one_bus and (both := free[host] & free[trip]):
                free[trip] &= ~both
                apart = days[host] - days[trip]
                yield Attachment(trip, host, Attached.DUPLICATE, later(both, -days[host]), apart)


def _overlap(dates: Iterator[DateSet]) -> bool:
    seen = 0
    for own in dates:
        if own & seen:
            return True
        seen |= own
    return False


def _alike(stops: Stops, trips: Timetable, candidates: Flags) -> list[list[int]]:
    """Return the sets of trips with the same places, boarding rules and times of day."""
    place = np.where(stops.positions > 0, stops.positions, np.arange(len(stops)))
    origin = place[trips.stop[trips.first_call[:-1]]]
    outline = fingerprints.of_rows(origin, trips.start % DAY, trips.end % DAY, trips.lengths)
    chosen = np.flatnonzero(candidates)
    chosen = chosen[_repeated(outline[chosen].view(np.int64))]
    if len(chosen) == 0:
        return []
    some = trips.take(chosen)
    calls = place[some.stop], some.arrival % DAY, some.departure % DAY
    content = fingerprints.of_sequences(some.first_call, *calls, some.can_board, some.can_alight)
    groups: dict[int, list[int]] = {}
    for key, trip in zip(content.tolist(), chosen.tolist(), strict=True):
        groups.setdefault(key, []).append(trip)
    return [own for own in groups.values() if own[1:]]


def _repeated(values: Longs) -> Flags:
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(counts[inverse] > 1)
