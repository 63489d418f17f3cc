"""Writing a plan's blocks as block_id."""

from collections.abc import Sequence

import numpy as np

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.exporters.unique_ids import UniqueIds
from gtfs_sync.model.datesets import DateSet
from gtfs_sync.model.network import INFERRED_BLOCK
from gtfs_sync.model.night import Night


class BlockIds:
    """The block_id behind each block of a plan, which may differ between the dates of its night."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._unique = draft, UniqueIds(draft.feed, [("trips.txt", "block_id")])
        self._new: dict[tuple[Night, int], str] = {}

    def of(self, night: Night, trips: Sequence[int], source: int, block: int) -> str:
        """Return the id of a block on dates when the night's trips are these of the feed.

        A new block is named after the block or the route of ``source``, its first trip to ask.
        """
        if block < len(night.network.blocks):
            member = int(np.argmax(night.timetable.block[: len(trips)] == block))
            return self._draft.blocks[trips[member]]
        if (night, block) not in self._new:
            stem = (
                self._draft.blocks[trips[source]]
                or self._draft.routes[trips[source]] + INFERRED_BLOCK
            )
            self._new[night, block] = self._unique.after(stem)
        return self._new[night, block]


def keep_blocks(draft: Draft) -> None:
    """Leave each variant that its plan gave no block in its published one, unless it is added."""
    for trip, variants in draft.changed.items():
        if trip in draft.templates:
            _inherit_template_block(draft.blocks[trip], draft.dates(trip), variants)
            continue
        for variant in variants:
            variant.block = variant.block or ("" if variant.added else draft.blocks[trip])


def _inherit_template_block(block: str, free: DateSet, variants: list[TripVariant]) -> None:
    """Give the block to at most one frequency template on each date.

    Templates have the same nominal times, so two in one block would overlap.
    """
    for variant in variants:
        if not variant.held and not variant.dates & ~free:
            variant.block = block
            free &= ~variant.dates
