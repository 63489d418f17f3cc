"""The workbook, read back."""

import csv
import datetime
import io
import zipfile

import openpyxl
import pytest

from gtfs_sync.api.diff import compare_days
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import Window
from gtfs_sync.report.workbook.writing import write_workbook
from gtfs_sync.report.workbook.xlsx import sheet_names
from tests.support.comparisons import HOURLY, hub_feed, scored, trips_at
from tests.support.revisions import small_feed
from tests.support.schedules import calendar_of, feed_of, stops_at


def book_of(comparison, folder):
    return openpyxl.load_workbook(write_workbook(comparison, folder / "plan.xlsx"))


def shown(cell):
    """Return a cell's text, with * if it is marked as changed, + added, ~ removed and ! held."""
    value = cell.value
    if isinstance(value, datetime.timedelta):
        hours, rest = divmod(round(value.total_seconds()), 3600)
        value = f"{hours:02d}:{rest // 60:02d}" + f":{rest % 60:02d}" * ("ss" in cell.number_format)
    marks = {"*": cell.fill.fgColor.rgb == "00FFF2CC", "+": cell.font.i, "~": cell.font.strike}
    marks["!"] = cell.border.left and cell.border.left.style
    return f"{value}" + "".join(mark for mark, has in marks.items() if has)


def lines_of(sheet, first=5):
    rows = (
        " | ".join(shown(c) for c in row if c.value is not None) for row in sheet.iter_rows(first)
    )
    return [row for row in rows if row]


def test_a_route_has_its_new_times_beside_todays_in_both_directions(tmp_path):
    """Each kind of change is marked, a hold has an arrival, and the hours go on past 24."""
    back = trips_at("N1/1", ["25:30"], "C+0", "A+20") + trips_at("N2/0", HOURLY, "D+0", "E+9")
    old = trips_at("N1/0", ["23:00", *HOURLY[:2]], "A+0", "B+10", "C+20")
    new = [old[1], *trips_at("N1/0", ["26:02", "28:00"], "A+0", "B+10-12", "C+22")]
    book = book_of(compare_days(feed_of(*old, *back), feed_of(*new, *back)), tmp_path)
    assert book.sheetnames == ["one", "Blocks"]
    dates, heading, *rows = lines_of(book["one"])
    assert dates.startswith("92 dates (Mon–Sun)") and heading.startswith("one to C: ")
    assert rows == [
        "New | Today",
        "Change | Minutes later | A | B (arr.) | B (dep.) | C | A | B (arr.) | B (dep.) | C",
        "removed | 23:00~ | 23:10~ | 23:10~ | 23:20~",
        "25:00 | 25:10 | 25:10 | 25:20 | 25:00 | 25:10 | 25:10 | 25:20",
        "retimed | 2 | 26:02* | 26:12*! | 26:14*! | 26:24* | 26:00 | 26:10 | 26:10 | 26:20",
        "added | 28:00+ | 28:10+! | 28:12+! | 28:22+",
        "one to A: no change",
        "New | Today",
        "Change | Minutes later | C | A | C | A",
        "25:30 | 25:50 | 25:30 | 25:50",
    ]
    assert "add --night or --window" in book["Blocks"]["A2"].value


def test_every_trip_is_listed_with_its_seconds(tmp_path):
    """The report leaves unchanged trips out of a long timetable, and rounds."""
    starts = [f"{hour}:{minute}" for hour in range(6, 24) for minute in ("00", "30")]
    old = feed_of(*trips_at("N1/0", starts, "A+0", "B+9"))
    times = old.raw("stop_times.txt").replace(b"23:39:00", b"23:39:20")
    new = feed_of(*trips_at("N1/0", starts, "A+0", "B+9"), stop_times=times)
    rows = lines_of(book_of(compare_days(old, new), tmp_path)["one"], 9)
    assert len(rows) == 36
    assert rows[-1] == "retimed | 23:30:00 | 23:39:20* | 23:30:00 | 23:39:00"


