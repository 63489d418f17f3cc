"""Writing a plan's blocks as block_id."""

from collections.abc import Sequence

import numpy as np

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.exporters.unique_ids import UniqueIds
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.datesets import DateSet
from gtfs_sync.model.network import INFERRED_BLOCK
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.timetable import NO_BLOCK


class PlannedBlocks:
    """The block_id behind each block of a plan, which may differ between the dates of its night."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._unique = draft, UniqueIds(draft.feed, [("trips.txt", "block_id")])
        self._new: dict[tuple[Night, int], str] = {}

    def of(
        self, night: Night, trips: Sequence[tuple[int, int]], source: int, block: int
    ) -> tuple[str, int]:
        """Return a block's id, and how many service days earlier ``source`` must be to join it.

        That is on dates when the night's trips are these of the feed, each with its service day.
        A new block is named after the block or the route of ``source``, its first trip to ask.
        """
        draft, (trip, day) = self._draft, trips[source]
        has_block = draft.schedule.trips.block[trip] != NO_BLOCK
        if block == NO_BLOCK or (trip in draft.templates and not has_block):
            return "", 0  # the departures of such a template are not one bus's
        if block < len(night.network.blocks):
            member, its_day = trips[int(np.argmax(night.timetable.block[: len(trips)] == block))]
            name = draft.blocks[member]
            return name, (day - its_day) * (name in draft.schedule.block_ids.reused)
        if (night, block) not in self._new:
            stem = draft.blocks[trip] if has_block else draft.routes[trip] + INFERRED_BLOCK
            self._new[night, block] = self._unique.after(stem)
        return self._new[night, block], 0


def with_writable_blocks(schedule: Schedule, night: Night, plan: Plan) -> Plan:
    """Return a plan with a new block for each of one service day that its trips cannot all be on.

    A trip cannot start before its service day, nor change it if it is linked to another.
    """
    if not schedule.block_ids.reused:
        return plan
    published, timetable = night.inside, plan.timetable(night)
    trips = timetable.take(np.flatnonzero(timetable.starts_in(night.window)))
    links = [(r.from_trip, r.to_trip) for r in schedule.network.transfer_rules if r.links_trips]
    linked, first = np.isin(trips.identity, links), trips.arrival[trips.first_call[:-1]]
    given = trips.block.copy()
    for block in filter(schedule.block_ids.is_reused, np.unique(trips.block).tolist()):
        midnight = published.midnight[published.block == block].min()
        misfits = (first < midnight) | (linked & (trips.midnight != midnight))
        if misfits[trips.block == block].any():
            given[trips.block == block] = max(given.max() + 1, len(night.network.blocks))
    return plan if np.array_equal(given, trips.block) else plan.with_blocks(night, given)


def keep_blocks(draft: Draft) -> None:
    """Leave each variant that its plan gave no block in its published one, unless it is added."""
    trips = draft.schedule.trips
    for trip, variants in draft.changed.items():
        if trip in draft.templates and trips.block[trip] == NO_BLOCK:
            _inherit_template_block(draft.blocks[trip], draft.dates(trip), variants)
            continue
        for variant in variants:
            variant.block = variant.block or ("" if variant.added else draft.blocks[trip])
            if variant.frequency_rows and len(variants) > 1:
                # Validators look for overlaps in the templates' own times, so those must differ.
                earliest = -int(trips.arrival[trips.first_call[trip]])
                variant.shift = max(
                    variant.frequency_rows[0].start - int(trips.start[trip]), earliest
                )


def warn_of_inferred_blocks(draft: Draft) -> None:
    """Warn if guessed blocks are written, which a trip planner cannot tell from the agency's."""
    variants = (variant for own in draft.changed.values() for variant in own)
    if any(INFERRED_BLOCK in v.block and v.block != draft.blocks[v.trip] for v in variants):
        draft.warnings.append(
            "trips.txt gets inferred blocks, through which trip planners let riders stay seated. "
            "Turn blockBasedInterlining off in OpenTripPlanner, as gtfs-sync otp does"
        )


def _inherit_template_block(block: str, free: DateSet, variants: list[TripVariant]) -> None:
    """Give the block to at most one frequency template on each date.

    Templates have the same nominal times, so two in one block would overlap.
    """
    for variant in variants:
        if not variant.held and not variant.dates & ~free:
            variant.block = block
            free &= ~variant.dates
