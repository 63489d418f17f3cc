"""Which columns of a census table are taken for everyone and for groups."""

import re

import numpy as np
import pandas as pd
import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.areas.groups import find_population

TOTAL = {"total": [1000, 3000, 2000]}
POOR = {"poor": [100, 900, 500]}


def population(columns, *groups, total=None):
    return find_population(pd.DataFrame(columns, index=[1, 2, 3]), groups, total)


def people(columns, *groups, total=None):
    found = population(columns, *groups, total=total).groups
    return {own.name: [None if np.isnan(n) else round(n, 6) for n in own.people] for own in found}


@pytest.mark.parametrize(
    ("name", "cells", "content"),
    [
        ("GEOID", [36047000100, 36047000200, 36047000301], "an id"),
        ("TRACTCE20", [100, 200, 301], "an id"),
        ("COUNTYFP", ["47", "47", "47"], "an id"),
        ("NAME", ["1", "2", "3.01"], "an id"),
        ("OBJECTID_1", [7, 3, 9], "an id"),
        ("BoroCode", [3, 3, 3], "an id"),
        ("kodas", ["001", "017", "120"], "an id"),
        ("eil", [2, 1, 3], "an id"),
        ("ALAND", [208, 173, 95], "a size or a position"),
        ("Shape_Area", [0.2, 0.1, 0.3], "a size or a position"),
        ("Shape__Length", [12.5, 8.1, 9.9], "a size or a position"),
        ("area_sqkm", [1.2, 4.5, 2.2], "a size or a position"),
        ("INTPTLAT", ["+40.69", "+40.68", "+40.70"], "a size or a position"),
        ("poor_moe", [40, 90, 70], "a margin of error"),
        ("MedianAge", [31.5, 44.0, 38.2], "an average or a rank"),
        ("income", [51000, 72000, 64000], "more people than the total, total"),
        ("pop_2010", [900, 2900, 1900], "another total"),
        ("pct_poor", [10, 30, 25], "the same as poor"),
        ("no_car_households", [10, 30, 25], "households, with no count of all households"),
        ("urban", [0, 1, 1], "only 0 and 1"),
        ("change", [-3, -8, 0], "no number above 0"),
    ],
)
def test_numbers_that_are_no_people_are_left_out_with_the_reason(name, cells, content):
    """Boundary files and census tables have many such columns."""
    found = population({name: cells, "label": ["a", "b", "c"], "note": [None] * 3} | TOTAL | POOR)
    assert [own.name for own in found.groups] == ["poor"]
    assert (found.everyone.columns, found.left_out, found.warnings) == (
        "total",
        {name: content},
        (),
    )


@pytest.mark.parametrize(
    "name",
    [
        "low_income",
        "no_car",
        "pop_65",
        "Age 65+",
        "m_65",
        "limited_english",
        "below_200pct",
        "Šeimos",
    ],
)
def test_usual_names_of_groups_are_kept(name):
    """Some of them are close to a name that is left out."""
    assert people(TOTAL | {name: POOR["poor"]}) == {name: POOR["poor"]}


@pytest.mark.parametrize(
    "name",
    ["Total population", "POP20", "TotPop", "E_TOTPOP", "B01003_001E", "P1_001N", "Einwohner"],
)
def test_the_total_is_known_by_its_name(name):
    """It is then no group."""
    found = population(POOR | {name: TOTAL["total"]})
    assert (found.everyone.columns, len(found.groups)) == (name, 1)


def test_the_total_is_known_as_the_sum_of_the_others():
    """So its name may be in any language."""
    found = population({"vyrai": [4, 9, 7], "viso": [10, 20, 12], "moterys": [6, 11, 5]})
    assert (found.everyone.columns, [own.name for own in found.groups]) == (
        "viso",
        ["vyrai", "moterys"],
    )


def test_with_no_total_the_groups_are_added_up_with_a_warning():
    """That is wrong for groups that overlap, so the option that mends it is named."""
    columns = {"alle": [50, 70, 60], "young": [4, 9, 7], "old": [6, 11, 5]}
    found = population(columns)
    assert found.everyone.people.tolist() == [60, 90, 72] and "--area-total" in found.warnings[0]
    assert population(columns, total="ALLE").warnings == ()


@pytest.mark.parametrize(
    "cells",
    [
        ["1,200", "900", "15"],
        ["1.200", "900", "15"],
        ["1 200", " 900 ", "15"],
        ["1200.0", "900.0", "15.0"],
        ["1.200,0", "900,0", "15,0"],
        pd.array([1200, 900, 15], dtype="Int64"),
    ],
)
def test_counts_stored_as_text(cells):
    """People are whole, so a mark before three digits sets off thousands."""
    assert people({"total": [2000] * 3, "poor": cells}) == {"poor": [1200, 900, 15]}


