"""Trips that a feed writes in pieces, and calls that it writes as two rows.

The model has each as one. The exporter divides it again.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.columns import index_of, look_up, whole_numbers
from gtfs_sync.importers.gtfs.deadhead_trips import is_deadhead
from gtfs_sync.importers.gtfs.stop_times import Calls
from gtfs_sync.importers.gtfs.transfers import FORBIDDEN, REBOARD, STAY_SEATED
from gtfs_sync.model.arrays import Flags, Ints, Longs, offsets, ranges
from gtfs_sync.model.network import INFERRED_BLOCK, Stops
from gtfs_sync.model.window import LONGEST_IDLE
from gtfs_sync.vehicles.deadheads import SAME_PLACE_METRES

_LONGEST_PAUSE = 20 * 60
"""Seconds for which a trip may usually stand between two pieces."""


class Junction(NamedTuple):
    """A ``route``'s trips from ``origin`` are cut at ``stop``, and go on to ``destination``."""

    route: int
    origin: int
    stop: int
    destination: int


class Cuts(NamedTuple):
    """Where a feed cuts its trips in two, and the stops where it writes a layover as two rows."""

    junctions: frozenset[Junction] = frozenset()
    layover_stops: frozenset[int] = frozenset()


def made_whole(
    feed: Feed, calls: Calls, stops: Stops, route: Ints, calendar: Ints, like: Cuts | None
) -> tuple[Calls, dict[int, tuple[int, ...]], Cuts]:
    """Return the calls of whole trips, the further pieces of each, and the cuts that were found.

    A whole trip has the row of trips.txt of its first piece, and a call the row of stop_times.txt
    with its departure. ``route`` and ``calendar`` have a number for each of the given trips. With
    ``like``, the cuts of another version of the feed, that version decides.
    """
    a, b = _followers(feed, calls, route, calendar)
    origin, destination = calls.stop[calls.first[:-1]], calls.stop[calls.first[1:] - 1]
    ends = np.column_stack([route, origin, destination])
    kinds = list(map(Junction._make, np.column_stack([ends[a], destination[b]]).tolist()))
    again = np.zeros(len(calls.stop), dtype=bool)
    again[1:] = calls.stop[1:] == calls.stop[:-1]
    again[np.concatenate([calls.first[:-1], calls.first[:-1] + 1, calls.first[1:] - 1])] = False
    second = np.flatnonzero(again)
    if like is None:
        stated = whole_numbers(feed.table("trips.txt"), "direction_id")[calls.trip_row[a]] >= 0
        junctions = _junctions(kinds, _pause(calls, a, b), stated, ends, stops)
        waits = second[calls.arrival[second] > calls.departure[second - 1]]
        like = Cuts(frozenset(junctions), frozenset(calls.stop[waits].tolist()))
    again[second] = np.isin(calls.stop[second], list(like.layover_stops))
    cut = np.array([kind in like.junctions for kind in kinds], dtype=bool)
    if not (cut.any() or again.any()):
        return calls, {}, like
    following = dict(zip(a[cut].tolist(), b[cut].tolist(), strict=True))
    heads = np.setdiff1d(np.arange(len(route)), b[cut]).tolist()
    wholes = [list(_chain(trip, following)) for trip in heads]
    rows = calls.trip_row.tolist()
    pieces = {rows[head]: tuple(rows[trip] for trip in rest) for head, *rest in wholes if rest}
    return _joined(calls, wholes, again), pieces, like


def _chain(trip: int, following: dict[int, int]) -> Iterator[int]:
    yield trip
    while trip in following:
        yield (trip := following[trip])


def _pause(calls: Calls, a: Longs, b: Longs) -> Ints:
    return calls.departure[calls.first[b]] - calls.arrival[calls.first[a + 1] - 1]


def _followers(feed: Feed, calls: Calls, route: Ints, calendar: Ints) -> tuple[Longs, Longs]:
    """Return the trips that go on, with their riders, as another of their route and direction."""
    table, rows = feed.table("trips.txt"), calls.trip_row
    codes, names = table.codes("block_id")
    stated = np.array([bool(name) and INFERRED_BLOCK not in name for name in names], dtype=bool)
    block, order = codes[rows], np.flatnonzero(stated[codes[rows]])
    start = calls.departure[calls.first[:-1]]
    order = order[np.lexsort([own[order] for own in (start, calendar, block)])]
    in_turn = np.stack([order[:-1], order[1:]])[:, block[order[:-1]] == block[order[1:]]]
    a, b = _with_linked_trips(feed, rows, in_turn)
    direction = whole_numbers(table, "direction_id")[rows]
    kept = calls.stop[calls.first[a + 1] - 1] == calls.stop[calls.first[b]]
    for own in route, direction, calendar:
        kept &= own[a] == own[b]
    pause = _pause(calls, a, b)
    kept &= (pause >= 0) & (pause <= LONGEST_IDLE) & (start[b] > start[a])
    if kept.any():
        templates = index_of(feed.table("frequencies.txt").strings("trip_id"))
        apart = look_up(table, "trip_id", templates)[rows] >= 0
        apart |= is_deadhead(calls.first, calls.can_board, calls.can_alight)
        kept &= ~apart[a] & ~apart[b]
    return a[kept], b[kept]


