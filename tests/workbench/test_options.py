"""Options: their figures, their files, their commands, and what two tabs do to them."""

import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import pytest

from gtfs_sync import Connection, DemandSource, RouteRule, Settings, Window, read_config
from gtfs_sync.changes.scoring import Outcome
from gtfs_sync.model.settings import paper_preset
from gtfs_sync.workbench import search
from gtfs_sync.workbench.setups import Setup
from tests.support.crossing import crossing, trips, write_city
from tests.support.schedules import calendar_of
from tests.support.workbench import Refused, Tab, run_command, serving

CHANGES = "two shift +8", "one every 15", "two hold 2 at B", "one drop 01:45"


def searched(tab, bench, **form):
    tab.ask("search-settings", effort=0.05, **form)
    tab.ask("start-search")
    bench.search._thread.join()
    return tab.ask("search-status")


def assert_is_as_its_command(tab):
    """The feed and the plan have the command's bytes, and the page has its figures."""
    files = tab.ask("downloads")["names"]
    printed = run_command(f"{tab.option['command']} --plan {files['plan']} --json")
    for kind in "feed", "plan":
        assert tab.post("download", kind=kind) == Path(files[kind]).read_bytes()
    night, shown = json.loads(printed)["nights"][0], tab.ask("expected")
    assert shown["expected"]["saving"] == pytest.approx(night["expected"]["saving"], abs=1e-6)
    assert float(shown["figures"]["hours"].replace("−", "-")) == round(night["hours"]["change"], 1)
    named = {own for own in night["limits_broken"] if own.startswith("the standard")}
    listed = (own for own in shown["expected"]["limits"] if own.startswith("the standard"))
    assert {re.split(r":| \(", own)[0] for own in listed} == named


def test_an_option_is_what_its_command_writes(tab):
    """With a change of each kind."""
    tab.edit(*CHANGES, "two add 01:02")
    assert "--night --demand work/town/demand/od.csv --change" in tab.option["command"]
    assert_is_as_its_command(tab)


def test_so_is_one_whose_settings_have_no_flags(tmp_path, town, monkeypatch):
    """The command then names the study's settings file."""
    monkeypatch.chdir(tmp_path)
    with serving(tmp_path / "my work", Settings(layover_seconds=600, write_blocks=True)) as own:
        tab = Tab(own[1]).open(town, "town", days=["fri", "sat"], costPerHour=80, currency="€")
        tab.edit(*CHANGES[:2])
        assert "--config" in tab.option["command"]
        assert tab.option["figures"]["cost"].startswith("+€")
        assert_is_as_its_command(tab)


def test_a_search_is_saved_as_an_option_to_edit(tab, served):
    """It keeps a locked route, and has the feed that the command of the search writes."""
    command = tab.ask("search-settings", effort=0.05, lock=["one"], hours="+5%")["searchCommand"]
    assert searched(tab, served[0], lock=["one"], hours="+5%")["option"] == "Optimized 1"
    assert list(tab.ask("option", option="Optimized 1")["kinds"]) == ["1"]
    run_command(f"{command} -o searched.zip --json")
    assert tab.post("download", kind="feed") == Path("searched.zip").read_bytes()
    assert_is_as_its_command(tab)
    tab.edit("two shift +1", "one drop 01:45")
    assert_is_as_its_command(tab)


def test_a_search_keeps_the_options_changes(tab, served):
    """On its plan the same shift can be made once more, and the option that it began with stays."""
    tab.edit("one shift +2")
    tab.ask("option", option=searched(tab, served[0], hours="+5%")["option"])
    assert tab.edit("one shift +2")["options"] == ["Optimized 1", "Option 1"]
    assert tab.ask("timetables", route="one")["lines"][0]["rows"][0]["start"] == "00:49"


def test_a_search_that_finds_nothing_says_why(tab, served):
    """It saves no option."""
    status = searched(tab, served[0], lock=["one", "two"])
    assert "No line may be retimed in the window: locked." in status["reasons"]
    assert tab.ask("option")["options"] == ["Option 1"]


def test_only_one_search_runs_and_edits_go_on(tab, served, monkeypatch):
    """The search is told when to stop."""

    def until_stopped(*_, stop, **__):
        stop.wait()
        raise MemoryError

    monkeypatch.setattr(search, "optimize", until_stopped)
    assert tab.ask("start-search")["running"]
    with pytest.raises(Refused, match="running already"):
        tab.ask("start-search")
    assert tab.edit(CHANGES[0])["figures"]["saving"] > 0
    tab.ask("search-status", stop=True)
    served[0].search._thread.join()
    assert "ran out of memory" in tab.ask("search-status")["error"]


def test_an_edit_does_not_wait_for_the_expected_saving(tab, served, monkeypatch):
    """It is answered while the simulation of an earlier one is held up."""
    began, release, simulate = threading.Event(), threading.Event(), Outcome.expected

    def held_up(self):
        began.set()
        assert release.wait(60)
        return simulate(self)

    monkeypatch.setattr(Outcome, "expected", held_up)
    first, other = tab.edit(CHANGES[0]), Tab(served[1])
    other.option = first
    with ThreadPoolExecutor(1) as thread:
        simulating = thread.submit(other.ask, "expected")
        assert began.wait(60)
        tab.edit(CHANGES[1])
        assert not simulating.done()
        release.set()
        assert simulating.result()["version"] == first["version"]


