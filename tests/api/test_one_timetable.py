"""Day types that share a route's published timetable share its new one."""

import datetime
from collections import defaultdict

import pytest

from gtfs_sync import Connection, ServiceStandards, Settings, optimize
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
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
    """Alone, each kind of night would move N1 its own way."""
    feed, free = two_kinds(tmp_path), {"loser_share": 1, "lost_connection_share": 1}
    result, (week, end) = shifts(
        tmp_path, feed, service=ServiceStandards(one_timetable=False, **free)
    )
    assert week < 0 < end and (result.one_timetable.worst, result.one_timetable.lifted) == (2, True)
    result, (week, end) = shifts(tmp_path, feed, service=ServiceStandards(**free))
    assert week == end and not result.one_timetable.excess
    assert all(night.saving >= 0 for night in result.nights)


def test_the_timetable_suits_all_nights_where_one_does(tmp_path):
    """Both trains leave just before N1 comes, so the one that leaves sooner sets its shift."""
    days = {"daily": "1111111", "week": "1111100", "end": "0000011"}
    lines = all_night("N1", "ABC") + all_night("R", "DBE", -1, "week")
    lines += all_night("R", "DBE", -3, "end")
    calendar = calendar_of(**{name: f"{own} 20260601 20260628" for name, own in days.items()})
    result, moved = shifts(tmp_path, write_city(tmp_path, lines, calendar=calendar))
    assert moved == [-5, -5] and all(night.saving > 0.1 for night in result.nights)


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
                successors[route, published].add(new[route])
    assert result.changed and len(result.nights) > 1
    assert {len(own) for own in successors.values()} == {1}
