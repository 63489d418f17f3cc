"""The versions of trips that are written out one by one."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from gtfs_sync.exporters.datesets import DateSet, later
from gtfs_sync.exporters.draft import Draft, Version
from gtfs_sync.exporters.fates import UNCHANGED, Copy, PatternFate


def revise_explicit_trips(draft: Draft, fates: Sequence[PatternFate]) -> None:
    """Give each explicit trip one version for each of its fates, on all dates with that fate."""
    replaced: dict[int, DateSet] = defaultdict(int)
    copies: dict[int, dict[tuple[Copy, int], DateSet]] = defaultdict(lambda: defaultdict(int))
    for pattern in fates:
        for run in pattern.runs:
            if run.frequency_row >= 0:
                continue
            dates = later(pattern.dates, run.day)
            if UNCHANGED not in run.copies:
                replaced[run.trip] |= dates
            for copy, count in Counter(c for c in run.copies if c != UNCHANGED).items():
                for twin in range(count):
                    copies[run.trip][copy, twin] |= dates
    for trip in sorted({*replaced, *copies}):
        versions = [
            _version(draft, trip, c, dates) for (c, _), dates in sorted(copies[trip].items())
        ]
        if rest := draft.dates(trip) & ~replaced[trip]:
            versions.insert(0, Version(trip, rest, keeps_id=True))
        elif heirs := [version for version in versions if not version.added]:
            max(heirs, key=lambda version: version.dates.bit_count()).keeps_id = True
        draft.changed[trip] = versions


def _version(draft: Draft, trip: int, copy: Copy, dates: DateSet) -> Version:
    trips = draft.schedule.trips
    # GTFS has no negative times: 00:02 less five minutes is 23:57 of the day before.
    moved = bool(trips.arrival[trips.first_call[trip]] + copy.shift < 0)
    return Version(trip, later(dates, -moved), copy.shift, copy.held, moved, copy.added)
