"""Revising frequency-based trips: their variants and their rows of frequencies.txt.

OpenTripPlanner ignores explicit trips on a pattern that has frequency rows, so planned trip
instances are written as rows too. It also boards the first row that still has a departure, by
service day and start time, even if a later row has an earlier one. So a row only ever holds
instances that follow each other on their pattern, and a later instance is never on an earlier
service day. tests/otp shows all three behaviours.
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
_SINGLE_TRIP_HEADWAY = 3600
"""Seconds. A row needs a headway even if it has a single departure."""

_Cut = tuple[int, int]


class _Template(NamedTuple):
    """What needs a template of its own: the holding, and a block other than the published one."""

    held: tuple[int, ...] = ()
    block: str = ""


class _Profile(NamedTuple):
    """What the trip instances of one row share: published trip, template and service day.

    ``day`` counts days after the night's date.
    """

    trip: int
    template: _Template
    day: int


class _PlannedInstance(NamedTuple):
    """A planned trip instance: its start, as a ``TripChange`` has it, and its source row."""

    start: int
    profile: _Profile
    source: int


def revise_templates(draft: Draft, changes: Sequence[PatternChange]) -> None:
    """Cut the window out of the published rows, and add exact rows for the planned instances."""
    cuts: dict[int, dict[_Cut, DateSet]] = defaultdict(lambda: defaultdict(int))
    rows: dict[int, dict[tuple[_Template, FrequencyRow], DateSet]] = defaultdict(
        lambda: defaultdict(int)
    )
    touched: set[int] = set()
    for pattern in changes:
        instances = [instance for instance in pattern.instances if instance.frequency_row >= 0]
        for trip, source, day in {
            (instance.trip, instance.frequency_row, instance.day) for instance in instances
        }:
            cut = pattern.window[0] - day * DAY, pattern.window[1] - day * DAY
            cuts[source][cut] |= later(pattern.dates, day)
            touched.add(trip)
        for (trip, template, day), row in _planned_rows(instances):
            # Simultaneous instances give equal rows, and each needs a row of its own.
            while rows[trip][template, row] & later(pattern.dates, day):
                row = replace(row, headway=row.headway + 1)
            rows[trip][template, row] |= later(pattern.dates, day)
    exact = (whole_numbers(draft.feed.table(FILE), "exact_times") == 1).tolist()
    for trip, published in sorted(_published_rows(draft, touched).items()):
        for whole in published:
            remains = _remaining_parts(
                whole, exact[whole.source], draft.dates(trip), cuts[whole.source]
            )
            for row, dates in remains:
                rows[trip][_Template(), row] |= dates
        draft.changed[trip] = _variants(trip, rows[trip])


def _published_rows(draft: Draft, trips: set[int]) -> dict[int, list[FrequencyRow]]:
    table = draft.feed.table(FILE)
    starts, ends = table.times("start_time").tolist(), table.times("end_time").tolist()
    headways = whole_numbers(table, "headway_secs").tolist()
    rows = defaultdict(list)
    for source, trip_id in enumerate(table.strings("trip_id")):
        if (trip := draft.trip_index.get(trip_id, -1)) in trips:
            rows[trip].append(FrequencyRow(starts[source], ends[source], headways[source], source))
    return rows


def _end_time(last: int, headway: int) -> int:
    """Return an end_time after the last departure and less than a headway beyond it.

    It is a whole minute later where there is room, or routers that round to minutes would lose
    that departure.
    """
    return last + (60 if headway > 60 else 1)


def _planned_rows(changes: Sequence[TripChange]) -> Iterator[tuple[_Profile, FrequencyRow]]:
    """Yield the frequency rows for one pattern's planned trip instances."""
    planned = sorted(
        (
            change.start + copy.shift,
            change.trip,
            _Template(copy.held, copy.block),
            change.frequency_row,
        )
        for change in changes
        for copy in change.copies
    )
    days = sorted(change.day for change in changes for _ in change.copies)
    all_series: list[list[_PlannedInstance]] = []
    for (start, trip, template, source), day in zip(planned, days, strict=True):
        instance = _PlannedInstance(start, _Profile(trip, template, min(day, start // DAY)), source)
        if all_series and _continues(all_series[-1], instance):
            all_series[-1].append(instance)
        else:
            all_series.append([instance])
    for first, *others in all_series:
        midnight = first.profile.day * DAY
        headway = others[0].start - first.start if others else _SINGLE_TRIP_HEADWAY
        end = _end_time(first.start + len(others) * headway, headway)
        yield (
            first.profile,
            FrequencyRow(first.start - midnight, end - midnight, headway, first.source, True),
        )


def _continues(series: list[_PlannedInstance], instance: _PlannedInstance) -> bool:
    gap = instance.start - series[-1].start
    even = len(series) == 1 or gap == series[1].start - series[0].start
    return instance.profile == series[0].profile and gap > 1 and even


def _last_departure(row: FrequencyRow) -> int:
    return range(row.start, row.end, row.headway)[-1]


def _remaining_parts(
    published: FrequencyRow, exact: bool, dates: DateSet, cuts: dict[_Cut, DateSet]
) -> list[tuple[FrequencyRow, DateSet]]:
    """Return what is left of a published row, and on which dates. A long row can be cut twice."""
    parts = [(published, dates)]
    for (start, end), cut_dates in sorted(cuts.items()):
        whole = [(row, on & ~cut_dates) for row, on in parts]
        cut = [(p, on & cut_dates) for row, on in parts for p in _outside(row, exact, start, end)]
        parts = [(row, on) for row, on in whole + cut if on]
    return parts


def _outside(row: FrequencyRow, exact: bool, start: int, end: int) -> Iterator[FrequencyRow]:
    """Yield the parts of a row before ``start`` and from ``end`` on, both on its own grid."""
    if row.end <= start or row.start >= end:
        yield row
        return
    if row.start < start:
        before = replace(row, end=start)
        end_time = _end_time(_last_departure(before), row.headway)
        yield replace(before, end=min(start, end_time)) if exact else before
    resumed = end + (row.start - end) % row.headway
    if resumed < row.end:
        yield replace(row, start=resumed)


def _variants(trip: int, rows: dict[tuple[_Template, FrequencyRow], DateSet]) -> list[TripVariant]:
    """Group the rows that share holding, block and dates into as few templates as possible."""
    groups: dict[tuple[_Template, DateSet], list[FrequencyRow]] = defaultdict(list)
    for (template, row), dates in sorted(rows.items()):
        groups[template, dates].append(row)
    variants = [
        TripVariant(trip, dates, held=held, frequency_rows=sorted(template), block=block)
        for ((held, block), dates), group in groups.items()
        for template in _split_among_templates(group)
    ]
    variants.sort(
        key=lambda v: (all(row.planned for row in v.frequency_rows), -v.dates.bit_count())
    )
    if variants:
        variants[0].keeps_id = True
    return variants


def _split_among_templates(rows: list[FrequencyRow]) -> list[list[FrequencyRow]]:
    """Split sorted rows among templates so that no planned row overlaps another in its template."""
    templates = [[row for row in rows if not row.planned]]
    for row in reversed([row for row in rows if row.planned]):
        last = _last_departure(row)
        free = (
            template
            for template in templates
            if all(b.end <= row.start or b.start > last for b in template)
        )
        template = next(free, None)
        if template is None:
            templates.append(template := [])
        template.append(
            replace(row, end=min([row.end, *(b.start for b in template if b.start > last)]))
        )
    return templates


def write_frequencies(draft: Draft) -> None:
    """Edit frequencies.txt. A row stays in its place if its template keeps any part of it."""
    for trip, published in sorted(_published_rows(draft, set(draft.changed)).items()):
        edit = draft.edit(FILE)
        original = {row.source: row for row in published}
        unused = set(original)
        for variant in draft.changed[trip]:
            for row in variant.frequency_rows:
                cells = _cells(row, original[row.source])
                if variant.keeps_id and row.source in unused:
                    unused.remove(row.source)
                    if cells:
                        edit.set(row.source, cells)
                else:
                    edit.copy(row.source, {**cells, "trip_id": variant.id})
        edit.drop(sorted(unused))


def _cells(row: FrequencyRow, original: FrequencyRow) -> dict[str, str]:
    cells = {"exact_times": "1"} if row.planned else {}
    if row.start != original.start:
        cells["start_time"] = format_time(row.start)
    if row.end != original.end:
        cells["end_time"] = format_time(row.end)
    if row.headway != original.headway:
        cells["headway_secs"] = str(row.headway)
    return cells
