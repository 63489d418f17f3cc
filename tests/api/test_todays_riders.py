"""What the expected figures count, what they show apart, and which riders they come from."""

import datetime
import json
from dataclasses import replace

import pytest

import gtfs_sync
from benchmarks.commands import DATES
from gtfs_sync import Costs, Lateness, Settings, diff, evaluate, optimize
from gtfs_sync.api.inputs import Inputs
from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.expected import expected_saving, no_sure_gain
from gtfs_sync.model.settings import paper_preset
from gtfs_sync.optimizer import solve as solving
from gtfs_sync.report.expected import unseen
from gtfs_sync.report.html.page import render_report
from tests.cli.test_optimize import run
from tests.support.crossing import FIRST, all_night, trips, write_city
from tests.support.gravity import rows_of

ONE_NIGHT = Settings(date=datetime.date(2026, 7, 14))
PUNCTUAL = replace(ONE_NIGHT, lateness=Lateness(punctual_modes=("bus",)))


def two_feeds(folder, old, new, riders="A,E,100\nA,C,50\nD,E,50"):
    """Write old.zip, feed.zip and od.csv, and return their paths."""
    before = write_city(folder, old).rename(folder / "old.zip")
    return before, write_city(folder, new, riders), folder / "od.csv"


def until_three(later=0):
    """Return two routes that meet, and whose last buses leave at 03:00 and 03:04."""
    first = 23 * 60 + 30 + later
    return trips("N1", "ABC", first, count=8) + trips("N2", "DBE", first + 4, count=8)


@pytest.mark.parametrize("kind", ["pairs", "hours", "counts", "estimate"])
def test_running_a_whole_network_twelve_minutes_late_saves_nothing(tmp_path, kind):
    """Its service ends inside the window. Only riders who do not exist would gain."""
    old, new, demand = two_feeds(tmp_path, until_three(), until_three(later=12))
    files = {
        "hours": "origin,destination,riders,start,end\nA,E,90,00:30,04:30\nA,C,30,02:00,04:00",
        "counts": "stop_id,time,boardings,alightings\n"
        + "".join(f"A,{hour},20,0\nC,{hour},0,10\nE,{hour},0,10\n" for hour in range(5)),
    }
    demand.write_text(files.get(kind, demand.read_text()))
    demand = None if kind == "estimate" else demand
    (night,) = diff(old, new, PUNCTUAL, demand=demand).nights
    assert max(night.expected.saving, *night.expected.readings.values()) < 0.005
    assert night.expected.new_journeys_share > 0.03
    everyone = replace(PUNCTUAL, riders_follow_service=False)
    (night,) = diff(old, new, everyone, demand=demand).nights
    assert night.expected.saving > 0.03 and night.expected.new_journeys_share == 0


def test_nor_does_it_with_delays(tmp_path):
    """Riders come evenly, so only the few whom an early last bus leaves behind can gain."""
    old, new, demand = two_feeds(tmp_path, until_three(), until_three(later=12), "A,C,50\nD,E,50")
    today, everyone = (
        diff(old, new, replace(ONE_NIGHT, riders_follow_service=follow), demand=demand).nights[0]
        for follow in (True, False)
    )
    assert today.expected.saving < 0.01 < 0.05 < everyone.expected.saving


def test_nor_does_it_in_austin(data):
    """There the night routes end at about 03:00."""
    settings = Settings(date=datetime.date.fromisoformat(DATES["austin-2018"]))
    inputs = Inputs.open(
        data / "feeds/austin-2018.zip", settings, data / "demand/austin-2018-night.csv"
    )
    (night,), timetable = inputs.nights, inputs.nights[0].timetable
    late = replace(timetable, arrival=timetable.arrival + 720, departure=timetable.departure + 720)
    assumptions = Assumptions.of(night, inputs.demand(night), settings)
    found = expected_saving(night, replace(night, timetable=late), assumptions, settings)
    assert found.readings["on_time"] < 0 < 0.02 < found.new_journeys_share
    assert no_sure_gain(found.saving, found.saving_standard_error)


def test_the_search_does_not_run_the_last_buses_late(tmp_path):
    """It does for riders who come whether they are served or not."""
    feed, demand = write_city(tmp_path, until_three(), "A,C,100"), tmp_path / "od.csv"
    settings = replace(PUNCTUAL, effort=0.1, frequencies="keep", standards=False, uneven=False)
    assert not optimize(feed, settings, demand=demand).changed
    (night,) = optimize(feed, replace(settings, riders_follow_service=False), demand=demand).nights
    assert max(line.offset for line in night.plan.lines) > 0


