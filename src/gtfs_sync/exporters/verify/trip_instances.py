"""Checks that the window holds exactly the plan, and that other trip instances are as published.

Each line must also keep its form: explicit trips or frequency rows.
"""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gtfs_sync.exporters.optional import dangling_shapes
from gtfs_sync.exporters.shape_distances import DISTANCE, with_faulty_distances
from gtfs_sync.exporters.verify.scope import DateCounter, FeedView, PlanScope, VerificationError
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.attachments import Attached
from gtfs_sync.importers.gtfs.fingerprints import Hashes
from gtfs_sync.model.arrays import Flags, Ints, Longs, offsets
from gtfs_sync.model.datesets import DateSet
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import clock

_MAY_DIFFER = (
    *("trip_id", "service_id", "block_id", "trip_short_name"),
    *("arrival_time", "departure_time", "timepoint"),
)


class _TripCounts(NamedTuple):
    """Counts of the trip instances on a feed's planned routes.

    Attributes
    ----------
    outside, inside
        The instances that no plan concerns, and those in a planned window.
    once
        The latter, less the duplicates on stop patterns that have some as published.
    assumed
        Those of the latter that have no exact times.
    forms
        Whether each stop pattern in a planned window has explicit trips, frequency rows or both.
    details
        A trip's id for each hash of the cells that a copy must keep.
    """

    outside: DateCounter
    inside: DateCounter
    once: DateCounter
    assumed: DateCounter
    forms: DateCounter
    details: dict[int, str]


def check_services(published: FeedView, revised: FeedView) -> None:
    """Check that every published service has its published dates."""
    for service, dates in published.schedule.service_dates.items():
        if revised.schedule.service_dates.get(service) != dates:
            raise VerificationError(f"service {service!r} runs on other dates than it did")


def check_trip_instances(published: FeedView, revised: FeedView) -> None:
    """Check the routes that have a plan. The rows of the others are known to be unchanged."""
    scope = published.scope
    twice = [own[:2] for own in published.schedule.attachments if own.kind is Attached.DUPLICATE]
    trips = np.array(twice, dtype=np.int64).ravel()
    doubled = set(pattern_hashes(published.trips.take(trips), published.route[trips]).tolist())
    before, after = (_count_trips(view, doubled) for view in (published, revised))
    planned = _planned(scope)
    scope.require_no_more(before.outside, after.outside, "a trip that no plan concerns is lost")
    scope.require_no_more(after.outside, before.outside, "a trip appears that no plan has")
    scope.require_no_more(planned, after.inside, "a planned trip is missing")
    scope.require_no_more(after.once, planned, "the window has a trip that its plan lacks")
    scope.require_no_more(after.forms, before.forms, "a line changes its form")
    scope.require_no_more(after.assumed, before.assumed, "a planned trip has no exact times")
    if altered := after.details.keys() - before.details.keys():
        trip = after.details[min(altered)]
        raise VerificationError(f"trip {trip!r} differs from its original in more than its times")


def pattern_hashes(trips: Timetable, route: Ints) -> Hashes:
    """Return a hash of each trip's route, stops and boarding rules."""
    calls = fingerprints.of_sequences(
        trips.first_call, trips.stop, trips.can_board, trips.can_alight
    )
    return fingerprints.of_rows(calls, route)


def _contents(trips: Timetable, route: Ints) -> Hashes:
    """Return a hash of each trip's stop pattern and of its times, counted from its start."""
    start = np.repeat(trips.start, trips.lengths)
    times = fingerprints.of_sequences(
        trips.first_call, trips.arrival - start, trips.departure - start
    )
    return fingerprints.of_rows(pattern_hashes(trips, route), times)


