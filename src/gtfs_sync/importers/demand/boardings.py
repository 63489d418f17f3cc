"""Counts of the riders who board, and perhaps alight, at each stop."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.columns import HeadedTable, find_records
from gtfs_sync.importers.demand.counts import CountReader
from gtfs_sync.importers.demand.excluded_rows import ExclusionCounter, nothing_usable
from gtfs_sync.importers.demand.periods import (
    TIME_ROLES,
    Clock,
    in_window,
    read_periods,
    why_outside,
)
from gtfs_sync.importers.demand.places import PlaceIndex
from gtfs_sync.importers.demand.sheets import Sheet, SheetRow
from gtfs_sync.importers.demand.totals_and_notes import data_rows
from gtfs_sync.model.demand import Place


class StopCount(NamedTuple):
    """The part of one row that falls in the window, and its ``hours`` there if the row has any."""

    boardings: float
    alightings: float
    hours: tuple[int, int] | None = None


def find_boardings(sheet: Sheet, named: Mapping[str, str]) -> HeadedTable | None:
    """Return the sheet's table of stop counts, if it has one."""
    return find_records(sheet, ("stop", "boardings"), ("alightings", *TIME_ROLES), named)


def read_boardings(
    records: HeadedTable, places: PlaceIndex, local: Clock, scale: float
) -> tuple[dict[Place, list[StopCount]], ExclusionCounter]:
    """Return the counts at each place, and the boardings that are excluded."""
    rows = data_rows(records, places, ("stop",))
    values = _read_counts(records, rows)
    exclusions = ExclusionCounter(math.fsum(value.boardings * scale for value in values))
    counts, window = defaultdict(list), local.window
    labels = (records.cell(row, "stop") for row in rows)
    find = places.finder(records.sheet, records.name("stop"), labels)
    for row, value, period in zip(rows, values, read_periods(records, rows, local), strict=True):
        label = records.cell(row, "stop")
        has_hours, period = period is not None, period or (window.start, window.end)
        pieces = in_window(*period, window)
        share = scale * sum(piece.share for piece in pieces)
        if not share:
            exclusions.add(*why_outside(*period, row), value.boardings * scale)
        elif place := find(label, row):
            for start, end, part in pieces:
                on, off = value.boardings * scale * part, value.alightings * scale * part
                counts[place].append(StopCount(on, off, (start, end) if has_hours else None))
        else:
            exclusions.add("unmatched", label, value.boardings * share)
    if not any(count.boardings for group in counts.values() for count in group):
        raise GtfsSyncError(nothing_usable(records.sheet.name, exclusions.summary()))
    return dict(counts), exclusions


def _read_counts(records: HeadedTable, rows: Sequence[SheetRow]) -> list[StopCount]:
    roles = "boardings", "alightings"
    reader = CountReader(records.sheet, (records.cell(row, role) for row in rows for role in roles))

    def count(row: SheetRow, role: str) -> float:
        return reader.read(row, records.cell(row, role), role) if role in records.columns else 0.0

    return [StopCount(count(row, "boardings"), count(row, "alightings")) for row in rows]