def test_two_tabs_never_overwrite_each_other(tab, served):
    """Of edits made at once on one version, one is saved and the others are told so."""
    tabs = [Tab(served[1]) for _ in CHANGES]

    def attempt(own, text):
        own.option = tab.option
        try:
            return own.edit(text) and text
        except Refused as refusal:
            assert refusal.status == 409 and "another tab" in str(refusal)

    with ThreadPoolExecutor(len(tabs)) as threads:
        made = list(filter(None, threads.map(attempt, tabs, CHANGES)))
    tab.ask("option")
    assert len(made) == 1 and tab.changes == made


def test_two_tabs_work_on_other_hours_side_by_side(tab, served, town):
    """Each keeps its own night and its own option, although only one night is in memory."""
    other = Tab(served[1]).open(town, "town", window="25:00-27:00")
    figures = [own.edit("one every 15")["figures"] for own in (tab, other)]
    assert [own.ask("option")["figures"] for own in (tab, other)] == figures
    assert int(figures[0]["trips"]) > int(figures[1]["trips"]) > 0


def test_work_survives_a_restart_as_settings_files(tab, tmp_path):
    """Any command can read them, the folder can move, and undo takes the changes back in turn."""
    tab.edit(*CHANGES[:2])
    tab.ask("rename-option", to="Night owl (B)")
    tab.ask("search-settings", lock=["one"])
    moved = (tmp_path / "work").rename(tmp_path / "moved")
    assert {own.suffix for own in moved.rglob("*.*")} == {".zip", ".csv", ".toml"}
    saved = read_config(moved / tab.option["study"] / "options/Night owl (B).toml")
    assert saved.settings.changes == CHANGES[:2] and Path(saved.demand.path).is_file()
    with serving(moved) as (_, port):
        again = Tab(port)
        again.ask("option", study=again.ask("home")["studies"][0]["name"])
        for key in "name", "version", "figures", "search":
            assert again.option[key] == tab.option[key]
        again.ask("step")
        assert again.changes == [CHANGES[0]]


def test_a_change_that_cannot_be_made_leaves_the_option(tab):
    """One that was typed into its file is named, and can be removed."""
    before = tab.edit(CHANGES[0])
    with pytest.raises(Refused, match="no route is called 'tow'"):
        tab.edit("tow every 10")
    assert tab.ask("option")["version"] == before["version"]
    file = Path("work", before["study"], "options/Option 1.toml")
    file.write_text(file.read_text().replace('+8"', '+8", "x every 5", "y every 5"'))
    assert "no route is called 'x'" in tab.ask("option")["problem"]
    for text in "x every 5", "y every 5":
        tab.ask("edit", remove=text)
    assert tab.option["figures"] == before["figures"]


def test_changes_come_along_to_other_hours_if_they_can(tab):
    """If not, they stay where they were, and a notice says so."""
    tab.edit("one drop 03:45")
    form = {"feed": "town", "demand": "od.csv"}
    longer = tab.ask("set-up", window="24:30-29:00", **form)
    assert "outside the window" in tab.ask("set-up", window="25:00-26:00", **form)["notice"]
    with pytest.raises(Refused, match="12:00–13:00"):
        tab.ask("set-up", window="12:00-13:00", **form)
    assert len(tab.ask("home")["studies"]) == 3
    tab.ask("option", **longer)
    assert tab.changes == ["one drop 03:45"]


def test_a_download_says_where_a_change_could_not_be_made(served, tmp_path):
    """Here that is a day type which the page does not show."""
    weeks = calendar_of(daily="1111110 20260601 20260831", sunday="0000001 20260601 20260831")
    sundays = trips("N1", "ABC", headway=60, count=3, service="sunday")
    feed = write_city(tmp_path, crossing() + sundays, "A,C,10", calendar=weeks)
    tab = Tab(served[1]).open(feed, "town")
    assert tab.edit("one drop 01:15")["figures"]["warnings"] == []
    tab.post("download", kind="feed")
    assert "on 13 dates like" in unquote(tab.headers["Remarks"])


def test_any_settings_are_saved_whole(tmp_path):
    """A file reads back as the setup that it was written from."""
    rules = {"routes": (RouteRule("one", max_headway=20),), "lock": ("two",), "hours": None}
    settings = replace(
        paper_preset(Settings(window=Window.parse("23:00-04:00"), days=("fri",))), **rules
    )
    settings = replace(settings, connections=(Connection("one", "B", "two"),), frequencies=(2, 4))
    demand = DemandSource(tmp_path / "o'd.csv", zones=Path("/z.csv"), columns={"origin": "de"})
    setup = Setup.of(settings, demand, [tmp_path / "rail.zip"])
    setup.write(tmp_path / "settings.toml", within=tmp_path)
    assert Setup.read(tmp_path / "settings.toml") == setup
