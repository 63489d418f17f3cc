"""``--areas`` and ``--workbook`` on the three commands that take them, and from Python."""

import json
import re
from pathlib import Path

import openpyxl
import pytest

import gtfs_sync
from tests.cli.test_diff import run
from tests.support.areas import strip, tracts
from tests.support.crossing import crossing, write_city

PEOPLE = {
    "GEOID": [901, 904, 907, 911, 915],
    "total": [1000] * 5,
    "poor": [800, 800, 500, 200, 200],
}
NIGHT = "--night --demand od.csv --date 2026-06-09"
DIFF = f"diff old.zip new.zip {NIGHT}"
PLAN = """plan_version = 1
window = "night"
[[routes]]
route = "two"
days = "Mon-Sun"
first_date = 2026-06-01
last_date = 2026-08-31
lines = [{ direction = 0, holds = [{ stop = "B", minutes = 9 }] }]
"""


@pytest.fixture(autouse=True)
def city(tmp_path, monkeypatch):
    """The new feed mends the connection from A to E, near which half of the people are poor."""
    monkeypatch.chdir(tmp_path)
    for name, early in ("old", 6), ("new", -3):
        write_city(tmp_path, crossing(early)).rename(f"{name}.zip")
    Path("plan.toml").write_text(PLAN)
    tracts(PEOPLE).to_crs(32632).to_file("tracts.gpkg")


def words(text):
    return " ".join(text.split())


def areas_section(path):
    (section,) = re.findall(
        r'(?s)<section class="areas">.*?</section>', Path(path).read_text("utf-8")
    )
    return section


@pytest.mark.parametrize(
    "command",
    [DIFF, "apply old.zip plan.toml --demand od.csv", f"optimize old.zip {NIGHT} --effort 0.1"],
)
def test_each_command_writes_both(command):
    """The page and the JSON have the same figures, and the workbook has a changed route."""
    done = run(f"{command} --areas tracts.gpkg --workbook plan.xlsx --report report.html --json")
    document = json.loads(done.stdout)
    (poor,) = document["areas"]["nights"][0]["groups"]
    assert (poor["group"], poor["people_share"], poor["gains_share"]) == ("poor", 0.5, 0.5)
    assert f"poor<td>50.0%<td>{poor['people_near_share']:.1%}<td>50.0%<td>50.0%" in areas_section(
        "report.html"
    )
    *routes, last = openpyxl.load_workbook(document["workbook"]).sheetnames
    assert routes and set(routes) <= {"one", "two"} and last == "Blocks"


def test_without_a_report_the_figures_are_printed():
    """They fit 80 columns, and a group's name is no markup."""
    shown = run(f"{DIFF} --areas tracts.gpkg --area-group '[red]Rich=total-poor'").stdout
    assert re.search(r"\[red]Rich 50.0% [0-9.]+% 50.0% 50.0% –", words(shown))
    assert max(map(len, shown.splitlines())) <= 80


def test_whole_days_have_trips_by_group_and_timetables():
    """There are no riders then, and so no gains."""
    done = run("diff old.zip new.zip --areas tracts.gpkg --workbook plan.xlsx --report report.html")
    section = areas_section("report.html")
    assert "Trips today" in section and "Gains" not in section and "plan.xlsx" in done.stdout


def test_the_total_and_the_layer_are_chosen():
    """Neither can be told here."""
    frame = tracts(PEOPLE).rename(columns={"total": "visi"})
    frame.to_file("tracts.gpkg", layer="wards")
    done = run(f"{DIFF} --areas tracts.gpkg --area-layer wards --area-total visi --json")
    found = json.loads(done.stdout)["areas"]
    assert (found["total_column"], found["group_columns"]) == ("visi", {"poor": "poor"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--areas ids.geojson", "ids.geojson: no column counts people. It has GEOID (an id)"),
        ("--areas far.geojson", "far.geojson: nobody in these areas lives within 400 m"),
        ("--areas tracts.gpkg --area-group pour", "did you mean 'poor'?"),
        ("--areas tracts.gpkg --report tracts.gpkg", "tracts.gpkg: it is an input"),
        ("--area-group poor", "need --areas"),
        ("--workbook plan.xls", "must end in .xlsx"),
        ("--workbook nowhere/plan.xlsx", "does not exist"),
    ],
)
def test_a_mistake_is_found_before_the_search(options, message, monkeypatch):
    """Nothing is written."""
    monkeypatch.setattr("gtfs_sync.api.optimize.optimize", lambda *_, **__: pytest.fail("searched"))
    tracts(GEOID=PEOPLE["GEOID"]).to_file("ids.geojson")
    tracts(total=[9], poor=[4], shapes=[strip(50_000, 60_000)]).to_file("far.geojson")
    before = set(Path().iterdir())
    done = run(f"optimize old.zip {NIGHT} {options}")
    assert done.exit_code and message in words(done.stderr.replace("│", ""))
    assert set(Path().iterdir()) == before


def test_from_python():
    """The report takes a file, or figures with groups of one's own, whose names stay text."""
    comparison = gtfs_sync.diff("old.zip", "new.zip", demand="od.csv")
    by_group = gtfs_sync.compare_areas(comparison, tracts(PEOPLE), groups=["<i>Rich=total-poor"])
    for areas, name in ("tracts.gpkg", "poor"), (by_group, "&lt;i&gt;Rich"):
        gtfs_sync.write_report(comparison, "report.html", areas=areas)
        assert f'<td class="text">{name}<td>50.0%' in areas_section("report.html")
    written = gtfs_sync.write_workbook(comparison, "plan.xlsx")
    assert openpyxl.load_workbook(written).sheetnames == ["two", "Blocks"]
