"""CSV as people save it."""

import codecs
import datetime

import numpy as np
import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv.text import read_table
from gtfs_sync.feed.csv.times import BLANK, INVALID, format_time

EXPECT = ("stop_id", "stop_name", "stop_lat")
CLEAN = 'stop_id,stop_name,stop_lat\n007,Café Müller,52.5\nNA,"Gare, Süd",-3.25\n1e5,None,\n'
SEMICOLONS = "stop_id;stop_name;stop_lat\n007;Café Müller;52,5\nNA;Gare, Süd;-3,25\n1e5;None;\n"

VALID = {
    "clean": CLEAN.encode(),
    "BOM": CLEAN.encode("utf-8-sig"),
    "BOM before a quote": CLEAN.replace("stop_id", '"stop_id"').encode("utf-8-sig"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "no last line ending": CLEAN.strip().encode(),
    "empty lines": CLEAN.replace("\n", "\n\n").encode(),
    "lines of spaces": CLEAN.replace("\n", "\n  \n").encode(),
    "spaces": CLEAN.replace("stop_name", " stop_name ").replace("007,", " 007 , ").encode(),
}
INVALID_TEXT = {
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "Mac Roman": CLEAN.encode("mac_roman"),
    "two encodings": CLEAN.encode().replace("Süd".encode(), "Süd".encode("cp1252")),
    "a stray byte": CLEAN.replace("Müller", "Müller§").encode().replace(b"\xc2\xa7", b"\xa0"),
    "semicolons": SEMICOLONS.encode(),
    "tabs": SEMICOLONS.replace(";", "\t").encode("utf-16"),
    "separator hint": ("sep=;\n" + SEMICOLONS).encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "doubled CR": CLEAN.replace("\n", "\r\r\n").encode(),
    "upper case": CLEAN.replace("stop_id", "STOP_ID").replace("stop_name", "Stop Name").encode(),
    "trailing commas": CLEAN.replace("\n", ",,\n").encode(),
    "trailing comma in one row": CLEAN.replace("52.5", "52.5,").encode(),
    "short row": CLEAN.replace("None,", "None").encode(),
    "rows of commas": (CLEAN + ",,\n").encode(),
    "row of empty quotes": CLEAN.replace("NA,", '""\nNA,').encode(),
    "title": ("Stops, by stop_id,stop_id\n\n" + CLEAN).encode(),
    "space before a quote": CLEAN.replace(',"', ', "').encode(),
    "DOS end of file": (CLEAN + "\x1a").encode(),
}


def table_of(text):
    return read_table(text.encode(), "f.txt", ("a", "b"))


@pytest.mark.parametrize("form", VALID | INVALID_TEXT)
def test_every_form_reads_like_the_clean_file(form):
    """Encoding, separators and irregularities change no value."""
    table = read_table((VALID | INVALID_TEXT)[form], "stops.txt", EXPECT)
    assert table.columns == EXPECT
    assert table.strings("stop_id") == ["007", "NA", "1e5"]
    assert table.strings("stop_name") == ["Café Müller", "Gare, Süd", "None"]
    np.testing.assert_array_equal(table.floats("stop_lat"), [52.5, -3.25, np.nan])


@pytest.mark.parametrize("form", VALID)
def test_valid_text_keeps_its_bytes(form):
    """An irregularity that GTFS allows is no reason to rewrite a file."""
    table = read_table(VALID[form], "stops.txt", EXPECT)
    assert (table.content, table.repairs) == (VALID[form], ())


@pytest.mark.parametrize("form", INVALID_TEXT)
def test_invalid_text_is_repaired_once(form):
    """The repaired text needs no further repair."""
    table = read_table(INVALID_TEXT[form], "stops.txt", EXPECT)
    assert table.repairs
    assert read_table(table.content, "stops.txt", EXPECT).repairs == ()


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("a,b\n1,2\n3,4", [2, 3]),
        ("a,b\r\n\r\n1,2\r\n\r\n3,4\r\n", [3, 5]),
        ('a,b\n"1\n\n1",2\n3,4\n', [2, 5]),
        ("Title\n\na;b\n1;2\n;\n3;4\n", [4, 6]),
    ],
)
def test_line_numbers_are_those_of_the_users_file(text, lines):
    """Titles, blank rows and line breaks in cells are counted."""
    assert [table_of(text).line_number(row) for row in range(2)] == lines


def test_a_line_break_in_quotes_stays_in_its_cell():
    """Doubled quotes are undone too."""
    assert table_of('a,b\n"x\r\n""y""",2\n').strings("a") == ['x\r\n"y"']


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\nMain St, North,3\n", "line 3: '3' lies beyond the header's 2 columns"),
        ("a,b,\n1,2,3\n", "line 2: '3' lies beyond"),
        ('a,b\n1,"Main\n2,Side\n', "line 2: a double quote is never closed"),
        ('a,b\n1,"Main\n2,"Side\n3,x\n', "line 2: a double quote is never closed"),
        ('a,b\n1,x\n2,"Side', "line 3: a double quote is never closed"),
        ("a,b,A\n1,2,3\n", "line 1: the header has a twice"),
        ("a,b\n1,2\n3,\0\n", "line 3: a zero byte is not text"),
    ],
)
def test_a_row_that_reads_two_ways_is_an_error(text, message):
    """The message names the file, the line and the cause."""
    with pytest.raises(GtfsSyncError, match=f"f.txt, {message}"):
        table_of(text)


