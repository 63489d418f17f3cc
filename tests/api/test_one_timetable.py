"""Day types that share a route's published timetable share its new one."""

import datetime
from collections import defaultdict

import pytest

from gtfs_sync import Connection, GtfsSyncError, ServiceStandards, Settings, apply, diff, optimize
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
from tests.cli.test_optimize import run
from tests.support.crossing import FIRST, all_night, write_city
from tests.support.depot_towns import random_feed
from tests.support.schedules import calendar_of

QUICK = {"effort": 0.05, "robust": False, "expected": False, "frequencies": "keep"}
MONDAY, SATURDAY = datetime.date(2026, 6, 1), datetime.date(2026, 6, 6)


def two_kinds(folder, weekdays="1111100"):
    """N1 runs daily. It misses the weekday train by 4 minutes, and is 12 early for the other."""
    others = weekdays.translate(str.maketrans("01", "10"))
    days = {"daily": "1111111", "week": weekdays, "end": others}
    lines = all_night("N1", "ABC") + all_night("R", "DBE", -2, "week")
    lines += all_night("R", "DBE", 12, "end")
    calendar = calendar_of(**{name: f"{own} 20260601 20260628" for name, own in days.items()})
    return write_city(folder, lines, calendar=calendar)


def starts(feed, date):
    """Return each route's departures in the window, read from the feed itself."""
    night, found = night_on(Schedule(feed), NIGHT, date), defaultdict(list)
    for line, start, end in zip(
        night.inside.line, night.inside.start, night.inside.end, strict=True
    ):
        found[night.network.route_of(line).id].append((int(start), int(end)))
    return {route: tuple(sorted(own)) for route, own in found.items()}


def shifts(folder, feed, **settings):
    result = optimize(
        feed, Settings(**QUICK, holding=False, extra_buses=1, **settings), demand=folder / "od.csv"
    )
    moved = [starts(result.feed, date)["N1"][3][0] / 60 - FIRST - 90 for date in (MONDAY, SATURDAY)]
    return result, moved


def test_a_shared_route_gets_one_timetable_unless_that_is_lifted(tmp_path):
    """Alone, each kind of night would move N1 its own way. The weekdays' way harms the others."""
    feed, free = two_kinds(tmp_path), {"loser_share": 1, "lost_connection_share": 1}
    result, (week, end) = shifts(
        tmp_path, feed, service=ServiceStandards(one_timetable=False, **free)
    )
    assert week < 0 < end and (result.one_timetable.worst, result.one_timetable.lifted) == (2, True)
    result, (week, end) = shifts(tmp_path, feed, service=ServiceStandards(**free))
    assert week < 0 == end and not result.one_timetable.excess
    (exception,) = result.to_dict()["exceptions"]
    assert len(exception["dates"]) == 8 and exception["routes"] == ["one"]
    assert "no plan is worse than published" in exception["reason"]
    assert all(night.saving >= 0 for night in result.nights)


def two_trains(folder, **calendar):
    """Both trains leave just before N1 comes, and the first kind's a little sooner."""
    lines = all_night("N1", "ABC") + all_night("R", "DBE", -3, "week")
    return write_city(folder, lines + all_night("R", "DBE", -1, "end"), **calendar)


def weekly(folder):
    days = {"daily": "1111111", "week": "1111100", "end": "0000011"}
    calendar = calendar_of(**{name: f"{own} 20260601 20260628" for name, own in days.items()})
    return two_trains(folder, calendar=calendar)


def test_a_later_day_type_takes_the_new_times_of_the_commonest(tmp_path):
    """By itself it would shift N1 by three minutes."""
    result, moved = shifts(tmp_path, weekly(tmp_path))
    assert moved == [-5, -5] and all(night.saving > 0.1 for night in result.nights)
    assert not result.exceptions


def test_a_rare_day_type_takes_them_without_a_search(tmp_path):
    """One Saturday in four weeks has the other train."""
    calendar = calendar_of(**dict.fromkeys(["daily", "week"], "1111111 20260601 20260628"))
    dates = "service_id,date,exception_type\nweek,20260606,2\nend,20260606,1"
    result, moved = shifts(tmp_path, two_trains(tmp_path, calendar=calendar, calendar_dates=dates))
    assert moved == [-5, -5] and [len(night.dates) for night in result.nights] == [27, 1]
    assert [night.planned.statistics.moves.any() for night in result.nights] == [True, False]


