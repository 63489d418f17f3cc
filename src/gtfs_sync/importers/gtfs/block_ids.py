"""What block_id says about buses: nothing, one bus for each service day, or one across days."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from gtfs_sync.importers.gtfs.frequencies import Departures
from gtfs_sync.model.arrays import Flags, Ints, Longs
from gtfs_sync.model.datesets import DateSet, later
from gtfs_sync.model.network import INFERRED_BLOCK, Stops
from gtfs_sync.model.timetable import NO_BLOCK, Timetable
from gtfs_sync.model.window import DAY, LONGEST_IDLE
from gtfs_sync.vehicles.deadheads import UNREACHABLE, deadhead_seconds

_NEARLY_ALL = 0.9
_FEWEST_TRIPS = 5
"""Fewer trips than this are no evidence of how an agency uses block_id."""
_OTHER_DAYS = (" (next day)", " (previous day)")


class BlockIds:
    """A feed's block ids, as indices of ``names``.

    Attributes
    ----------
    void
        The ids that name no bus, and are read as blank.
    reused
        The ids that name another bus on each service day. Each has a name for the days either side.
    crowded
        The ids of frequency templates whose departures one bus cannot run.
    """

    def __init__(
        self,
        ids: Sequence[str],
        void: frozenset[str],
        reused: frozenset[str] = frozenset(),
        crowded: frozenset[str] = frozenset(),
    ) -> None:
        self.void, self.reused, self.crowded = void, reused, crowded
        own = sorted(set(ids) - void - {""})
        self.index = {name: block for block, name in enumerate(own)}
        again = [name for name in own if name in reused]
        self.names = (*own, *(name + day for day in _OTHER_DAYS for name in again))
        self._on_day = np.tile(np.array([*range(len(own)), NO_BLOCK], dtype=np.int32), (3, 1))
        others = len(own) + np.arange(2 * len(again)).reshape(2, -1)
        self._on_day[1:, [self.index[name] for name in again]] = others

    def on_day(self, block: Ints, day: Ints) -> Ints:
        """Return the bus of published blocks whose service day is so many days after a date."""
        return self._on_day[day % 3, block]

    def is_reused(self, block: int) -> bool:
        """Return whether a block of ``names`` is that of one service day only."""
        known = 0 <= block < len(self.names)
        return known and (block >= len(self.index) or self.names[block] in self.reused)


def void_blocks(
    trips: Timetable,
    names: Sequence[str],
    stops: Stops,
    route: Ints,
    agency: Ints,
    service: Ints,
    dates: Sequence[DateSet],
) -> frozenset[str]:
    """Return the ids that say nothing: each trip has its own, or many buses have one.

    A block of one trip is believed unless nearly all of its agency's are like it, or nearly all of
    a route's whose buses could have turned round. ``dates`` are those of each trip.
    """
    stated = np.array([bool(name) and INFERRED_BLOCK not in name for name in [*names, ""]])[
        trips.block
    ]
    order = np.flatnonzero(stated)
    order = order[np.lexsort([own[order] for own in (trips.start, service, trips.block)])]
    a, b = order[:-1], order[1:]
    together = (trips.block[a] == trips.block[b]) & (service[a] == service[b])
    a, b = a[together], b[together]
    alone = stated & ~np.isin(trips.block, trips.block[a])
    alone &= ~np.isin(trips.block, list(_sharing_a_day(trips, alone, dates)))
    habit = _is_usual(alone, stated, agency, _NEARLY_ALL)
    habit |= _is_usual(alone, stated, route, _NEARLY_ALL) & _is_usual(
        _could_turn(trips, stops, route, alone), stated, route, 0.5
    )
    twice = (trips.start[a] == trips.start[b]) & (trips.end[a] == trips.end[b])
    twice &= trips.pattern[a] == trips.pattern[b]
    overlap = (trips.start[b] < trips.end[a]) & ~twice
    at_once = np.isin(np.arange(len(trips)), [a[overlap], b[overlap]])
    void = (alone & habit) | (stated & _is_usual(at_once, stated, trips.block + 1, 1 / 3))
    return frozenset(names[block] for block in np.unique(trips.block[void]).tolist())


def _is_usual(trait: Flags, among: Flags, group: Ints, share: float) -> Flags:
    """Return the trips in whose group a trait is frequent, and has more than this share."""
    having, every = np.bincount(group, trait), np.bincount(group, among)
    return np.asarray((having >= _FEWEST_TRIPS) & (having > share * every))[group]


def _sharing_a_day(trips: Timetable, chosen: Flags, dates: Sequence[DateSet]) -> Iterator[int]:
    """Yield the blocks in which two of these trips have a service date in common."""
    seen: dict[int, DateSet] = defaultdict(int)
    for trip in np.flatnonzero(chosen).tolist():
        block = int(trips.block[trip])
        if seen[block] & dates[trip]:
            yield block
        seen[block] |= dates[trip]


def _could_turn(trips: Timetable, stops: Stops, route: Ints, chosen: Flags) -> Flags:
    """Return the chosen trips soon after which another of their route starts where they end."""
    turns, own = np.zeros(len(trips), dtype=bool), np.flatnonzero(chosen)
    origin, destination = _ends(trips)
    for end in set(zip(route[own].tolist(), destination[own].tolist(), strict=True)):
        same = own[route[own] == end[0]]
        ending = same[destination[same] == end[1]]
        there = deadhead_seconds(stops, destination[ending[:1]], origin[same]) == 0
        starts = np.append(np.sort(trips.start[same[there]]), np.iinfo(np.int32).max)
        gap = starts[np.searchsorted(starts, trips.end[ending])] - trips.end[ending]
        turns[ending] = gap <= LONGEST_IDLE
    return turns


def _ends(trips: Timetable) -> tuple[Ints, Ints]:
    return trips.stop[trips.first_call[:-1]], trips.stop[trips.first_call[1:] - 1]


def reused_blocks(
    trips: Timetable, names: Sequence[str], stops: Stops, dates: Sequence[DateSet], explicit: Flags
) -> frozenset[str]:
    """Return the ids whose trips of one service day and of the next cannot be one bus's.

    If that holds for half of the ids that meet in this way, it is the agency's habit, and the
    others meet by chance.
    """
    own = np.flatnonzero(explicit & (trips.block != NO_BLOCK))
    block = trips.block[own]
    first, last = np.full(len(names), np.iinfo(np.int32).max), np.zeros(len(names), np.int64)
    np.minimum.at(first, block, trips.start[own])
    np.maximum.at(last, block, trips.end[own])
    late = own[trips.end[own] + LONGEST_IDLE >= first[block] + DAY]
    early = own[trips.start[own] + DAY <= last[block] + LONGEST_IDLE]
    origin, destination = _ends(trips)
    meeting, clashing = set(), set()
    for one in np.unique(trips.block[late]).tolist():
        sides = (side[trips.block[side] == one].tolist() for side in (late, early))
        pairs = [(a, b) for a, b in product(*sides) if later(dates[a], 1) & dates[b]]
        a, b = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        ahead, behind = trips.start[b] + DAY - trips.end[a], trips.start[a] - DAY - trips.end[b]
        way = np.where(
            ahead > behind,
            deadhead_seconds(stops, destination[a], origin[b]),
            deadhead_seconds(stops, destination[b], origin[a]),
        )
        gap = np.maximum(ahead, behind)
        if (gap <= LONGEST_IDLE).any():
            meeting.add(names[one])
        if ((2 * gap < np.where(way == UNREACHABLE, 0, way)) & (gap <= LONGEST_IDLE)).any():
            clashing.add(names[one])
    return frozenset(meeting if 2 * len(clashing) >= len(meeting) else clashing)


def crowded_blocks(
    trips: Timetable,
    block: Ints,
    names: Sequence[str],
    stops: Stops,
    dates: Sequence[DateSet],
    departures: Departures,
) -> frozenset[str]:
    """Return the blocks of frequency templates that are not the work of one bus.

    One bus can run them if no two departures overlap, and most begin where the last one ended.
    """
    found, bus = set(), block[departures.trip]
    for one in np.setdiff1d(bus[departures.frequency_row >= 0], [NO_BLOCK]).tolist():
        own = np.flatnonzero(bus == one)
        days = [dates[trip] for trip in departures.trip[own].tolist()]
        each = (own[[bool(day & other) for other in days]] for day in _day_sets(set(days)))
        if not all(_is_one_bus(trips, stops, departures, chosen) for chosen in each):
            found.add(names[one])
    return frozenset(found)


def _day_sets(calendars: set[DateSet]) -> list[DateSet]:
    """Divide the dates of these calendars into those on which the same ones run."""
    parts = [-1]
    for dates in calendars:
        parts = [half for own in parts for half in (own & dates, own & ~dates) if half]
    return [part for part in parts if part > 0]


def _is_one_bus(trips: Timetable, stops: Stops, departures: Departures, chosen: Longs) -> bool:
    trip, start = departures.trip[chosen], departures.start[chosen]
    end = start + trips.end[trip] - trips.start[trip]
    origin, destination = (own[trip] for own in _ends(trips))
    stays = deadhead_seconds(stops, destination[:-1], origin[1:]) == 0
    return bool((start[1:] >= end[:-1]).all() and 2 * stays.sum() > len(stays))
