"""Dividing the variants of whole trips into the pieces and rows in which the feed writes them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.importers.gtfs.transfers import STAY_SEATED
from gtfs_sync.model.network import INFERRED_BLOCK

FILE = "transfers.txt"


def divide_into_pieces(draft: Draft, schedule: Schedule) -> list[list[TripVariant]]:
    """Give each piece a variant for each of its whole trip's, and return those of each in order.

    Until then, the first piece has the variants, with holding at the calls of ``schedule``.
    """
    wholes, rows = [], draft.schedule.trip_rows
    for head, variants in list(draft.changed.items()) if schedule.is_merged else ():
        row = int(rows[head])
        trips = [head, *np.searchsorted(rows, schedule.pieces.get(row, ())).tolist()]
        own = [list(_divide(draft, schedule, trips, variant)) for variant in variants]
        for place, trip in enumerate(trips):
            draft.changed[trip] = [pieces[place] for pieces in own]
        wholes += own
    return wholes


def _divide(
    draft: Draft, schedule: Schedule, trips: list[int], whole: TripVariant
) -> Iterator[TripVariant]:
    rows = draft.schedule.trip_rows[trips].tolist()
    holding = dict(zip(schedule.call_rows(rows[0]).tolist(), whole.held, strict=False))
    shift, stays = whole.shift, not whole.added and whole.block == draft.blocks[whole.trip]
    for trip, row in zip(trips, rows, strict=True):
        first, *others = (holding.get(call, 0) for call in draft.schedule.call_rows(row).tolist())
        yield replace(
            whole,
            trip=trip,
            shift=shift + first,
            held=(0, *others) if any(others) else (),
            block=draft.blocks[trip] if stays else whole.block,
        )
        shift += first + sum(others)


def link_pieces(draft: Draft, wholes: list[list[TripVariant]]) -> None:
    """Add a type 4 row between pieces that neither a row nor an agency's block holds together."""
    table = draft.feed.table(FILE)
    linked = set(zip(table.strings("from_trip_id"), table.strings("to_trip_id"), strict=True))
    for a, b in (pair for pieces in wholes for pair in pairwise(pieces)):
        inherits = not a.added and (draft.trip_ids[a.trip], draft.trip_ids[b.trip]) in linked
        if not inherits and (not a.block or a.block != b.block or INFERRED_BLOCK in a.block):
            stop = draft.schedule.stops.ids[draft.stops(b.trip)[0]]
            cells = {"from_stop_id": stop, "to_stop_id": stop, "transfer_type": str(STAY_SEATED)}
            draft.edit(FILE).add(cells | {"from_trip_id": a.id, "to_trip_id": b.id})
