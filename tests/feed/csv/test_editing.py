"""Edits change the cells they name and no other byte."""

import csv
import io
import random

import pytest

from gtfs_sync.feed.csv.editing import TableEdit
from gtfs_sync.feed.csv.text import read_table
from tests.support.feeds import ONE_TRIP, make_feed

IRREGULAR = b'\xef\xbb\xbf"a", b ,c\r\n"1", 2.50 ,007\r\n\r\n3,"x,\n""y""",NA\r\n5,6,7'


def edit_of(data):
    return TableEdit(read_table(data, "f.txt", ("a", "b", "c")))


def rows_of(data):
    rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    return [[cell.strip() for cell in row] for row in rows if len(row) > 1]


def test_a_changed_cell_is_the_only_difference():
    """The mark, quotes, spaces, blank lines and line endings stay."""
    edit = edit_of(IRREGULAR)
    edit.set(0, {"a": "9"})
    edit.set(1, {"c": 'say "hi"'})
    assert edit.content() == IRREGULAR.replace(b'"1"', b'"9"').replace(b"NA", b'"say ""hi"""')


def test_setting_the_same_text_changes_nothing():
    """Nor does a blank for a column that the table lacks."""
    edit = edit_of(IRREGULAR)
    edit.set(0, {"a": "1", "b": "2.50", "block_id": ""})
    assert edit.content() == IRREGULAR


def test_appended_rows_take_the_files_line_ending():
    """A copy is of the original row, even if that is changed or dropped."""
    edit = edit_of(IRREGULAR)
    edit.set(0, {"c": "gone"})
    edit.drop([0])
    edit.copy(0, {"a": "8"})
    edit.add({"c": "new"})
    kept = IRREGULAR.replace(b'"1", 2.50 ,007\r\n', b"")
    assert edit.content() == kept + b'\r\n"8", 2.50 ,007\r\n,,new\r\n'


def test_a_new_column_adds_one_comma_to_other_rows():
    """The rows stay as long as the header."""
    edit = edit_of(b'a,b\r\n"1",2\r\n3,4\r\n')
    edit.set(1, {"c": "5"})
    assert edit.content() == b'a,b,c\r\n"1",2,\r\n3,4,5\r\n'


def test_an_edit_can_create_a_file_and_leaves_the_first_feed_alone():
    """An empty edit creates nothing."""
    feed = make_feed(**ONE_TRIP)
    edits = {name: TableEdit(feed.table(name)) for name in ("transfers.txt", "frequencies.txt")}
    edits["transfers.txt"].add({"from_stop_id": "A", "to_stop_id": "B", "transfer_type": ""})
    edited = feed.edited(edits)
    assert edited.raw("transfers.txt") == b"from_stop_id,to_stop_id,transfer_type\nA,B,\n"
    assert edited.table("transfers.txt").strings("to_stop_id") == ["B"]
    assert set(edited.file_names) - set(feed.file_names) == {"transfers.txt"}


@pytest.mark.parametrize("row", [-1, 3])
def test_a_row_outside_the_table_is_refused(row):
    """Row -1 would otherwise be the header."""
    with pytest.raises(IndexError):
        edit_of(IRREGULAR).drop([row])


@pytest.mark.parametrize("seed", range(150))
def test_random_edits_agree_with_the_csv_module(seed):
    """The edited bytes hold the expected cells, and each untouched row's own bytes."""
    rng = random.Random(seed)
    cells = ["", "007", " x ", '"q"', '"a,b"', '"l\nm"', '"l\r\n\r\nm"', '"""z"""', '5" ø']
    texts = ["", "new", "a,b", '"', "l\nm", "ø"]
    ending = rng.choice(["\n", "\r\n"])
    lines = [f"r{i},{rng.choice(cells)},{rng.choice(cells)}" for i in range(rng.randint(1, 6))]
    gaps = [ending] * 6 + [ending * 2, f"{ending} {ending}"]
    text = "a,b,c" + "".join(rng.choice(gaps) + line for line in lines) + rng.choice(["", ending])
    data = text.encode(rng.choice(["utf-8", "utf-8-sig"]))
    edit = edit_of(data)
    kept, appended, untouched = [], [], []
    for index, row in enumerate(rows_of(data)[1:]):
        row = dict(zip("abc", row, strict=True))
        change = {rng.choice("bcd"): rng.choice(texts)}
        action = rng.choice(["keep", "drop", "set", "copy"])
        if action == "drop":
            edit.drop([index])
        elif action == "set":
            edit.set(index, change)
            kept.append(row | change)
        else:
            kept.append(row)
            untouched.append(lines[index])
        if action == "copy":
            edit.copy(index, change)
            appended.append(row | change)
    columns = "abcd" if any(row.get("d") for row in kept + appended) else "abc"
    expected = [[row.get(name, "") for name in columns] for row in kept + appended]
    assert rows_of(edit.content()) == [list(columns), *expected]
    assert all(line.encode() in edit.content() for line in untouched)
    assert edit_of(edit.content()).table.strings("c") == [row[2] for row in expected]
