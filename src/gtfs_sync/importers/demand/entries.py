"""What a list of pairs or a matrix says, matched to the feed and the window."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.flows import Flow, assemble
from gtfs_sync.importers.demand.left_out import LeftOut, Tally, nothing_usable
from gtfs_sync.importers.demand.periods import describe, in_window
from gtfs_sync.importers.demand.places import Gazetteer
from gtfs_sync.importers.demand.sheets import Row, Sheet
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
) -> tuple[Demand, tuple[LeftOut, ...]]:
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
