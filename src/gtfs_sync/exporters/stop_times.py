"""Writing the rows of stop_times.txt for every trip variant."""

from functools import cache

import numpy as np

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.feed.csv.times import BLANK, format_time
from gtfs_sync.model.arrays import Flags


def write_stop_times(draft: Draft, holds_at_timepoints: bool) -> None:
    """Edit stop_times.txt. Only the id and the cells whose times change are written anew."""
    calls = _CallCells(draft, holds_at_timepoints)
    for trip, variants in draft.changed.items():
        rows = draft.schedule.call_rows(int(draft.schedule.trip_rows[trip])).tolist()
        for variant in variants:
            if variant.keeps_id and not variant.retimed:
                continue
            edit = draft.edit("stop_times.txt")
            for row, cells in zip(rows, calls.cells(variant, rows), strict=True):
                if not variant.keeps_id:
                    edit.copy(row, {**cells, "trip_id": variant.id})
                elif cells:
                    edit.set(row, cells)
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

    def cells(self, variant: TripVariant, rows: list[int]) -> list[dict[str, str]]:
        cells: list[dict[str, str]] = [{} for _ in rows]
        written = [column[rows] for column in self._written.values()]
        blank = (written[0] == BLANK) & (written[1] == BLANK)
        held = np.array(variant.held or 0) > 0
        needed = _needs_times(blank, held)
        for name, old, new in zip(self._written, written, self._draft.times(variant), strict=True):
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


def _needs_times(blank: Flags, held: Flags) -> Flags:
    """Return the calls that must have both times: held ones, and the blank stretch around each.

    A time in the middle of a blank stretch changes how the rest of it is interpolated.
    """
    stretch = np.cumsum(~blank)
    return held | (blank & np.isin(stretch, stretch[blank & held]))
