"""The summary fits one screen, and keeps on it what a planner must know."""

import html
import json
import re
from dataclasses import replace

import pytest
from rich.console import Console

from gtfs_sync import ServiceStandards, Settings, Window, apply, diff, optimize
from gtfs_sync.evaluation.expected import ExpectedSaving
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.report.terminal.diff import summarize_comparison
from gtfs_sync.report.terminal.screen import Part, Screen, Verbatim
from gtfs_sync.report.terminal.summary import summarize
from tests.api.test_one_timetable import shifts, two_kinds
from tests.cli.test_optimize import run
from tests.support.crossing import all_night, write_city
from tests.support.long_names import muddled_town
from tests.support.pulse_town import pulse_town

JARGON = r"(?i)nominal|reading|alone|pays|middle half|generalized|cost per rider"
QUICK = Settings(effort=0.05, robust=False, extra_buses=1)


def lines_of(summary, width=80):
    console = Console(width=width)
    with console.capture() as capture:
        console.print(summary, crop=False)
    return capture.get().splitlines()


def words_of(summary):
    return " ".join(" ".join(lines_of(summary)).split())


def height(lines):
    """Return the lines that a terminal of 80 columns takes to show these."""
    return sum(max(1, -(-len(line) // 80)) for line in lines)


def near_miss(folder, later=-6):
    return write_city(folder, all_night("N1", "ABC") + all_night("N2", "DBE", later))


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("summary")
    return optimize(near_miss(folder), QUICK, demand=folder / "od.csv")


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--lock one --lock two",
        "--max-changes 0",
        "--frequencies keep --no-holding --extra-buses 1",
    ],
)
def test_a_plan_and_a_feed_left_alone_fit_one_screen(tmp_path, monkeypatch, options):
    """With estimated demand, money and every output, and in no word that needs the manual."""
    monkeypatch.chdir(tmp_path)
    near_miss(tmp_path)
    more = "--cost-per-hour 90 --plan plan.toml --csv tables --effort 0.05 --no-robust"
    done = run(f"optimize feed.zip --night {more} {options}")
    assert done.exit_code == 0, done.output
    assert height(done.stdout.splitlines()) <= 25 and not re.search(JARGON, done.stdout)
    assert "Demand is estimated, not counted" in done.stdout


@pytest.mark.parametrize("width", [80, 200])
def test_long_lists_are_cut_to_the_screen_and_whole_with_verbose(tmp_path, width):
    """Thirty routes change, and five limits break. Each list names what it leaves out."""
    comparison = muddled_town(tmp_path)
    lines = lines_of(summarize_comparison(comparison), width)
    assert len(lines) <= 25 and max(map(len, lines)) <= 80
    assert re.search(r"routes change: MIDNIGHT.* breaks the limits on", " ".join(lines))
    whole = words_of(summarize_comparison(comparison, verbose=True))
    assert whole.count("waits 9 minutes longer") == 30 and "also breaks" not in whole


def test_verbose_adds_the_readings_the_nominal_score_the_ranking_and_the_assumptions(planned):
    """The plain summary stays at its top."""
    short, whole = words_of(summarize(planned)), words_of(summarize(planned, verbose=True))
    assert whole.startswith(short)
    for text in "Other readings", "Nominal cost per rider", "Saves on time", "Delays are simulated":
        assert text in whole and text not in short


def test_the_figures_are_the_results_own(planned):
    """Minutes on the clock, the expected saving, and the hours with the way from the depot."""
    (night,), said = planned.nights, words_of(summarize(planned))
    assert f"The average journey of {night.expected.before.journey_minutes:.1f} minutes" in said
    assert f"riders save {night.expected.saving:.1%} ±" in said
    assert f"{night.before.bus_hours_in_window:.1f}" in said.split("Bus-hours")[1]


def test_an_interruption_and_a_loss_under_a_reading_stay_in_the_summary(planned):
    """Neither waits behind --verbose."""
    (night,) = planned.nights
    doubtful = ExpectedSaving(night.expected.before, night.expected.after, {"no_margin": -0.01})
    stopped = replace(night.planned, stopped=StopReason.INTERRUPTED)
    night = replace(night, planned=stopped, simulate=lambda: doubtful)
    said = words_of(summarize(replace(planned, nights=(night,))))
    assert "Interrupted" in said and "riders lose 1.00% with no transfer slack" in said


def test_each_further_day_type_adds_a_line(tmp_path):
    """It says so if routes keep their published times there, and --verbose says why."""
    free = ServiceStandards(loser_share=1, lost_connection_share=1)
    result, _ = shifts(tmp_path, two_kinds(tmp_path), service=free)
    both, one = (
        lines_of(summarize(own)) for own in (result, replace(result, nights=result.nights[:1]))
    )
    assert [line for line in both if line not in one] == [
        "Also     Sat, Sun, 8 dates from 2026-06-06: keeps its published times."
    ]
    assert "no plan is worse than published" in words_of(summarize(result, verbose=True))


def test_a_change_names_the_pulse_that_it_breaks_first_and_each_limit_once(tmp_path):
    """N1 no longer stands at H with the others, and N2 needs more hours."""
    changes, demand = ["N1 shift +10", "N2 every 30"], tmp_path / "od.csv"
    result = apply(pulse_town(tmp_path), changes=changes, demand=demand)
    said = words_of(summarize(result))
    assert "N1 leaves 10 minutes later" in said and "N2 runs every 30 minutes, not 60" in said
    assert "Limits The plan breaks the pulse at H, which route N1 misses at 01:10." in said
    assert sum("the cap on" in own for own in result.nights[0].limits_broken) > 1
    assert words_of(summarize(result, verbose=True)).count("breaks the cap") == 1
    assert height(lines_of(summarize(result))) <= 25


def test_optimize_names_the_planners_own_change_first_and_what_retiming_adds(tmp_path):
    """The other route then moves further."""
    feed = near_miss(tmp_path)
    result = optimize(feed, QUICK, demand=tmp_path / "od.csv", changes=["one shift +1"])
    added = result.nights[0].planned.details["saving_from_retiming"]
    said = words_of(summarize(result))
    assert "Changes Route one leaves 1 minute later" in said and "Route two leaves" in said
    assert f"Retiming the other routes adds {added:.1%} to your own changes." in said


def test_a_diagnosis_fits_the_screen_and_its_commands_run_as_printed(tmp_path, monkeypatch):
    """Each gives the saving that it promised. The report's first page has the same."""
    monkeypatch.chdir(tmp_path)
    pulse_town(tmp_path)
    (tmp_path / "od.csv").rename("our counts.csv")
    asked = "feed.zip --night --demand 'our counts.csv' --effort 0.05 --report r.html"
    lines = run(f"optimize {asked}").stdout.splitlines()
    assert height(lines) <= 25 and "add --move-pulses" in " ".join(" ".join(lines).split())
    commands = [line.strip() for line in lines if line.strip().startswith("gtfs-sync apply")]
    promised = re.findall(r"Riders save ([\d.]+)%", " ".join(lines))
    page = html.unescape((tmp_path / "r.html").read_text(encoding="utf-8"))
    first = page.split('<section class="first-page">')[1].split("</section>")[0]
    assert len(commands) == len(promised) > 0 and "add --move-pulses" in first
    for command, saving in zip(commands, promised, strict=True):
        (night,) = json.loads(run(f"{command[10:]} --json").stdout)["nights"]
        assert 100 * night["expected"]["saving"] == pytest.approx(float(saving), abs=0.051)
        assert command in first


def test_by_day_the_hours_are_a_days(tmp_path):
    """A window at noon has no nights."""
    feed = pulse_town(tmp_path)
    old = feed.rename(tmp_path / "old.zip")
    new = write_city(tmp_path, ["t N1/0 daily A=12:00 B=12:30"], riders="A,B,5")
    settings = Settings(window=Window.parse("11:00-14:00"), expected=False, robust=False)
    said = words_of(summarize_comparison(diff(old, new, settings, demand=tmp_path / "od.csv")))
    assert " a day" in said and "night" not in said


def test_a_command_is_never_broken_and_a_name_is_no_markup():
    """The terminal wraps the command, so it is copied as one line."""
    command = Verbatim("gtfs-sync diff " + "x" * 90)
    lines = lines_of(Screen([Part("Next", ["[red]A\x1b", command])]))
    assert lines == ["Next     [red]A\\x1b", " " * 9 + command]