def test_journeys_that_become_possible_are_shown_apart(tmp_path, monkeypatch):
    """One more bus adds 30 minutes in 240 for half of today's riders. C to A is never served."""
    monkeypatch.chdir(tmp_path)
    more = until_three() + trips("N1", "ABC", 27 * 60 + 30, count=1)
    two_feeds(tmp_path, until_three(), more, "A,C,40\nD,E,40\nC,A,20")
    command = "diff old.zip feed.zip --night --date 2026-07-14 --demand od.csv"
    (night,) = json.loads(run(f"{command} --json").stdout)["nights"]
    assert night["expected"]["new_journeys_share"] == pytest.approx(30 / 240 / 2)
    assert night["expected"]["never_served_share"] == pytest.approx(0.2)
    assert night["readings"]["on_time"] == pytest.approx(0, abs=1e-6) and night["saving"] > 0.03
    said = " ".join(run(f"{command} --report report.html").stdout.split())
    for text in said, (tmp_path / "report.html").read_text(encoding="utf-8"):
        assert "6% more journeys become possible" in text
        assert "leave out 20% of the demand" in text


@pytest.mark.parametrize("costs", [Costs(), Costs(wait=3, transfer=9, first_wait_share=0.5)])
def test_minutes_on_the_clock_have_no_weights(tmp_path, costs):
    """Riders wait 15 minutes for the first bus and ride 16. The connection takes 24, and then 4."""
    old, new = (all_night("N1", "ABC") + all_night("N2", "DBE", later) for later in (-6, 4))
    old, new, demand = two_feeds(tmp_path, old, new, "A,E,100")
    settings = replace(PUNCTUAL, costs=costs)
    figures = diff(old, new, settings, demand=demand).nights[0].to_dict()["expected"]
    alone = evaluate(old, settings, demand=demand).nights[0].to_dict()["expected"]
    keys = "journey_minutes", "first_wait_minutes", "transfer_wait_minutes"
    for side, minutes in (figures["before"], 24), (figures["after"], 4), (alone, 24):
        assert [side[key] for key in keys] == pytest.approx([31 + minutes, 15, minutes])


def test_the_report_leads_with_those_minutes(tmp_path):
    """Its table has the expected wait at transfers, for a rider, and half of these make none."""
    old, new = (all_night("N1", "ABC") + all_night("N2", "DBE", later) for later in (-6, 4))
    old, new, demand = two_feeds(tmp_path, old, new, "A,E,50\nA,C,50")
    html = render_report(diff(old, new, PUNCTUAL, demand=demand))
    assert "The average journey gets 10 minutes shorter" in html
    assert "Average journey<td>43.0<td>33.0" in html
    assert "Wait at transfers<td>12.0<td>2.0" in html


def test_they_are_those_of_riders_who_arrive_before_and_after(tmp_path):
    """N2 is withdrawn. Its riders, who waited longer, do not make the others look faster."""
    kept = all_night("N1", "ABC")
    hourly = trips("N2", "DBE", FIRST - 60, headway=60, count=7)
    old, new, demand = two_feeds(tmp_path, kept + hourly, kept, "A,C,50\nD,E,50")
    found = diff(old, new, PUNCTUAL, demand=demand).nights[0].expected
    assert found.after.stranded_share == pytest.approx(0.5)
    assert (found.before.journey_minutes, found.after.journey_minutes) == pytest.approx((31, 31))


def test_they_have_the_delays(tmp_path):
    """A connection of two minutes is often missed, and the next bus is half an hour later."""
    feed = write_city(tmp_path, all_night("N1", "ABC") + all_night("N2", "DBE", 2))
    on_time, late = (
        evaluate(feed, own, demand=tmp_path / "od.csv").nights[0].expected
        for own in (PUNCTUAL, ONE_NIGHT)
    )
    assert on_time.transfer_wait_minutes == pytest.approx(2)
    assert 6 < late.transfer_wait_minutes < 16


@pytest.mark.parametrize("paper", [False, True])
def test_the_figures_come_from_a_sample_that_the_search_never_saw(monkeypatch, paper):
    """``diff`` has the same ones. The paper's model plans for the riders that it reports."""
    feed, _ = gtfs_sync.sample_city()
    settings = Settings(date=datetime.date(2027, 4, 5), effort=0.02, robust=False, standards=False)
    settings = paper_preset(settings) if paper else settings
    seen, solve = [], solving.Task.run
    monkeypatch.setattr(solving.Task, "run", lambda *own: seen.append(own[0].demand) or solve(*own))
    result = optimize(feed, settings)
    ours, theirs = (
        own.to_dict()["nights"][0] for own in (result, diff(feed, result.feed, settings))
    )
    reported = result.inputs.demand(result.nights[0].night)
    assert [rows_of(own) == rows_of(reported) for own in seen] == [paper]
    for key in "before", "after", *["expected", "readings", "standards"] * (not paper):
        assert ours[key] == theirs[key]
    assert (ours["saving_on_unseen_demand"] == ours["saving"]) != paper
    assert ours["saving_on_unseen_demand"] is not None
    if expected := result.nights[0].expected:
        assert expected.saving_standard_error > max(expected.sampling_error, expected.delay_error)
        assert expected.sampling_error > 0
    assert ["which the search never saw" in text for text in unseen(result.nights[0])] == [True]
