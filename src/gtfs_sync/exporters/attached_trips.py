"""Moving duplicates and listed deadheads with the trips that they belong to."""

from collections.abc import Iterator
from itertools import filterfalse

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.exporters.trip_changes import PlannedCopy, keep_one_id, planned_variant
from gtfs_sync.importers.gtfs.attachments import Attached, Attachment
from gtfs_sync.model.datesets import later


def follow_hosts(draft: Draft) -> None:
    """Give each attached trip a variant for each of its host's."""
    attachments = draft.schedule.attachments
    blocks = {
        (draft.blocks[own.host], draft.routes[own.trip]): draft.blocks[own.trip]
        for own in attachments
        if own.kind is Attached.DUPLICATE
    }
    for own in (own for own in attachments if own.host in draft.changed):
        staying = sum(v.dates for v in draft.changed[own.host] if draft.is_published(v))
        if not (moved := later(own.dates & ~staying, own.days)):
            continue
        variants = draft.variants(own.trip)
        for variant in filter(draft.is_published, variants):
            variant.dates &= ~moved
        variants += _following(draft, own, blocks)
        draft.changed[own.trip] = keep_one_id([variant for variant in variants if variant.dates])


def _following(
    draft: Draft, own: Attachment, blocks: dict[tuple[str, str], str]
) -> Iterator[TripVariant]:
    """Yield the moved variants. ``blocks`` has a duplicate's block for that of its host."""
    one_block = draft.blocks[own.trip] == draft.blocks[own.host] != ""
    for host in filterfalse(draft.is_published, draft.changed[own.host]):
        dates = later(later(host.dates, host.days_earlier) & own.dates, own.days)
        if own.kind is Attached.DUPLICATE:
            # Two trips at once in a block are an error, of which the feed must not get more.
            same = "" if host.added else host.block
            block = same if one_block else blocks.get((host.block, draft.routes[own.trip]), "")
            yield planned_variant(
                draft, own.trip, PlannedCopy(host.shift, host.held, host.added, block), dates
            )
        elif not host.added:
            shift = host.shift + sum(host.held) * (own.kind is Attached.AFTER)
            days = (host.days_earlier + own.days) * (host.block in draft.schedule.block_ids.reused)
            copy = PlannedCopy(shift, (), False, host.block, days)
            yield planned_variant(draft, own.trip, copy, dates)
