"""Operability checks: overtaking, timed transfers, linked trips and block overlaps across days.

Validators miss these. Each is counted by date in both feeds, since a problem that the published
feed already had is not the exporter's.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from gtfs_sync.exporters.transfers import GUARANTEED_TYPES
from gtfs_sync.exporters.verify.scope import DateCounter, DatedInstance, FeedView
from gtfs_sync.exporters.verify.trip_instances import pattern_hashes
from gtfs_sync.importers.gtfs.blocks import TripSpan, unmodelled_spans
from gtfs_sync.importers.gtfs.columns import whole_numbers
from gtfs_sync.importers.gtfs.linked_trips import linked_trips
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.datesets import DateSet, later
from gtfs_sync.model.window import DAY


def check_operability(published: FeedView, revised: FeedView) -> None:
    """Check that the revised feed has none of these on a date more often than the published."""
    require = published.scope.require_no_more
    require(_overtakings(revised), _overtakings(published), "a trip overtakes another")
    published, revised = published.written, revised.written
    require(
        _missed_transfers(revised),
        _missed_transfers(published),
        "a guaranteed transfer is impossible",
    )
    require(_overlaps(revised), _overlaps(published), "a block has two trips at once")
    require(
        _unlike_links(revised),
        _unlike_links(published),
        "a trip is linked to two others that differ in service_id",
    )


def _unlike_links(view: FeedView) -> DateCounter:
    """Count the trips that one trip splits into, or joins, under two service ids on one date."""
    partners: dict[tuple[int, int], list[int]] = defaultdict(list)
    for pair in linked_trips(view.schedule):
        for side in 0, 1:
            partners[side, pair[side]].append(pair[1 - side])
    counts = DateCounter()
    for (_, trip), others in partners.items():
        for a, b in combinations(others, 2):
            if view.services[a] != view.services[b]:
                example = f"{view.ids[a]!r} and {view.ids[b]!r} with {view.ids[trip]!r}"
                counts.add(0, view.dates(a) & view.dates(b), example)
    return counts


def _overtakings(view: FeedView) -> DateCounter:
    """Count the pairs on a pattern that swap order, of which at least one is in the window."""
    counts = DateCounter()
    for instances in _near_window(view):
        trips = view.trips.take(np.array([instance.trip for instance in instances]))
        starts = np.array([instance.start for instance in instances])
        arrival, departure = (
            t.reshape(len(instances), -1) for t in (trips.arrival, trips.departure)
        )
        times = np.hstack([departure[:, :-1], arrival[:, 1:]]) + (starts - trips.start)[:, None]
        route = int(view.route[instances[0].trip])
        key = int(pattern_hashes(trips.take(np.arange(1)), np.array([route]))[0])
        inside = (starts >= 0) & (starts < view.scope.window.seconds)
        for a, b in _crossings(times):
            if inside[a] or inside[b]:
                dates = instances[a].dates & instances[b].dates & view.scope.routes[route]
                counts.add(
                    key,
                    dates,
                    f"{view.ids[instances[b].trip]!r} and {view.ids[instances[a].trip]!r}",
                )
    return counts


def _near_window(view: FeedView) -> Iterator[list[DatedInstance]]:
    """Yield each pattern's trip instances in and near the window, in order, on its clock."""
    longest_trip, seconds = view.schedule.longest_trip, view.scope.window.seconds
    pattern = view.trips.pattern.tolist()
    patterns: dict[int, list[DatedInstance]] = defaultdict(list)
    for instance in view.instances:
        for day in range(
            -((instance.start + longest_trip) // DAY),
            (seconds + longest_trip - instance.start) // DAY + 1,
        ):
            near = instance._replace(
                start=instance.start + day * DAY, dates=later(instance.dates, -day)
            )
            patterns[pattern[instance.trip]].append(near)
    return (
        sorted(instances, key=lambda instance: instance.start) for instances in patterns.values()
    )


def _crossings(times: Ints) -> Iterator[tuple[int, int]]:
    """Yield the pairs of rows that overtake each other. Rows are sorted by their first time."""
    # Only a row that is ahead of some earlier one anywhere needs a closer look.
    latest = np.maximum.accumulate(times, axis=0)
    for b in np.flatnonzero((times < latest).any(axis=1)).tolist():
        first = int(np.searchsorted(latest[:, -1], times[b, 0]))
        lead = times[first:b] - times[b]
        for a in np.flatnonzero((lead > 0).any(axis=1) & (lead < 0).any(axis=1)).tolist():
            yield first + a, b


def _night_dates(view: FeedView, dates: DateSet, seconds: int) -> DateSet:
    """Convert service dates to the dates of the last window to open before a time of day."""
    return later(dates, (seconds - view.scope.window.start) // DAY)


def _missed_transfers(view: FeedView) -> DateCounter:
    """Count the timed and same-vehicle transfers whose second trip leaves too early."""
    counts, table = DateCounter(), view.feed.table("transfers.txt")
    explicit = {view.ids[trip]: trip for trip in view.explicit}
    kinds = whole_numbers(table, "transfer_type").tolist()
    columns = ("service_id", "from_trip_id", "to_trip_id", "from_stop_id", "to_stop_id")
    for kind, service, from_id, to_id, *stops in zip(
        kinds, *map(table.strings, columns), strict=True
    ):
        if kind not in GUARANTEED_TYPES or from_id not in explicit or to_id not in explicit:
            continue
        a, b = explicit[from_id], explicit[to_id]
        arrivals = _times_at(view, view.trips.arrival, a, stops[0]) or [int(view.trips.end[a])]
        departures = _times_at(view, view.trips.departure, b, stops[1]) or [
            int(view.trips.start[b])
        ]
        # The row has no date: it means the instance of the second trip that is nearest in time.
        gaps = [(d - t, round((t - d) / DAY)) for t, d in product(arrivals, departures)]
        gap, days = max((gap + days * DAY, days) for gap, days in gaps)
        if gap < 0:
            both = view.dates(a) & later(view.dates(b), -days)
            both &= view.service_dates(service) if service else both
            key = kind, *stops, int(view.route[a]), int(view.route[b])
            dates = _night_dates(view, both, int(view.trips.start[a]))
            counts.add(key, dates, f"from trip {from_id!r} to {to_id!r}")
    return counts


def _times_at(view: FeedView, times: Ints, trip: int, stop_id: str) -> list[int]:
    stops, calls = view.schedule.stops, view.trips.calls(trip)
    members = stops.members(stops.index[stop_id]) if stop_id in stops.index else []
    pairs = zip(view.trips.stop[calls].tolist(), times[calls].tolist(), strict=True)
    return [seconds for stop, seconds in pairs if stop in members]


def _overlaps(view: FeedView) -> DateCounter:
    """Count the pairs of a block's trips that are under way at once, of any two service days.

    All blocks are counted together, since a published pair may come to have another id.
    An id that the feed reuses is another block on each service day.
    """
    columns = view.ids, view.services, view.schedule.trip_column("block_id")
    spans = list(map(TripSpan, *columns, view.trips.start.tolist(), view.trips.end.tolist()))
    loose = set(view.schedule.loose_deadhead_rows.tolist())
    defective = [span for span in unmodelled_spans(view.schedule) if span.row not in loose]
    ids = view.scope.block_ids
    blocks: dict[str, list[tuple[int, int, DateSet, str, int]]] = defaultdict(list)
    for span in [*(spans[trip] for trip in view.explicit), *defective]:
        if span.block and span.block not in ids.void:
            days, start = divmod(span.start - view.scope.window.start, DAY)
            dates = _night_dates(view, view.service_dates(span.service), span.start)
            blocks[span.block].append(
                (start, start + span.end - span.start, dates, span.trip_id, days)
            )
    counts = DateCounter()
    for block, block_trips in blocks.items():
        block_trips.sort()
        for here, (start, end, dates, trip_id, days) in enumerate(block_trips):
            for there in range(here + 1, len(block_trips) * (end // DAY + 1)):
                day, index = divmod(there, len(block_trips))
                other_start, other_end, other_dates, other_id, other_days = block_trips[index]
                if other_start + day * DAY >= end:
                    break
                if block in ids.reused and other_days - days != day:
                    continue
                if other_end + day * DAY > start and (both := dates & later(other_dates, -day)):
                    counts.add(0, both, f"{trip_id!r} and {other_id!r} in block {block!r}")
    return counts
