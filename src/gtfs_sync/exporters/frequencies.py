"""The versions and rows of trips that frequencies.txt repeats.

OpenTripPlanner ignores explicit trips on a pattern that has frequency rows, so planned runs are
rows too. It also boards the first row that still has a run, by service day and start time, even
if a later row has an earlier run. So a row only ever holds runs that follow each other on their
pattern, and a later run is never on an earlier service day. tests/otp shows all three behaviours.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from gtfs_sync.exporters.draft import Draft, FrequencyRow, TripVariant
from gtfs_sync.exporters.trip_changes import PatternChange, TripChange
from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.importers.gtfs.columns import whole_numbers
from gtfs_sync.model.datesets import DateSet, later
from gtfs_sync.model.window import DAY

FILE = "frequencies.txt"
_LONE_HEADWAY = 3600
"""Seconds. A row needs a headway even if it has one run."""

_Held = tuple[int, ...]
_Cut = tuple[int, int]


class _Profile(NamedTuple):
    """What the runs of a row share: template, holding, and service day after the night's date."""

    trip: int
    held: _Held
    day: int


class _Run(NamedTuple):
    """A planned run, in seconds on the window's clock, and the published row that it comes from."""

    start: int
    profile: _Profile
    row: int


def revise_templates(draft: Draft, fates: Sequence[PatternChange]) -> None:
    """Cut the window out of the published rows, and add exact rows for the planned runs."""
    cuts: dict[int, dict[_Cut, DateSet]] = defaultdict(lambda: defaultdict(int))
    bands: dict[int, dict[tuple[_Held, FrequencyRow], DateSet]] = defaultdict(
        lambda: defaultdict(int)
    )
    touched: set[int] = set()
    for pattern in fates:
        runs = [run for run in pattern.runs if run.frequency_row >= 0]
        for trip, row, day in {(run.trip, run.frequency_row, run.day) for run in runs}:
            cut = pattern.window.start - day * DAY, pattern.window.end - day * DAY
            cuts[row][cut] |= later(pattern.dates, day)
            touched.add(trip)
        for (trip, held, day), band in _planned_bands(runs):
            # Twin runs give equal bands, and each needs a row of its own.
            while bands[trip][held, band] & later(pattern.dates, day):
                band = replace(band, headway=band.headway + 1)
            bands[trip][held, band] |= later(pattern.dates, day)
    exact = (whole_numbers(draft.feed.table(FILE), "exact_times") == 1).tolist()
    for trip, published in sorted(_published_bands(draft, touched).items()):
        for whole in published:
            remains = _remains(whole, exact[whole.row], draft.dates(trip), cuts[whole.row])
            for band, dates in remains:
                bands[trip][(), band] |= dates
        draft.changed[trip] = _versions(trip, bands[trip])


def _published_bands(draft: Draft, trips: set[int]) -> dict[int, list[FrequencyRow]]:
    table = draft.feed.table(FILE)
    starts, ends = table.times("start_time").tolist(), table.times("end_time").tolist()
    headways = whole_numbers(table, "headway_secs").tolist()
    bands = defaultdict(list)
    for row, trip_id in enumerate(table.strings("trip_id")):
        if (trip := draft.trip_index.get(trip_id, -1)) in trips:
            bands[trip].append(FrequencyRow(starts[row], ends[row], headways[row], row))
    return bands


def _closing(last: int, headway: int) -> int:
    """Return an end_time after the last run and less than a headway beyond it.

    A whole minute where there is room, since routers that round to minutes would lose the run.
    """
    return last + (60 if headway > 60 else 1)


