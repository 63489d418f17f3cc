"""Assigning a block_id to every retimed and added trip."""

import logging
from collections.abc import Iterator

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.exporters.unique_ids import UniqueIds
from gtfs_sync.exporters.unmodelled import unmodelled_spans
from gtfs_sync.model.datesets import DateSet
from gtfs_sync.model.window import DAY, Window
from gtfs_sync.vehicles.block_repair import UNKNOWN_STOP, BlockAssignment, BlockRepair, BlockTrip

log = logging.getLogger(__name__)


def assign_blocks(draft: Draft, window: Window) -> None:
    """Give every trip variant a block in which it fits, if the feed has blocks."""
    if not any(draft.blocks):
        return
    pending: list[TripVariant] = []
    for trip, variants in draft.changed.items():
        if trip in draft.templates:
            _inherit_template_block(draft.blocks[trip], draft.dates(trip), variants)
            continue
        for variant in variants:
            variant.block = "" if variant.added else draft.blocks[trip]
            if variant.added or (variant.block and variant.retimed):
                pending.append(variant)
    if pending:
        _repair(draft, window, pending)


def _repair(draft: Draft, window: Window, pending: list[TripVariant]) -> None:
    ids = UniqueIds(draft.feed, [("trips.txt", "block_id")])
    stems: dict[BlockAssignment, str] = {
        v: draft.blocks[v.trip] or draft.routes[v.trip] for v in pending
    }
    assigned = _assigned_trips(draft, {draft.routes[variant.trip] for variant in pending})
    trips = [_block_trip(draft, variant) for variant in pending]
    repair = BlockRepair(draft.schedule.stops, window, trips, assigned)
    moved, opened = repair.repair(lambda trip: ids.after(stems[trip.assignment]))
    if moved or opened:
        log.warning(
            "%d retimed trips no longer fit their block and change block_id; %d new blocks",
            moved,
            opened,
        )


def _assigned_trips(draft: Draft, routes: set[str]) -> Iterator[BlockTrip]:
    """Yield the trips of every block that serves these routes, then the unmodelled trips."""
    wanted = {b for b, route in zip(draft.blocks, draft.routes, strict=True) if route in routes}
    for trip, block in enumerate(draft.blocks):
        if block and block in wanted:
            yield from (_block_trip(draft, own) for own in draft.variants(trip) if own.block)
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
    end_offset = variant.offset + sum(variant.held)
    return BlockTrip(
        begin=int(trips.arrival[first]) + variant.offset,
        start=start + variant.offset,
        end=end + end_offset,
        finish=int(trips.departure[last]) + end_offset,
        published_start=start + DAY * variant.on_previous_day,
        published_end=end + DAY * variant.on_previous_day,
        origin=int(trips.stop[first]),
        destination=int(trips.stop[last]),
        day=0,
        dates=variant.dates,
        home="" if variant.added else draft.blocks[trip],
        route=draft.routes[trip],
        assignment=variant,
    )


def _inherit_template_block(block: str, free: DateSet, variants: list[TripVariant]) -> None:
    """Give the block to at most one frequency template on each date.

    Templates have the same nominal times, so two in one block would overlap.
    """
    for variant in variants:
        if not variant.held and not variant.dates & ~free:
            variant.block = block
            free &= ~variant.dates
