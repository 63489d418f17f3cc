"""The block_id of every retimed and added trip."""

import logging
from collections.abc import Iterator

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.exporters.unique_ids import UniqueIds
from gtfs_sync.exporters.unmodelled import unmodelled_spans
from gtfs_sync.model.datesets import DateSet
from gtfs_sync.model.window import DAY, Window
from gtfs_sync.vehicles.block_repair import UNKNOWN_STOP, Assignment, BlockRepair, BlockTrip

log = logging.getLogger(__name__)


def assign_blocks(draft: Draft, window: Window) -> None:
    """Give every trip variant a block in which it fits, if the feed has blocks."""
    if not any(draft.blocks):
        return
    loose: list[TripVariant] = []
    for trip, variants in draft.changed.items():
        if trip in draft.templates:
            _inherit_template_block(draft.blocks[trip], draft.dates(trip), variants)
            continue
        for variant in variants:
            variant.block = "" if variant.added else draft.blocks[trip]
            if variant.added or (variant.block and variant.retimed):
                loose.append(variant)
    if loose:
        _repair(draft, window, loose)


def _repair(draft: Draft, window: Window, loose: list[TripVariant]) -> None:
    ids = UniqueIds(draft.feed, [("trips.txt", "block_id")])
    stems: dict[Assignment, str] = {v: draft.blocks[v.trip] or draft.routes[v.trip] for v in loose}
    assigned = _assigned_trips(draft, {draft.routes[variant.trip] for variant in loose})
    trips = [_block_trip(draft, variant) for variant in loose]
    repair = BlockRepair(draft.schedule.stops, window, trips, assigned)
    moved, opened = repair.repair(lambda trip: ids.after(stems[trip.assignment]))
    if moved or opened:
        log.warning(
            "%d retimed trips no longer fit their block and change block_id; %d new blocks",
            moved,
            opened,
        )


def _assigned_trips(draft: Draft, routes: set[str]) -> Iterator[BlockTrip]:
    """Yield the trips of every block that serves these routes, then those that no plan sees."""
    wanted = {b for b, route in zip(draft.blocks, draft.routes, strict=True) if route in routes}
    for trip, block in enumerate(draft.blocks):
        if block and block in wanted:
            yield from (_block_trip(draft, own) for own in draft.versions(trip) if own.block)
    for span in unmodelled_spans(draft.schedule):
        variant = TripVariant(-1, draft.service_dates(span.service), block=span.block)
        times = span.start, span.start, span.end, span.end, span.start, span.end
        yield BlockTrip(
            *times, UNKNOWN_STOP, UNKNOWN_STOP, 0, variant.dates, span.block, None, variant
        )


def _block_trip(draft: Draft, variant: TripVariant) -> BlockTrip:
    trips, trip = draft.schedule.trips, variant.trip
    first, last = int(trips.first_call[trip]), int(trips.first_call[trip + 1]) - 1
    start, end = int(trips.departure[first]), int(trips.arrival[last])
    late = variant.offset + sum(variant.held)
    return BlockTrip(
        begin=int(trips.arrival[first]) + variant.offset,
        start=start + variant.offset,
        end=end + late,
        finish=int(trips.departure[last]) + late,
        published_start=start + DAY * variant.moved,
        published_end=end + DAY * variant.moved,
        origin=int(trips.stop[first]),
        destination=int(trips.stop[last]),
        day=0,
        dates=variant.dates,
        home="" if variant.added else draft.blocks[trip],
        route=draft.routes[trip],
        assignment=variant,
    )


def _inherit_template_block(block: str, free: DateSet, versions: list[TripVariant]) -> None:
    """Let one template a date keep the block. Their nominal times are alike, so two would clash."""
    for version in versions:
        if not version.held and not version.dates & ~free:
            version.block = block
            free &= ~version.dates
