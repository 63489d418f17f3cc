"""A planner's own changes through ``apply``, ``optimize`` and a loaded night."""

import datetime
import re
from dataclasses import replace
from itertools import pairwise

import pytest

from gtfs_sync import GtfsSyncError, Settings, Window, apply, diff, inspect, load_night, optimize
from gtfs_sync.model.window import clock
from tests.support.hub_town import DATE, Town, Written, shuttle_town
from tests.support.program import ROOT

SETTINGS = Settings(date=DATE, effort=0.05)
RIVERTON = ROOT / "sample_feeds/riverton.zip"


@pytest.fixture
def town(tmp_path):
    """Riders change from A to B at H, and wait 20 minutes. C runs on its own."""
    own = shuttle_town().hourly("C", 40, "S=0 N=15", block_id="c", direction_id="0")
    own.hourly("C", 65, "N=0 S=15", "c", block_id="c", direction_id="1")
    (tmp_path / "od.csv").write_text("origin,destination,riders\nW,E,60\nS,N,10\n")
    return own.write(tmp_path / "feed.zip"), {"demand": tmp_path / "od.csv"}


def written(result, path):
    result.write(path)
    return Written(path)


def test_apply_makes_just_the_change_and_chains_its_blocks(town, tmp_path):
    """Each added trip has a bus that can run it, and the other routes keep their rows."""
    result = apply(town[0], SETTINGS, changes=["C every 30"], **town[1])
    old, new = Written(town[0]), written(result, tmp_path / "out.zip")
    added = sorted(set(new.trips) - set(old.trips), key=new.time)
    assert [new.time(trip) for trip in added] == [70, 95, 130, 155, 190, 215]
    assert all(new.calls[trip] == old.calls[trip] for trip in old.trips)
    for block in {new.trips[trip]["block_id"] for trip in added}:
        trips = new.block(block)
        assert block and all(new.end(a) < new.time(b) for a, b in pairwise(trips))
    night = result.nights[0]
    assert (result.changes, night.after.buses - night.before.buses) == (("C every 30",), 1)
    assert night.expected.saving > 0
    assert "the cap on buses, by 1" in night.limits_broken


def test_other_routes_keep_their_buses(tmp_path):
    """B shares the buses of A and C, and could give C's its hours back by moving to A's."""
    town = Town().hourly("C", 40, "H=0 N=10 H=20", block_id="c")
    town.hourly("A", 35, "H=0 W=10 H=20", block_id="a").trip(
        "B0", "B", 65, "H=0 E=9 H=18", block_id="c"
    )
    town.hourly("B", 125, "H=0 E=9 H=18", "b", count=3, block_id="a")
    night = load_night(town.write(tmp_path / "feed.zip"), SETTINGS)
    for change in "C drop 01:40", "C every 30", "C add 02:10":
        assert not night.score(change).outcome.plan.reassigned
    assert night.score("C drop 03:40").hours == -1


@pytest.mark.parametrize(
    "changes", [["C every 30"], ["B shift -15"], ["A drop 00:45", "C add 02:10", "B shift +4"]]
)
def test_a_loaded_night_gives_the_figures_of_apply(town, changes):
    """So does ``diff`` of the written feed, which knows nothing of the changes."""
    scored = load_night(town[0], SETTINGS, **town[1]).score(changes)
    result = apply(town[0], SETTINGS, changes=changes, **town[1])
    night, compared = result.nights[0], diff(town[0], result.feed, SETTINGS, **town[1]).nights[0]
    assert scored.expected.saving == pytest.approx(night.expected.saving, abs=1e-6)
    assert scored.expected.saving == pytest.approx(compared.expected.saving, abs=1e-6)
    assert scored.saving_on_time == pytest.approx(night.expected.readings["on_time"], abs=1e-5)
    assert scored.hours == result.spending(night).hours
    assert set(scored.outcome.all_broken) == set(night.limits_broken)
    assert scored.summary["hours_change"].tolist() == [scored.hours]


def test_riders_affected_are_those_whose_own_journey_changes(town):
    """C's ten riders come from 00:30 to its last bus, and the new one takes half an hour's."""
    outcome = load_night(town[0], SETTINGS, **town[1]).score("C add 02:10").outcome
    assert outcome.riders_affected == pytest.approx(10 * 30 / 190, rel=0.2)


def test_the_plan_of_some_changes_gives_the_same_feed_and_makes_none_twice(town, tmp_path, caplog):
    """Not even under the settings that have those changes."""
    settings = replace(SETTINGS, changes=("C every 30", "B shift -5"))
    made = apply(town[0], settings, **town[1])
    made.write_plan(tmp_path / "plan.toml")
    files = written(made, tmp_path / "made.zip").files
    for own in None, settings:
        again = apply(town[0], tmp_path / "plan.toml", own, **town[1])
        assert written(again, tmp_path / "again.zip").files == files
    assert "the plan has the change 'B shift -5' already" in caplog.text
    further = apply(town[0], tmp_path / "plan.toml", changes=["C drop 01:10"], **town[1])
    assert further.changes == (*settings.changes, "C drop 01:10")
    assert len(written(further, tmp_path / "further.zip").trips) == len(Written(town[0]).trips) + 4