def test_days_plans_every_date_on_those_weekdays_and_no_other(tmp_path):
    """Friday and Saturday are of two day types. ``apply`` and ``diff`` keep to the same dates."""
    feed = weekly(tmp_path)
    result, moved = shifts(tmp_path, feed, days=("Friday", "sat"))
    planned = sorted(date for night in result.nights for date in night.dates)
    assert [date.day for date in planned] == [5, 6, 12, 13, 19, 20, 26, 27] and moved[0] == 0
    for date in (MONDAY + datetime.timedelta(day) for day in range(28)):
        same = starts(result.feed, date) == starts(result.inputs.schedule.feed, date)
        assert same != (date in planned)
    result.write(tmp_path / "out.zip")
    result.write_plan(tmp_path / "plan.toml")
    apply(feed, tmp_path / "plan.toml", demand=tmp_path / "od.csv").write(tmp_path / "again.zip")
    assert (tmp_path / "again.zip").read_bytes() == (tmp_path / "out.zip").read_bytes()
    compared = diff(feed, tmp_path / "out.zip", result.settings, demand=tmp_path / "od.csv")
    assert sorted(date for night in compared.nights for date in night.dates) == planned


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"days": ("fry",)}, "fri"),
        ({"days": ()}, "must name a day"),
    ],
)
def test_days_that_cannot_be_meant_are_an_error(settings, cause):
    with pytest.raises(GtfsSyncError, match=cause):
        Settings(**settings)


def test_days_without_service_name_those_with(tmp_path):
    feed = write_city(tmp_path, calendar=calendar_of(daily="0000110 20260601 20260628"))
    with pytest.raises(GtfsSyncError, match="on mon,tue; try --days fri,sat"):
        optimize(feed, Settings(days=("tue", "mon")))


def test_a_date_that_covers_few_dates_says_so(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calendar = calendar_of(**dict.fromkeys(["daily", "week"], "1111111 20260601 20260628"))
    dates = "service_id,date,exception_type\nweek,20260606,2\nend,20260606,1"
    two_trains(tmp_path, calendar=calendar, calendar_dates=dates)
    command = (
        "optimize feed.zip --night --demand od.csv --effort 0.05 --no-robust --extra-buses 1 --date"
    )
    few, many = (" ".join(run(f"{command} 2026-06-{day}").stdout.split()) for day in ("06", "13"))
    assert "only 1 of the feed's 4 Saturdays. To plan them all, give --days sat" in few
    assert "--days" not in many


def test_it_yields_to_rules_that_no_single_timetable_can_keep(tmp_path, caplog):
    """The connection must hold with both trains, which are 14 minutes apart."""
    rule = Connection("N1", "B", "R", max_wait=3)
    result, (week, end) = shifts(tmp_path, two_kinds(tmp_path), connections=(rule,))
    assert week != end and result.one_timetable.lifted
    assert "the rules need a timetable for each day type" in caplog.text


@pytest.mark.parametrize("seed", range(3))
def test_random_towns_keep_every_limit_on_every_night(tmp_path, seed):
    """Weekends chain the same trips in other blocks, so each night has caps of its own."""
    feed, free = random_feed(seed), ServiceStandards(loser_share=0.3)
    result = optimize(feed, Settings(**QUICK | {"frequencies": "auto"}, service=free, seed=seed))
    result.write(tmp_path / "out.zip")
    successors = defaultdict(set)
    for night in result.nights:
        assert night.after.buses <= night.before.buses and night.saving >= 0
        assert not any(own.excess for own in night.standards)
        for date in night.dates:
            new = starts(result.feed, date)
            for route, published in starts(feed, date).items():
                listed = any(date in own.dates and route in own.routes for own in result.exceptions)
                assert not listed or new[route] == published
                successors[route, published].update([] if listed else [new[route]])
    assert result.changed and len(result.nights) > 1
    assert {len(own) for own in successors.values()} == {1}
