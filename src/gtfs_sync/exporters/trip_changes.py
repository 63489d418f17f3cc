"""The changes that plans make to the feed's trip instances, and the variants of explicit trips.

A plan refers to the trips of a night's timetable. Each of those is an instance of a feed trip,
which may be a different trip on different dates.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.blocks import PlannedBlocks, with_writable_blocks
from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.datesets import DateSet, later
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import NO_BLOCK
from gtfs_sync.model.window import DAY


class PlannedCopy(NamedTuple):
    """A planned copy of a trip instance: its shift and any holding at each call, in seconds.

    ``block`` is its block_id, or empty where the plan leaves that as it is. A block of one
    service day may need the copy to be written some ``days_earlier``.
    """

    shift: int
    held: tuple[int, ...]
    added: bool
    block: str = ""
    days_earlier: int = 0


UNCHANGED = PlannedCopy(0, (), False)


class TripChange(NamedTuple):
    """A published trip instance and the copies that replace it.

    It runs on the service day ``day`` days after the night's date, and leaves ``start`` seconds
    after that date's midnight in the feed's time zone. An explicit trip has ``frequency_row`` -1.
    """

    trip: int
    day: int
    frequency_row: int
    start: int
    copies: list[PlannedCopy]


@dataclass(frozen=True)
class PatternChange:
    """The changes to one stop pattern, on dates that have the same feed trips behind it.

    ``window`` has its start and end on the clock of the ``instances``.
    """

    dates: DateSet
    window: tuple[int, int]
    instances: list[TripChange]


def find_trip_changes(
    draft: Draft, schedule: Schedule, plans: Sequence[tuple[Night, Plan]]
) -> list[PatternChange]:
    """Return the changes to every pattern that a plan affects. The nights are ``schedule``'s."""
    changes: list[PatternChange] = []
    ids = PlannedBlocks(draft)
    for night, plan in plans:
        patterns = _planned_patterns(night, with_writable_blocks(schedule, night, plan))
        for dates, ahead, instances in _date_groups(draft, schedule, night) if patterns else ():
            window = night.window.start - ahead, night.window.end - ahead
            block_id = partial(ids.of, night, [(trip, day) for trip, day, *_ in instances])
            for pattern in patterns:
                own = [
                    _trip_change(instances[s], s, copies, block_id) for s, copies in pattern.items()
                ]
                if any(change.copies != [UNCHANGED] for change in own):
                    changes.append(PatternChange(dates, window, own))
    return changes


_Copies = list[tuple[PlannedCopy, int]]
"""The copies of a trip, each with its block if that is new to it, or else ``NO_BLOCK``."""


def _planned_patterns(night: Night, plan: Plan) -> list[dict[int, _Copies]]:
    """Return, for each pattern that a plan names, the copies of its trips in the window."""
    timetable = night.timetable
    inside = timetable.starts_in(night.window)
    patterns: dict[int, dict[int, _Copies]] = defaultdict(dict)
    for line in plan.lines:
        copies: dict[int, _Copies] = {}
        for source in np.flatnonzero(inside & (timetable.line == line.line)).tolist():
            copies[source] = patterns[int(timetable.pattern[source])][source] = []
        for trip in line.trips:
            held = tuple(line.holding(timetable, trip.source).tolist())
            copy = PlannedCopy(int(trip.shift), held if any(held) else (), trip.added)
            stays = not trip.added and trip.block == timetable.block[trip.source]
            copies[trip.source].append(
                (copy, NO_BLOCK if stays or trip.block is None else trip.block)
            )
    for source, block in plan.reassigned:
        pattern = int(timetable.pattern[source])
        for other in np.flatnonzero(inside & (timetable.pattern == pattern)).tolist():
            patterns[pattern].setdefault(other, [(UNCHANGED, NO_BLOCK)])
        patterns[pattern][source] = [(UNCHANGED, block)]
    return list(patterns.values())


