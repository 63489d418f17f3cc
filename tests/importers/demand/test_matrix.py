import csv
import datetime

import numpy as np
import openpyxl
import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
from tests.support.gravity import make_stops, provider_of, riders_of, rows_of, save

BODY = "A,0,1,2\nB,3,0,4.5\nNA,5,0,0\n"
RIDERS = {("A", "B"): 1, ("A", "NA"): 2, ("B", "A"): 3, ("B", "NA"): 4.5, ("NA", "A"): 5}
TRANSPOSED = {pair[::-1]: riders for pair, riders in RIDERS.items()}
TOTALS = ",A,B,NA,{0}\nA,0,1,2,3\nB,3,0,4.5,7.5\nNA,5,0,0,5\n{1},8,1,6.5,15.5\n"


def workbook(folder, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "od.xlsx")
    return folder / "od.xlsx"


@pytest.mark.parametrize(
    "content",
    [
        ",A,B,NA\n" + BODY,
        "Monday to Friday\nJune 2026,,,\n\nFrom/To,A,B,NA\n" + BODY + "\nSource: survey\n",
        ";NA;A;B\nA;2;-;1\nB;4,5;3;\nNA;;5\n",
        "id,name,A,B,NA\nA,Square,0,1,2\nB,Bridge,3,0,4.5\nNA,Narrows,5,0,0\n",
        ",,Destination\n,,A,B,NA\nOrigin,A,0,1,2\n,B,3,0,4.5\n,NA,5,0,0\n",
        ",PLZEŇ NÁMĚSTÍ,BRIDGE,NARROWS\nPlzeň náměstí,0,1,2\nBridge,3,0,4.5\nNarrows,5,0,0\n",
        TOTALS.format("Total", "Total"),
        TOTALS.format("Celkem", "Celkem"),
        TOTALS.format("Entries", "Exits"),
        TOTALS.format("", ""),
    ],
)
def test_a_matrix_as_published(tmp_path, content):
    """Titles, notes, names, blanks and totals in any language change nothing."""
    provider = provider_of(save(tmp_path, content))
    assert provider.kind == "matrix"
    assert riders_of(provider(None)) == RIDERS
    assert provider.excluded_rows(None) == ()


@pytest.mark.parametrize(
    "head", ["To\\From,A,B,NA\n", "Exit stations,Entry stations->\n,A,B,NA\n", "Origin →,A,B,NA\n"]
)
def test_captions_turn_a_matrix(tmp_path, head, caplog):
    """Rows are destinations where a caption says so, unless the user says otherwise."""
    path = save(tmp_path, head + BODY)
    assert riders_of(provider_of(path)(None)) == TRANSPOSED
    assert "rows read as destinations" in caplog.text
    assert riders_of(provider_of(path, matrix_rows="origins")(None)) == RIDERS


def test_an_unknown_stop_is_not_taken_for_a_total(tmp_path):
    """The last row and column are reported if they match nothing and are no sums."""
    provider = provider_of(save(tmp_path, (",A,B,NA\n" + BODY).replace("NA", "X")))
    (entry,) = provider.excluded_rows(None)
    assert (entry.reason, entry.rows, entry.riders, entry.examples) == (
        "unmatched",
        3,
        11.5,
        ("X",),
    )


