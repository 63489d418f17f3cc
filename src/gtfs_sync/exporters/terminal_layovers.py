"""Writing layovers into first arrivals and last departures again, where the feed has them there."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.model.datesets import later
from gtfs_sync.model.window import DAY, LONGEST_IDLE

_Blocks = dict[str, list[tuple[TripVariant, tuple[int, int], tuple[int, int]]]]
"""The variants of each block, with the times of their first call and of their last."""


def terminal_times(draft: Draft) -> Iterator[tuple[TripVariant, int, int]]:
    """Yield a variant, 0 for its first arrival or -1 for its last departure, and that time.

    A trip that keeps its times is among them only if the one next to it in its block has moved.
    """
    schedule = draft.schedule
    if not (schedule.leads.seconds.any() or schedule.trails.seconds.any()):
        return
    touched = {draft.blocks[trip] for trip in draft.changed}
    touched |= {variant.block for variants in draft.changed.values() for variant in variants}
    trips = [
        t
        for t, block in enumerate(draft.blocks)
        if (block and block in touched) or t in draft.changed
    ]
    trips = [trip for trip in trips if trip not in draft.templates]
    variants = [variant for trip in trips for variant in draft.variants(trip)]
    before, after = _by_block(draft, map(draft.published, trips)), _by_block(draft, variants)
    for variant in variants:
        for end, layovers in (0, schedule.leads), (-1, schedule.trails):
            if not (dwell := int(layovers.seconds[variant.trip])):
                continue
            gap = _gap(draft, after, variant, end)
            untouched = variant.keeps_id and draft.is_published(variant)
            if untouched and gap == _gap(draft, before, variant, end):
                continue
            if layovers.exact[variant.trip]:
                dwell = gap if gap <= max(LONGEST_IDLE, dwell) else 0
            time = int(draft.times(variant)[0][end])
            yield variant, end, time + min(dwell, gap) if end else max(0, time - min(dwell, gap))


def _by_block(draft: Draft, variants: Iterable[TripVariant]) -> _Blocks:
    blocks: _Blocks = defaultdict(list)
    for variant in (variant for variant in variants if variant.block):
        arrival, departure = (times.tolist() for times in draft.times(variant))
        blocks[variant.block].append(
            (variant, (arrival[0], departure[0]), (arrival[-1], departure[-1]))
        )
    return blocks


def _gap(draft: Draft, blocks: _Blocks, variant: TripVariant, end: int) -> int:
    """Return the least seconds, over its dates, between one end of a variant and its neighbour."""
    time, least = int(draft.times(variant)[0][end]), DAY
    for other, first, last in blocks.get(variant.block, ()):
        for days in (-1, 0, 1):
            gap = first[0] + days * DAY - time if end else time - last[1] - days * DAY
            if 0 <= gap < least and later(variant.dates, days) & other.dates:
                least = gap
    return least
