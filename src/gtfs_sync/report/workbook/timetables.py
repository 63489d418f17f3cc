"""A sheet for each changed route: its new times beside today's."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gtfs_sync.analysis.diff.content import Day
from gtfs_sync.analysis.diff.lines import ADDED, LineChange, compare_lines
from gtfs_sync.analysis.line_summary import LineSummary, in_minutes
from gtfs_sync.analysis.line_wording import in_order, route_order, what_changed
from gtfs_sync.api.comparison import Comparison, NightChange
from gtfs_sync.model.network import Route
from gtfs_sync.model.timetable import NO_BLOCK
from gtfs_sync.report.html.sections import NightSection
from gtfs_sync.report.html.timetables import StopVisit, TripMarks
from gtfs_sync.report.text import day, describe_dates
from gtfs_sync.report.workbook.xlsx import Cell, Sheet, Style, Time

CLOCK = "Times count from the midnight that begins the date, so 25:10 is 01:10 the next morning."
_LEGEND = (
    "Yellow and bold: changed. Blue and slanted: added. Struck through: removed. Boxed: a new hold."
)
_CENTRED_COLUMN = Style.COLUMN | Style.CENTRED


class Trip(NamedTuple):
    """A trip's block, and its arrival and departure at each stop."""

    block: str
    times: dict[StopVisit, tuple[int, int]]

    @property
    def start(self) -> int:
        """When it leaves its first stop."""
        return next(iter(self.times.values()))[1]


class TripChange(NamedTuple):
    """A trip today and in the new timetable, either of which may lack it.

    ``held`` are the stops of its new holds. It ``changes_block`` only if the feed gave it one.
    """

    old: Trip | None
    new: Trip | None
    retimed: bool = False
    changes_block: bool = False
    held: frozenset[StopVisit] = frozenset()

    @property
    def word(self) -> str:
        """What became of it, or nothing."""
        if not (self.old and self.new):
            return "added" if self.new else "removed"
        return "retimed" if self.retimed else "other block" * self.changes_block

    @property
    def minutes_later(self) -> float | None:
        """How much later it starts, if it moves."""
        return (
            in_minutes(self.new.start - self.old.start or None) if self.old and self.new else None
        )


class _Row(NamedTuple):
    """A row's cells from the left, and those of today's timetable, which start in one column."""

    new: tuple[Cell, ...] = ()
    today: tuple[Cell, ...] = ()


@dataclass(frozen=True)
class _Column:
    """The departures from a stop, or the ``arrivals`` there."""

    visit: StopVisit
    title: str
    arrivals: bool = False

    def time(self, trip: Trip | None) -> int | None:
        return (
            trip.times[self.visit][not self.arrivals] if trip and self.visit in trip.times else None
        )


def trip_marks(comparison: Comparison, night: NightChange) -> tuple[TripMarks, TripMarks]:
    """Return the names of the blocks of a day type, today and new."""
    old, new = night.impact.buses if night.impact else ((), ())
    return TripMarks(comparison.old.schedule, old), TripMarks(comparison.new.schedule, new)


def trip_changes(line: LineChange, marks: tuple[TripMarks, TripMarks]) -> list[TripChange]:
    """Return each of a line's new trips in their order, and then the removed ones."""
    old, new = _trips(line.before, marks[0]), _trips(line.after, marks[1])
    held = {call for hold in line.holds if hold.seconds > 0 for call in hold.calls}
    changes = []
    for index, (now, origin) in enumerate(zip(new, line.origin.tolist(), strict=True)):
        assert line.after is not None
        calls = enumerate(now.times, int(line.after.trips.first_call[index]))
        holds = frozenset(visit for call, visit in calls if call in held)
        if line.before is None or origin == ADDED:
            changes.append(TripChange(None, now, held=holds))
            continue
        # Inferred blocks are numbered anew, so their names say nothing of a change.
        moves = line.before.trips.block[origin] != NO_BLOCK and old[origin].block != now.block
        changes.append(TripChange(old[origin], now, not line.identical[index], bool(moves), holds))
    return changes + [TripChange(old[trip], None) for trip in line.removed.tolist()]


def route_sheets(comparison: Comparison) -> Iterator[Sheet]:
    """Yield a sheet for each route that changes on any day type, in the order of their names.

    Route ids that riders know as one route share a sheet, and day types that are alike a table.
    """
    sides = comparison.old, comparison.new
    routes = {route.id: route for side in sides for route in side.schedule.routes}
    tables: dict[tuple[str, str], dict[tuple[_Row, ...], list[datetime.date]]] = {}
    named: dict[tuple[str, str], Route] = {}
    for night in comparison.nights:
        changed = {routes[line.name.key.route_id].key for line in night.changed_lines}
        if not changed:
            continue
        section, marks = NightSection("", night, comparison, None), trip_marks(comparison, night)
        dates = night.old_date, night.date
        old, new = (Day(*own, comparison.window) for own in zip(sides, dates, strict=True))
        ids = {route.id for route in routes.values() if route.key in changed}
        rows: dict[tuple[str, str], list[_Row]] = {}
        for line in in_order(compare_lines(old, new, ids)):
            route, view = routes[line.name.key.route_id], section.timetable(line)
            named.setdefault(route.key, route)
            stops = dict(zip(view.visits, view.stops, strict=True))
            rows.setdefault(route.key, []).extend(_table(line, stops, trip_changes(line, marks)))
        for key, own in rows.items():
            tables.setdefault(key, {}).setdefault(tuple(own), []).extend(
                night.dates or [night.date]
            )
    for key in sorted(named, key=lambda own: (route_order(named[own].name), own)):
        yield _sheet(named[key], tables[key], comparison)