@pytest.mark.parametrize("missing", [-666666666, -1, None, "(X)", "<5", "", "-99997", np.inf])
def test_a_missing_count_is_unknown_and_not_zero(missing):
    """The warning names its row."""
    columns = TOTAL | {"poor": [100, missing, 500]}
    assert people(columns) == {"poor": [100, None, 500]}
    assert population(columns).warnings == (
        "'poor' has no count for 1 area (the first in row 2), which its figures leave out",
    )


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("pct_poor", [10, 30, 25]),
        ("% poor", [10, 30, 25]),
        ("EP_POV150", [10, 30, 25]),
        ("LOWINCPCT", [0.1, 0.3, 0.25]),
        ("poor", [0.1, 0.3, 0.25]),
        ("poor", ["10%", "30,0 %", "25%"]),
    ],
)
def test_shares_become_people(name, cells):
    """They may be percentages or fractions."""
    assert people(TOTAL | {name: cells}) == {name: POOR["poor"]}


def test_a_count_is_a_share_of_its_own_base():
    """A Census Bureau table has its own first line, and households are not people."""
    table = {"B01003_001E": TOTAL["total"], "B25044_001E": [400, 1000, 800]}
    table |= {"B25044_003E": [40, 300, 200], "B25044_003M": [9, 30, 20]}
    assert people(table) == {"B25044_003E": POOR["poor"]}
    households = {"households": [400, 1000, 800], "hh_no_car": [40, 300, 200]}
    assert people(TOTAL | households) == {"hh_no_car": POOR["poor"]}


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("WHITE", "WHITE", [600, 1000, 1500]),
        ("0-17", "0-17", [200, 500, 300]),
        ("Minority = total - white", "Minority", [400, 2000, 500]),
        ("Young or old=0-17+65+", "Young or old", [300, 800, 350]),
        ("No car=(none + one)/homes", "No car", [250, 1500, 500]),
        ("Poor=armut/100", "Poor", [100, 900, 500]),
        ("Priority areas=flag/1", "Priority areas", [0, 3000, 0]),
        ("Zone=zone", "Zone", [5, 9, 2]),
    ],
)
def test_named_groups(text, name, expected):
    """A group is a column, or a sum, a difference or a share, and then no other is guessed."""
    columns = {"white": [600, 1000, 1500], "0-17": [200, 500, 300], "65+": [100, 300, 50]}
    columns |= {"none": [20, 100, 50], "one": [80, 400, 150], "homes": [400, 1000, 800]}
    columns |= {"armut": [10, 30, 25], "flag": [False, True, False], "zone": [5, 9, 2]}
    assert people(TOTAL | columns, text) == {name: expected}


def test_a_group_is_cut_to_the_total():
    """No share is then above 100%."""
    columns = TOTAL | {"poor": [1100, 900, 500]}
    assert people(columns) == {"poor": [1000, 900, 500]}
    assert "above the total in 1 area (the first in row 1)" in population(columns).warnings[0]


@pytest.mark.parametrize(
    ("columns", "groups", "message"),
    [
        ({"GEOID": [5, 7, 9], "x1": list("abc")}, (), "It has GEOID (an id), x1 (text)"),
        ({"STFID": [35001000107, 35001000108, 35043010101]}, (), "STFID (an id)"),
        ({"HOVAL": [80.4, 44.5, 26.3]}, (), "HOVAL (fractions, with no total"),
        ({"pct_poor": [10, 30, 25]}, (), "pct_poor (a share, with no total"),
        (TOTAL | {f"age_{n}": [n, 9, 4] for n in range(21)}, (), "21 columns could be groups"),
        (TOTAL | POOR, ["Low income=pour"], "no column 'pour'; did you mean 'poor'?"),
        (TOTAL | POOR, ["A="], "no column ''; its columns of numbers are total, poor"),
        (TOTAL | POOR, ["A=poor-total"], "gives fewer than no people"),
        (TOTAL | POOR, ["A=total+poor"], "gives more people than the total"),
        (TOTAL | POOR, ["A=poor/total+poor"], "only one column may follow the /"),
        (TOTAL | POOR, ["A=poor", "A=total"], "two groups are called 'A'"),
        (TOTAL | {"name": list("abc")}, ["name"], "'name' holds text"),
        ({"poor": [0, 0, -1]}, ["poor"], "nobody is counted in poor"),
    ],
)
def test_errors_name_the_column_and_the_cause(columns, groups, message):
    """Each says what the table has, or how to choose."""
    with pytest.raises(GtfsSyncError, match=re.escape(message)):
        population(columns, *groups)