def _planned_bands(fates: Sequence[TripChange]) -> Iterator[tuple[_Profile, FrequencyRow]]:
    """Yield the rows for one pattern's planned runs."""
    planned = sorted(
        (f.start + c.shift, f.trip, c.held, f.frequency_row) for f in fates for c in f.copies
    )
    days = sorted(fate.day for fate in fates for _ in fate.copies)
    rows: list[list[_Run]] = []
    for (start, trip, held, row), day in zip(planned, days, strict=True):
        run = _Run(start, _Profile(trip, held, min(day, start // DAY)), row)
        if rows and _continues(rows[-1], run):
            rows[-1].append(run)
        else:
            rows.append([run])
    for first, *others in rows:
        midnight = first.profile.day * DAY
        headway = others[0].start - first.start if others else _LONE_HEADWAY
        end = _closing(first.start + len(others) * headway, headway)
        yield (
            first.profile,
            FrequencyRow(first.start - midnight, end - midnight, headway, first.row, True),
        )


def _continues(row: list[_Run], run: _Run) -> bool:
    gap = run.start - row[-1].start
    even = len(row) == 1 or gap == row[1].start - row[0].start
    return run.profile == row[0].profile and gap > 1 and even


def _last_run(band: FrequencyRow) -> int:
    return range(band.start, band.end, band.headway)[-1]


def _remains(
    row: FrequencyRow, exact: bool, dates: DateSet, cuts: dict[_Cut, DateSet]
) -> list[tuple[FrequencyRow, DateSet]]:
    """Return what is left of a published row, and on which dates. A long row can be cut twice."""
    parts = [(row, dates)]
    for (start, end), cut_dates in sorted(cuts.items()):
        whole = [(band, on & ~cut_dates) for band, on in parts]
        cut = [(p, on & cut_dates) for band, on in parts for p in _outside(band, exact, start, end)]
        parts = [(band, on) for band, on in whole + cut if on]
    return parts


def _outside(band: FrequencyRow, exact: bool, start: int, end: int) -> Iterator[FrequencyRow]:
    """Yield the parts of a row before ``start`` and from ``end`` on, both on its own grid."""
    if band.end <= start or band.start >= end:
        yield band
        return
    if band.start < start:
        before = replace(band, end=start)
        closing = _closing(_last_run(before), band.headway)
        yield replace(before, end=min(start, closing)) if exact else before
    resumed = end + (band.start - end) % band.headway
    if resumed < band.end:
        yield replace(band, start=resumed)


def _versions(trip: int, bands: dict[tuple[_Held, FrequencyRow], DateSet]) -> list[TripVariant]:
    """Gather the rows that share their holding and dates into as few templates as can hold them."""
    groups: dict[tuple[_Held, DateSet], list[FrequencyRow]] = defaultdict(list)
    for (held, band), dates in sorted(bands.items()):
        groups[held, dates].append(band)
    versions = [
        TripVariant(trip, dates, held=held, bands=sorted(lane))
        for (held, dates), group in groups.items()
        for lane in _lanes(group)
    ]
    versions.sort(key=lambda v: (all(band.planned for band in v.bands), -v.dates.bit_count()))
    if versions:
        versions[0].keeps_id = True
    return versions


def _lanes(bands: list[FrequencyRow]) -> list[list[FrequencyRow]]:
    """Share out sorted rows so that no planned one overlaps another row of its template."""
    lanes = [[band for band in bands if not band.planned]]
    for band in reversed([band for band in bands if band.planned]):
        last = _last_run(band)
        free = (lane for lane in lanes if all(b.end <= band.start or b.start > last for b in lane))
        lane = next(free, None)
        if lane is None:
            lanes.append(lane := [])
        lane.append(replace(band, end=min([band.end, *(b.start for b in lane if b.start > last)])))
    return lanes


def write_frequencies(draft: Draft) -> None:
    """Edit frequencies.txt. A row stays in its place if its template keeps any part of it."""
    for trip, published in sorted(_published_bands(draft, set(draft.changed)).items()):
        edit = draft.edit(FILE)
        original = {band.row: band for band in published}
        unused = set(original)
        for version in draft.changed[trip]:
            for band in version.bands:
                cells = _cells(band, original[band.row])
                if version.keeps_id and band.row in unused:
                    unused.remove(band.row)
                    if cells:
                        edit.set(band.row, cells)
                else:
                    edit.copy(band.row, {**cells, "trip_id": version.id})
        edit.drop(sorted(unused))


def _cells(band: FrequencyRow, original: FrequencyRow) -> dict[str, str]:
    cells = {"exact_times": "1"} if band.planned else {}
    if band.start != original.start:
        cells["start_time"] = format_time(band.start)
    if band.end != original.end:
        cells["end_time"] = format_time(band.end)
    if band.headway != original.headway:
        cells["headway_secs"] = str(band.headway)
    return cells