def _sheet(
    route: Route, tables: dict[tuple[_Row, ...], list[datetime.date]], comparison: Comparison
) -> Sheet:
    title = ": ".join(dict.fromkeys(filter(None, [route.name, route.long_name])))
    hours = f"Trips that start in {comparison.window}. " * bool(comparison.inputs)
    rows: list[Sequence[Cell]] = [
        [Cell(f"Route {title}", Style.TITLE)],
        [Cell(hours + CLOCK, Style.MUTED)],
        [Cell(_LEGEND, Style.MUTED)],
        [],
    ]
    ends, left = [], max(len(row.new) for table in tables for row in table if row.today)
    for table, dates in tables.items():
        rows += [[Cell(_dates(sorted(dates)), Style.TITLE)]]
        rows += ([*new, *[Cell()] * (left + 1 - len(new)), *today] for new, today in table)
        ends.append(len(rows))
    compared = {date for night in comparison.nights for date in night.dates}
    if others := sorted(compared.difference(*tables.values())):
        rows.append([Cell(f"Nothing changes for this route on {_dates(others)}.", Style.MUTED)])
    widths = _widths(rows)
    widths[left] = 3
    return Sheet(route.name, rows, widths, page_ends=ends[:-1])


def _dates(dates: Sequence[datetime.date]) -> str:
    """Return one date, or how many there are, on which weekdays, and from when to when."""
    return day(dates[0]) if len(dates) == 1 else describe_dates(dates)


def _widths(rows: Sequence[Sequence[Cell]]) -> list[float]:
    """Make each column as wide as its block ids, and as the longest word of its stops' names."""
    widths = [12.0] * max(map(len, rows))
    for row in rows:
        for at, (value, style) in enumerate(row):
            if isinstance(value, str) and Style.CENTRED in style:
                words = value.split() if Style.COLUMN in style else [value]
                widths[at] = min(max([widths[at], *(len(word) + 3 for word in words)]), 40)
    return widths


def _trips(summary: LineSummary | None, marks: TripMarks) -> list[Trip]:
    if summary is None:
        return []
    trips, ids = summary.trips, summary.stops.ids
    visits = [(ids[stop], n) for stop, n in zip(trips.stop, trips.visit.tolist(), strict=True)]
    arrival, departure = trips.arrival.copy(), trips.departure.copy()
    arrival[trips.first_call[:-1]], departure[trips.first_call[1:] - 1] = trips.start, trips.end
    calls = list(zip(visits, zip(arrival.tolist(), departure.tolist(), strict=True), strict=True))
    return [Trip(marks.block(trips, n), dict(calls[trips.calls(n)])) for n in range(len(trips))]


def _columns(stops: dict[StopVisit, str], trips: list[Trip]) -> Iterator[_Column]:
    """Yield a column for each stop, and two where any trip stands there."""
    for visit, name in stops.items():
        if any(len(set(trip.times.get(visit, ()))) > 1 for trip in trips):
            yield _Column(visit, f"{name} (arr.)", arrivals=True)
            name = f"{name} (dep.)"
        yield _Column(visit, name)


def _table(
    line: LineChange, stops: dict[StopVisit, str], changes: list[TripChange]
) -> Iterator[_Row]:
    """Yield a line's heading and a row for each trip: what changes, its new times, and today's."""
    trips = [trip for change in changes for trip in (change.old, change.new) if trip]
    columns = list(_columns(stops, trips))
    exact = any((column.time(trip) or 0) % 60 for column in columns for trip in trips)
    blocks = any(trip.block for trip in trips)
    titles = [Cell(own, _CENTRED_COLUMN) for own in ["Block"] * blocks + [c.title for c in columns]]
    gap, words = (
        Cell(),
        "; ".join(what_changed(line)) or ("retimed" if line.changed else "no change"),
    )
    yield _Row((Cell(f"{line.name}: {words}", Style.HEADING),))
    yield _Row((gap, gap, Cell("New", Style.HEADING)), (Cell("Today", Style.HEADING),))
    about = Cell("Change", Style.COLUMN), Cell("Minutes later", _CENTRED_COLUMN)
    yield _Row((*about, *titles), tuple(titles))

    def cells(trip: Trip | None, styles: list[Style]) -> list[Cell]:
        if trip is None:
            return [gap] * len(titles)
        times = (column.time(trip) for column in columns)
        values = [trip.block, *(None if time is None else Time(time, exact) for time in times)]
        own = [Cell(v, style | Style.CENTRED) for v, style in zip(values, styles, strict=True)]
        return own[not blocks :]

    for change in sorted(changes, key=lambda own: next(filter(None, (own.new, own.old))).start):
        today = [Style.MUTED if change.new else Style.REMOVED] * (1 + len(columns))
        about = Cell(change.word), Cell(change.minutes_later, Style.CENTRED)
        new = cells(change.new, list(_marks(change, columns)))
        yield _Row((*about, *new), tuple(cells(change.old, today)))
    yield _Row()


def _marks(change: TripChange, columns: list[_Column]) -> Iterator[Style]:
    """Yield the style of a new trip's block, and of each of its times."""
    differs = [own.time(change.old) != own.time(change.new) for own in columns]
    held = [own.visit in change.held for own in columns]
    for other, holds in zip([change.changes_block, *differs], [False, *held], strict=True):
        mark = Style.ADDED if change.old is None else Style.CHANGED if other else Style.PLAIN
        yield mark | Style.HELD if holds else mark