def test_optimize_keeps_a_change_and_retimes_the_rest_within_its_hours(town, tmp_path):
    """A runs later, so B has to follow. The figures compare with the published feed."""
    changes = ["A shift +7", "C every 30"]
    alone = apply(town[0], SETTINGS, changes=changes, **town[1])
    result = optimize(town[0], SETTINGS, changes=changes, **town[1])
    kept, new = (written(own, tmp_path / "out.zip") for own in (alone, result))
    assert all(new.starts(route) == kept.starts(route) for route in "AaCc")
    assert new.starts("B") != kept.starts("B")
    night, compared = result.nights[0], diff(town[0], result.feed, SETTINGS, **town[1]).nights[0]
    assert night.before == alone.nights[0].before
    assert night.expected.saving == pytest.approx(compared.expected.saving, abs=1e-6)
    assert night.expected.saving > alone.nights[0].expected.saving + 0.02
    assert result.to_dict()["nights"][0]["saving_from_retiming"] > 0.02
    assert result.spending(night).hours <= alone.spending(alone.nights[0]).hours

    alone.write_plan(tmp_path / "start.toml")
    started = optimize(town[0], SETTINGS, start=tmp_path / "start.toml", **town[1])
    assert written(started, tmp_path / "started.zip").files == new.files


def test_a_budget_in_hours_counts_the_change_too():
    """With no more hours than today, other routes pay for the added trips."""
    settings = Settings(
        date=datetime.date(2027, 4, 9), effort=0.1, hours="0", expected=False, robust=False
    )
    result = optimize(RIVERTON, settings, changes=["9 add 02:15"])
    night = result.nights[0]
    assert result.spending(night).hours <= 0
    trips = {own["route"]: own["trips_after"] for own in night.to_dict()["lines_changed"]}
    assert trips["9"] == 9


def test_hours_that_cannot_pay_for_a_change_get_a_budget_that_can(town):
    """The other routes have too few trips to give up."""
    settings = replace(SETTINGS, hours="0", changes=("C every 10",), expected=False, robust=False)
    with pytest.raises(GtfsSyncError, match=r"your changes need \+\d+\.\d bus-hours") as error:
        optimize(town[0], settings, **town[1])
    hours = re.findall(r"--hours=(\S+)", str(error.value))[-1]
    assert optimize(town[0], replace(settings, hours=hours), **town[1]).changed


def test_a_change_is_made_on_every_day_type_that_can_take_it(caplog):
    """Route 3 has a 01:30 at weekends only, and the warning counts the other dates."""
    settings = Settings(expected=False, robust=False)
    result = apply(RIVERTON, settings, changes=["1 shift +2", "3 drop 01:30"])
    routes = [
        {own.night.network.route_of(x.line).name for x in own.plan.lines} for own in result.nights
    ]
    assert routes[:2] == [{"1"}, {"1", "3"}]
    without = (own for own, names in zip(result.nights, routes, strict=True) if "3" not in names)
    assert f"on {sum(len(own.dates) for own in without)} dates like" in caplog.text
    assert "'3 drop 01:30' cannot be made" in caplog.text
    assert not result.one_timetable.excess


def test_changes_work_by_day_on_a_feed_with_frequencies(tmp_path):
    """The written feed has the new departures, whichever way it lists them."""
    town = Town().trip("f", "F", 0, "W=0 H=15")
    town.add(
        "frequencies",
        "trip_id,start_time,end_time,headway_secs,exact_times\nf,08:00:00,16:00:00,3600,1",
    )
    (tmp_path / "od.csv").write_text("origin,destination,riders\nW,H,30\n")
    settings, feed = (
        replace(SETTINGS, window=Window.parse("10:00-13:00")),
        town.write(tmp_path / "f.zip"),
    )
    changes = ["F every 30 from 10:00 to 11:00", "F shift +5", "F drop 12:05"]
    apply(feed, settings, changes=changes, demand=tmp_path / "od.csv").write(tmp_path / "out.zip")
    night = load_night(
        tmp_path / "out.zip", replace(settings, window=Window.parse("09:00-14:00"))
    ).night
    assert [clock(own) for own in sorted(night.inside.start)] == [
        "09:00",
        "10:05",
        "10:35",
        "11:05",
        "13:00",
    ]


def test_todays_timetable_as_a_plan_changes_nothing_until_it_is_edited(town, tmp_path):
    """Unedited, it is no start for ``optimize`` either: every route may move."""
    path = tmp_path / "today.toml"
    inspect(town[0], SETTINGS).write_plan(path)
    text = path.read_text(encoding="utf-8")
    assert text.count("published = ") == len(Written(town[0]).trips)
    assert not apply(town[0], path).changed
    assert optimize(town[0], SETTINGS, start=path, **town[1]).changed
    path.write_text(text.replace('departs = "01:45"', 'departs = "01:47"'), encoding="utf-8")
    assert written(apply(town[0], path), tmp_path / "out.zip").starts("A") == [45, 107, 165, 225]


def test_apply_needs_a_plan_or_a_change(town):
    """The message has an example."""
    with pytest.raises(GtfsSyncError, match='a change such as "N6 every 30"'):
        apply(town[0])
