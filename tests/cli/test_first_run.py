"""What a new user meets: the help, the summary's first lines, and warnings."""

import logging
import re
import shlex
import threading
from dataclasses import replace
from types import SimpleNamespace

import numba
import pytest
from typer.testing import CliRunner

from gtfs_sync.api.headline import Outcome, depot_line, riders_line
from gtfs_sync.cli import notices
from gtfs_sync.cli.app import build_app
from gtfs_sync.evaluation.expected import ExpectedSaving, ExpectedScore
from tests.support.hub_town import DATE, feeder_town


def run(line):
    result = CliRunner().invoke(build_app(), shlex.split(line.removeprefix("gtfs-sync ")))
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def town(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    feeder_town().write(tmp_path / "my feed.zip")
    (tmp_path / "od.csv").write_text("origin,destination,riders\nW,E,30\n")
    return f"'my feed.zip' --night --date {DATE} --demand od.csv --effort 0.05"


def test_the_help_opens_with_a_few_options():
    """The others follow in groups."""
    first = run("optimize --help").split("─ Options ─")[1].split("─ What may change ─")[0]
    names = "night window date demand report output plan change config help"
    assert re.findall(r"(?m)^│ --([a-z]+)", first) == names.split()


def test_the_summary_says_change_gain_and_cost_and_a_command_that_works(town, tmp_path):
    """That command gives the same sentences."""
    lines = run(f"optimize {town} --lock A --seed 3").splitlines()
    labels = [line[:9].strip() for line in lines[2:] if line[:9].strip()]
    assert labels == ["Changes", "Riders", "Losers", "Depot", "Written", "Next"]
    assert re.search(r"riders save \S+% ± \S+% of their time", " ".join(lines))
    again = run(lines[-1].strip()).splitlines()
    depot = next(at for at, line in enumerate(lines) if line.startswith("Depot"))
    assert "\n".join(lines[2:depot]) in "\n".join(again)
    assert (tmp_path / "report.html").exists()


def test_a_summary_of_no_change_says_what_to_try(town):
    """Here nothing may move."""
    said = run(f"optimize {town} --lock A --lock B")
    assert "no line may be retimed" in " ".join(said.split()) and "inspect" in said.splitlines()[-1]


def outcome(dates, saved, spread=0.1, buses=0, hours=0.0):
    """Return a day type on which a rider's cost falls from 100 by so much."""
    before = ExpectedScore(100, 0, 0, (100, 100), journey_minutes=60)
    after = replace(
        before,
        journey_minutes=60 - saved / 2,
        cost_per_rider=100 - saved,
        costs=(100 - saved - spread, 100 - saved + spread),
    )
    old = SimpleNamespace(cost_per_rider=50, buses=9, pull_outs=9, bus_hours=30)
    new = SimpleNamespace(
        cost_per_rider=49, buses=9 + buses, pull_outs=9 + buses, bus_hours=30 + hours
    )
    return Outcome([DATE] * dates, old, new, ExpectedSaving(before, after, {}))


def test_day_types_weigh_by_their_dates_and_the_depot_hears_the_worst():
    """A loss is called a loss, and a gain within the error none."""
    nights = [outcome(30, 1, buses=-2, hours=0.4), outcome(10, 5, buses=-1)]
    assert riders_line(nights, True) == (
        "The average journey gets 1 minute shorter, and riders can expect to save 2.0% ± 0.1%, "
        "on 40 dates (estimated demand)."
    )
    assert (
        depot_line(nights)
        == "The depot needs at worst 1 fewer bus, 1 fewer pull-out and 0.4 more bus-hours."
    )
    assert "to lose 3.0% ± 0.1%" in riders_line([outcome(1, -3)], False)
    assert "cannot be told from zero" in riders_line([outcome(1, 1, spread=1)], False)
    assert riders_line([nights[0]._replace(expected=None)], False).startswith(
        "Riders save 2.0% of their time with buses on time"
    )


def test_warnings_of_a_kind_become_one(capsys):
    """Each keeps what sets it apart, and another kind keeps its own line."""
    log = logging.getLogger("gtfs_sync.somewhere")
    with notices.notices():
        for name in "stops.txt", "trips.txt", "stops.txt", "routes.txt":
            log.warning("%s is not UTF-8.", name)
        for text in "block 7 overlaps on 2026-07-14", "no riders", "block 9 overlaps on 2026-07-15":
            log.warning("%s", text)
    assert capsys.readouterr().err.splitlines() == [
        "warning: stops.txt is not UTF-8. (likewise: trips.txt; routes.txt)",
        "warning: block 7 overlaps on 2026-07-14 (likewise: 9 … 2026-07-15)",
        "warning: no riders",
    ]


def test_a_warning_does_not_wait_for_the_end_of_a_long_search(capsys, monkeypatch):
    """It is shown once the others of its kind have had their moment."""
    monkeypatch.setattr(notices, "_GATHERING_SECONDS", 0.05)
    with notices.notices():
        logging.getLogger("gtfs_sync").warning("early")
        timers = [own for own in threading.enumerate() if isinstance(own, threading.Timer)]
        for timer in timers:
            timer.join(5)
        assert "warning: early" in capsys.readouterr().err


def test_compiling_shows_progress(capsys, monkeypatch):
    """It says once why it pauses."""
    monkeypatch.setattr(notices, "_COMPILING_REPORT_SECONDS", 0)
    with notices.notices():
        for _ in range(2):
            numba.njit(lambda: 1)()
    first, *counts = capsys.readouterr().err.splitlines()
    assert first.startswith("Compiling") and [line.split()[0] for line in counts] == ["1", "2"]
