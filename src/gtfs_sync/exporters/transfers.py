"""Updating the rows of transfers.txt that name changed trips."""

from itertools import product

import numpy as np

from gtfs_sync.exporters.draft import Draft, TripVariant
from gtfs_sync.importers.gtfs.columns import whole_numbers
from gtfs_sync.importers.gtfs.stops import walking_seconds
from gtfs_sync.importers.gtfs.transfers import REBOARD, STAY_SEATED, TIMED
from gtfs_sync.model.datesets import later
from gtfs_sync.model.window import DAY

FILE = "transfers.txt"
GUARANTEED_TYPES = (TIMED, STAY_SEATED, REBOARD)
"""The timed, stay-seated and same-vehicle types, which are valid only if the times allow them."""


def follow_transfers(draft: Draft) -> None:
    """Repeat each row for the variants of its trips that meet, and drop it for the others."""
    table = draft.feed.table(FILE)
    columns = ("from_trip_id", "to_trip_id", "from_stop_id", "to_stop_id", "service_id")
    kinds = whole_numbers(table, "transfer_type").tolist()
    missed = []
    for row, cells in enumerate(zip(kinds, *map(table.strings, columns), strict=True)):
        kind, from_id, to_id, from_stop, to_stop, service = cells
        feeder, onward = draft.trip_index.get(from_id, -1), draft.trip_index.get(to_id, -1)
        if feeder not in draft.changed and onward not in draft.changed:
            continue
        if feeder < 0 or onward < 0:
            pairs = list(product(_successor_ids(draft, from_id), _successor_ids(draft, to_id)))
        else:
            transfer = _TripTransfer(draft, feeder, from_stop, onward, to_stop, service)
            pairs = []
            for a, b in product(_successors(draft, feeder), _successors(draft, onward)):
                if not transfer.applies(a, b):
                    continue
                if kind in GUARANTEED_TYPES and transfer.is_missed(a, b, on_foot=kind == TIMED):
                    missed.append((a.id, b.id))
                else:
                    pairs.append((a.id, b.id))
        _rewrite(draft, row, (from_id, to_id), pairs)
    if missed:
        draft.warnings.append(
            f"{FILE}: dropped {len(missed)} timed or stay-seated transfers that the new times make "
            f"impossible, such as from trip {missed[0][0]!r} to {missed[0][1]!r}"
        )


def _successors(draft: Draft, trip: int) -> list[TripVariant]:
    return [variant for variant in draft.variants(trip) if not variant.added]


def _successor_ids(draft: Draft, trip_id: str) -> list[str]:
    """Return the ids that replace a trip id. A blank or unusable one stays as it is."""
    if trip_id not in draft.trip_index:
        return [trip_id]
    return [variant.id for variant in _successors(draft, draft.trip_index[trip_id])]


def _rewrite(draft: Draft, row: int, old: tuple[str, str], pairs: list[tuple[str, str]]) -> None:
    for pair in pairs:
        changes = zip(("from_trip_id", "to_trip_id"), old, pair, strict=True)
        if cells := {column: new for column, was, new in changes if new != was}:
            draft.edit(FILE).copy(row, cells)
    if old not in pairs:
        draft.edit(FILE).drop([row])


class _TripTransfer:
    """A published transfer between two trips, with the calls it joins and their days apart."""

    def __init__(
        self, draft: Draft, feeder: int, from_stop: str, onward: int, to_stop: str, service: str
    ) -> None:
        self._draft = draft
        self._dates = draft.service_dates(service) if service else -1
        self._frequency_based = not draft.templates.isdisjoint((feeder, onward))
        a, b = draft.published(feeder), draft.published(onward)
        arrival, departure = draft.times(a)[0].tolist(), draft.times(b)[1].tolist()
        options = []
        for i, j in product(self._calls(feeder, from_stop, -1), self._calls(onward, to_stop, 0)):
            days = round((arrival[i] - departure[j]) / DAY)
            gap = departure[j] + days * DAY - arrival[i]
            options.append((gap < 0, abs(gap), i, j, days))
        # On a loop the row could mean several calls. It is taken to mean the closest that works.
        self._was_impossible, self._gap, self._from_call, self._to_call, self._days = min(options)
        self._stops = (
            int(draft.stops(feeder)[self._from_call]),
            int(draft.stops(onward)[self._to_call]),
        )
        self._met = self._meet(a, b)

    def _calls(self, trip: int, stop_id: str, default: int) -> list[int]:
        stops = self._draft.schedule.stops
        members = stops.members(stops.index[stop_id]) if stop_id in stops.index else []
        calls = [i for i, stop in enumerate(self._draft.stops(trip).tolist()) if stop in members]
        return calls or [default]

    def _days_apart(self, a: TripVariant, b: TripVariant) -> int:
        return int(self._days) + a.days_earlier - b.days_earlier

    def _meet(self, a: TripVariant, b: TripVariant) -> bool:
        days = (-1, 0, 1) if self._frequency_based else (self._days_apart(a, b),)
        dates = a.dates & later(self._dates, -a.days_earlier)
        return any(later(dates, day) & b.dates for day in days)

    def applies(self, a: TripVariant, b: TripVariant) -> bool:
        """Return whether two variants need the row. One that never applied stays where it is."""
        return self._meet(a, b) if self._met else a.keeps_id and b.keeps_id

    def is_missed(self, a: TripVariant, b: TripVariant, *, on_foot: bool) -> bool:
        """Return whether the onward trip now leaves before the feeder's riders can reach it."""
        if self._frequency_based or self._was_impossible:
            return False
        departure = self._draft.times(b)[1][self._to_call] + self._days_apart(a, b) * DAY
        needed = min(self._walk(), self._gap) if on_foot else 0
        return bool(departure - self._draft.times(a)[0][self._from_call] < needed)

    def _walk(self) -> float:
        schedule = self._draft.schedule
        seconds = walking_seconds(schedule.stops.metres(*self._stops), schedule.walking)
        return float(np.nan_to_num(seconds))
