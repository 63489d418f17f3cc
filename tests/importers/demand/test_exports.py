"""Demand as fare systems and spreadsheets export it: lost zeros, more columns, formulas."""

import re

import openpyxl
import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.loading import open_demand
from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
from tests.support.feeds import write_zip, zip_members
from tests.support.gravity import provider_of, riders_of, save
from tests.support.schedules import feed_of, stops_at

BY_HOUR = """month,day,hr,origin,destination,riders
06,Weekday,1,A,B,1
06,Weekday,8,A,B,50
06,Friday,1,A,B,2
06,Saturday,01,A,B,4
"""


def test_ids_that_lost_their_zeros_match_where_that_is_unambiguous(tmp_path, caplog):
    """7 could be two stops, and 5 is itself."""
    ids = ("0042", "07", "007", "5", "05", "9")
    stops = Schedule(
        feed_of(stops=stops_at(**{name: (999 * i, 0) for i, name in enumerate(ids)}))
    ).stops
    path = save(tmp_path, "origin,destination,riders\n42,9,1\n42.0,5,2\n7,9,4\n")
    provider = open_demand(DemandSource(path), stops, NIGHT, 0)
    assert riders_of(provider.demand) == {("0042", "9"): 1, ("0042", "5"): 2}
    assert (
        "lost their leading zeros: 2, matched all the same, such as '42' to '0042'" in caplog.text
    )
    assert provider.excluded[0].examples == ("7",)


def test_unused_columns_that_tell_repeated_pairs_apart_are_named(tmp_path, caplog):
    """The month does not."""
    assert riders_of(provider_of(save(tmp_path, BY_HOUR)).demand) == {("A", "B"): 57}
    assert "differ in day (Weekday, Friday" in caplog.text and "hr (1, 8" in caplog.text
    assert "month" not in caplog.text


@pytest.mark.parametrize(
    ("options", "riders"),
    [
        ({"columns": {"time": "hr"}, "filter": {"DAY": "weekday"}}, 1),
        ({"filter": {"day": "Friday|Saturday", "hr": "1"}}, 6),
    ],
)
def test_they_can_be_mapped_or_filtered(tmp_path, caplog, options, riders):
    """Then there is no such warning."""
    assert riders_of(provider_of(save(tmp_path, BY_HOUR), **options).demand) == {("A", "B"): riders}
    assert "added up" not in caplog.text


@pytest.mark.parametrize(
    ("content", "wanted", "message"),
    [
        (BY_HOUR, {"day": "Sunday"}, "no row has day 'Sunday', only 'Friday'"),
        (BY_HOUR, {"week": "1"}, "row 1: there is no column 'week'"),
        (",A,B\nA,0,1\nB,1,0", {"day": "1"}, "is a matrix"),
    ],
)
def test_a_filter_that_cannot_apply_is_refused(tmp_path, content, wanted, message):
    """With what the file has."""
    with pytest.raises(GtfsSyncError, match=message):
        provider_of(save(tmp_path, content), filter=wanted)


def workbook(folder, *rows):
    """Save rows as a program does that works out no formulas."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(folder / "od.xlsx")
    return folder / "od.xlsx"


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ([["", "A", "B"], ["A", 0, "=3*5"], ["B", 2, 0]], "C2"),
        ([["", "A", "B"], ["A", "=0", "=1"], ["B", "=2", "=0"]], "B2"),
        ([["origin", "destination", "riders"], ["A", "B", 1], ["B", "A", "=C2"]], "C3"),
        ([["origin", "destination", "riders"], ["A", "B", 1], ["=B2", "A", 1]], "A3"),
    ],
)
def test_a_formula_with_no_saved_value_is_an_error_that_names_the_cell(tmp_path, rows, cell):
    """As a count or as a place."""
    with pytest.raises(GtfsSyncError, match=f"cell {cell} has a formula with no saved value"):
        provider_of(workbook(tmp_path, *rows))


def test_a_formula_does_no_harm_in_a_total_or_with_a_saved_value(tmp_path):
    """Empty text is a value too."""
    rows = ["", "A", "B", "Total"], ["A", '=""', "=3*5", "=B2+C2"], ["B", 2, 0, "=B3+C3"]
    files = zip_members(workbook(tmp_path, *rows))
    text = files["xl/worksheets/sheet1.xml"].decode().replace('<c r="B2">', '<c r="B2" t="str">')
    files["xl/worksheets/sheet1.xml"] = re.sub(
        r"(3\*5</f>)<v ?(/>|></v>)", r"\1<v>15</v>", text
    ).encode()
    provider = provider_of(write_zip(tmp_path / "saved.xlsx", files))
    assert riders_of(provider.demand) == {("A", "B"): 15, ("B", "A"): 2}