def test_day_types_share_a_table_only_where_the_route_is_alike(tmp_path):
    """N2 makes three day types, of which N1 tells two apart."""
    days = {"week": "1111100", "sat": "0000010", "sun": "0000001"}
    calendar = calendar_of(**{name: f"{own} 20260601 20260614" for name, own in days.items()})

    def feed(later):
        trips = [
            trips_at(line, [f"25:{minute + later}"], "A+0", "B+9", service=name, prefix=name)[0]
            for line, minutes in (("N1/0", (10, 10, 30)), ("N2/0", (10, 20, 30)))
            for name, minute in zip(days, minutes, strict=True)
        ]
        return feed_of(*trips, calendar=calendar)

    book = book_of(compare_days(feed(0), feed(1)), tmp_path)
    tables = {own.title: [r.split(",")[0] for r in lines_of(own) if " dates " in r] for own in book}
    assert tables["one"] == ["12 dates (Mon–Sat)", "2 dates (Sun)"] and len(tables["two"]) == 3
    assert len(book["two"].row_breaks) == 2


def test_the_dates_on_which_a_route_keeps_its_times_are_named(tmp_path):
    """A sheet has tables only for the others."""
    old, new = (
        small_feed(f"a N1 week: A 25:{minute}, B 25:30\nb N1 end: A 25:00, B 25:30")
        for minute in (10, 15)
    )
    last = lines_of(book_of(compare_days(old, new), tmp_path)["N1"])[-1]
    assert last == "Nothing changes for this route on 8 dates (Sat, Sun), 2026-06-06 to 2026-06-28."


def test_blocks(tmp_path):
    """Each bus has its new trips in order, with what changes on each."""
    trips = "a N1 daily x: A 25:00, B 25:20\nb N1 daily {}: B 25:{}, A 25:55\n"
    trips += "c N2 daily y: C 24:00, D 24:20\nd N2 daily y: D 24:40, B 25:00"
    old, new = small_feed(trips.format("x", 30)), small_feed(trips.format("y", 35))
    book = book_of(scored(old, new, tmp_path, "A,B,9,24:30,25:00"), tmp_path)
    sheet = book["Blocks"]
    first = int(sheet.freeze_panes[1:])
    assert [row.split(" | ", 1)[1] for row in lines_of(sheet, first)] == [
        "x | N1 | A | 25:00 | B | 25:20 | yes | a",
        "y | N2 | C | 24:00 | D | 24:20 | yes | c",
        "y | N2 | D | 24:40 | B | 25:00 | 20 | d",
        "y* | N1 | B | 25:35* | A | 25:55 | 35 | retimed | 25:30 | x | b",
    ]
    assert sheet.auto_filter.ref == f"A{first - 1}:N{first + 3}"
    assert "retimed | 5 | y* | 25:35* | 25:55 | x | 25:30 | 25:55" in lines_of(book["N1"])


def test_a_feed_that_is_left_alone_has_only_its_blocks(tmp_path):
    """They are inferred here, and the sheet says both."""
    (sheet,) = book_of(scored(hub_feed(21), hub_feed(21), tmp_path), tmp_path)
    text = "\n".join(lines_of(sheet, 1))
    assert "No route's times change" in text and "is inferred" in text and "| bus 1 | one |" in text


def test_a_time_before_the_dates_midnight_is_written_out(tmp_path):
    """Excel would show a negative time as a row of hashes."""
    feed = small_feed("a N1 daily x: A 23:40, B 24:05\nb N1 daily x: B 24:20, A 24:40")
    settings = Settings(window=Window.parse("00:00-02:00"), date=datetime.date(2026, 6, 9))
    (sheet,) = book_of(scored(feed, feed, tmp_path, "B,A,9,00:00,00:20", settings), tmp_path)
    assert "A | 23:40 the day before | B | 00:05" in "\n".join(lines_of(sheet))


