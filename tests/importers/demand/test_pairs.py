import gzip
import random

import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.excluded_rows import ExcludedRows
from gtfs_sync.model.window import NIGHT, Window, parse_clock
from tests.support.gravity import TOWN, provider_of, riders_of, rows_of, save

HEADER = "origin,destination,riders\n"
TIMED = "origin,destination,riders,start,end\n"
CLEAN = HEADER + "A,B,1.5\n007,NA,1200\nCafé Müller,A,0.25\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
UNTIDY = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "points for thousands": SEMICOLONS.replace("1200", "1.200"),
    "commas for thousands": CLEAN.replace("1200", '"1,200"'),
    "spaces for thousands": SEMICOLONS.replace("1200", "1\u00a0200"),
    "tabs": CLEAN.replace(",", "\t"),
    "separator line": "sep=;\n" + SEMICOLONS,
    "title": "Night riders, June, all lines, by pair\n\n" + SEMICOLONS,
    "header case": CLEAN.replace(HEADER, " Origin , DESTINATION ,Riders\n"),
    "other names": CLEAN.replace(HEADER, "From stop,to_stop_id,Trips\n"),
    "trailing commas and blank rows": CLEAN.replace("\n", ",,\n,,,\n\n"),
    "total and footnote": CLEAN + "Total,,1201.75\nSource: ticket machines\n",
    "files joined": HEADER + "A,B,1\n" + CLEAN.replace("1.5", "0.5"),
}


def read(folder, content, window=NIGHT):
    return provider_of(save(folder, content), TOWN, window)(None)


@pytest.mark.parametrize("content", UNTIDY.values(), ids=UNTIDY)
def test_irregular_files_read_like_a_clean_one(tmp_path, content):
    """However it was saved, the file gives the same rows, spread over the whole window."""
    demand = read(tmp_path, content)
    span = (NIGHT.start, NIGHT.end)
    assert rows_of(demand) == [
        ("007", "A", *span, 0.25),
        ("007", "NA", *span, 1200),
        ("A", "B", *span, 1.5),
    ]
    assert not demand.estimated


@pytest.mark.parametrize("encoding", ["cp1250", "cp852"])
def test_the_feeds_names_tell_the_code_page(tmp_path, encoding):
    """One name is too little to guess a code page from, but only one reading is in the feed."""
    demand = read(tmp_path, f"{HEADER}Plzeň náměstí,B,1\n".encode(encoding))
    assert riders_of(demand) == {("A", "B"): 1}


def test_repeated_rows_add_up_in_any_order(tmp_path):
    """Shuffled rows give the same demand to the last bit."""
    rng = random.Random(1)
    rows = [f"{rng.choice('AB')},{rng.choice(['NA', 'S'])},{rng.random()}\n" for _ in range(200)]
    first = read(tmp_path, HEADER + "".join(rows))
    rng.shuffle(rows)
    assert rows_of(read(tmp_path, HEADER + "".join(rows))) == rows_of(first)
    assert len(first) == 4
    assert first.riders.sum() == pytest.approx(sum(float(row.split(",")[2]) for row in rows))


@pytest.mark.parametrize(
    ("window", "period", "expected"),
    [
        (NIGHT, "01:00,02:00", [("25:00", "26:00", 12)]),
        (NIGHT, "25:00,26:00:00", [("25:00", "26:00", 12)]),
        (NIGHT, "24:30,2:00", [("24:30", "26:00", 12)]),
        (NIGHT, "12:30 AM,1:00:00 AM", [("24:30", "25:00", 12)]),
        (NIGHT, "23:30,01:30", [("24:30", "25:30", 6)]),
        (NIGHT, "04:00,06:00", [("28:00", "28:30", 3)]),
        (NIGHT, "00:00,24:00", [("24:30", "28:30", 2)]),
        (NIGHT, "00:30,00:30", [("24:30", "24:30", 12)]),
        (NIGHT, ",", [("24:30", "28:30", 12)]),
        (Window.parse("00:30-04:30"), "25:00,26:00", [("01:00", "02:00", 12)]),
        (
            Window.parse("23:00-04:00"),
            "0:00,24:00",
            [("23:00", "24:00", 0.5), ("24:00", "28:00", 2)],
        ),
    ],
)
def test_times_are_placed_on_the_windows_clock(tmp_path, window, period, expected):
    """Either notation of a time works, and a row keeps the share that lies in the window."""
    demand = read(tmp_path, f"{TIMED}A,B,12,{period}\n", window)
    assert [row[2:] for row in rows_of(demand)] == [
        (parse_clock(start), parse_clock(end), riders) for start, end, riders in expected
    ]


