"""A list of pairs: origin, destination, riders, and perhaps start and end."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.columns import HeadedTable, find_records
from gtfs_sync.importers.demand.counts import CountReader
from gtfs_sync.importers.demand.excluded_rows import ExcludedRows, Tally, nothing_usable
from gtfs_sync.importers.demand.flows import Flow, assemble
from gtfs_sync.importers.demand.periods import TIME_ROLES, describe, in_window, read_periods
from gtfs_sync.importers.demand.places import Gazetteer
from gtfs_sync.importers.demand.sheets import Row, Sheet
from gtfs_sync.importers.demand.totals_and_notes import data_rows
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.window import Window


class Entry(NamedTuple):
    """Riders between two labels. ``period`` is in seconds of the day; None is the whole window."""

    row: Row
    origin: str
    destination: str
    riders: float
    period: tuple[int, int] | None = None


def match_entries(
    entries: Sequence[Entry], sheet: Sheet, places: Gazetteer, window: Window, scale: float
) -> tuple[Demand, tuple[ExcludedRows, ...]]:
    """Return the demand in these entries, and the account of those that are left out."""
    tally = Tally(math.fsum(entry.riders * scale for entry in entries))
    flows = []
    for row, origin_label, destination_label, count, period in entries:
        riders = count * scale
        origin = places.find(origin_label, sheet, row)
        destination = places.find(destination_label, sheet, row)
        period = period or (window.start, window.end)
        if origin is None or destination is None:
            tally.add("unmatched", destination_label if origin else origin_label, riders)
        elif places.coincide(origin, destination):
            tally.add("same_place", origin_label, riders)
        else:
            pieces = in_window(*period, window)
            flows += [Flow(origin, destination, p.start, p.end, riders * p.share) for p in pieces]
            if not pieces:
                tally.add("outside_window", describe(*period), riders)
    demand = assemble(flows)
    if not len(demand):
        raise GtfsSyncError(nothing_usable(sheet.name, tally.summary()))
    return demand, tally.summary()


def find_pairs(sheet: Sheet, named: Mapping[str, str]) -> HeadedTable | None:
    """Return the sheet's list of pairs, if it has one."""
    return find_records(sheet, ("origin", "destination", "riders"), TIME_ROLES, named)


def read_pairs(records: HeadedTable, places: Gazetteer) -> list[Entry]:
    """Return one entry for each row."""
    rows = data_rows(records, places, ("origin", "destination"))
    counts = CountReader(records.sheet, (records.cell(row, "riders") for row in rows))
    return [
        Entry(
            row,
            records.cell(row, "origin"),
            records.cell(row, "destination"),
            counts.read(row, records.cell(row, "riders"), "riders"),
            period,
        )
        for row, period in zip(rows, read_periods(records, rows), strict=True)
    ]
