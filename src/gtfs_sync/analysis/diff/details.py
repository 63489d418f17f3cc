"""Differences between two feeds' trips beyond stops and times, such as headsigns and blocks.

Also the trips that are outside the model, and the hashes by which any table is compared.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np

from gtfs_sync.analysis.diff.content import FeedSide
from gtfs_sync.analysis.diff.lines import ADDED, LineChange
from gtfs_sync.feed import schema
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.importers.gtfs import fingerprints
from gtfs_sync.importers.gtfs.fingerprints import Hashes
from gtfs_sync.model.arrays import Ints, Longs
from gtfs_sync.model.window import DAY

_MOST_DAYS = 1024  # no trip starts this long after its service day
_SERVICE_COLUMNS = {
    "trips.txt": ("route_id", "service_id", "trip_id"),
    "stop_times.txt": ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"),
}

_BLANK_MEANS = {
    "timepoint": "1",
    "continuous_pickup": "1",
    "continuous_drop_off": "1",
} | dict.fromkeys(
    (
        *("pickup_type", "drop_off_type", "location_type", "transfer_type", "exact_times"),
        *("wheelchair_boarding", "wheelchair_accessible", "bikes_allowed", "cars_allowed"),
    ),
    "0",
)


class _Departures:
    """A feed's departures that run on some date, each with a hash of its content and dates."""

    def __init__(self, side: FeedSide) -> None:
        self.schedule = schedule = side.schedule
        departures = schedule.departures
        running = schedule.service_days.running[schedule.service[departures.trip]]
        self.trip, start = departures.trip[running], departures.start[running]
        self.content = fingerprints.of_rows(side.content[self.trip], start % DAY)
        self.dates = self._date_sums(schedule.service[self.trip], start // DAY)

    def _date_sums(self, service: Ints, days_later: Ints | Longs) -> Hashes:
        """Return a sum of hashes of real dates, so that the parts of a split service add up."""
        dates = self.schedule.calendars
        keys = service.astype(np.int64) * _MOST_DAYS + days_later
        distinct, inverse = np.unique(keys, return_inverse=True)
        sums = np.zeros(len(distinct), dtype=np.uint64)
        for index, key in enumerate(distinct.tolist()):
            own, later = divmod(key, _MOST_DAYS)
            days = np.array([date.toordinal() + later for date in dates[own]])
            sums[index] = fingerprints.of_rows(days).sum()
        return sums[inverse]

    @cached_property
    def _call_rows(self) -> Longs:
        return np.concatenate([self.schedule.call_rows(row) for row in self.schedule.trip_rows])

    def values(self, file: str, column: str) -> Hashes:
        """Return a hash of what a column says of each of the schedule's trips."""
        schedule = self.schedule
        cells = cell_hashes(schedule.feed.table(file), column)
        if file == "trips.txt":
            return cells[schedule.trip_rows]
        return fingerprints.of_sequences(schedule.trips.first_call, cells[self._call_rows])

    def totals(self, contents: Hashes, terms: Hashes) -> Hashes:
        """Add up a term of each departure, for each of some sorted contents."""
        known = np.isin(self.content, contents)
        sums = np.zeros(len(contents), dtype=np.uint64)
        np.add.at(sums, np.searchsorted(contents, self.content[known]), terms[known])
        return sums


def detail_changes(
    old: FeedSide, new: FeedSide, lines: Iterable[LineChange]
) -> Iterator[tuple[str, str, int]]:
    """Yield a file, a column, and how many trips differ in it.

    Trips are paired by their stops and times; those that ``lines`` retime, as matched there.
    """
    a, b = _Departures(old), _Departures(new)
    if len(a.trip) == 0 or len(b.trip) == 0:
        return
    shared = np.intersect1d(a.content, b.content)
    same_dates = a.totals(shared, a.dates) == b.totals(shared, b.dates)
    origin, retimed = _retimed_pairs(old, new, lines)
    for file, compared in _SERVICE_COLUMNS.items():
        tables = a.schedule.feed.table(file), b.schedule.feed.table(file)
        for column in columns_of(*tables, without=compared):
            was, now = a.values(file, column), b.values(file, column)
            count = len(np.unique(retimed[was[origin] != now[retimed]]))
            was, now = was[a.trip], now[b.trip]
            differs = a.totals(shared, a.dates * was) != b.totals(shared, b.dates * now)
            # Where the dates have changed too, only a wholly new value counts as a difference.
            known = fingerprints.of_rows(a.content, was)
            kept = b.content[np.isin(fingerprints.of_rows(b.content, now), known)]
            count += int(np.where(same_dates, differs, ~np.isin(shared, kept)).sum())
            if count:
                yield file, column, count


def _retimed_pairs(old: FeedSide, new: FeedSide, lines: Iterable[LineChange]) -> Longs:
    """Return the retimed trips that keep their stops: a row of old indices and a row of new."""
    pairs = [np.empty((2, 0), dtype=np.int64)]
    for line in lines:
        if line.before and line.after:
            moved = (line.origin != ADDED) & ~np.array(line.identical)
            was = old.position(line.before.trips)[line.origin[moved]]
            now = new.position(line.after.trips)[moved]
            pairs.append(np.array([was, now])[:, old.pattern_hash[was] == new.pattern_hash[now]])
    return np.hstack(pairs)


def unmodelled_changes(old: FeedSide, new: FeedSide) -> tuple[int, int]:
    """Return how many trips outside the model, such as on-demand ones, are added and removed."""
    columns = {
        file: columns_of(
            old.schedule.feed.table(file), new.schedule.feed.table(file), ("trip_id", "service_id")
        )
        for file in ("trips.txt", "stop_times.txt", "frequencies.txt")
    }
    before, after = _unmodelled(old, columns), _unmodelled(new, columns)
    differing = {key for key, _ in before.items() ^ after.items()}
    return len(differing & after.keys()), len(differing & before.keys())


def _unmodelled(side: FeedSide, columns: dict[str, list[str]]) -> dict[int, int]:
    """Map a hash of each unmodelled trip's rows to a hash of its dates."""
    schedule, trips = side.schedule, side.schedule.feed.table("trips.txt")
    modelled = schedule.trip_rows[schedule.service < len(schedule.service_dates)]
    pieces = [row for own in schedule.pieces.values() for row in own]
    rows = np.setdiff1d(np.arange(len(trips)), [*modelled, *pieces]).tolist()
    if not rows:
        return {}
    content: Counter[str] = Counter()
    for file, names in columns.items():
        table = schedule.feed.table(file)
        codes, ids = table.codes("trip_id")
        sums = np.zeros(len(ids), dtype=np.uint64)
        np.add.at(sums, codes, row_hashes(table, names))
        content.update(dict(zip(ids, sums.tolist(), strict=True)))
    ids, services = trips.strings("trip_id"), trips.strings("service_id")
    dates = {
        service: sum(fingerprints.digest(str(date).encode()) for date in own)
        for service, own in schedule.service_dates.items()
    }
    found: Counter[int] = Counter()
    for row in rows:
        found[content[ids[row]]] += dates.get(services[row], 0)
    return found


def cell_hashes(table: Table, column: str, aliases: Mapping[str, str] | None = None) -> Hashes:
    """Return a hash of each cell of a column. ``aliases`` replace ids; a default equals a blank."""
    codes, texts = table.codes(column)
    if aliases:
        texts = [aliases.get(text, text) for text in texts]
    elif column in schema.DECIMAL_COLUMNS:
        texts = [_number(text) for text in texts]
    elif column in schema.TIME_COLUMNS:
        texts = [text.zfill(8) if text else "" for text in texts]
    default = _BLANK_MEANS.get(column, "")
    return fingerprints.of_texts(text or default for text in texts)[codes]


def row_hashes(table: Table, columns: Iterable[str]) -> Hashes:
    """Return a hash of each row's cells in these columns."""
    zero = np.zeros(len(table), dtype=np.uint64)
    return fingerprints.of_rows(zero, *(cell_hashes(table, column) for column in columns))


def columns_of(old: Table, new: Table, without: Iterable[str] = ()) -> list[str]:
    """Return the columns that either table has."""
    return sorted({*old.columns, *new.columns}.difference(without))


def _number(text: str) -> str:
    try:
        return repr(float(text))
    except ValueError:
        return text