def _other_cells(
    table: Table, rows: Ints | Longs, dangling: Collection[str] = (), faulty: Flags | bool = False
) -> Hashes:
    """Return a hash of the cells of each row that a copy must keep.

    A shape_id that is among the ``dangling`` ones counts as blank, as does a ``faulty`` distance.
    """
    total = np.zeros(len(rows), dtype=np.uint64)
    for column in table.columns:
        if column not in _MAY_DIFFER and not column.endswith("_trip_id"):
            codes, values = table.codes(column)
            if column == "shape_id":
                values = ["" if value in dangling else value for value in values]
            hashes = np.array([hash((column, v)) if v else 0 for v in values], dtype=np.int64)
            total += np.where(faulty & (column == DISTANCE), 0, hashes.view(np.uint64)[codes[rows]])
    return total


def _details(view: FeedView, chosen: Longs) -> Hashes:
    """Return a hash of the cells that a copy of each trip must keep, in all its pieces."""
    each, written = list(map(view.rows, chosen.tolist())), view.written
    pieces = np.searchsorted(written.schedule.trip_rows, [row for rows in each for row in rows])
    first = offsets(np.array(list(map(len, each)), dtype=np.int32))
    return fingerprints.of_sequences(first, _piece_details(written, pieces))


def _piece_details(view: FeedView, chosen: Longs) -> Hashes:
    trips, trip_rows = view.trips.take(chosen), view.schedule.trip_rows[chosen]
    call_rows = [np.empty(0, np.int32), *map(view.schedule.call_rows, trip_rows.tolist())]
    faulty = np.isin(chosen, list(with_faulty_distances(view.schedule, chosen.tolist())))
    table = view.feed.table("stop_times.txt")
    calls = _other_cells(table, np.concatenate(call_rows), faulty=faulty[trips.trip])
    own = _other_cells(view.feed.table("trips.txt"), trip_rows, dangling_shapes(view.feed))
    return fingerprints.of_rows(own, fingerprints.of_sequences(trips.first_call, calls))


def _count_trips(view: FeedView, doubled: set[int]) -> _TripCounts:
    result = _TripCounts(
        DateCounter(), DateCounter(), DateCounter(), DateCounter(), DateCounter(), {}
    )
    chosen = np.flatnonzero(np.isin(view.route, list(view.scope.routes)))
    trips, route = view.trips.take(chosen), view.route[chosen]
    columns = pattern_hashes(trips, route), _contents(trips, route), _details(view, chosen)
    hashes = dict(zip(chosen.tolist(), np.column_stack(columns).tolist(), strict=True))
    forms: dict[tuple[int, bool], DateSet] = defaultdict(int)
    for instance in view.instances:
        pattern_hash, content, details = hashes[instance.trip]
        planned = view.planned_dates(instance)
        example = (
            f"trip {view.ids[instance.trip]!r} at {clock(view.scope.window.start + instance.start)}"
        )
        key = content, instance.start
        result.details[details] = view.ids[instance.trip]
        result.outside.add(
            (*key, details, instance.frequency_based, instance.assumed),
            instance.dates & ~planned,
            example,
        )
        if planned:
            result.inside.add(key, planned, example)
            again = view.duplicate_dates(instance) if pattern_hash in doubled else 0
            result.once.add(key, planned & ~again, example)
            result.assumed.add(key, planned if instance.assumed else 0, example)
            form = pattern_hash, instance.frequency_based
            result.forms.add(form, planned & ~forms[form], example)
            forms[form] |= planned
    return result


def _planned(scope: PlanScope) -> DateCounter:
    counts = DateCounter()
    for night, plan in scope.plans:
        timetable, dates = plan.timetable(night), scope.axis.pack(night.dates)
        trips = timetable.take(np.flatnonzero(timetable.starts_in(scope.window)))
        routes = night.network.line_route[trips.line]
        columns = routes.tolist(), _contents(trips, routes).tolist(), trips.start.tolist()
        for route, content, start in zip(*columns, strict=True):
            example = f"route {night.network.routes[route].name!r} at {clock(start)}"
            planned = dates & scope.routes.get(route, 0)
            counts.add((content, start - scope.window.start), planned, example)
    return counts