def _trip_change(
    instance: tuple[int, int, int, int],
    source: int,
    copies: _Copies,
    block_id: Callable[[int, int], tuple[str, int]],
) -> TripChange:
    change = TripChange(*instance, [])
    for copy, block in copies:
        name, days = block_id(source, block)
        change.copies.append(copy._replace(block=name, days_earlier=days))
    return change


def _date_groups(
    draft: Draft, schedule: Schedule, night: Night
) -> Iterator[tuple[DateSet, int, list[tuple[int, int, int, int]]]]:
    """Group a night's dates by the trip instances behind them, and yield each group with those.

    The number between the two is the seconds by which the window's clock is ahead of the feed's.
    All dates of a day type have equally many instances. So wherever those of one date all recur,
    they are all there is, and the schedule is asked once for each group rather than each date.
    """
    starts = night.timetable.start[night.timetable.starts_in(night.window)]
    remaining = draft.axis.pack(night.dates)
    calendar = cache(lambda service: draft.axis.pack(schedule.calendars[service]))
    while remaining:
        date = draft.axis.first(remaining)
        instances = schedule.trip_instances(date, night.window)
        if not np.array_equal(instances.start, starts):
            raise GtfsSyncError(f"the plan for {night.date} does not fit the timetable of {date}")
        trips = np.searchsorted(draft.schedule.trip_rows, instances.trip_row).tolist()
        days = instances.day.tolist()
        ahead = int(instances.ahead[0])
        alike = remaining & schedule.time_zone.season(ahead, int(starts[0]))
        for service, day in set(zip(schedule.service[instances.trip].tolist(), days, strict=True)):
            alike &= later(calendar(service), -day)
        columns = trips, days, instances.frequency_row.tolist(), (starts - ahead).tolist()
        yield alike, ahead, list(zip(*columns, strict=True))
        remaining &= ~alike


def revise_explicit_trips(draft: Draft, changes: Sequence[PatternChange]) -> None:
    """Give each explicit trip one variant for each distinct change, on all dates that have it."""
    replaced: dict[int, DateSet] = defaultdict(int)
    copies: dict[int, dict[tuple[PlannedCopy, int], DateSet]] = defaultdict(
        lambda: defaultdict(int)
    )
    for pattern in changes:
        for instance in pattern.instances:
            if instance.frequency_row >= 0:
                continue
            dates = later(pattern.dates, instance.day)
            if UNCHANGED not in instance.copies:
                replaced[instance.trip] |= dates
            for copy, count in Counter(c for c in instance.copies if c != UNCHANGED).items():
                for repeat in range(count):
                    copies[instance.trip][copy, repeat] |= dates
    for trip in sorted({*replaced, *copies}):
        variants = [
            planned_variant(draft, trip, c, dates) for (c, _), dates in sorted(copies[trip].items())
        ]
        if rest := draft.dates(trip) & ~replaced[trip]:
            variants.insert(0, TripVariant(trip, rest, keeps_id=True))
        draft.changed[trip] = keep_one_id(variants)


def keep_one_id(variants: list[TripVariant]) -> list[TripVariant]:
    """Return a trip's variants. If none has its id yet, the successor with most dates takes it."""
    successors = [variant for variant in variants if not variant.added]
    if successors and not any(variant.keeps_id for variant in variants):
        max(successors, key=lambda variant: variant.dates.bit_count()).keeps_id = True
    return variants


def planned_variant(draft: Draft, trip: int, copy: PlannedCopy, dates: DateSet) -> TripVariant:
    """Return the variant of a trip that a copy is on these service dates."""
    trips = draft.schedule.trips
    # GTFS has no negative times: 00:02 less five minutes is 23:57 of the day before.
    first = int(trips.arrival[trips.first_call[trip]]) + copy.shift
    days_earlier = max(copy.days_earlier, -(first // DAY))
    return TripVariant(
        trip,
        later(dates, -days_earlier),
        copy.shift,
        copy.held,
        days_earlier,
        copy.added,
        block=copy.block,
    )
