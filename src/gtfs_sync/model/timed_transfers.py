"""The connections of a night that its feed guarantees: timed transfers and linked trips."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.network import ANY, TransferRule
from gtfs_sync.model.night import Night

_SAME_DAY = 3 * 3600  # trips further apart than this many seconds belong to different days
_LONGEST_WAITS = 5 * 60, 15 * 60  # in a timed transfer of stops alone, and of a route or one trip


class TimedTransfer(NamedTuple):
    """A guaranteed transfer from the call ``arrival`` to the call ``departure``.

    Riders ``walk`` and then ``wait`` for these many seconds. With ``same_bus``, one vehicle runs
    both trips.
    """

    arrival: int
    departure: int
    walk: int
    wait: int
    same_bus: bool = False


def timed_transfers(night: Night) -> Iterator[TimedTransfer]:
    """Yield every connection that a plan must keep because the feed says so."""
    yield from between_trips(night)
    yield from _between_routes(night)


def between_trips(night: Night) -> Iterator[TimedTransfer]:
    """Yield the timed transfers and the links between two named trips."""
    timetable = night.timetable

    def calls(identity: int, stop: int) -> Iterator[list[int]]:
        for trip in np.flatnonzero(timetable.identity == identity).tolist():
            found = np.flatnonzero(timetable.stop[timetable.calls(trip)] == stop)
            if len(found):
                yield (timetable.first_call[trip] + found).tolist()

    for rule in night.network.transfer_rules:
        if not rule.binds or rule.walk is None or ANY in (rule.from_trip, rule.to_trip):
            continue
        for *_, arrival in calls(rule.from_trip, rule.from_stop):
            for departure, *_ in calls(rule.to_trip, rule.to_stop):
                gap = int(timetable.departure[departure] - timetable.arrival[arrival])
                if 0 <= gap < _SAME_DAY:
                    walk = min(rule.walk, gap)
                    yield TimedTransfer(arrival, departure, walk, gap - walk, rule.links_trips)


def _between_routes(night: Night) -> Iterator[TimedTransfer]:
    """Yield the close connections to which a timed transfer applies that does not name both trips.

    Only those in which a trip starts in the window are of use, and of each line the first.
    """
    timetable, rules = night.timetable, defaultdict(list)
    for rule in night.network.transfer_rules:
        rules[rule.from_stop, rule.to_stop].append(rule)
    alights, boards = timetable.can_alight.copy(), timetable.can_board.copy()
    alights[timetable.first_call[:-1]] = boards[timetable.first_call[1:] - 1] = False
    inside = timetable.starts_in(night.window)[timetable.trip]
    for (origin, destination), own in rules.items():
        if not any(rule.guaranteed and ANY in (rule.from_trip, rule.to_trip) for rule in own):
            continue
        onward = np.flatnonzero(boards & (timetable.stop == destination))
        onward = onward[np.argsort(-timetable.departure[onward], kind="stable")]
        for arrival in np.flatnonzero(alights & (timetable.stop == origin)).tolist():
            later = onward[timetable.departure[onward] >= timetable.arrival[arrival]].tolist()
            first = dict(zip(timetable.line[timetable.trip[later]].tolist(), later, strict=True))
            for departure in (call for call in first.values() if inside[call] or inside[arrival]):
                yield from _if_timed(night, own, arrival, departure)


def _if_timed(
    night: Night, rules: list[TransferRule], arrival: int, departure: int
) -> Iterator[TimedTransfer]:
    timetable, network = night.timetable, night.network
    trips = timetable.trip[[arrival, departure]]
    actual = (*network.line_route[timetable.line[trips]], *timetable.identity[trips])
    gap = int(timetable.departure[departure] - timetable.arrival[arrival])
    for rule in rules:
        named = rule.from_route, rule.to_route, rule.from_trip, rule.to_trip
        if all(wanted in (ANY, own) for wanted, own in zip(named, actual, strict=True)):
            specific, walk = max(named) != ANY, min(rule.walk or 0, gap)
            changes = specific or len(set(network.line_name[timetable.line[trips]])) > 1
            timed = rule.guaranteed and ANY in named[2:] and trips[0] != trips[1] and changes
            if timed and gap - walk <= _LONGEST_WAITS[specific]:
                yield TimedTransfer(arrival, departure, walk, gap - walk)
            return
