"""Writing the rows of stop_times.txt for every trip variant."""

from collections import defaultdict
from functools import cache

import numpy as np

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.exporters.shape_distances import DISTANCE, with_faulty_distances
from gtfs_sync.exporters.terminal_layovers import terminal_times
from gtfs_sync.feed.csv.times import BLANK, format_time
from gtfs_sync.model.arrays import Flags, Ints


def write_stop_times(draft: Draft, holds_at_timepoints: bool) -> None:
    """Edit stop_times.txt. Only the id and the cells whose times change are written anew."""
    calls = _CallCells(draft, holds_at_timepoints)
    for trip in dict.fromkeys([*draft.changed, *(trip for trip, _ in calls.layovers)]):
        variants = draft.variants(trip)
        rows = draft.schedule.call_rows(int(draft.schedule.trip_rows[trip])).tolist()
        for variant in variants:
            for row, cells in zip(rows, calls.cells(variant, rows), strict=True):
                if not variant.keeps_id:
                    draft.edit("stop_times.txt").copy(row, {**cells, "trip_id": variant.id})
                elif cells:
                    draft.edit("stop_times.txt").set(row, cells)
        if not any(variant.keeps_id for variant in variants):
            draft.edit("stop_times.txt").drop(rows)


class _CallCells:
    """Works out the cells that differ between a variant's calls and the published rows."""

    def __init__(self, draft: Draft, holds_at_timepoints: bool) -> None:
        table = draft.feed.table("stop_times.txt")
        self._draft = draft
        self._written = {name: table.times(name) for name in ("arrival_time", "departure_time")}
        self._has_timepoints = "timepoint" in table.columns
        codes, texts = table.codes("timepoint")
        self._approximate = np.array([text == "0" for text in texts], dtype=bool)[codes]
        self._holds_at_timepoints = holds_at_timepoints
        self._text = cache(format_time)
        copied = [t for t, own in draft.changed.items() if not all(v.keeps_id for v in own)]
        self._faulty = with_faulty_distances(draft.schedule, copied) if copied else set()
        self.layovers: dict[tuple[int, str], dict[int, int]] = defaultdict(dict)
        for variant, end, time in terminal_times(draft):
            self.layovers[variant.trip, variant.id][end] = time

    def cells(self, variant: TripVariant, rows: list[int]) -> list[dict[str, str]]:
        cells: list[dict[str, str]] = [{} for _ in rows]
        written = [column[rows] for column in self._written.values()]
        blank = (written[0] == BLANK) & (written[1] == BLANK)
        held = np.array(variant.held or 0) > 0
        needed = _needs_times(blank, held)
        if variant.trip in self._faulty and not variant.keeps_id:
            cells, needed = [{DISTANCE: ""} for _ in rows], needed | blank  # they were spaced by it
        for name, old, new in zip(self._written, written, self._times(variant), strict=True):
            differs = np.flatnonzero((old != new) & ((old != BLANK) | needed))
            for call, seconds in zip(differs.tolist(), new[differs].tolist(), strict=True):
                cells[call][name] = self._text(seconds)
        if self._has_timepoints:
            for call in np.flatnonzero(blank & needed).tolist():
                cells[call]["timepoint"] = "0"
            promoted = held & (blank | self._approximate[rows]) & self._holds_at_timepoints
            for call in np.flatnonzero(promoted).tolist():
                cells[call]["timepoint"] = "1"
        return cells

    def _times(self, variant: TripVariant) -> tuple[Ints, Ints]:
        """Return a variant's arrivals and departures as written, with its layovers in them."""
        (arrival, departure), schedule = self._draft.times(variant), self._draft.schedule
        moved = self.layovers.get((variant.trip, variant.id), {})
        arrival[0] = moved.get(0, arrival[0] - schedule.leads.seconds[variant.trip])
        departure[-1] = moved.get(-1, departure[-1] + schedule.trails.seconds[variant.trip])
        return arrival, departure


def _needs_times(blank: Flags, held: Flags) -> Flags:
    """Return the calls that must have both times: held ones, and the blank stretch around each.

    A time in the middle of a blank stretch changes how the rest of it is interpolated.
    """
    stretch = np.cumsum(~blank)
    return held | (blank & np.isin(stretch, stretch[blank & held]))
