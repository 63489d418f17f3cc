"""The sheet of blocks: what each bus does in the new timetable, and what is new in that."""

from collections.abc import Iterator

from gtfs_sync.analysis.blocks import BusTrip
from gtfs_sync.analysis.line_summary import in_minutes
from gtfs_sync.api.comparison import Comparison, NightChange
from gtfs_sync.model.window import LONGEST_IDLE
from gtfs_sync.report.phrases import day_type_name
from gtfs_sync.report.workbook.timetables import CLOCK, TripChange, trip_changes, trip_marks
from gtfs_sync.report.workbook.xlsx import MOST_ROWS, Cell, Sheet, Style, Time

_COLUMNS = (
    *("Day type", "Block", "Route", "From", "Leaves", "To", "Arrives"),
    *("Pull-out", "Deadhead before, minutes", "Layover before, minutes"),
    *("Change", "Left today", "Block today", "trip_id"),
)


def block_sheet(comparison: Comparison) -> Sheet:
    """Return a row for each trip of each bus, on the day types that the report has."""
    nights = [night for night in comparison.featured if night.impact]
    trips = [row for night in nights for row in _rows(comparison, night)]
    notes = list(_notes(comparison, nights))
    rows = [[Cell("Blocks", Style.TITLE)], *([Cell(note, Style.MUTED)] for note in notes), []]
    if not trips:
        return Sheet("Blocks", rows, ())
    header = len(rows) + 1
    rows += [[Cell(name, Style.COLUMN | Style.CENTRED) for name in _COLUMNS], *trips]
    if len(rows) > MOST_ROWS:
        rows[MOST_ROWS - 1 :] = [[Cell("The sheet is full. For one day type, give --date.")]]
    longest = (
        max(len(value) if isinstance(value, str) else 0 for value, _ in column)
        for column in zip(*trips, strict=True)
    )
    return Sheet("Blocks", rows, [min(max(11, own + 2), 40) for own in longest], header)


def _notes(comparison: Comparison, nights: list[NightChange]) -> Iterator[str]:
    if not any(night.changed_lines for night in comparison.nights):
        yield "No route's times change, so there is no sheet of timetables."
    if comparison.inputs is None:
        yield "Blocks are listed for a window of hours: add --night or --window."
        return
    yield (
        f"Each bus that starts a trip in {comparison.window} in the new timetable, with its other "
        f"trips within {LONGEST_IDLE // 60} minutes of those hours in grey."
    )
    yield CLOCK
    if any(bus.inferred for night in nights if night.impact for bus in night.impact.buses[1]):
        yield 'A block called "bus 1" is inferred, because the feed gives its trips no block_id.'


def _rows(comparison: Comparison, night: NightChange) -> Iterator[list[Cell]]:
    buses, marks = night.impact.buses[1] if night.impact else [], trip_marks(comparison, night)
    ids = comparison.new.schedule.feed.table("trips.txt").strings("trip_id")
    changes: dict[tuple[int, int], TripChange] = {}
    for line in night.lines:
        if line.after:
            keys = zip(
                line.after.trips.identity.tolist(), line.after.trips.start.tolist(), strict=True
            )
            changes.update(zip(keys, trip_changes(line, marks), strict=False))
    exact = any(trip.start % 60 or trip.end % 60 for bus in buses for trip in bus.trips)
    day_type = Cell(day_type_name(night.dates or [night.date]))
    for bus in buses:
        for trip in bus.trips:
            cells = _cells(bus.name, trip, changes.get((trip.row, trip.start)), exact)
            style = Style.PLAIN if trip.in_window else Style.MUTED
            style |= Style.RULE_ABOVE if trip is bus.trips[0] else Style.PLAIN
            row = day_type, *cells, Cell(ids[trip.row])
            yield [Cell(value, own | style) for value, own in row]


def _cells(block: str, trip: BusTrip, change: TripChange | None, exact: bool) -> list[Cell]:
    old = change.old if change else None
    mark = Style.ADDED if change and not old else Style.PLAIN
    was_in = old.block if change and old and change.changes_block else None
    left = old.start if old and old.start != trip.start else None
    ended = next(reversed(old.times.values()))[0] if old else trip.end

    def marked(value: str | Time, differs: bool) -> Cell:
        return Cell(value, Style.CENTRED | (Style.CHANGED if differs else mark))

    return [
        marked(block, was_in is not None),
        Cell(trip.route or "other work", Style.CENTRED),
        Cell(trip.origin),
        marked(Time(trip.start, exact), left is not None),
        Cell(trip.destination),
        marked(Time(trip.end, exact), ended != trip.end),
        Cell("yes" * trip.pull_out, Style.CENTRED),
        Cell(in_minutes(trip.deadhead or None), Style.CENTRED),
        Cell(None if trip.pull_out else in_minutes(trip.layover), Style.CENTRED),
        Cell(change.word if change else None, Style.CENTRED),
        Cell(None if left is None else Time(left, exact or left % 60 > 0), Style.CENTRED),
        Cell(was_in, Style.CENTRED),
    ]
