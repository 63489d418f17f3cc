import pytest

from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import clock
from tests.support.comparisons import HOURLY, hub_feed, scored, trips_at
from tests.support.schedules import feed_of, stops_at

RIDERS = "A,E,100,25:20,26:00"
"""All take the 02:00, and none waits so long for it as to be unserved."""


def impact_of(old, new, folder, rows=RIDERS, **options):
    return scored(old, new, folder, rows, **options).nights[0].impact


def test_a_mended_connection(tmp_path):
    """Leaving at :21 misses the two-minute slack; at :23 the wait falls from 61 to 3 minutes."""
    impact = impact_of(hub_feed(21), hub_feed(23), tmp_path)
    (hub,) = impact.hubs
    assert hub.name == "C"
    assert [(t.wait, t.made, t.missed) for t in hub.stats] == [
        (pytest.approx(61), 0, 3),
        (pytest.approx(3), 3, 0),
    ]
    assert impact.waits.tolist() == [[0, 0, 0, 0, 0, 1], [1, 0, 0, 0, 0, 0]]
    assert impact.pairs.change.tolist() == pytest.approx([-2 * 58])
    assert (impact.pairs.better_off, impact.pairs.worse_off) == (1, 0)
    assert impact.worse_off_pairs == impact.lost == []


def test_the_worse_off_pair(tmp_path):
    """The pair that loses is named, with a rider's journey before and after."""
    impact = impact_of(hub_feed(23), hub_feed(21), tmp_path, f"{RIDERS}\nA,B,300,24:30,26:00")
    assert (impact.pairs.better_off, impact.pairs.worse_off) == (0, pytest.approx(0.25))
    (worse,) = impact.worse_off_pairs
    assert (impact.pairs.ids[worse.pair], clock(worse.start_time)) == (("A", "E"), "01:40")
    journeys = [
        ", ".join(f"{leg.route} {leg.board} {clock(leg.departure)}" for leg in itinerary.legs)
        for itinerary in (worse.before, worse.after)
    ]
    assert journeys == ["one A 02:00, two C 02:23", "one A 02:00, two C 03:21"]


@pytest.mark.parametrize("instants", [None, 30])
def test_pairs_add_up_to_the_score(tmp_path, instants):
    """Rows of one pair are joined, and the pairs' costs average to the nominal cost per rider."""
    rows = f"{RIDERS}\nA,E,50,26:00,28:00\nB,C,30,25:00,25:00"
    impact = impact_of(
        hub_feed(23), hub_feed(21), tmp_path, rows, settings=Settings(instants=instants)
    )
    for pairs in impact.pairs, impact.nominal_pairs:
        riders = dict(zip(pairs.ids, pairs.riders.round(6), strict=True))
        assert riders == {("A", "E"): 150, ("B", "C"): 30}
    means = (pairs.cost * pairs.riders).sum(axis=1) / 180
    assert means.tolist() == pytest.approx(
        [impact.before.cost_per_rider, impact.after.cost_per_rider]
    )
    assert len(impact.worse_off_pairs) == 1


def test_only_the_last_broken_connection_is_lost(tmp_path):
    """Earlier arrivals wait an hour; the last has nothing left to wait for."""
    (lost,) = impact_of(hub_feed(23), hub_feed(21), tmp_path, "A,E,150,24:30,27:00").lost
    assert lost.riders == pytest.approx(60)
    expected = {"place": "C", "arrival": "03:20", "departure": "03:23", "next_departure": None}
    assert expected.items() <= lost.to_dict().items()


def test_a_dwelling_vehicle_makes_the_connection(tmp_path):
    """Riders who step onto a bus that leaves a quarter of an hour later have made it."""
    feeder = trips_at("N1/0", HOURLY, "A+0", "C+20")
    new = feed_of(*feeder, *trips_at("N2/0", HOURLY, "D+10", "C+19-35", "E+45"))
    old = feed_of(*feeder, *trips_at("N2/0", HOURLY, "D+26", "C+35", "E+45"))
    (hub,) = impact_of(old, new, tmp_path).hubs
    assert [(stats.made, stats.missed) for stats in hub.stats] == [(0, 0), (3, 0)]


def test_a_timed_transfer_is_no_near_miss(tmp_path):
    """It needs no transfer slack, so one minute is enough."""
    timed = hub_feed(21, transfers="from_stop_id,to_stop_id,transfer_type\nC,C,1")
    (hub,) = impact_of(hub_feed(21), timed, tmp_path).hubs
    assert [(stats.made, stats.missed) for stats in hub.stats] == [(0, 3), (3, 0)]


def test_stops_within_a_walk_are_one_hub(tmp_path):
    """Flows in both directions across a street count at one place, whatever the order of rows."""
    places = {"A": (0, 0), "C": (2000, 0), "D": (2050, 0), "E": (4000, 0)}
    trips = [
        *trips_at("N1/0", HOURLY, "A+0", "C+10"),
        *trips_at("N2/0", HOURLY, "D+15", "E+25"),
        *trips_at("N2/1", HOURLY, "E+0", "D+10"),
        *trips_at("N1/1", HOURLY, "C+15", "A+25"),
    ]
    old = feed_of(*trips, stops=stops_at(**places))
    new = feed_of(*trips, stops=stops_at(**dict(reversed(places.items()))))
    (hub,) = impact_of(old, new, tmp_path, f"{RIDERS}\nE,A,50,24:30,26:00").hubs
    assert [str(flow.from_line) for flow in hub.flows] == ["one to C", "two to D"]
    assert hub.stats[0] == hub.stats[1]


def test_the_timeline_shows_when_riders_transfer(tmp_path):
    """A transfer onto the first trip of day, after the window, is not drawn as an empty hour."""
    feed = feed_of(
        *trips_at("N1/0", ["28:20"], "A+0", "C+20"), *trips_at("N2/0", ["28:45"], "C+0", "E+10")
    )
    (timeline,) = impact_of(feed, feed, tmp_path, "A,E,10,28:00,28:20").timelines
    ((_, event),) = timeline.snapshots[1].connections
    assert (clock(event.arrival), clock(event.departure), event.made) == (
        "04:40",
        "04:45",
        True,
    )


def test_reliability_and_capacity(tmp_path):
    """Delays eat into a tight connection's saving, and trips over capacity are found."""
    settings = Settings(capacity=50)
    night = scored(hub_feed(21), hub_feed(22), tmp_path, RIDERS, settings, late=True).nights[0]
    assert 0 < night.late.saving < night.impact.saving
    assert sorted(trip.route for trip in night.impact.full_trips) == ["one", "two"]
