"""What a timetable asks of the depot, by the feed's blocks and without."""

import pytest

from gtfs_sync import Settings, evaluate
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT
from gtfs_sync.vehicles.usage import FEWEST, POOLED, RUNNING_TIME, VehicleModel
from tests.support.depot import HOME, Depot
from tests.support.depot_towns import DATES, random_feed
from tests.support.revisions import SATURDAY, small_feed
from tests.support.towns import town

INTERLINED = """
    a N1 daily X: A 23:30, B 24:20
    b N2 daily X: B 25:20, C 25:50
    c N1 daily X: C 02:00, A 02:50
    d N2 daily Y: B 26:10, C 26:40
    e N2 daily Y: C 28:20, B 28:50
"""


def usage(night):
    return VehicleModel(night, Settings()).usage()


def usage_of(feed, date=SATURDAY):
    return usage(find_nights(Schedule(feed), NIGHT, date)[0])


def score(timetable, **settings):
    return evaluate(small_feed(timetable), Settings(date=SATURDAY, **settings)).nights[0].score


def test_blocks_join_routes_and_service_days():
    """X is out from 23:30 to 02:50. Y goes home for 100 minutes, and so pulls out twice."""
    found = score(INTERLINED)
    assert (found.by_blocks, found.buses, found.pull_outs) == (True, 2, 3)
    assert found.bus_hours == pytest.approx((200 + 30 + 30) / 60)
    assert found.bus_hours_in_window == pytest.approx((140 + 30 + 10) / 60)


def test_the_edges_of_the_window_do_not_count_for_buses_out():
    """Three buses of the evening are home by 01:30."""
    evening = "".join(f"late{n} N1 daily Z{n}: A 24:40, B 25:29\n" for n in range(3))
    assert score(INTERLINED + evening).buses == 2


def test_blocks_can_be_left_aside():
    """Then b, c and d need two buses, and one of them is back for e."""
    found = score(INTERLINED, follow_blocks=False)
    assert (found.by_blocks, found.buses) == (False, 2)


def test_dates_with_other_blocks_are_other_day_types():
    """The same trips are chained in two ways, so no one plan suits both."""
    for blocks, day_types in (False, 1), (True, 2):
        nights = find_nights(Schedule(random_feed(0, blocks)), NIGHT)
        assert sum(len(night.dates) > 1 for night in nights) == day_types


def test_a_layover_of_three_minutes_can_cost_a_bus():
    """Two minutes at the terminus are enough only for the count without layover."""
    found = usage(town("red: A 0, B 28 @ 1:00 2:00\nred<: B 0, A 20 @ 1:30"))
    assert (found.buses, found.buses_no_layover) == (2, 1)


@pytest.mark.parametrize(("second", "buses"), [("1:16:07", 1), ("1:16:05", 2)])
def test_a_bus_runs_empty_between_terminals(second, buses):
    """A kilometre back takes 1.3 km at 7 m/s, on top of the layover."""
    assert usage(town(f"red: A 0, B 10 @ 1:00 {second}")).buses == buses


@pytest.mark.parametrize(
    ("start", "mode", "buses"), [("B", "bus", 1), ("C", "bus", 2), ("B", "tram", 2)]
)
def test_an_inferred_bus_changes_route_only_at_a_shared_terminal(start, mode, buses):
    """And never becomes a tram."""
    text = f"red: A 0, B 10 @ 1:00\nblue: {start} 0, D 10 @ 2:00"
    assert usage(town(text, modes={"blue": mode})).buses == buses


def test_route_ids_with_one_name_share_buses():
    """The bus may deadhead from B to C, as within one route."""
    timetable = "a N1 daily: A 25:00, B 25:20\nb N2 daily: C 25:50, A 26:20"
    routes = "route_id,agency_id,route_short_name,route_type\nN1,A,7,3\nN2,A,7,3"
    assert usage_of(small_feed(timetable)).buses == 2
    assert usage_of(small_feed(timetable, routes=routes)).buses == 1


def test_driving_leaves_out_standing_and_other_hours():
    """Only time between stops counts, of trips that start in the window."""
    night = town("red: A 0, B 10/15, C 20 @ 0:59 1:00 2:59 3:00")
    assert usage(night).matrix[0, RUNNING_TIME] == 2 * 15 * 60


@pytest.mark.parametrize("seed", range(6))
def test_the_fewest_buses_agree_with_a_plain_matching(seed):
    """By all four counts."""
    feed = random_feed(seed, blocks=False)
    depot = Depot(feed, DATES[0])
    expected = [depot.fewest(layover, margin) for margin in (0, HOME) for layover in (180, 0)]
    assert usage_of(feed, DATES[0]).matrix[-1, FEWEST:POOLED].tolist() == expected


@pytest.mark.parametrize("seed", range(6))
def test_published_blocks_are_counted_as_a_scheduler_would(seed):
    """Buses out, pull-outs and bus-hours."""
    feed = random_feed(seed)
    depot, found = Depot(feed, DATES[0]), evaluate(feed, Settings(date=DATES[0])).nights[0].score
    assert (found.buses, found.pull_outs) == (depot.buses_out(), len(depot.pieces()))
    assert 3600 * found.bus_hours == pytest.approx(depot.bus_seconds())