@pytest.mark.parametrize(
    ("text", "stored"),
    [
        ("=1+1", "=1+1"),
        ("#N/A", "#N/A"),
        ("007", "007"),
        ("<b>&amp;", "<b>&amp;"),
        ("a\x1b[1mb\x07\uffff", "a\\x1b[1mb\\x07\ufffd"),
        ("a_x0041_", "a_x005F_x0041_"),
    ],
)
def test_feed_text_stays_text(tmp_path, text, stored):
    """As a stop's name and as a route's, in either kind of sheet."""
    names = io.StringIO()
    csv.writer(names).writerows([("route_id", "route_short_name", "route_type"), ("N1", text, 3)])
    stops = stops_at(A=(0, 0), B=(1000, 0)).replace("A,A", f"A,{text}")
    old, new = (
        feed_of(
            *trips_at("N1/0", [at], "A+0", "B+9"), stops=stops, routes=names.getvalue().encode()
        )
        for at in ("25:00", "25:05")
    )
    book = book_of(scored(old, new, tmp_path, "A,B,9,24:30,25:00"), tmp_path)
    for sheet in book:
        cells = [cell for row in sheet.iter_rows() for cell in row if cell.value == stored]
        assert [(cell.data_type, cell.quotePrefix) for cell in cells] == [("s", True)] * 2
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_sheet_names_are_those_that_excel_takes():
    """They have at most 31 UTF-16 units and no forbidden sign, and differ in more than case."""
    long = "Airport express by way of the harbour"
    names = {"N1": "N1", "n1": "n1 (2)", "A/B: [x]*?\\": "A-B- -x----", "'q'": "q", "''": "Route"}
    names |= {"History": "History (2)", long: long[:31], f"{long} 2": f"{long[:27]} (2)"}
    names |= {"🚌" * 16: "🚌" * 15, "a\nb": "a-nb"}
    assert list(sheet_names(names)) == list(names.values())


def test_routes_that_riders_know_as_one_share_a_sheet_and_none_takes_that_of_the_blocks(tmp_path):
    """Two route ids have one name here."""
    routes = "route_id,route_short_name,route_type\nN1,blocks,3\nN2,blocks,3"
    moved = trips_at("N1/0", ["25:05"], "A+0", "C+20") + trips_at("N2/0", ["26:00"], "C+0", "E+9")
    book = book_of(
        compare_days(hub_feed(21, routes=routes), feed_of(*moved, routes=routes)), tmp_path
    )
    assert book.sheetnames == ["blocks (2)", "Blocks"]
    assert lines_of(book.worksheets[0]).count("New | Today") == 2


def test_new_and_withdrawn_routes(tmp_path):
    """Each has only one side."""
    old, new = (feed_of(*trips_at(line, ["25:00"], "A+0", "B+9")) for line in ("N1/0", "N2/0"))
    book = book_of(compare_days(old, new), tmp_path)
    assert [lines_of(book[name])[-1] for name in ("one", "two")] == [
        "removed | 25:00~ | 25:09~",
        "added | 25:00+ | 25:09+",
    ]


def test_the_same_input_gives_the_same_bytes(tmp_path):
    """No time of writing is in the file."""
    first, second = (
        write_workbook(scored(hub_feed(21), hub_feed(23), tmp_path), tmp_path / name)
        for name in ("a.xlsx", "b.XLSX")
    )
    assert first.read_bytes() == second.read_bytes()
    assert openpyxl.load_workbook(first).properties.modified.year == 1980


@pytest.mark.parametrize(
    ("name", "message"), [("plan.xls", "must end in .xlsx"), ("no/plan.xlsx", "does not exist")]
)
def test_a_path_that_will_not_do(tmp_path, name, message):
    """Nothing is left behind."""
    with pytest.raises(GtfsSyncError, match=message):
        write_workbook(compare_days(hub_feed(21), hub_feed(23)), tmp_path / name)
    assert not list(tmp_path.iterdir())
