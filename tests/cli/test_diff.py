import json

import pytest
from typer.testing import CliRunner

from gtfs_sync.cli.app import build_app
from gtfs_sync.feed.writing import write_feed
from tests.support.comparisons import hub_feed
from tests.support.schedules import stops_at


def run(command):
    return CliRunner().invoke(build_app(), command, env={"COLUMNS": "80"}, catch_exceptions=False)


@pytest.fixture(autouse=True)
def feeds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stops = stops_at(A=(0, 0), B=(1000, 0), C=(2000, 0), E=(4000, 0)).replace("E,E", "E,[red]E")
    for name, minute in ("old", 21), ("new", 23):
        write_feed(hub_feed(minute, stops=stops), f"{name}.zip")
    (tmp_path / "od.csv").write_text("origin,destination,riders\nA,E,100\n")


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("old.zip new.zip", 0),
        ("old.zip new.zip --exit-code", 1),
        ("old.zip old.zip --exit-code", 0),
        ("old.zip missing.zip", 1),
        ("old.zip new.zip --demand od.csv", 2),
        ("old.zip new.zip --late", 2),
    ],
)
def test_exit_status(command, status):
    """A difference is a failure only on request, and riders need a window."""
    assert run(f"diff {command}").exit_code == status


def test_the_terminal_names_the_change():
    """In words. With --verbose a line's row has its times, and a name is not taken for markup."""
    assert "two leaves 2 minutes later." in run("diff old.zip new.zip").stdout
    rows = [" ".join(row.split()) for row in run("diff old.zip new.zip -v").stdout.splitlines()]
    assert "two to [red]E 60 01:21→01:23 03:21→03:23 +2" in rows
    assert "No change" in run("diff old.zip old.zip").stdout


def test_scores_are_those_of_evaluate():
    """Each side of a diff is what evaluate says of that feed."""
    (night,) = json.loads(run("diff old.zip new.zip --night --demand od.csv --json").stdout)[
        "nights"
    ]
    for side, feed in ("before", "old"), ("after", "new"):
        alone = json.loads(run(f"evaluate {feed}.zip --night --demand od.csv --json").stdout)
        assert night[side] == alone["nights"][0]["score"]


def test_reliability():
    """The simulation is called one, and its saving stands beside that on time."""
    (night,) = json.loads(run("diff old.zip new.zip --night --late --json").stdout)["nights"]
    text = " ".join(run("diff old.zip new.zip --night --late").stdout.split())
    assert f"Saving for riders who see no delay: {night['late']['saving']:.1%}" in text
    assert f"against {night['saving']:.1%} on time" in text
    assert "(simulated, 15% variability)" in text


def test_optimize_reports_on_the_written_feed(tmp_path):
    """Its tables are those that diff makes from the zip, and its report has the same verdict."""
    done = json.loads(
        run(
            "optimize old.zip --night --effort 0.05 --no-robust --json --report a.html --csv a"
        ).stdout
    )
    seen = json.loads(
        run("diff old.zip old.optimized.zip --night --json --report b.html --csv b").stdout
    )
    assert done["changed"] is seen["changed"] is True
    assert done["nights"][0]["after"] == seen["nights"][0]["after"]
    for table in (tmp_path / "a").iterdir():
        assert table.read_bytes() == (tmp_path / "b" / table.name).read_bytes()
    ours, theirs = ((tmp_path / name).read_text("utf-8") for name in ("a.html", "b.html"))
    assert next(row for row in theirs.splitlines() if 'class="verdict"' in row) in ours
    assert "shifts and holds" in ours and "shifts and holds" not in theirs
    assert done["nights"][0]["saving_on_unseen_demand"] == pytest.approx(
        done["nights"][0]["saving"]
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--report nowhere/r.html", "does not exist"),
        ("--report old.zip", "it is the input"),
        ("--report old.optimized.zip", "another output"),
        ("--demand od.csv --report od.csv", "an input"),
        ("--csv tables.csv", "name a folder"),
        ("--csv nowhere/tables", "does not exist"),
    ],
)
def test_paths_are_checked_before_the_search(options, cause, tmp_path):
    """Nothing at all is written."""
    result = run(f"optimize old.zip --night {options}")
    assert (result.exit_code, cause in result.stderr) == (1, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["new.zip", "od.csv", "old.zip"]


@pytest.mark.parametrize("command", ["evaluate old.zip", "diff old.zip new.zip", "inspect old.zip"])
def test_riders_who_are_left_out_are_said_beside_the_figures(command, tmp_path):
    """A summary that is saved to a file has no warnings with it."""
    assert "leave out" not in run(f"{command} --night --demand od.csv").stdout
    (tmp_path / "od.csv").write_text("origin,destination,riders\nA,E,70\nA,X,20\nA,A,10\n")
    assert "leave out 30% of the file's riders" in run(f"{command} --night --demand od.csv").stdout