def test_a_lone_time_begins_a_slot(tmp_path):
    """Slots last as long as the shortest step between the file's times."""
    demand = read(tmp_path, "origin,destination,riders,time\nA,B,1,1:00\nA,B,2,1:15\nA,B,3,3:00\n")
    assert [(row[2] - NIGHT.start, row[3] - row[2]) for row in rows_of(demand)] == [
        (1800, 900),
        (2700, 900),
        (9000, 900),
    ]


def test_excluded_rows_are_accounted_for(tmp_path, caplog):
    """Each reason gets one warning with its count, share and examples, and the caller gets them."""
    rows = "A,B,40,,\nX,B,10,,\nA,Y,20,,\nZ,A,0,,\nA,A,4,,\nS1,S,6,,\nA,B,20,04:30,04:30\n"
    provider = provider_of(save(tmp_path, TIMED + rows))
    assert provider.kind == "pairs"
    assert riders_of(provider(None)) == {("A", "B"): 40}
    assert provider.excluded_rows(None) == (
        ExcludedRows("unmatched", 2, 30, 0.3, ("Y", "X")),
        ExcludedRows("same_place", 2, 10, 0.1, ("S1", "A")),
        ExcludedRows("outside_window", 1, 20, 0.2, ("04:30",)),
    )
    assert len(caplog.messages) == 3
    assert "od.csv: 2 rows with 30.0% of the riders" in caplog.messages[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "A,B,1\n\nB,A,-2\n", r"od.csv, row 4: riders: -2 is negative"),
        (HEADER + "A,B,NaN\n", r"row 2: riders: 'NaN' is not a number"),
        (HEADER + "A,B,1e999\n", r"row 2: riders: 1e999 is too large"),
        (HEADER + "A,B,1_0\n", r"row 2: riders: '1_0' is not a number"),
        (HEADER + "A,B,1\nB\n", r"row 3: riders: the cell is empty"),
        (HEADER + 'A,B,"1,234"\n', r"row 2: riders: 1,234 is ambiguous; write 1234 or 1.2340"),
        (HEADER.replace(",", ";") + "A;B;1.234\n", r"row 2: riders: 1.234 is ambiguous"),
        (HEADER + "A,B,1,234\n", r"row 2: 4 cells under a header of 3"),
        (HEADER + 'A,B,1\n"B,A,2\nA,NA,3\n', r"row 3: .*quot"),
        (HEADER + "Church,B,1\n", r"row 2: 'Church' is ambiguous.*'C1', 'C2'"),
        (HEADER + "X,Y,1\n", r"od.csv gives no demand: 1 row with 100.0%.*'X'"),
        (HEADER + "A,B,0\n", r"no row with riders"),
        (HEADER, r"no row with riders"),
        (TIMED + "A,B,1,12:00,13:00\n", r"gives no demand.*outside the window"),
        (TIMED + "A,B,1,01:00,\n", r"row 2: give both start and end"),
        (TIMED + "A,B,1,soon,02:00\n", r"row 2: 'soon' is not a time"),
        (TIMED + "A,B,1,00:30,28:30\n", r"row 2: 00:30 to 28:30 is longer than a day"),
        ("origin,destination,trips,passengers\nA,B,1,2\n", r"row 1: 'trips' and 'passengers'"),
        ("von,nach,anzahl\nA,B,1\n", r"row 1: expected the columns.*'von', 'nach', 'anzahl'"),
        ("", r"od.csv is empty"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], r"od.csv.*damaged"),
        (b"PK\x03\x04 cut short", r"od.csv.*xlsx"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    """An error names the file, the row and the cause."""
    with pytest.raises(GtfsSyncError, match=message):
        read(tmp_path, content)


def test_a_missing_file_is_named(tmp_path):
    """A wrong path is the user's error, not a crash."""
    with pytest.raises(GtfsSyncError, match=r"nowhere\.csv"):
        provider_of(tmp_path / "nowhere.csv")


def test_columns_can_be_named_and_counts_scaled(tmp_path):
    """A file keeps its own header, and may cover more than one night."""
    path = save(tmp_path, "nach,von,anzahl\nA,B,30\n")
    columns = {"origin": "Von", "destination": "Nach", "riders": "Anzahl"}
    assert riders_of(provider_of(path, columns=columns, scale=0.1)(None)) == {("B", "A"): 3}
    with pytest.raises(GtfsSyncError, match="no column 'ab' for start"):
        provider_of(path, columns={**columns, "start": "ab"})
    with pytest.raises(GtfsSyncError, match="not 'orign'"):
        provider_of(path, columns={"orign": "von"})