def test_numeric_ids_are_not_taken_for_counts(tmp_path):
    """A matrix is found although its counts look like its labels."""
    stops = make_stops([(str(n), "", 1000 * n, 0) for n in (1, 2, 3)])
    path = save(tmp_path, "Year,2026\nzone,1,2,3\n1,0,2,3\n2,1,0,0\n3,0,0,0\n")
    assert riders_of(provider_of(path, stops)(None)) == {
        ("1", "2"): 2,
        ("1", "3"): 3,
        ("2", "1"): 1,
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",A,B,NA\n" + BODY.replace("4.5", "n/a"), "row 3: column 'NA': 'n/a' is not a number"),
        (",A,B,NA\n" + BODY.replace("4.5", "-1"), "row 3: column 'NA': -1 is negative"),
        (",A,B,NA\n" + BODY.replace("4.5", "4,5"), "without a label"),
        ("von,nach,anzahl\n1,2,3\n1,3,1\n2,1,1\n3,1,2\n", "row 1: expected the columns"),
        ((",A,B,NA\n" + BODY) * 2, "row 6: 'A' comes twice"),
        (",Origin\nOrigin,A,B,NA\n" + BODY, "unclear whether the rows are origins"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    """An error names the row, the column and the cause."""
    with pytest.raises(GtfsSyncError, match=message):
        provider_of(save(tmp_path, content))


def test_sheets_are_chosen_not_guessed(tmp_path):
    """A sheet of notes is passed over, but between two matrices the user chooses."""
    week = [[None, "A", "B"], ["A", 0, 1.234], ["B", 2, 0]]
    sheets = {"Notes": [["About this file"]], "Week": week}
    expected = {("A", "B"): 1.234, ("B", "A"): 2}
    assert riders_of(provider_of(workbook(tmp_path, sheets))(None)) == expected
    path = workbook(tmp_path, {"Sunday": [*week[:2], ["B", 9, 0]], **sheets})
    assert riders_of(provider_of(path, sheet="week")(None)) == expected
    with pytest.raises(GtfsSyncError, match="choose one of 'Sunday', 'Week'"):
        provider_of(path)
    with pytest.raises(GtfsSyncError, match="no sheet 'May': it has 'Sunday', 'Notes', 'Week'"):
        provider_of(path, sheet="May")


def test_a_workbook_may_hold_pairs_with_times(tmp_path):
    """A spreadsheet's own times and durations are clock times."""
    rows = [
        ["origin", "destination", "riders", "start", "end"],
        ["A", "B", 2, datetime.timedelta(hours=24.5), datetime.time(1, 30)],
    ]
    demand = provider_of(workbook(tmp_path, {"od": rows}))(None)
    assert rows_of(demand) == [("A", "B", NIGHT.start, NIGHT.start + 3600, 2)]


def bart_codes(book, pairs):
    """Match each code to the stop whose arrivals, sorted, are those in the code's row."""
    rows = list(openpyxl.load_workbook(book, data_only=True)["Avg Weekday OD"].values)[2:52]
    arrivals = {}
    with pairs.open() as file:
        for _, destination, trips in list(csv.reader(file))[1:]:
            arrivals.setdefault(destination, []).append(float(trips))
    return {
        str(row[0]): stop
        for row in rows
        for stop, trips in arrivals.items()
        if all(np.abs(np.array(row[1:51], dtype=float) - count).min() < 0.006 for count in trips)
    }


def test_the_bart_workbook_equals_its_long_form(data, tmp_path):
    """The weekday sheet, whose rows are exits, gives the riders of the list made from it."""
    book = data / "demand/bart-Ridership_201806.xlsx"
    pairs = data / "demand/bart-2018-06-weekday-od.csv"
    stops = Schedule(read_feed(data / "feeds/bart-2018.zip")).stops
    mapping = bart_codes(book, pairs)
    assert len(mapping) == len(set(mapping.values())) == 48
    codes = save(tmp_path, "code,stop_id\n" + "".join(f"{c},{s}\n" for c, s in mapping.items()))

    provider = provider_of(book, stops, sheet="Avg Weekday OD", codes=codes)
    expected = riders_of(provider_of(pairs, stops)(None))
    assert len(expected) > 2200
    assert riders_of(provider(None)) == pytest.approx(expected, abs=0.0051)
    accounted = provider(None).riders.sum() + sum(
        entry.riders for entry in provider.excluded_rows(None)
    )
    sheet = openpyxl.load_workbook(book, data_only=True)["Avg Weekday OD"]
    assert accounted == pytest.approx(sheet["AZ53"].value)