def test_a_spreadsheet_is_named_as_one():
    """The message says how to save it."""
    with pytest.raises(GtfsSyncError, match="is a spreadsheet or a zip; save it as CSV"):
        read_table(b"PK\3\4\x14\0\0\0", "od.csv", ())


@pytest.mark.parametrize("text", ["", "\n\n", "\ufeff", "a,b", "a,b\r\n"])
def test_a_file_without_rows_is_an_empty_table(text):
    """Every reader gives an empty column."""
    table = table_of(text)
    readers = (table.column, table.strings, table.integers, table.floats, table.times, table.dates)
    assert [len(read("a")) for read in readers] == [0] * 6


def test_an_absent_column_is_blank():
    """Optional columns need no test before they are read."""
    table = table_of("a\n1\n2\n")
    assert table.column("b").to_pylist() == ["", ""]
    assert table.integers("b", 7).tolist() == [7, 7]
    assert table.times("b").tolist() == [BLANK, BLANK]


def test_codes_hold_across_a_long_file():
    """Blocks are parsed apart, yet a text has one code, however it is padded."""
    texts = [f"trip-{row * 7 % 70_001}" for row in range(300_000)]
    table = table_of("a,b\n" + "".join(f"{' ' * (i % 2)}{t},x\n" for i, t in enumerate(texts)))
    codes, values = table.codes("a")
    assert codes.dtype == np.int32
    assert values == texts[:70_001]
    assert [values[code] for code in codes] == texts


def test_times():
    """Hours may have one digit or pass 24, and seconds may be left out."""
    cases = {"8:05:09": 29109, "08:05": 29100, "49:00:00": 176400, " 0:00:00": 0, "": BLANK}
    cases |= dict.fromkeys(["-1:00:00", "8:60:00", "8", "8.05", "noon", "8:05:09.5"], INVALID)
    table = table_of("a,b\n" + "".join(f"{text},x\n" for text in cases))
    assert table.times("a").tolist() == list(cases.values())
    assert [format_time(s) for s in (0, 29109, 176400)] == ["00:00:00", "08:05:09", "49:00:00"]
    with pytest.raises(ValueError, match="cannot express"):
        format_time(-60)


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("a;b\n1,234;\n", [1.234]),
        ("a;b\n1.234;\n", [1.234]),
        ("a;b\n1.234,5;\n1 234,5;\n1.234.567;\n", [1234.5, 1234.5, 1234567]),
        ('a,b\n"1,234",\n"1,234.5",\n', [1234, 1234.5]),
        ('a,b\n"1,234",\n"2,5",\n', [1.234, 2.5]),
        ("a,b\n−2,\n1e3,\nNaN,\n", [-2, 1000, np.nan]),
    ],
)
def test_a_column_shows_how_its_numbers_are_formatted(text, numbers):
    """The separator decides only where the column does not."""
    np.testing.assert_array_equal(table_of(text).floats("a"), numbers)


@pytest.mark.parametrize(
    "text",
    ["20260302", "2026-03-02", "2026/3/2", "2026-03-02 00:00:00", "2.3.2026", "20260302.0"],
)
def test_dates(text):
    """Every format that leaves no doubt is read."""
    assert table_of(f"a\n{text}\n").dates("a").tolist() == [datetime.date(2026, 3, 2)]


def test_a_column_shows_whether_its_day_comes_first():
    """One day past the twelfth settles it."""
    assert str(table_of("a\n02/03/2026\n13/03/2026\n").dates("a")[0]) == "2026-03-02"
    assert str(table_of("a\n02/03/2026\n03/13/2026\n").dates("a")[0]) == "2026-02-03"


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        ("floats", 'a,b\n1,\n"1,234",\n', "a '1,234' may have a decimal mark or a thousands"),
        ("floats", "a;b\n2,5;\n1.234;\n", "a '1.234' may have a decimal mark or a thousands"),
        ("floats", "a,b\n1,\n1e999,\n", "a '1e999' is not a number"),
        ("integers", "a,b\n1.0,\n1.5,\n", "a '1.5' is not a whole number"),
        ("integers", "a,b\n1E+02,\n1.000,\n", "a '1.000' is not a whole number"),
        ("integers", "a,b\n1,\n,x\n", "a is blank"),
        ("dates", "a\n20260101\n01/02/2026\n", "a '01/02/2026' may have the day or the month"),
        ("dates", "a\n20260101\n20260230\n", "a '20260230' is not a day of the calendar"),
        ("times", "a\n1:00:00\n12:30:00 AM\n", "a '12:30:00 AM' does not say which service day"),
    ],
)
def test_an_ambiguous_value_is_an_error(reader, text, message):
    """The message names the file, the line, the column and the value."""
    with pytest.raises(GtfsSyncError, match=f"f.txt, line 3: {message}"):
        getattr(table_of(text), reader)("a")