def _with_linked_trips(feed: Feed, rows: Ints, pairs: Longs) -> Longs:
    """Return a block's pairs of trips as transfers.txt overrules them, less splits and joins."""
    table = feed.table("transfers.txt")
    kind = whole_numbers(table, "transfer_type")
    if not (kind >= FORBIDDEN).any():
        return pairs
    trips = index_of(feed.table("trips.txt").column("trip_id").take(rows).to_pylist())
    named = np.stack([look_up(table, f"{side}_trip_id", trips) for side in ("from", "to")])
    known = (named >= 0).all(axis=0)
    links = np.unique(named[:, known & np.isin(kind, (STAY_SEATED, REBOARD))], axis=1)
    single = [np.bincount(side)[side] == 1 for side in links]
    free = ~np.isin(pairs[0], links[0]) & ~np.isin(pairs[1], links[1])
    pairs = np.hstack([pairs[:, free], links[:, single[0] & single[1]]]).astype(np.int64)
    barred = named[:, known & np.isin(kind, (FORBIDDEN, REBOARD))].astype(np.int64)
    return pairs[:, ~np.isin(pairs[0] << 32 | pairs[1], barred[0] << 32 | barred[1])]


def _junctions(
    kinds: list[Junction], pause: Ints, stated: Flags, ends: Ints, stops: Stops
) -> list[Junction]:
    """Return where most trips that end at a stop go on at once, as most of those that start there.

    That rules out a run from the depot to a terminus. ``ends`` has each trip's route and two stops.
    """
    pauses = defaultdict(list)
    for kind, seconds, has_direction in zip(kinds, pause.tolist(), stated.tolist(), strict=True):
        if _goes_on(kind, seconds, has_direction, stops):
            pauses[kind].append(seconds)
    if not pauses:
        return []
    trips = Counter(map(tuple, ends.tolist()))
    cut: Counter[tuple[int, int, int, bool]] = Counter()
    for kind, own in pauses.items():
        cut.update(dict.fromkeys(_sides(kind), len(own)))
    found: list[Junction] = []
    # A ring is cut where it pauses least, and ends at the last of its junctions.
    for kind in sorted(pauses, key=lambda own: (np.mean(pauses[own]), -len(pauses[own]), own)):
        usual = all(2 * cut[side] > trips[side[:3]] for side in _sides(kind))
        if usual and not _closes_a_ring(kind, found):
            found.append(kind)
    return found


def _sides(kind: Junction) -> tuple[tuple[int, int, int, bool], ...]:
    route, origin, stop, destination = kind
    return (route, origin, stop, False), (route, stop, destination, True)


def _goes_on(kind: Junction, pause: int, has_direction: bool, stops: Stops) -> bool:
    """Return whether the second trip is neither another lap nor the way back."""
    if pause > _LONGEST_PAUSE or kind.stop in (kind.origin, kind.destination):
        return False
    reach = stops.metres(kind.origin, kind.destination)
    if not has_direction:
        return bool(reach > stops.metres(kind.origin, kind.stop))
    return pause == 0 or not (kind.origin == kind.destination or reach < SAME_PLACE_METRES)


def _closes_a_ring(kind: Junction, others: list[Junction]) -> bool:
    reached = [(kind.route, kind.stop, kind.destination)]
    for piece in reached:
        onward = {(own.route, own.stop, own.destination) for own in others if own[:3] == piece}
        reached += onward.difference(reached)
    return kind[:3] in reached


def _joined(calls: Calls, wholes: list[list[int]], again: Flags) -> Calls:
    """Put the pieces of each whole end to end, and merge each call that comes ``again``."""
    heads = np.array([own[0] for own in wholes])
    later = np.array([trip for own in wholes for trip in own[1:]], dtype=np.int64)
    earlier = np.array([trip for own in wholes for trip in own[:-1]], dtype=np.int64)
    again, boards, alights = again.copy(), calls.can_board.copy(), calls.can_alight.copy()
    again[calls.first[later]] = True
    boards[calls.first[earlier + 1] - 1] = alights[calls.first[later]] = False
    order = np.array([trip for own in wholes for trip in own])
    lengths = np.diff(calls.first)[order]
    chosen = ranges(calls.first[order], lengths)
    begins = np.flatnonzero(~again[chosen])
    first, last = chosen[begins], chosen[np.append(begins[1:], len(chosen)) - 1]
    sizes = np.array(list(map(len, wholes)))
    return Calls(
        calls.trip_row[heads],
        np.searchsorted(begins, offsets(lengths)[offsets(sizes)]).astype(np.int32),
        calls.row[last],
        calls.stop[last],
        calls.arrival[first],
        calls.departure[last],
        np.logical_or.reduceat(boards[chosen], begins),
        np.logical_or.reduceat(alights[chosen], begins),
        calls.booked[last],
    )
