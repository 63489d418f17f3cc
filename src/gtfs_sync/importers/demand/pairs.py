"""Reading a list of origin-destination pairs, and matching entries to the feed's places.

A list has origin, destination, riders, and perhaps start and end. The cells of a matrix become
entries too, and are matched in the same way.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.columns import HeadedTable, find_records
from gtfs_sync.importers.demand.counts import CountReader
from gtfs_sync.importers.demand.excluded_rows import ExcludedRows, ExclusionCounter, nothing_usable
from gtfs_sync.importers.demand.flows import OdFlow, assemble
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
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.window import Window


class OdEntry(NamedTuple):
    """Riders between two labels. ``period`` is in seconds of the day; None is the whole window."""

    row: SheetRow
    origin: str
    destination: str
    riders: float
    period: tuple[int, int] | None = None


def find_pairs(sheet: Sheet, named: Mapping[str, str]) -> HeadedTable | None:
    """Return the sheet's list of pairs, if it has one."""
    return find_records(sheet, ("origin", "destination", "riders"), TIME_ROLES, named)


def read_pairs(records: HeadedTable, places: PlaceIndex, local: Clock) -> list[OdEntry]:
    """Return one entry for each row."""
    rows = data_rows(records, places, ("origin", "destination"))
    counts = CountReader(records.sheet, (records.cell(row, "riders") for row in rows))
    return [
        OdEntry(
            row,
            records.cell(row, "origin"),
            records.cell(row, "destination"),
            counts.read(row, records.cell(row, "riders"), "riders"),
            period,
        )
        for row, period in zip(rows, read_periods(records, rows, local), strict=True)
    ]


def match_entries(
    entries: Sequence[OdEntry],
    sheet: Sheet,
    columns: tuple[str, str],
    places: PlaceIndex,
    window: Window,
    scale: float,
) -> tuple[Demand, tuple[ExcludedRows, ...]]:
    """Return the demand in these entries, and the rows that are excluded from it.

    ``columns`` are the names of those that have the origins and the destinations, if any do.
    """
    exclusions = ExclusionCounter(math.fsum(entry.riders * scale for entry in entries))
    find_origin = places.finder(sheet, columns[0], (entry.origin for entry in entries))
    find_destination = places.finder(sheet, columns[1], (entry.destination for entry in entries))
    flows = []
    for row, origin_label, destination_label, count, period in entries:
        riders = count * scale
        origin, destination = (
            find_origin(origin_label, row),
            find_destination(destination_label, row),
        )
        has_hours, period = period is not None, period or (window.start, window.end)
        if origin is None or destination is None:
            exclusions.add("unmatched", destination_label if origin else origin_label, riders)
        elif places.coincide(origin, destination):
            exclusions.add("same_place", origin_label, riders)
        else:
            pieces = in_window(*period, window)
            flows += [
                OdFlow(origin, destination, p.start, p.end, riders * p.share, has_hours)
                for p in pieces
            ]
            if not pieces:
                exclusions.add(*why_outside(*period, row), riders)
    demand = assemble(flows)
    if not len(demand):
        raise GtfsSyncError(nothing_usable(sheet.name, exclusions.summary()))
    return demand, exclusions.summary()
